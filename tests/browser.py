"""A real Chromium, and a tab in it that records every error and request."""

import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

CHROMIUM = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
PHONE = {"width": 360, "height": 740}
PATIENCE_MS = 120_000
MOST_TAB_STOPS = 150


@contextmanager
def chromium():
    if CHROMIUM is None:
        pytest.skip("no Chromium on PATH")
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)


class Visit:
    """A tab, and every error and request of it and its frames."""

    def __init__(self, context):
        self.errors, self.requests = [], []
        context.set_default_timeout(PATIENCE_MS)
        context.on("console", lambda line: line.type == "error" and self.errors.append(line.text))
        context.on("weberror", lambda error: self.errors.append(str(error.error)))
        context.on("request", lambda request: self.requests.append(request.url))
        self.page = context.new_page()
        self.report = self.page.frame_locator("iframe")

    def button(self, name):
        return self.page.get_by_role("button", name=name)

    def link(self, name):
        return self.page.get_by_role("link", name=name, exact=True)

    def rows(self, table):
        return self.page.get_by_role("table", name=table, exact=True).locator("tbody tr")

    def arrive_at(self, title):
        expect(self.page.locator("h1")).to_have_text(title)
        expect(self.page.locator("main[inert]")).to_have_count(0)

    def choose(self, label, name, text):
        file = {"name": name, "mimeType": "text/csv", "buffer": text.encode()}
        self.page.get_by_label(label).set_input_files(file)

    def tab_to(self, target, key="Enter"):
        """Reach `target` with the Tab key alone, and press `key` on it."""
        expect(target).to_be_visible()
        for _ in range(MOST_TAB_STOPS):
            if target.evaluate("element => element === document.activeElement"):
                return self.page.keyboard.press(key)
            self.page.keyboard.press("Tab")
        raise AssertionError(f"Tab does not reach {target}")

    def download(self, name):
        with self.page.expect_download() as download:
            self.button(name).click()
        return download.value.suggested_filename, download.value.path().read_text("utf-8")

    def overflows(self):
        return self.page.evaluate("document.documentElement.scrollWidth > innerWidth")

    def assert_clean(self, origin, refusals=0):
        """Chromium itself logs each refused request."""
        assert ["Failed to load resource" in error for error in self.errors] == [True] * refusals, self.errors
        assert [url for url in self.requests if not url.startswith((origin, "blob:"))] == []
