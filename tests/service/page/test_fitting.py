"""From a file to a report, in a real Chromium."""

import dataclasses
import re
from typing import get_args

import numpy as np
from playwright.sync_api import expect

from service.api.page import EXAMPLES
from sparse_apca.core import Options, estimator_named
from sparse_apca.core.options import Method
from tests.browser import PHONE
from tests.calls import WAIT, fitted, look, upload
from tests.panels import as_csv, labelled
from tests.sparse_apca.report.samples import HOSTILE, dates, planted

SERIES = [f"S{i}" for i in range(20)]


def as_text(index, series):
    rows = [["date", *series], *([label, *row] for label, row in zip(index, planted().round(3), strict=True))]
    return "\n".join("\t".join(map(str, row)) for row in rows)


def shown_fit(visit, service):
    return look(service.client, visit.page.url.rpartition("/")[2])


def test_prices_are_previewed_and_fitted_twice_and_a_reload_loses_nothing(visit, service):
    page = visit.page
    page.goto(service.url)
    page.get_by_label("Choose a file").set_input_files(EXAMPLES / "prices.csv")
    visit.arrive_at("prices.csv")
    expect(page.locator("dd")).to_contain_text(["501", "40", "2021-12-31", "2023-12-01"])
    expect(visit.rows("The first and last periods").first).to_contain_text("2021-12-3157.54")
    values = page.get_by_label("The values are")
    expect(values.locator(":checked")).to_have_text("Prices: take returns (proposed)")
    expect(values).to_have_accessible_description(upload_reason(service, page.url))

    values.select_option("none")
    expect(page.get_by_text("Check this choice")).to_be_visible()
    page.get_by_label("Name (optional)").fill("Raw prices")
    page.get_by_label("Groups (optional)").set_input_files(EXAMPLES / "sectors.csv")
    page.wait_for_function("Object.keys(sessionStorage).some(key => key.endsWith(':groups'))")
    page.reload()
    visit.button("Find the dates").click()
    visit.arrive_at("Raw prices")
    expect(page.locator("main h2").first).to_have_text("Read this before you trust the answer")
    expect(page.locator("[data-code=looks_like_levels]")).to_contain_text(re.compile(r"Fit their changes\.$"))
    expect(visit.report.locator("#warnings")).to_be_hidden()
    expect(visit.report.locator("h1")).to_be_visible()

    visit.link("Fit the changes instead").click()
    visit.button("Find the dates").click()
    expect(page.locator("h1")).to_contain_text("prices: largest moves")
    expect(visit.report.locator("h1")).to_contain_text("500")
    result = shown_fit(visit, service)["result"]
    assert (result["preparation"]["transform"], len(result["groups"])) == ("returns", 5)
    page.reload()
    expect(visit.report.locator("h1")).to_be_in_viewport()
    for button, ending, start in ("Report", "report.html", "<!doctype"), ("Shocks", "shocks.csv", "period,"):
        name, text = visit.download(f"{button} (")
        assert name.startswith("prices-")
        assert name.endswith(ending)
        assert text.startswith(start)

    page.go_back()
    visit.arrive_at("prices.csv")
    page.go_back()
    visit.arrive_at("Raw prices")
    expect(visit.report.locator("h1")).to_be_visible()
    page.go_forward()
    visit.arrive_at("prices.csv")
    visit.assert_clean(service.url)


def upload_reason(service, address):
    return service.client.get("/v1/" + address.partition("#/")[2]).json()["suggestion_reason"]


