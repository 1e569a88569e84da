"""One whole flow in a second browser: from a file to a fit, a portfolio, and a monitor's verdict."""

from service.api.page import EXAMPLES
from tests.firefox import firefox

HEADER, *ROWS = (EXAMPLES / "storms.csv").read_text().splitlines()


def test_a_file_is_fitted_and_monitored_in_firefox(service, tmp_path):
    (history := tmp_path / "fox.csv").write_text("\n".join([HEADER, *ROWS[:205]]))
    with firefox() as browser:
        browser.send("url", url=service.url)
        browser.type("Choose a file", history)
        browser.click("The most unexpected moves")
        browser.type("Groups", EXAMPLES / "sectors.csv")
        browser.click("Find the dates")
        browser.see("fox: most unexpected moves", "h1")
        with browser.in_report():
            browser.find("//*[local-name() = 'svg']//*[@class = 'mark']")

        browser.click("Try a portfolio")
        browser.type("Paste weights", "series,weight\nBANK1,0.5\nUTIL1,0.5")
        browser.click("Show what it did")
        with browser.in_report():
            browser.see("Your portfolio", "h2")
        browser.send("back")

        browser.click("Monitor its panel")
        browser.click("Expert options")
        browser.type("Periods to learn from first", 150)
        browser.click("Create the monitor")
        browser.type("Paste rows", f"{HEADER}\n{ROWS[205]}")
        browser.click("Add the rows")
        browser.see("2020-10-15: Alert", "h2")
        browser.click("Series by series")
        browser.see("BANK1", "table")
        browser.click("Take back its row")
        browser.click("Take it back", "dialog//button")
        browser.see("2020-10-14", "section[@aria-label='Latest verdict']/h2")
