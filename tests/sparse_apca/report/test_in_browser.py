"""The reports in a real Chromium, from a file and with no server."""

import html
import re
import shutil

import numpy as np
import orjson
import pytest
from playwright.sync_api import expect, sync_playwright

from sparse_apca.library.fitting import LocalModel
from sparse_apca.panel.panel import Panel
from sparse_apca.report.monitor import render_monitor_report
from sparse_apca.report.render import render_report
from sparse_apca.schema.requests import FitRequest
from sparse_apca.schema.units import Units
from tests.sparse_apca.report.samples import (
    HOSTILE,
    dates,
    hostile,
    monitored,
    planted,
    storm_values,
    storms,
    with_panel,
)

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
PHONE = {"width": 360, "height": 740}
PATIENCE_MS = 60_000
DATES = "#shocks tbody button[aria-expanded]"
REPORTS = {
    "surprise": lambda: render_report(*storms()),
    "paper": lambda: render_report(*storms("paper")),
    "no panel": lambda: render_report(storms()[0]),
    "empty": lambda: render_report(*with_panel(planted()[1::5], false_discovery_rate=1e-9)),
    "minutes": lambda: render_report(*with_panel(index=dates(120, "2020-01-01T09:30"), method="dense")),
    "hostile": lambda: render_report(*hostile()),
    "portfolio": lambda: with_portfolio(),
    "monitor": lambda: render_monitor_report(*monitored()),
}

pytestmark = pytest.mark.skipif(CHROMIUM is None, reason="no Chromium on PATH")


def with_portfolio():
    values = Panel(
        dates(len(storm_values())), [HOSTILE[0], *map(str, range(1, storm_values().shape[1]))], storm_values()
    )
    return LocalModel.fit(values, FitRequest(method="surprise"), None, None).report(
        orjson.dumps({HOSTILE[0]: 1, "7": -0.5})
    )


@pytest.fixture(scope="module")
def browser():
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


@pytest.fixture
def opened(browser, tmp_path):
    """Opens a report. Afterwards, it must have logged no error and asked for no other file."""
    path, errors, requests = tmp_path / "report.html", [], set()
    with browser.new_context() as context:
        context.set_default_timeout(PATIENCE_MS)
        context.on("console", lambda line: line.type == "error" and errors.append(line.text))
        context.on("weberror", lambda error: errors.append(str(error.error)))
        context.on("request", lambda request: requests.add(request.url))
        page = context.new_page()

        def open_(report, size=None):
            path.write_text(report, encoding="utf-8")
            page.set_viewport_size(size or {"width": 1100, "height": 800})
            page.goto(path.as_uri())
            return page

        yield open_
    assert (errors, requests) == ([], {path.as_uri()})


def point_at(page, mark):
    mark.scroll_into_view_if_needed()
    box = mark.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)


def test_a_date_opens_to_show_who_moved_twice_in_a_row(opened):
    result, moves = storms()
    page, written = opened(render_report(result, moves)), result.units
    for number in 0, 1:
        period = result.shocks[number].period
        row, first = storm_values()[result.index.index(period)], np.abs(moves.shocks.sizes[number]).argmax()
        date = page.locator(DATES, has_text=period)
        date.click()
        series = page.get_by_role("table", name="Moves by series").locator("tbody tr")
        expect(series).to_have_count(10)
        expect(series.first).to_contain_text(written.move(row[first]))
        banks = page.get_by_role("table", name="Moves by group").locator("tr", has_text="Banks")
        mean = banks.locator(".number").first.text_content().removesuffix("%")
        assert float(mean) == pytest.approx(100 * row[:8].mean(), abs=0.0051)
        page.get_by_role("button", name="More series").click()
        expect(series).to_have_count(40)
        page.get_by_label("Filter the series that moved").fill("util")
        expect(series).to_have_count(8)
        date.click()
        expect(series).to_have_count(0)