def test_the_example_is_fitted_again_and_compared_by_keyboard_on_a_phone(visit, service):
    page = visit.page
    page.set_viewport_size(PHONE)
    page.goto(service.url)
    visit.tab_to(visit.button("Unexpected moves"))
    visit.arrive_at("storms: most unexpected moves")
    expect(visit.report.locator("body")).to_contain_text("A large lender defaults")
    unexpected = {shock["period"] for shock in shown_fit(visit, service)["result"]["shocks"]}
    assert not visit.overflows()

    visit.tab_to(visit.link("Change and fit again"))
    visit.tab_to(page.get_by_label("The most unexpected moves"), "ArrowUp")
    assert not visit.overflows()
    visit.tab_to(visit.button("Find the dates"))
    visit.arrive_at("storms: largest moves")
    visit.tab_to(visit.link("Compare"))
    visit.arrive_at("Compare two fits")
    largest = look(service.client, page.get_by_label("Fit A").input_value())["result"]["shocks"]
    visit.tab_to(visit.button("Compare"))

    both = [shock["period"] for shock in largest if shock["period"] in unexpected]
    only_largest = [shock["period"] for shock in largest if shock["period"] not in unexpected]
    expect(visit.rows("In both").locator("th")).to_have_text(both)
    assert set(visit.rows("Only in B").locator("th").all_text_contents()) == unexpected - set(both)
    visit.tab_to(visit.button("Show more"))
    expect(visit.rows("Only in A").locator("th")).to_have_text(only_largest[:40])
    expect(visit.rows("Only in A").nth(20)).to_be_focused()
    assert both
    assert not visit.overflows()
    visit.assert_clean(service.url)


def test_a_comparison_says_where_a_fit_did_not_look(visit, service):
    text = as_text(dates(120), SERIES)
    whole, late = (fitted(service.client, text, sparsity=5, start=start) for start in (None, "2020-04-01"))
    visit.page.goto(f"{service.url}/#/compare?a={whole['id']}&b={late['id']}")
    early = [shock["period"] for shock in whole["result"]["shocks"] if shock["period"] < "2020-04-01"]
    expect(visit.rows("Only in A").filter(has_text="Not among its periods").locator("th")).to_have_text(early)
    assert early


def test_each_method_offers_only_options_that_it_takes(visit, service):
    page = visit.page
    page.goto(f"{service.url}/#/panels/{upload(service.client)['id']}")
    page.get_by_text("Expert options").click()
    of_estimators = {one.name for one in dataclasses.fields(Options)} - {"method", "groups", "max_iterations"}
    for method in get_args(Method):
        page.get_by_label("The most unexpected" if method == "surprise" else "The largest moves").check()
        if method != "surprise":
            page.get_by_label("Estimator").select_option(method)
        names = page.locator("form .field [name]:enabled").evaluate_all("all => all.map(one => one.name)")
        offered = {name.removeprefix("cv.") for name in names} & of_estimators
        taken = set(estimator_named(method).options) & of_estimators
        # A dense fit accepts the options of cross-validation, but has no sparsity to choose with them.
        assert offered < taken if method == "dense" else offered == taken


def test_fitting_again_repeats_every_option(visit, service):
    cv = {"splits": 3, "criterion": "pc", "grid": {"min": 4, "max": 12, "step": 4}, "per_factor": True}
    options = {
        "n_factors": 2,
        "max_factors": 4,
        "seed": 7,
        "winsorize": 9.5,
        "standardize": True,
        "series": SERIES[:9],
        "cv": cv,
    }
    tables = {"groups": {"S1": "One"}, "events": [{"period": "2020-01-11", "text": "News"}]}
    first = fitted(service.client, as_text(dates(120), SERIES), method="refined", **options, **tables)
    visit.page.goto(f"{service.url}/#/fits/{first['id']}")
    visit.link("Change and fit again").click()
    visit.page.get_by_label("Name (optional)").fill("Again")
    visit.button("Find the dates").click()
    visit.arrive_at("Again")
    assert shown_fit(visit, service)["request"] == first["request"] | {"name": "Again"}


def test_fitting_again_lets_defaults_follow_a_new_subset(visit, service):
    first = fitted(service.client, as_text(dates(120), SERIES))
    visit.page.goto(f"{service.url}/#/panels/{first['request']['panel_id']}?like={first['id']}")
    visit.page.get_by_text("Expert options").click()
    visit.page.get_by_label("Only these series").fill(", ".join(SERIES[:9]))
    visit.button("Find the dates").click()
    visit.page.wait_for_url("**/#/fits/*")
    assert (first["request"]["max_factors"], shown_fit(visit, service)["request"]["max_factors"]) == (6, 3)


