import pytest

from tests.browser import Visit, chromium


@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def visit(browser):
    with browser.new_context() as context:
        yield Visit(context)