def test_a_series_is_found_and_leads_back_to_its_shocks(opened):
    result, moves = storms()
    page, column = opened(render_report(result, moves)), result.series.index("ENER3")
    search, profile = page.get_by_role("searchbox", name="Series", exact=True), page.locator(".profile")
    search.fill("nothing like it")
    expect(page.locator("#series [role=status]")).to_have_text("No series matches.")
    search.fill("ener")
    page.locator(".matches").get_by_role("button", name="ENER3").click()
    expect(profile.locator("h3")).to_contain_text("ENER3")
    strongest = max(result.factors, key=lambda factor: abs(factor.loadings[column]))
    exposure = profile.get_by_role("table", name="Exposure").locator("tbody tr").first
    expect(exposure).to_contain_text(strongest.label)
    expect(exposure).to_contain_text(Units().move(strongest.loadings[column]))
    worst = [result.index[row] for row in storm_values()[:, column].argsort()[:5]]
    expect(profile.get_by_role("table", name="Worst dates").locator("tbody th")).to_have_text(worst)

    link = profile.get_by_role("table", name="Largest in a shock").get_by_role("button").first
    link.click()
    expect(page.locator("[aria-expanded=true]")).to_have_text(link.text_content())
    expect(page.locator("[aria-expanded=true]")).to_be_in_viewport()


def test_a_mark_opens_its_shock_on_another_page_of_a_filtered_table(opened):
    result, moves = storms()
    page, last = opened(render_report(result, moves)), result.shocks[-1]
    page.get_by_label("Filter shocks").fill(result.shocks[0].period)
    expect(page.locator(DATES)).to_have_count(1)
    scopes = [scope for scope in ("system", "group") if any(one.scope == scope for one in result.shocks)]
    trace = page.locator("#kinds svg > g").nth(scopes.index(last.scope))
    point_at(page, trace.locator(".mark").last)
    expect(page.locator("#kinds .tip")).to_contain_text(last.period)
    page.mouse.down()
    page.mouse.up()
    expect(page.locator(DATES, has_text=last.period)).to_be_focused()
    expect(page.get_by_role("table", name="Moves by series")).to_be_visible()


def test_the_table_sorts_and_pages(opened):
    result, moves = storms()
    page, periods = opened(render_report(result, moves)), sorted(shock.period for shock in result.shocks)
    heading = page.locator("#shocks thead").get_by_role("button")
    heading.first.click()
    expect(page.locator(DATES)).to_have_text(periods[:10])
    page.get_by_role("button", name="Next shocks").click()
    expect(page.locator(DATES)).to_have_text(periods[10:20])
    heading.first.click()
    expect(page.locator(DATES)).to_have_text(periods[::-1][:10])
    heading.filter(has_text="Mean move").click()
    expect(page.locator(DATES).first).to_have_text(min(result.shocks, key=lambda shock: shock.move).period)


def test_paper_gets_more_than_the_first_page(opened):
    page = opened(render_report(*storms()))
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(page.locator(DATES)).to_have_count(storms()[0].n_shocks)
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    expect(page.locator(DATES)).to_have_count(10)


def test_the_keyboard_goes_from_a_date_to_a_series(opened):
    page = opened(render_report(*storms()))
    for _ in range(page.locator("#shocks thead button").count() + 1):
        page.keyboard.press("Tab")
    expect(page.locator(DATES).first).to_be_focused()
    page.keyboard.press("Enter")
    page.keyboard.press("Tab")
    name = page.evaluate("document.activeElement.textContent")
    page.keyboard.press("Enter")
    expect(page.locator(".profile h3")).to_be_focused()
    expect(page.locator(".profile h3")).to_contain_text(name)


@pytest.mark.parametrize("name", REPORTS)
def test_on_a_phone_all_is_drawn_nothing_overflows_and_every_tab_stop_has_a_name(opened, name):
    page = opened(REPORTS[name](), PHONE)
    page.evaluate("document.querySelectorAll('details').forEach((one) => { one.open = true; })")
    if name != "empty":
        page.locator(DATES).first.click()
    expect(page.locator(".plot > svg")).to_have_count(page.locator("figure").count())
    assert "NaN" not in page.locator("main").inner_html()
    assert "undefined" not in page.locator("main").inner_text()
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    nodes = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    stops = [node for node in nodes if any(one["name"] == "focusable" for one in node.get("properties", ()))]
    assert len(stops) > 3
    assert [node["role"]["value"] for node in stops if not node["name"]["value"].strip()] == []


