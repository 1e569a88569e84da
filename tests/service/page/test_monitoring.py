"""A monitor's life on the page, in a real Chromium."""

import json

from playwright.sync_api import expect

from service.api.page import EXAMPLES
from tests.browser import PHONE
from tests.calls import WAIT, upload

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
    for name, text in ("learn from first", "150"), ("between refits", "54"), ("to flag", "2%"):
        page.get_by_label(name).fill(text)
    visit.tab_to(visit.button("Create the monitor"))
    latest = page.get_by_role("region", name="Latest verdict")
    expect(latest).to_contain_text(ROWS[SHOCK - 3][:10])
    route = "/v1/" + page.url.partition("#/")[2]
    monitor = service.client.get(route).json()
    assert (monitor["name"], monitor["alert_rate"], len(monitor["groups"])) == ("desk: monitor", 0.02, 40)
    assert set(monitor["notify"]) == {"alert", "large", "not_judged"}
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

    visit.choose("Or choose a file of rows", "mended.csv", f"{HEADER}\n2020-10-15{ROWS[SHOCK - 4][10:]}")
    visit.button("Add the rows").click()
    expect(page.get_by_role("alert")).to_contain_text("is known with other values")
    expect(page.get_by_role("alert")).not_to_contain_text("correct=true")
    visit.tab_to(visit.button("Correct the past"))
    expect(latest).to_contain_text("2020-10-15: Ordinary")

    visit.tab_to(visit.button("All periods"))
    page.reload()
    expect(page.get_by_text("Corrected 1 period")).to_have_count(0)
    expect(visit.rows("Verdicts").locator("th")).to_have_text([ROWS[SHOCK - k][:10] for k in range(10)])
    name, text = visit.download("Verdicts (CSV)")
    assert name.startswith("desk-")
    assert len(text.splitlines()) == SHOCK + 2
    visit.link("Open the report").click()
    expect(visit.report.locator("h1")).to_be_visible()

    page.go_back()
    visit.link("Monitors").click()
    expect(visit.rows("Monitors").first).to_contain_text("2020-10-15")
    visit.tab_to(visit.button("Delete desk: monitor").first)
    visit.tab_to(page.get_by_role("dialog").get_by_role("button", name="Delete"))
    expect(page.locator(f"[href$='{monitor['id']}']")).to_have_count(0)
    assert service.client.get(route).status_code == 404
    visit.assert_clean(service.url, refusals=1)


def opened(visit, service, n_periods, name):
    request = json.dumps({"name": name, "warm_up": 150})
    parts = {"file": table(0, n_periods), "request": request}
    monitor = service.client.post("/v1/monitors", files=parts, headers=WAIT).json()
    visit.page.goto(f"{service.url}/#/monitors/{monitor['id']}")
    return f"/v1/monitors/{monitor['id']}", visit.page.get_by_role("region", name="Latest verdict")


def add(visit, rows):
    visit.page.get_by_label("Paste rows").fill(rows)
    visit.button("Add the rows").first.click()


def test_a_wrong_year_is_asked_about_and_can_be_taken_back(visit, service):
    page, (route, latest) = visit.page, opened(visit, service, 200, "Wrong year")
    expect(page.get_by_role("note").filter(has_text="Overdue")).to_contain_text(ROWS[199][:10])
    expect(visit.button("Take back")).to_have_count(0)
    wrong = "2021" + ROWS[200][4:]
    add(visit, f"{HEADER}\n{wrong}")
    expect(page.get_by_role("alert")).to_contain_text(wrong[:10])
    assert service.client.get(route).json()["n_periods"] == 200
    visit.button("The date is right").click()
    expect(latest).to_contain_text(wrong[:10])

    add(visit, table(200, 201))
    expect(visit.button("Correct the past")).to_be_visible()
    page.get_by_label("Paste rows").fill(table(200, 202))
    expect(visit.button("Correct the past")).to_have_count(0)  # it was offered for other rows
    visit.button("Add the rows").click()
    visit.button(f"{wrong[:10]} was wrong").click()
    page.get_by_role("dialog").get_by_role("button", name="Take it back").click()
    expect(latest).to_contain_text(ROWS[199][:10])
    visit.button("Add the rows").click()
    expect(latest).to_contain_text(ROWS[201][:10])
    visit.assert_clean(service.url, refusals=3)


def test_an_alert_stays_in_sight_and_opens_series_by_series(visit, service):
    page, (route, latest) = visit.page, opened(visit, service, SHOCK - 20, "In sight")
    page.get_by_text("Add a portfolio").click()
    page.get_by_label("portfolio’s name").fill("My book")
    page.get_by_label("Paste weights").fill("series,weight\nBANK1,0.5\nUTIL1,0.5")
    visit.button("Save the portfolio").click()
    book = page.get_by_role("group", name="My book")
    expect(book).to_be_visible()
    add(visit, table(SHOCK - 20, SHOCK + 2))
    expect(visit.rows("Verdicts on these rows").first).to_contain_text("2020-10-15Alert")
    monitor = service.client.get(route).json()
    expect(latest).to_contain_text(monitor["latest"]["text"])
    expect(latest).to_contain_text(monitor["latest"]["portfolios"]["My book"]["shown"]["move"])
    expect(book).to_contain_text(monitor["outlook"]["portfolios"]["My book"]["shown"]["value_at_risk"])
    expect(page.get_by_role("region", name="Digest")).to_contain_text("2020-10-15")

    page.get_by_text("Change the announcements").click()
    page.get_by_label("Large", exact=True).and_(page.get_by_role("checkbox")).check()
    with page.expect_response(lambda answer: answer.request.method == "PATCH") as answer:
        visit.button("Save the settings").click()
    assert set(answer.value.json()["notify"]) == {"alert", "large"}

    visit.link("Monitors").click()
    expect(visit.rows("Monitors").filter(has_text="In sight")).to_contain_text("Alert on 2020-10-15")
    page.go_back()
    page.get_by_label("Find a day").fill("2020-10-15")
    page.keyboard.press("Enter")
    expect(visit.rows("Verdicts")).to_have_count(1)
    visit.rows("Verdicts").get_by_role("link").click()
    explained = service.client.get(f"{route}/periods/2020-10-15/series").json()["series"]
    page.get_by_label("Find a series").fill("util1")
    (util,) = (one for one in explained if one["series"] == "UTIL1")
    expect(visit.rows("Series")).to_contain_text([util["shown"]["move"]])
    visit.assert_clean(service.url)


def test_another_monitor_starts_from_the_settings_of_the_first(visit, service):
    panel = upload(service.client, table(0, 60))
    request = {"panel_id": panel["id"], "horizon": 3, "notify": ["watch"], "groups": {"BANK1": "Banks"}}
    first = service.client.post("/v1/monitors", json=request, headers=WAIT).json()
    visit.page.goto(f"{service.url}/#/monitors/{first['id']}")
    visit.link("Create another from its panel").click()
    visit.page.get_by_label("Name (optional)").fill("Another")
    visit.button("Create the monitor").click()
    visit.arrive_at("Another")
    second = service.client.get("/v1/" + visit.page.url.partition("#/")[2], headers=WAIT).json()
    assert {name: second[name] for name in request} == request