def test_a_dropped_file_is_read_and_every_name_stays_text(visit, service):
    page = visit.page
    page.set_viewport_size(PHONE)
    page.goto(service.url)
    transfer = page.evaluate_handle(
        "([text, name]) => { const t = new DataTransfer(); t.items.add(new File([text], name)); return t; }",
        [as_text(dates(120), [*HOSTILE[:2], *SERIES[2:]]), HOSTILE[1]],
    )
    page.dispatch_event(".drop", "drop", {"dataTransfer": transfer})
    visit.arrive_at(HOSTILE[1])
    expect(page.get_by_role("columnheader")).to_contain_text(HOSTILE[:2])
    page.get_by_label("Name (optional)").fill(HOSTILE[0])
    visit.button("Find the dates").click()
    visit.arrive_at(HOSTILE[0])
    visit.link("Fits").click()
    expect(visit.rows("Fits").first).to_contain_text(HOSTILE[0])
    assert page.evaluate("window.hacked") is None
    assert not visit.overflows()
    visit.assert_clean(service.url)


def test_a_refusal_names_an_option_by_its_label_and_points_to_it(visit, service):
    page = visit.page
    days = [(1, 1), (2, 3), (5, 6), (8, 11)]
    text = as_text([f"{a:02}/{b:02}/{2020 + year}" for year in range(30) for a, b in days], SERIES)
    page.goto(service.url)
    visit.choose("Choose a file", "ambiguous.csv", text)
    expect(page.get_by_role("alert")).to_contain_text("Set “01/02/2024 means”.")
    expect(page.get_by_label("01/02/2024 means")).to_be_focused()
    page.get_by_label("01/02/2024 means").select_option("true")
    visit.button("Read the file").click()
    expect(page.locator("dd").nth(3)).to_have_text("2049-11-08")

    page.get_by_text("Read the file differently").click()
    page.get_by_label("01/02/2024 means").first.select_option("false")
    visit.button("Read again").click()
    expect(page.locator("dd").nth(3)).to_have_text("2049-08-11")

    page.get_by_text("Expert options").click()
    page.get_by_label("Periods per factor").fill("5000")
    with page.expect_response(lambda answer: answer.request.method == "POST") as answer:
        visit.button("Find the dates").click()
    expect(page.get_by_role("alert")).to_have_text(answer.value.json()["detail"])
    expect(page.get_by_label("Periods per factor")).to_be_focused()
    page.get_by_label("Periods per factor").fill("")
    for label, text in (
        ("Sparsities to try", "5"),
        ("Sparsities to try", "9, 5"),
        ("First period", "2020-02-31"),
    ):
        page.get_by_label(label).fill(text)
        visit.button("Find the dates").click()
        expect(page.get_by_label(label)).to_be_focused()
        expect(page.get_by_role("alert")).to_contain_text(f"“{label}”")
        page.get_by_label(label).fill("")
    visit.assert_clean(service.url, refusals=4)


def test_a_sent_question_does_not_come_back_and_fits_are_told_apart_and_renamed(visit, service):
    page, panel = visit.page, upload(service.client, as_text(dates(120), SERIES), name="twice.csv")
    first = service.client.post(
        "/v1/fits", json={"panel_id": panel["id"], "sparsity": 5}, headers=WAIT
    ).json()
    for sparsity, name in ("7", "twice: largest moves"), ("9", "twice: largest moves (2)"):
        page.goto(f"{service.url}/#/fits/{first['id']}")
        visit.link("Change and fit again").click()
        page.get_by_text("Expert options").click()
        expect(page.get_by_label("Periods per factor")).to_have_value("5")
        page.get_by_label("Periods per factor").fill(sparsity)
        visit.button("Find the dates").click()
        visit.arrive_at(name)
    visit.button("Rename").click()
    page.get_by_label("New name").fill("Nine")
    page.keyboard.press("Enter")
    visit.arrive_at("Nine")
    visit.link("Compare").click()
    expect(page.get_by_label("Fit A").locator(":checked")).to_contain_text("Nine (Periods per factor: 9")
    expect(visit.button("API key")).to_be_hidden()


