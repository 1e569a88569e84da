import json
import os
import pty
import subprocess
import sys

import numpy as np
import pytest

import sparse_apca
from sparse_apca.core.simulation.accuracy import factor_error
from tests.deployment import COMMAND, environment, free_port
from tests.shared import ROOT

EXAMPLES = ROOT / "examples"


def run(*arguments, **options):
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, env=environment(), capture_output=True, text=True, timeout=200, **options)


def output(*arguments, **options):
    finished = run(*arguments, **options)
    assert (finished.returncode, finished.stderr) == (0, "")
    return finished.stdout


def test_a_fit_is_the_same_in_process_and_on_a_service(keyed_service, tmp_path):
    options = (
        "--transform",
        "returns",
        "--grid",
        "20:40:2",
        "--start",
        "2022/02/01",
        "--standardize",
        "--json",
    )
    tables = "--groups", EXAMPLES / "sectors.csv", "--events", EXAMPLES / "events.csv"
    command = "fit", EXAMPLES / "prices.csv", *options, *tables
    local = json.loads(output(*command, "--report", tmp_path / "report.html"))
    assert local == json.loads(output(*command, "--url", keyed_service.url, "--api-key", "alice-key"))
    assert (local["index"][0], local["selection"]["sparsity"]["grid"][:2]) == ("2022-02-01", [20, 22])
    assert "Returns, standardized" in (tmp_path / "report.html").read_text()


def test_the_summary_of_standard_input():
    summary = output("fit", "-", input=(EXAMPLES / "returns.csv").read_text())
    assert "sparsity 30" in summary
    assert summary.startswith("30 shocks in 500 periods")
    assert "largest moves" in summary
    assert "'surprise'" in summary
    assert len(summary.splitlines()) < 20


def test_a_fit_on_a_service_prints_its_id_and_takes_the_new_options(service):
    options = "--name", "Weekly run", "--transform", "auto", "--false-discovery-rate", 0.05, "--shocks", 2
    first, *summary = output("fit", EXAMPLES / "prices.csv", "--url", service.url, *options).splitlines()
    job = service.client.get(f"/v1/fits/{first.split()[1]}").json()
    assert (job["request"]["name"], job["request"]["false_discovery_rate"]) == ("Weekly run", 0.05)
    assert summary[0].startswith("Weekly run: ")
    assert [line.split()[0] for line in summary[2:4]] == [
        one["period"] for one in job["result"]["shocks"][:2]
    ]


def test_a_folder_and_several_files_are_one_panel(tmp_path):
    header, *rows = (line.split(",") for line in (EXAMPLES / "prices.csv").read_text().splitlines())
    names = sorted(header[1:7])
    for name in names:
        column = header.index(name)
        (tmp_path / f"{name}.csv").write_text("Date,Close\n" + "".join(f"{r[0]},{r[column]}\n" for r in rows))
    expected = sparse_apca.fit(EXAMPLES / "prices.csv", transform="returns", series=names).details
    for paths in [tmp_path], sorted(tmp_path.iterdir()):
        result = json.loads(output("fit", *paths, "--transform", "returns", "--json"))
        assert (result["series"], result["factors"][0]["support"]) == (names, expected.factors[0].support)


def test_the_version():
    assert output("--version") == f"sparse-apca {sparse_apca.__version__}\n"


def test_a_terminal_gets_a_progress_bar():
    ours, theirs = pty.openpty()
    command = [COMMAND, "fit", EXAMPLES / "returns.csv"]
    with subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=theirs, env=environment() | {"TERM": "xterm"}
    ):
        shown = b""
        while b"%" not in shown:
            shown += os.read(ours, 1000)
    os.close(ours)
    os.close(theirs)
    assert b"reading" in shown


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "absent.csv"], "does not exist"),
        (["fit", "https://example.invalid/a.csv"], "Web addresses are not read"),
        (["fit", EXAMPLES / "sectors.csv"], "error: "),
        (["fit", EXAMPLES / "returns.csv", "--sparsity", "many"], "sparsity: Input should be"),
        (["fit", EXAMPLES / "returns.csv", "--layout", "tall"], "layout: Input should be"),
        (["fit", EXAMPLES / "returns.csv", "--url", f"127.0.0.1:{free_port()}"], "Cannot reach"),
        (["fit", EXAMPLES / "sectors.csv", "--report", EXAMPLES / "sectors.csv"], "input files"),
        (["fit", EXAMPLES / "returns.csv", "--api-key", "clé"], "ASCII"),
        (["simulate", "--design", "other"], "one-factor"),
        (["simulate", "--sparsity", "900"], "at most 200"),
        (["simulate", "absent/out.csv"], "No such file"),
        (["replicate", "--table", "9"], "S.IV"),
    ],
    ids=range(12),
)
def test_an_error_goes_to_stderr_with_no_traceback(arguments, words, tmp_path):
    finished = run(*arguments, cwd=tmp_path)
    assert (bool(finished.returncode), finished.stdout) == (True, "")
    assert words in finished.stderr
    assert "Traceback" not in finished.stderr


def test_help_loads_nothing_heavy():
    command = [sys.executable, "-X", "importtime", COMMAND, "fit", "--help"]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    assert "typer" in imports
    assert not {"numpy", "scipy", "fastapi", "polars"} & set(imports.split())


def test_a_simulated_panel_is_fitted_to_its_truth(tmp_path):
    output("simulate", tmp_path / "panel.csv", "--design", "late-starts", "--seed", 3)
    truth = json.loads((tmp_path / "panel.truth.json").read_text())
    result = json.loads(output("fit", tmp_path / "panel.csv", "--sparsity", 30, "--no-center", "--json"))
    assert result["index"] == truth["index"]
    assert (
        factor_error(*(np.transpose([f["values"] for f in one["factors"]]) for one in (result, truth))) < 0.15
    )


def test_replicate_prints_every_table_and_does_not_depend_on_the_cores():
    everything = output("replicate", "--replications", 2)
    for title in (
        "Table 1:",
        "Table 2:",
        "S.I:",
        "S.II:",
        "S.III:",
        "S.IV:",
        "Figure S.2",
        "Coverage",
        "refined",
    ):
        assert title in everything
    assert "| 50  | 0.060 / 0.0" in everything
    assert (
        output("replicate", "--replications", 2, "--table", "refined", "--jobs", 1).split("###")[1]
        in everything
    )
