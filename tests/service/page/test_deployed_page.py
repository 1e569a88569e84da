"""The page of a service that needs keys, lives under a proxy's path, and has no worker at first."""

import pytest
from playwright.sync_api import expect

from tests.calls import submit, upload
from tests.deployment import Cluster


@pytest.fixture(scope="module")
def cluster():
    with Cluster(workers=0, root_path="/apca", api_keys="alice-key,bob-key,carol-key", parsers=1) as running:
        yield running


def give_key(visit, key):
    visit.page.get_by_label("API key").fill(key)
    visit.page.keyboard.press("Enter")


def test_lists_are_paged_and_kept_apart_by_key(visit, cluster):
    cluster.client.headers["Authorization"] = "Bearer bob-key"
    page, panels = visit.page, [upload(cluster.client, name=f"Panel no. {n}") for n in range(22)]
    page.goto(f"{cluster.url}/apca/#/panels")
    give_key(visit, "bob-key")
    visit.button("Show more").click()
    names = visit.rows("Panels").locator("th")
    expect(names).to_have_text([panel["name"] for panel in reversed(panels)])
    visit.link("Panel no. 0").click()
    visit.arrive_at("Panel no. 0")
    page.go_back()
    expect(names).to_have_count(22)

    visit.button("Delete Panel no. 0").click()
    page.keyboard.press("Enter")  # the focus starts on Cancel
    visit.button("Delete Panel no. 21").click()
    page.get_by_role("dialog").get_by_role("button", name="Delete").click()
    expect(names).to_have_text([panel["name"] for panel in reversed(panels[:21])])
    page.goto(f"{cluster.url}/apca/#/panels/{panels[21]['id']}")
    visit.arrive_at("This is not here")

    visit.link("See your panels").click()
    visit.arrive_at("Panels")
    visit.button("API key: set").click()
    page.get_by_label("Remember it").check()
    visit.button("Use this key").click()
    page.wait_for_function("localStorage.length === 1")
    page.evaluate("sessionStorage.clear()")
    page.reload()
    expect(names.first).to_have_text("Panel no. 20")

    visit.button("API key: set").click()
    give_key(visit, "alice-key")
    expect(page.get_by_text("You have no panels yet")).to_be_visible()
    visit.button("API key: set").click()
    visit.button("Forget it").click()
    expect(page.get_by_role("alert")).to_contain_text("This service needs an API key")
    assert page.evaluate("localStorage.length") == 0
    visit.assert_clean(f"{cluster.url}/apca/", refusals=3)


def test_a_waiting_fit_can_be_canceled_or_outlives_a_reload_and_an_outage(visit, cluster):
    cluster.client.headers["Authorization"] = "Bearer carol-key"
    page = visit.page
    unwanted, wanted = (submit(cluster.client, name=name) for name in ("Unwanted", "Wanted"))
    page.goto(f"{cluster.url}/apca#/fits/{unwanted}")
    give_key(visit, "a wrong key")
    expect(page.get_by_role("alert")).to_contain_text("did not accept that key")
    give_key(visit, "carol-key")
    visit.button("Cancel the fit").click()
    expect(page.get_by_text("The fit was canceled.")).to_be_visible()
    visit.link("Fits").click()
    visit.link("Queued").click()
    expect(visit.rows("Fits").locator("th")).to_have_text(["Wanted"])
    visit.link("Wanted").click()
    page.reload()
    expect(page.get_by_text("Waiting for a worker")).to_be_visible()
    visit.assert_clean(f"{cluster.url}/apca", refusals=2)

    page.context.set_offline(True)
    expect(page.get_by_text("The service does not answer")).to_be_visible()
    page.context.set_offline(False)
    cluster.start_worker()
    visit.link("Enlarge the report").click()
    visit.arrive_at("The report of Wanted")
    expect(visit.report.locator("h1")).to_be_visible()
    assert page.url.endswith(f"/apca/#/fits/{wanted}/report")
    assert not any("carol-key" in url for url in visit.requests)
