"""The upload page, the report and /docs, in a real Chromium."""

import shutil
from pathlib import Path

import pytest
from playwright.sync_api import expect, sync_playwright

from sparse_apca.report.render import render_report
from tests.deployment import Cluster
from tests.sparse_apca.report.samples import HOSTILE, dates, fitted, hostile, planted

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
EXAMPLES = Path(__file__).parents[2] / "examples"
PHONE = {"width": 360, "height": 740}
PATIENCE_MS = 90_000

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


class Visit:
    """A tab, and every error and request of it, its frames and the tabs that it opens."""

    def __init__(self, context):
        self.errors, self.requests = [], []
        context.set_default_timeout(PATIENCE_MS)
        context.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        context.on("weberror", lambda error: self.errors.append(str(error.error)))
        context.on("request", lambda request: self.requests.append(request.url))
        self.page = context.new_page()
        self.report = self.page.frame_locator("iframe")

    def upload(self, text):
        self.page.set_input_files(
            "#file", {"name": "panel.csv", "mimeType": "text/csv", "buffer": text.encode()}
        )

    def press(self, name):
        self.page.get_by_role("button", name=name).click()

    def open_report(self, result, folder):
        (folder / "report.html").write_text(render_report(result), encoding="utf-8")
        self.page.goto((folder / "report.html").as_uri())
        wait_for_figures(self.page)

    def assert_clean(self, origin, refusals=0):
        """Chromium itself logs each refused request."""
        assert ["Failed to load resource" in error for error in self.errors] == [True] * refusals, self.errors
        assert [url for url in self.requests if not url.removeprefix("blob:").startswith(origin)] == []


@pytest.fixture
def visit(browser):
    with browser.new_context() as context:
        yield Visit(context)


def wait_for_figures(report):
    expect(report.locator("footer")).to_contain_text("Zhaoxing Gao")
    expect(report.locator("#exposure .cartesianlayer").last).to_be_attached()
    expect(report.locator(".plot:not(details *):not(:has(.trace))")).to_have_count(0)


def as_csv(index, series):
    rows = [["date", *series], *([label, *row] for label, row in zip(index, planted().round(3), strict=True))]
    return "\n".join("\t".join(map(str, row)) for row in rows)


def hover(page, point):
    point.scroll_into_view_if_needed()
    box = point.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def overflows(page):
    return page.evaluate("document.documentElement.scrollWidth > innerWidth")


def test_from_upload_to_report_and_downloads(visit, service):
    page = visit.page
    page.goto(service.url)
    page.get_by_label("Choose a file").set_input_files(EXAMPLES / "prices.csv")
    expect(page.locator("#panel dd")).to_contain_text(["501", "40", "2021-12-31"])
    page.get_by_label("The values are").select_option("log_returns")
    page.get_by_label("Number of factors").fill("1")
    page.get_by_label("Dates per factor").fill("17")
    page.get_by_label("Groups, optional").set_input_files(EXAMPLES / "sectors.csv")
    visit.press("Find the dates")
    expect(visit.report.locator("h1")).to_contain_text("active on 17 of 500 dates")
    wait_for_figures(visit.report)
    expect(visit.report.locator("#exposure .ytick")).to_contain_text(["Banks"])

    for name, start in ("Download the report", "<!doctype html>"), ("Dates (CSV)", "period,factor,value"):
        with page.expect_download() as download:
            page.get_by_text(name).click()
        assert download.value.path().read_text("utf-8").startswith(start)
    visit.assert_clean(service.url)


def test_the_example_takes_one_click_on_a_phone(visit, service):
    page = visit.page
    page.set_viewport_size(PHONE)
    page.goto(service.url)
    visit.press("Try the example")
    wait_for_figures(visit.report)
    expect(visit.report.locator("#events")).to_contain_text("Monetary policy")
    assert not any(map(overflows, page.frames))

    visit.upload(as_csv(dates(120), [f"S{i}" for i in range(20)]))
    expect(page.locator("#names")).to_contain_text("S0, S1")
    expect(page.locator("#result")).to_be_hidden()
    expect(page.get_by_label("Events, optional")).to_have_value("")
    visit.assert_clean(service.url)


def test_a_dropped_file_is_read_and_its_names_stay_text(visit, service):
    page = visit.page
    page.goto(service.url)
    names = [*HOSTILE[:2], *(f"S{i}" for i in range(18))]
    transfer = page.evaluate_handle(
        "text => { const t = new DataTransfer(); t.items.add(new File([text], 'p.tsv')); return t; }",
        as_csv(dates(120), names),
    )
    page.dispatch_event("#drop", "drop", {"dataTransfer": transfer})
    expect(page.locator("#names")).to_contain_text(", ".join(HOSTILE[:2]))
    assert page.evaluate("window.hacked") is None
    visit.assert_clean(service.url)


