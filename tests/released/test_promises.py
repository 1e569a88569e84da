"""Programs keep working and stored data keeps opening, for every recorded release."""

import copy
import json
import shutil
from pathlib import Path

import pytest

import sparse_apca
from tests.calls import WAIT, outcome, post_fit
from tests.deployment import Served
from tests.feeds import all_verdicts, appended, as_json, post_monitor

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/promised.json"))
every_release = pytest.mark.parametrize("release", RELEASES, ids=[path.name for path in RELEASES])
SAVED_MONITORS = sorted(Path(__file__).parent.glob("*/saved.monitor"))
SEASONAL_MONITORS = sorted(Path(__file__).parent.glob("*/seasonal.monitor"))
PROSE = {"description", "summary", "title", "examples", "info", "tags"}
CONSTRAINTS = {
    "required",
    "minimum",
    "maximum",
    "exclusiveMinimum",
    "maxLength",
    "minLength",
    "maxItems",
    "pattern",
}
SENT = {"FitRequest", "CrossValidation", "Grid", "Event", "PanelValues", "parameters", "requestBody"}


def lost(old, new, path=()):
    """Where `new` does not hold what `old` held. It may hold more fields."""
    if isinstance(old, dict) and isinstance(new, dict):
        return [place for key in old for place in lost(old[key], new.get(key, "absent"), (*path, key))]
    if isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        return [
            place for i, pair in enumerate(zip(old, new, strict=True)) for place in lost(*pair, (*path, i))
        ]
    return [] if new == (pytest.approx(old, abs=1e-9) if isinstance(old, float) else old) else [path]


def breaks(old, new, path=()):
    """Where an OpenAPI document takes something away, or asks more of a caller."""
    is_sent = bool(SENT & set(path))
    if isinstance(old, dict) and isinstance(new, dict):
        are_fields = path[-1:] == ("properties",)
        found = [
            (*path, key) for key in (new.keys() - old.keys()) & CONSTRAINTS if is_sent and not are_fields
        ]
        for key in old.keys() - (set() if are_fields else PROSE):
            found += breaks(old[key], new.get(key, "absent"), (*path, key))
        return found
    if isinstance(old, list) and isinstance(new, list):
        if is_sent and path[-1] == "required":
            return [(*path, name) for name in new if name not in old]
        demanded = [(*path, one["name"]) for one in new if path[-1] == "parameters" and one["required"]]
        demanded = [place for place in demanded if not any(one["name"] == place[-1] for one in old)]
        return demanded + [
            (*path, i) for i, one in enumerate(old) if all(breaks(one, other, path) for other in new)
        ]
    return [] if old == new else [path]


def with_prefer_as_text(document):
    """Generated clients cannot take a list there, and the wire is the same."""
    for operations in document["paths"].values():
        for operation in operations.values():
            for parameter in operation.get("parameters", ()):
                if (parameter["in"], parameter["name"]) == ("header", "prefer"):
                    choices = parameter["schema"]["anyOf"]
                    choices[:] = [choice.get("items", choice) for choice in choices]
    return document


def with_transform_as_a_word(document):
    """A request may also give a mapping there. What an answer applied stays a word."""
    for name, schema in document["components"]["schemas"].items():
        if name.endswith("Request") and "anyOf" in (transform := schema["properties"].get("transform", {})):
            transform |= transform.pop("anyOf")[0]
    return document


def as_judged_today(verdicts, n_stored=230):
    """Who led a shock is now told from that period's own moves, so only stored verdicts keep those words."""
    verdicts = copy.deepcopy(verdicts)
    for shock in filter(None, (verdict["shock"] for verdict in verdicts[n_stored:])):
        del shock["label"], shock["leaders"]
    return verdicts


@every_release
def test_its_api_still_stands(release, service):
    promised = with_prefer_as_text(json.loads((release / "openapi.json").read_text()))
    today = service.client.get("/openapi.json").json()
    assert breaks(with_transform_as_a_word(promised), with_transform_as_a_word(today)) == []


