"""What the service gives the page."""

from tests.calls import problem, upload


def test_the_preview_has_both_ends_of_a_panel(service):
    rows = [
        ["date", *"ABCDEFGHI"],
        *([f"200{year}-01-01", year * 1.5, "", *range(7)] for year in range(1, 10)),
    ]
    rows[-1][2] = 0.5
    panel = upload(service.client, "\n".join(",".join(map(str, row)) for row in rows))
    preview = service.client.get(f"/v1/panels/{panel['id']}/preview").json()
    assert preview["index"] == [f"200{year}-01-01" for year in (1, 2, 3, 7, 8, 9)]
    assert preview["series"] == list("ABCDEFGH")
    assert [preview["values"][row][:2] for row in (0, -1)] == [[1.5, None], [13.5, 0.5]]
    problem(service.client.get("/v1/panels/pnl_0/preview"), 404)


def test_a_short_panel_is_previewed_once(service):
    panel = upload(service.client, "date,A,B\n2001,1,2\n2002,3,4")
    assert service.client.get(f"/v1/panels/{panel['id']}/preview").json()["values"] == [[1, 2], [3, 4]]


def test_a_browser_checks_the_modules_on_each_visit(service):
    for path in "/", "/static/page.js", "/static/base/dom.js":
        assert service.client.get(path).headers["cache-control"] == "no-cache"