def test_refusals_appear_in_the_services_words_with_the_option_they_name(visit, service):
    page = visit.page
    labels = [
        f"{a:02}/{b:02}/{2020 + year}" for year in range(30) for a, b in [(1, 1), (2, 3), (5, 6), (8, 11)]
    ]
    text = as_csv(labels, [f"S{i}" for i in range(20)])
    page.goto(service.url)
    visit.upload(text)
    expect(page.get_by_role("alert")).to_have_text(
        service.client.post("/v1/panels", content=text).json()["detail"]
    )
    page.get_by_label("day_first").select_option("true")
    visit.press("Read again")
    expect(page.locator("#panel")).to_contain_text("2049-11-08")
    expect(page.get_by_role("alert")).to_be_hidden()

    page.get_by_label("Dates per factor").fill("5000")
    with page.expect_response("**/v1/fits?*") as answer:
        visit.press("Find the dates")
    expect(page.get_by_role("alert")).to_have_text(answer.value.json()["detail"])
    visit.assert_clean(service.url, refusals=2)


def test_cancel_stops_the_job(visit):
    with Cluster(workers=0) as idle:
        visit.page.goto(idle.url)
        visit.press("Try the example")
        expect(visit.page.get_by_role("status")).to_contain_text("Waiting for a worker")
        visit.press("Cancel")
        expect(visit.page.get_by_role("alert")).to_have_text("Canceled.")
        assert [job["status"] for job in idle.client.get("/v1/fits").json()["items"]] == ["canceled"]
        visit.assert_clean(idle.url)


def test_the_page_asks_for_a_key_and_keeps_it_out_of_addresses(visit, keyed_service):
    page = visit.page
    page.goto(keyed_service.url)
    visit.press("Try the example")
    expect(page.get_by_role("alert")).to_contain_text("A valid API key is needed")
    page.get_by_label("Key, if").fill("alice-key")
    visit.press("Use this key")
    with page.context.expect_page() as tab:
        page.get_by_role("link", name="Open in a new tab").click()
    wait_for_figures(tab.value)
    assert not any("alice-key" in url for url in [*visit.requests, page.url, tab.value.url])
    visit.assert_clean(keyed_service.url, refusals=1)


def test_the_api_docs_render(visit, service):
    visit.page.goto(service.url)
    visit.page.get_by_role("link", name="its documentation").click()
    expect(visit.page.locator(".opblock-summary-path")).to_contain_text(["/v1/panels", "/v1/fits"])
    visit.assert_clean(service.url)


def test_hostile_texts_stay_text_in_the_report(visit, tmp_path):
    page = visit.page
    page.set_viewport_size(PHONE)
    visit.open_report(hostile(), tmp_path)
    expect(page.locator("#notes li")).to_have_text(HOSTILE)
    assert HOSTILE[2] in page.locator("#exposure .ytick").all_text_contents()
    assert page.locator("#timeline .xtick").first.text_content().startswith("</script>")
    assert all(text in page.locator("#dates tbody").text_content() for text in HOSTILE)
    hover(page, page.locator("#timeline .point").nth(4))
    expect(page.locator("#timeline .hovertext")).to_contain_text(HOSTILE[4])
    assert page.locator("main img, .cartesianlayer a, .hoverlayer a").count() == 0
    assert page.evaluate("window.hacked") is None
    assert not overflows(page)
    visit.assert_clean(tmp_path.as_uri())


def test_the_table_sorts_pages_and_searches_and_folded_figures_open(visit, tmp_path):
    page, result = visit.page, fitted(n_factors=4, sparsity=10)
    visit.open_report(result, tmp_path)
    periods = sorted(period for factor in result.factors for period in factor.support)
    column = page.locator("#dates td:first-child")
    page.get_by_role("button", name="Date").click()
    expect(column).to_have_text(periods[:25])
    visit.press("Next")
    expect(column).to_have_text(periods[25:])
    page.get_by_role("button", name="Date").click()
    expect(column).to_have_text(periods[::-1][:25])
    page.get_by_label("Search").fill("2020-02")
    expect(column).to_have_text([period for period in periods[::-1] if "2020-02" in period])

    page.locator("summary", has_text="Factor 4 over time").click()
    expect(page.locator("#timeline details .point")).to_have_count(10)
    visit.assert_clean(tmp_path.as_uri())
