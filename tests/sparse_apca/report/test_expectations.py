"""The report's picture of seen against expected, in a real Chromium."""

import pytest
from playwright.sync_api import expect

import sparse_apca
from tests.browser import Visit, chromium
from tests.shared import ROOT


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
def test_any_shock_and_series_can_be_drawn(tmp_path):
    result = sparse_apca.fit(ROOT / "examples/riders.csv", transform="baseline", method="surprise")
    result.save_report(tmp_path / "report.html")
    with chromium() as browser:
        visit = Visit(browser.new_context())
        visit.page.goto((tmp_path / "report.html").as_uri())
        section = visit.page.locator("#expectations")
        expect(section.locator("h3")).to_contain_text("All series together, 2022-02-02")
        section.locator("select").first.select_option(label="2024-09-10")
        section.locator("select").last.select_option(label="Airport")
        seen = result.plot("2024-09-10", "Airport").data[2].y[0]
        expect(section.locator("h3")).to_contain_text(f"{seen:,.0f} seen")
        expect(section.locator("svg .mark")).to_have_count(29 + 1)
        assert visit.errors == []