@pytest.mark.parametrize(
    "change",
    [
        lambda paths, schemas: paths.pop("/v1/fits/{id}/cancel"),
        lambda paths, schemas: paths["/v1/panels"]["post"]["parameters"].pop(),
        lambda paths, schemas: paths["/v1/panels"]["get"]["parameters"].append(
            {"name": "x", "required": True}
        ),
        lambda paths, schemas: schemas["Problem"]["properties"].pop("title"),
        lambda paths, schemas: schemas["Factor"]["properties"]["sparsity"].update(type="string"),
        lambda paths, schemas: schemas["FitRequest"]["properties"]["method"]["enum"].pop(),
        lambda paths, schemas: schemas["FitRequest"]["properties"]["seed"].update(default=1),
        lambda paths, schemas: schemas["FitRequest"].update(required=["seed"]),
    ],
)
def test_a_breaking_change_is_noticed(change):
    old = json.loads((RELEASES[0] / "openapi.json").read_text())
    new = copy.deepcopy(old)
    new["components"]["schemas"]["FitRequest"]["properties"]["added"] = {"type": "string"}
    assert not breaks(old, new)
    change(new["paths"], new["components"]["schemas"])
    assert breaks(old, new)


@every_release
def test_its_data_directory_opens_whole(release):
    promised, served = json.loads((release / "promised.json").read_text()), Served()
    prices, returns = (promised["files"][name].encode() for name in ("prices", "returns"))
    shutil.copytree(release / "data", served.data_dir)
    with served:
        client = served.client
        assert (
            lost(promised["answers"], {path: client.get(path).json() for path in promised["answers"]}) == []
        )
        for job_id, scores in promised["scores"].items():
            assert lost(scores, client.post(f"/v1/fits/{job_id}/scores", content=prices).json()) == []
            assert client.get(f"/v1/fits/{job_id}/report").is_success
        assert outcome(client, promised["queued"])["result"]["factors"][0]["sparsity"] == 6
        assert (
            post_fit(client, returns, {"Idempotency-Key": "kept"}, sparsity=6).json()["id"]
            == promised["queued"]
        )
        if "monitors" in promised:
            check_monitors(client, **promised["monitors"])
        if seasonal := promised.get("seasonal"):
            following = seasonal["next"].encode()
            scores = client.post(f"/v1/fits/{seasonal['fit']}/scores", content=following).json()
            assert lost(seasonal["scores"], scores) == []
            assert lost(seasonal["verdicts"], appended(client, seasonal["path"], following)["items"]) == []


def check_monitors(client, current, behind, verdicts, files):
    history, following = files["history"].encode(), files["next"].encode()
    verdicts = as_judged_today(verdicts)
    assert post_monitor(client, history, {"Idempotency-Key": "kept"}).headers["location"] == current
    assert lost(verdicts[230:], appended(client, current, following)["items"]) == []
    assert lost(verdicts, all_verdicts(client, current)) == []
    assert client.get(f"{current}/report").is_success
    # Its pending rows need a new refit, so only their periods are promised.
    assert client.get(behind, headers=WAIT).json()["error"] is None
    caught_up = all_verdicts(client, behind)
    assert lost(verdicts[:220], caught_up[:220]) == []
    assert [one["period"] for one in caught_up] == [one["period"] for one in verdicts[:225]]


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
@pytest.mark.parametrize("path", SAVED_MONITORS, ids=[path.parent.name for path in SAVED_MONITORS])
def test_its_saved_monitor_goes_on(path, tmp_path):
    promised = json.loads(path.with_name("promised.json").read_text())["monitors"]
    (following := tmp_path / "next.csv").write_text(promised["files"]["next"])
    monitor = sparse_apca.Monitor.load(path)
    monitor.append(following)
    assert lost(as_judged_today(promised["verdicts"]), as_json(monitor.verdicts)) == []


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
@pytest.mark.parametrize("path", SEASONAL_MONITORS, ids=[path.parent.name for path in SEASONAL_MONITORS])
def test_its_saved_monitor_with_every_option_goes_on(path):
    promised = json.loads(path.with_name("promised.json").read_text())["seasonal"]
    verdicts = sparse_apca.Monitor.load(path).append(promised["next"].encode())
    assert lost(promised["verdicts"], as_json(verdicts)) == []
