"""A monitor's life on the page, in a real Chromium."""

from playwright.sync_api import expect

from service.api.page import EXAMPLES
from tests.browser import PHONE
from tests.calls import upload

HEADER, *ROWS = (EXAMPLES / "storms.csv").read_text().splitlines()
SHOCK = 205  # the row of the example's "Surprise rate rise"


def table(first, stop):
    return "\n".join([HEADER, *ROWS[first:stop]])


def test_a_monitor_is_created_fed_corrected_and_deleted_on_a_phone(visit, service):
    page, panel = visit.page, upload(service.client, table(0, SHOCK - 2), name="desk.csv")
    page.set_viewport_size(PHONE)
    page.goto(f"{service.url}/#/panels/{panel['id']}")
    page.get_by_label("Unusual new periods").check()
    expect(page.get_by_label("Events (optional)")).to_be_hidden()
    page.get_by_label("Groups (optional)").set_input_files(EXAMPLES / "sectors.csv")
    page.get_by_text("Expert options").click()
    for name, text in ("warm_up", "150"), ("refit_every", "54"), ("alert_rate", "2%"):
        page.get_by_label(name).fill(text)
    visit.tab_to(visit.button("Create the monitor"))
    latest = page.get_by_role("region", name="Latest verdict")
    expect(latest).to_contain_text(ROWS[SHOCK - 3][:10])
    route = "/v1/" + page.url.partition("#/")[2]
    monitor = service.client.get(route).json()
    assert (monitor["name"], monitor["alert_rate"], len(monitor["groups"])) == ("desk: monitor", 0.02, 40)
    expect(page.get_by_role("region", name="Back-test")).to_contain_text("in 53 periods")
    expect(visit.rows("Outlook by factor")).to_have_count(len(monitor["outlook"]["factors"]))

    # These rows cross a refit, so their verdicts wait for a worker.
    page.get_by_label("Paste rows").fill(table(SHOCK - 2, SHOCK + 1))
    page.reload()
    visit.tab_to(visit.button("Add the rows"))
    expect(latest).to_contain_text("2020-10-15: Alert")
    expect(page.get_by_role("status").filter(has_text="Added 3 periods")).to_be_focused()
    expect(visit.rows("Verdicts on these rows")).to_have_count(3)
    expect(visit.rows("Alerts").first).to_contain_text("2020-10-15")
    assert not visit.overflows()

    visit.choose("Or choose a file", "mended.csv", f"{HEADER}\n2020-10-15{ROWS[SHOCK - 1][10:]}")
    visit.button("Add the rows").click()
    expect(page.get_by_role("alert")).to_contain_text("is known with other values")
    visit.tab_to(page.get_by_label("Correct the past"), "Space")
    visit.tab_to(visit.button("Add the rows"))
    expect(latest).to_contain_text("2020-10-15: Ordinary")

    visit.tab_to(visit.button("All periods"))
    page.reload()
    expect(visit.rows("Verdicts").locator("th")).to_have_text([ROWS[SHOCK - k][:10] for k in range(10)])
    name, text = visit.download("Verdicts (CSV)")
    assert name.startswith("desk-")
    assert len(text.splitlines()) == SHOCK + 2
    visit.link("Open the report").click()
    expect(visit.report.locator("h1")).to_be_visible()

    page.go_back()
    visit.link("Monitors").click()
    expect(visit.rows("Monitors").first).to_contain_text("2020-10-15Ordinary")
    visit.tab_to(visit.button("Delete desk: monitor").first)
    visit.tab_to(page.get_by_role("dialog").get_by_role("button", name="Delete"))
    expect(page.locator(f"[href$='{monitor['id']}']")).to_have_count(0)
    assert service.client.get(route).status_code == 404
    visit.assert_clean(service.url, refusals=1)
