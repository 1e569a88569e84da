"""What all routes do alike: unknown query parameters, ETags and metrics."""

import pytest
from prometheus_client.parser import text_string_to_metric_families

from tests.calls import fitted, problem
from tests.feeds import created, prices
from tests.panels import small_csv
from tests.shared import ROOT


@pytest.fixture(scope="module")
def fit(service):
    return fitted(service.client, groups={"S000": "Oil"})


@pytest.fixture(scope="module")
def addresses(service, fit):
    """One working address for each GET in the OpenAPI document."""
    monitor = created(service.client, 120)
    fill = {
        "/v1/fits/{id}": (f"/v1/fits/{fit['id']}", fit["result"]["index"][-1]),
        "/v1/panels/{id}": (f"/v1/panels/{fit['request']['panel_id']}", ""),
        "/v1/monitors/{id}": (monitor, prices().index[119]),
    }
    paths = [
        path for path, takes in service.client.get("/openapi.json").json()["paths"].items() if "get" in takes
    ]
    for pattern, (real, period) in fill.items():
        paths = [
            path.replace(pattern, real).replace("{period}", period) if pattern in path else path
            for path in paths
        ]
    seasonal = fitted(service.client, (ROOT / "examples/riders.csv").read_bytes(), transform="baseline")
    yield [path.replace(f"{fit['id']}/baseline", f"{seasonal['id']}/baseline") for path in paths]
    service.client.delete(monitor)


def test_every_route_serves_an_unknown_parameter_and_names_it(service, addresses):
    for address in addresses:
        response = service.client.get(address, params={"_": 1, "límt": 2})
        assert response.status_code == 200, address
        assert response.headers["unknown-parameters"] == "_, l%C3%ADmt", address
        if response.headers["content-type"] == "application/json" and "warnings" in response.json():
            assert response.json()["warnings"][-1]["code"] == "unknown_parameter", address


def test_the_warning_names_what_was_meant(service, fit):
    answer = service.client.get(f"/v1/fits/{fit['id']}/shocks?limt=1").json()
    assert "Did you mean limit?" in answer["warnings"][-1]["message"]
    assert problem(service.client.get("/v1/fits?status=done&_=1"), 422)["code"] == "invalid_request"


def test_a_file_is_not_read_with_a_misspelt_or_misplaced_option(service):
    def post(query):
        return service.client.post(f"/v1/panels?{query}", content=small_csv())

    served = post("_=1&name=é")
    assert (served.status_code, served.json()["name"], served.headers["unknown-parameters"]) == (
        201,
        "é",
        "_",
    )
    assert "Did you mean day_first?" in problem(post("_=1&dayfirst=true"), 422)["detail"]
    assert "request" in problem(post("transform=returns"), 422)["detail"]


def test_what_the_caller_has_is_not_sent_again(service, addresses):
    for address in (one for one in addresses if one.count("/") > 2):
        tag = service.client.get(address).headers["etag"]
        again = service.client.get(address, headers={"If-None-Match": f'"other", W/{tag}'})
        assert (again.status_code, again.content, again.headers["etag"]) == (304, b"", tag), address
        assert service.client.get(address, headers={"If-None-Match": '"other"'}).status_code == 200


def test_a_fit_gives_its_status_alone(service, fit):
    summary = service.client.get(f"/v1/fits/{fit['id']}?view=summary")
    assert (summary.json()["status"], summary.json().get("result")) == ("succeeded", None)
    assert len(summary.content) < 2000


def test_requests_are_counted_by_the_pattern_of_their_path(service):
    def counted(name, **labels):
        families = text_string_to_metric_families(service.client.get("/metrics").text)
        samples = [sample for family in families for sample in family.samples]
        return sum(
            one.value for one in samples if (one.name, one.labels) == (f"sparse_apca_http_{name}", labels)
        )

    route = {"method": "GET", "route": "/v1/fits/{id}/report"}
    before = counted("requests_total", **route, status="404"), counted("request_seconds_count", **route)
    for address in "/v1/fits/one/report", "/v1/fits/two/report", "/nowhere":
        service.client.get(address)
    assert counted("requests_total", **route, status="404") == before[0] + 2
    assert counted("request_seconds_count", **route) == before[1] + 2
    assert counted("requests_total", method="GET", route="other", status="404") >= 1
