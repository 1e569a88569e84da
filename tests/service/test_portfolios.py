"""Portfolios over HTTP, through the client and on the command line."""

import json

import httpx
import pandas as pd
import pytest
from typer.testing import CliRunner

import sparse_apca
from service.cli import app
from tests.calls import problem
from tests.feeds import QUICK, in_library, prices

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
FRAME = pd.DataFrame(prices().values, pd.to_datetime(prices().index), prices().series)
A, B, C = FRAME.columns[3:6]
LONG, HEDGED = {A: 0.5, B: 0.5}, {A: 1.0, C: -1.0}


@pytest.fixture
def client(service):
    with sparse_apca.Client(service.url) as opened:
        yield opened


def run(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)))
    assert result.exit_code == 0, (result.output, result.exception)
    return result.stdout


def test_a_fit_s_portfolio_is_the_library_s_in_every_form(client, service, tmp_path):
    options = {"transform": {"*": "returns", C: "diff"}, "method": "surprise"}
    remote, local = client.fit(FRAME, **options), sparse_apca.fit(FRAME, **options).portfolio(HEDGED).details
    assert remote.portfolio(HEDGED).details == local
    assert "Losses by kind" in remote.portfolio(HEDGED).save_report(tmp_path / "report.html").read_text()
    url, table = f"{service.url}/v1/fits/{remote.id}/portfolio", f"series,weight\n{A},1\n{C},-1\n"
    for body in {"json": {"weights": HEDGED}}, {"content": table}, {"files": {"file": table}}:
        assert httpx.post(url, timeout=60, **body).json() == local.model_dump()
    assert problem(httpx.post(url, json={"weights": {A: None}}, timeout=60), 422)["code"] == "invalid_weights"


def test_a_remote_monitor_s_portfolios_are_a_local_one_s(client):
    options = QUICK | {"portfolios": {"mine": LONG}}
    both = in_library(FRAME[:200], **options), client.create_monitor(FRAME[:200], wait=False, **options)
    for monitor in both:
        monitor.set_portfolio("60/40 & more", HEDGED)  # the remote one is still building
        monitor.append(FRAME[200:230].drop(FRAME.index[210]))
        monitor.set_portfolio("mine", HEDGED)
        monitor.append(FRAME[230:240])
        monitor.remove_portfolio("60/40 & more")
        monitor.append(FRAME[240:245])
        monitor.append(FRAME.iloc[210], correct=True)
    local, remote = both
    remote.wait()
    assert remote.verdicts == local.verdicts
    assert (remote.outlook, remote.backtest) == (local.outlook, local.backtest)
    assert remote.portfolios == local.portfolios == {"mine": HEDGED}
    assert [len(local.verdicts[row].portfolios) for row in (199, 200, 239, 240)] == [1, 2, 2, 1]
    with pytest.raises(sparse_apca.NotFoundError):
        remote.remove_portfolio("60/40 & more")
    remote.delete()


def test_another_caller_cannot_reach_them(keyed_service):
    with sparse_apca.Client(keyed_service.url, "alice-key") as alice:
        fit = alice.fit(FRAME, transform="returns")
        monitor = alice.create_monitor(FRAME[:200], portfolios={"mine": LONG}, **QUICK)
        for method, path in (
            ("POST", f"fits/{fit.id}/portfolio"),
            ("POST", f"fits/{fit.id}/portfolio/report"),
            ("PUT", f"monitors/{monitor.id}/portfolios/mine"),
            ("DELETE", f"monitors/{monitor.id}/portfolios/mine"),
        ):
            bob = {"Authorization": "Bearer bob-key"}
            problem(
                keyed_service.client.request(method, f"/v1/{path}", json={"weights": HEDGED}, headers=bob),
                404,
            )
        assert monitor.portfolios == {"mine": LONG}
        monitor.delete()
        alice.delete_fit(fit.id)


def test_the_command_line(tmp_path):
    history, weights, monitor = tmp_path / "prices.csv", tmp_path / "book.csv", tmp_path / "monitor"
    FRAME[:200].to_csv(history)
    pd.Series(LONG).to_csv(weights)
    transform = "--transform", "returns", "--transform", f"{C}=diff"
    answer = json.loads(run("fit", history, *transform, "--weights", weights, "--json"))
    assert answer["preparation"]["transform"] == "returns"
    assert answer["preparation"]["transform_by_series"] == {C: "diff"}
    assert answer["portfolio"]["periods"][0]["move"] == pytest.approx(
        FRAME[[A, B]].pct_change().iloc[1].sum() / 2
    )
    created = run(
        "monitor", "create", monitor, history, *transform, "--warm-up", 100, "--portfolios", weights
    )
    assert "Portfolio main: Its value at risk was breached" in created
    assert "Portfolio second, next period" in run("monitor", "portfolio", monitor, "second", weights)
    run("monitor", "portfolio", monitor, "main", "--remove")
    assert sparse_apca.Monitor.load(monitor).portfolios == {"second": LONG}