def test_a_file_that_is_chosen_during_an_upload_takes_its_place(visit, service):
    page, held = visit.page, []
    page.route("**/v1/panels?name=slow.csv", lambda route: held.append(route))
    page.goto(service.url)
    visit.choose("Choose a file", "slow.csv", as_text(dates(120), SERIES))
    expect(page.get_by_text("Reading slow.csv")).to_be_visible()
    visit.choose("Choose a file", "meant.csv", as_text(dates(120), SERIES))
    visit.arrive_at("meant.csv")
    held[0].abort()


def test_a_fit_whose_panel_is_deleted_offers_only_what_works(visit, service):
    page, text = visit.page, as_text(dates(120), SERIES)
    fit = fitted(service.client, text, sparsity=5)
    service.client.delete(f"/v1/panels/{fit['request']['panel_id']}")
    page.goto(f"{service.url}/#/fits/{fit['id']}")
    expect(page.get_by_text("(deleted)")).to_be_visible()
    expect(page.locator("main a[href*='#/panels']")).to_have_count(0)
    visit.link("Give the file and fit again").click()
    visit.choose("Choose a file", "again.csv", text)
    visit.arrive_at("again.csv")
    expect(page.get_by_label("Periods per factor")).to_have_value("5")


def test_a_seasonal_panel_is_fitted_against_a_countrys_calendar_over_a_horizon(visit, service):
    page, days = visit.page, np.arange("2021-01-04", "2023-01-02", dtype="M8[D]")
    riders = np.random.default_rng(0).poisson(np.where(np.is_busday(days), 900, 300), (8, len(days))).T
    text = "\n".join(
        ",".join(map(str, row)) for row in [["date", *SERIES[:8]], *np.c_[days.astype(str), riders]]
    )
    page.goto(f"{service.url}/#/panels/{upload(service.client, text)['id']}")
    page.get_by_label("The values are").select_option("diff")
    expect(page.get_by_label("Country")).to_be_hidden()
    visit.button("Find the dates").click()
    visit.link("Fit against the calendar instead").click()
    page.get_by_label("Country").fill("US")
    page.get_by_label("The most unexpected moves").check()
    page.locator("[name=horizon]").fill("3")
    page.get_by_label("Name (optional)").fill("Riders")
    visit.button("Find the dates").click()
    visit.arrive_at("Riders")
    expect(visit.report.locator("h1")).to_be_visible()
    request = shown_fit(visit, service)["request"]
    assert (request["transform"], request["holidays"], request["horizon"]) == ("baseline", "US", 3)


def test_a_warning_that_names_an_option_has_a_button_that_leads_to_it(visit, service):
    values = planted() * np.r_[1000, np.ones(19)]
    fit = fitted(service.client, as_csv(labelled(values)), sparsity=5)
    visit.page.goto(f"{service.url}/#/fits/{fit['id']}")
    expect(visit.page.get_by_role("note")).not_to_contain_text("standardize")
    visit.link("Change “One scale for all series”").click()
    expect(visit.page.get_by_label("One scale for all series")).to_be_focused()


def test_a_portfolio_is_tried_on_a_fit(visit, service):
    page, fit = visit.page, fitted(service.client, as_text(dates(120), SERIES), sparsity=5)
    page.goto(f"{service.url}/#/fits/{fit['id']}")
    visit.link("Try a portfolio").click()
    page.get_by_label("Paste weights").fill("series,weight\nS1,0.6\nS2,0.3\nABSENT,0.1")
    visit.button("Show what it did").click()
    expect(visit.report.locator("body")).to_contain_text(re.compile("Your portfolio.*ABSENT", re.S))
    assert "Your portfolio" in visit.download("Report (HTML)")[1]
    visit.assert_clean(service.url)


def test_the_api_docs_render(visit, service):
    visit.page.goto(service.url)
    visit.link("its documentation").click()
    expect(visit.page.locator(".opblock-summary-path")).to_contain_text(["/v1/panels", "/v1/fits"])
    visit.assert_clean(service.url)


def test_the_seasonal_example_shows_seen_against_expected(visit, service):
    visit.page.goto(service.url)
    visit.button("Riders by station").click()
    visit.arrive_at("riders: most unexpected moves")
    expect(visit.report.locator("body")).to_contain_text("9,346 expected, 2,318 seen")