def test_hostile_texts_stay_text(opened):
    page = opened(render_report(*hostile()))
    expect(page.locator("#notes li")).to_have_text(HOSTILE)
    expect(page.locator(".factor .tick", has_text=HOSTILE[2])).to_be_visible()
    expect(page.locator("#kinds svg text").first).to_contain_text("</script>")
    page.locator(DATES).first.click()
    assert set(
        page.get_by_role("table", name="Moves by group").locator("tbody th").all_text_contents()
    ) == set(HOSTILE)
    page.get_by_role("searchbox", name="Series", exact=True).fill("<img")
    expect(page.locator(".profile h3")).to_contain_text(HOSTILE[1])
    point_at(page, page.locator(".factor .mark").nth(4))
    expect(page.locator(".factor .tip").first).to_contain_text(HOSTILE[4])
    assert page.locator("main img, main a").count() == 0
    assert page.evaluate("window.hacked") is None


def test_it_works_in_a_sandboxed_frame_that_starts_hidden(opened):
    report = html.escape(render_report(*storms()))
    page = opened(f'<meta charset="utf-8"><iframe hidden sandbox="allow-scripts" srcdoc="{report}"></iframe>')
    page.locator("iframe").evaluate(
        "frame => { frame.hidden = false; frame.style = 'width: 95vw; height: 90vh'; }"
    )
    frame = page.frame_locator("iframe")
    frame.locator(DATES).first.click()
    expect(frame.get_by_role("table", name="Moves by group")).to_be_visible()
    expect(frame.locator("#kinds .mark")).to_have_count(storms()[0].n_shocks)


def test_a_monitors_alert_opens_to_its_leaders(opened):
    page, latest = (
        opened(render_monitor_report(*monitored())),
        [one for one in monitored()[1] if one.alert][-1],
    )
    page.locator(DATES, has_text=latest.period).click()
    leaders = page.get_by_role("table", name="Leading series").locator("tbody th")
    expect(leaders).to_have_text([leader.series for leader in latest.shock.leaders])


def test_a_series_finds_every_shock_in_which_it_moved_unusually(opened):
    result, moves = storms()
    page, column = opened(render_report(result, moves)), result.series.index("BANK5")
    sizes = zip(result.shocks, moves.shocks.sizes[:, column], strict=True)
    moved = [shock for shock, size in sizes if abs(size) >= 1.95]
    hidden = next(shock for shock in moved if "BANK5" not in shock.shown.leaders)
    page.get_by_role("searchbox", name="Filter shocks").fill("bank5")
    expect(page.locator(DATES)).to_have_text([shock.period for shock in moved])
    move = result.units.move(storm_values()[result.index.index(hidden.period), column])
    expect(page.locator("#shocks tr", has_text=hidden.period)).to_contain_text(f"Also BANK5 {move}")


def test_a_worst_date_and_a_lone_move_open_though_they_are_no_shocks(opened):
    values = planted(400) / 100
    values[203, 4] = -0.9
    result, moves = with_panel(values, method="surprise")
    page, period = opened(render_report(result, moves)), result.index[203]
    assert period not in [shock.period for shock in result.shocks]
    page.get_by_role("searchbox", name="Series", exact=True).fill("S4")
    for section in "#series", "#lone":
        page.locator(section).get_by_role("button", name=period).click()
        expect(page.locator(f"{section} .opened h3")).to_have_text(f"Who moved on {period}")
        expect(page.locator(f"{section} .opened tbody tr").first).to_contain_text(re.compile("S4.*-90.00%"))


def test_a_monitors_history_is_searched_by_date_and_by_status(opened):
    verdicts, page = monitored()[1], opened(render_monitor_report(*monitored()))
    search, rows = page.get_by_role("searchbox", name="Filter history"), page.locator("#history tbody tr")
    quiet = next(one for one in verdicts if one.status == "ordinary")
    search.fill(quiet.period)
    expect(rows.locator("td")).to_have_text(
        ["Ordinary", quiet.shown.rarity, quiet.shown.size, f"Mean {quiet.shown.move}. {quiet.shown.leaders}"]
    )
    search.fill("large")
    expect(rows.first.locator("th")).to_have_text(
        [one.period for one in verdicts if one.status == "large"][-1]
    )
