"""Records what a release promises: its OpenAPI document, flags and names, a data directory with what it must
answer, and saved monitors.

Run `python -m tests.released.record NAME` when the stored format or the API grows. Never edit an old record.
"""

import json
import shutil
import sys
import warnings
from pathlib import Path

import numpy as np
import redis

from tests.calls import WAIT, fitted, outcome, post_fit, submit
from tests.deployment import Served, wait_until
from tests.feeds import QUICK, all_verdicts, appended, as_json, created, in_library, post_monitor, rows
from tests.panels import as_csv, labelled, sample
from tests.released.flags import record_flags
from tests.released.names import record_names
from tests.seasonal import scaled, seasonal

WORDS = "message", "text", "shown"
DRAWN = sample(n_periods=40, n_series=8, sparsity=[6], keep_largest=True)
RETURNS = as_csv(labelled(np.where(np.eye(40, 8), np.nan, DRAWN.values.round(2))))
PRICES = as_csv(labelled((100 + DRAWN.values.cumsum(0)).round(2)))
RIDERS = scaled(seasonal("D", 240, 5), slice(225, 228), 0.7)
EVERY_OPTION = {
    "transform": "baseline",
    "holidays": "US",
    "known_periods": [RIDERS.index[222]],
    "horizon": 3,
    "warm_up": 150,
    "refit_every": 100,
    "portfolios": {"fares": {"s0": 2.0, "s1": 1.0}},
}


def _without_wording(answer):
    """For answers that are computed anew: codes and numbers are promised, and words are not."""
    if isinstance(answer, dict):
        return {key: _without_wording(part) for key, part in answer.items() if key not in WORDS}
    return [_without_wording(part) for part in answer] if isinstance(answer, list) else answer


def _timeless(answer):
    """Whether a feed is overdue depends on the day on which one asks."""
    return {key: part for key, part in answer.items() if key != "overdue"}


def _monitors(client):
    """One that has judged its 230 periods, and one that is to wait for a refit with its 225."""
    current = post_monitor(client, rows(0, 200), {"Idempotency-Key": "kept"} | WAIT).headers["location"]
    for start, stop in (200, 201), (201, 229), (229, 230):
        appended(client, current, rows(start, stop))
    whole = created(client, 300)
    verdicts = _without_wording(all_verdicts(client, whole))
    client.delete(whole)
    # Rows 230 to 279 are judged by the recorded model, so their verdicts outlast a change to the fitting.
    files = {"history": rows(0, 200).decode(), "next": rows(230, 280).decode()}
    return {"current": current, "behind": created(client, 219), "verdicts": verdicts[:280], "files": files}


def _seasonal_monitor(client, target):
    """One with every option, on the service and in a file, and what it must say of its next rows."""
    history, following = rows(0, 220, RIDERS), rows(220, 240, RIDERS)
    path = post_monitor(client, history, **EVERY_OPTION).headers["location"]
    monitor = in_library(history, **EVERY_OPTION)
    target.mkdir(exist_ok=True)
    monitor.save(target / "seasonal.monitor")
    with warnings.catch_warnings(action="ignore"):
        verdicts = _without_wording(as_json(monitor.append(following)))
    return {"path": path, "next": following.decode(), "verdicts": verdicts}


def record(target):
    with Served() as served:
        client = served.client
        annotations = {"groups": {"S000": "Oil"}, "events": [{"period": "2020-01", "category": "a; b"}]}
        succeeded = [
            fitted(client, PRICES, transform="diff", winsorize=9, **annotations)["id"],
            *(fitted(client, RETURNS, method=method)["id"] for method in ("refined", "lasso", "dense")),
            fitted(client, rows(0, 300), method="surprise", transform="returns")["id"],
        ]
        riders = fitted(client, rows(0, 220, RIDERS), method="surprise", transform="baseline", horizon=3)[
            "id"
        ]
        later = client.post(f"/v1/fits/{riders}/scores", content=rows(220, 240, RIDERS)).json()
        with_options = _seasonal_monitor(client, target) | {"fit": riders, "scores": _without_wording(later)}
        outcome(
            client, submit(client, as_csv(labelled(np.outer(DRAWN.values[:, 0], range(1, 5)))), n_factors=2)
        )
        monitors = _monitors(client)
        (worker,) = (child for child in served.process.children() if child.cmdline()[-1] == "worker")
        worker.suspend()
        client.post(f"/v1/fits/{submit(client, RETURNS)}/cancel")
        queued = post_fit(client, RETURNS, {"Idempotency-Key": "kept"}, sparsity=6).json()["id"]

        waiting = client.post(f"{monitors['behind']}/periods", content=rows(219, 225)).json()
        assert waiting["pending"], waiting

        fits, panels = (client.get(f"/v1/{kind}").json()["items"] for kind in ("fits", "panels"))
        paths = [f"/v1/fits/{job['id']}" for job in fits if job["id"] != queued]
        paths += [f"/v1/panels/{panel['id']}{suffix}" for panel in panels for suffix in ("", "/values")]
        paths += [with_options["path"], monitors["current"], f"{monitors['current']}/periods?limit=1000"]
        promised = {
            "answers": {path: _timeless(client.get(path).json()) for path in paths},
            "scores": {
                one: _without_wording(client.post(f"/v1/fits/{one}/scores", content=PRICES).json())
                for one in succeeded
            },
            "queued": queued,
            "monitors": monitors,
            "seasonal": with_options,
            "files": {"prices": PRICES.decode(), "returns": RETURNS.decode()},
        }
        with redis.Redis(unix_socket_path=str(served.data_dir / "redis/socket")) as server:
            server.delete(*server.keys("rq:worker*"))  # they name the machine
            server.bgrewriteaof()
            wait_until(lambda: not server.info("persistence")["aof_rewrite_in_progress"])
        document = client.get("/openapi.json").json()
        served.kill_all()
        shutil.copytree(
            served.data_dir, target / "data", ignore=shutil.ignore_patterns("socket", "lock", "*.log")
        )
    record_flags(target)
    record_names(target)
    saved = in_library(rows(0, 200), **QUICK)
    saved.append(rows(200, 230))
    saved.save(target / "saved.monitor")
    (target / "promised.json").write_text(json.dumps(promised) + "\n")
    (target / "openapi.json").write_text(json.dumps(document, indent=1) + "\n")


if __name__ == "__main__":
    record(Path(__file__).with_name(sys.argv[1]))
