"""Flags, keywords and tables follow from the declarations of a request's fields."""

import datetime
import json
import os
from typing import Literal

import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from service.cli import app
from service.cli.flags import with_flags
from sparse_apca import InputError
from sparse_apca.ingest.fit_requests import TABLE_READERS, checked
from sparse_apca.library.keywords import as_json
from sparse_apca.schema.options import Shown, option, tables_of
from sparse_apca.schema.requests import FitRequest, MonitorRequest, Period, SeriesKey


class Grown(FitRequest):
    closed: list[Period] | None = option("Periods.", [], Shown())
    tell: list[Literal["alert", "large"]] = option("Words.", [], Shown(), default=["alert"])
    how: Literal["a", "b"] | dict[SeriesKey, Literal["a", "b"]] = option("Either.", "a", Shown(), default="a")
    books: dict[str, dict[SeriesKey, float]] | None = option("Nested.", {}, Shown())


def fields_of(line):
    probe = typer.Typer()

    @probe.command()
    @with_flags(request=Grown)
    def command(request: dict):
        print(json.dumps(request))

    finished = CliRunner().invoke(probe, line.split())
    return json.loads(finished.output) if finished.exit_code == 0 else None


@pytest.mark.parametrize(
    ("line", "fields"),
    [
        ("", {}),
        ("--sparsity 15,30 --n-factors 2", {"sparsity": [15, 30], "n_factors": 2}),
        ("--sparsity auto --no-center", {"sparsity": "auto", "center": False}),
        ("--series 007,B --series C --start 2010", {"series": ["007", "B", "C"], "start": "2010"}),
        ("--cv-grid 2:8 --per-factor", {"cv": {"grid": {"min": 2, "max": 8}, "per_factor": True}}),
        ("--grid 5", None),
        ("--tell large --closed 2020-01-01", {"tell": ["large"], "closed": ["2020-01-01"]}),
        ("--how b", {"how": "b"}),
        ("--how a --how EURUSD=X=b", {"how": {"*": "a", "EURUSD=X": "b"}}),
        ('--books {"mine":{"A":1}}', {"books": {"mine": {"A": 1}}}),
    ],
)
def test_a_declared_field_is_a_flag(line, fields):
    assert fields_of(line) == fields


def test_a_declared_field_takes_the_callers_own_labels():
    def given(name, value):
        return as_json(value, Grown.model_fields[name].annotation, name)

    assert given("closed", pd.to_datetime(["2020-01-02"])) == ["2020-01-02"]
    assert given("start", datetime.date(2020, 1, 2)) == "2020-01-02"
    assert given("books", {"mine": pd.Series({7: 0.5})}) == {"mine": {"7": 0.5}}


def test_a_declared_period_is_spelled_as_a_panels_and_a_wrong_one_is_named():
    request = checked(Grown, {"closed": ["01/02/2020", "25/03/2020"], "end": "2020/04/01"})
    assert (request.closed, request.end) == (["2020-02-01", "2020-03-25"], "2020-04-01")
    with pytest.raises(InputError, match="`start`"):
        checked(Grown, {"start": "2020-02-31"})


def test_every_table_has_a_reader():
    assert set(TABLE_READERS) >= {*tables_of(FitRequest), *tables_of(MonitorRequest)} >= {"groups", "events"}


@pytest.mark.parametrize("command", ["fit", "monitor create new", "monitor append old"])
@pytest.mark.parametrize("report", ["folder/A.csv", "link.csv", "folder/../folder/B.csv", "outside.csv"])
def test_no_report_replaces_an_input(command, report, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "folder").mkdir()
    for name in "folder/A.csv", "folder/B.csv", "outside.csv":
        (tmp_path / name).write_text("kept")
    os.link("folder/A.csv", "link.csv")
    (tmp_path / "folder/C.csv").symlink_to(tmp_path / "outside.csv")
    finished = CliRunner().invoke(app, [*command.split(), "folder", "--report", report])
    assert (finished.exit_code, "input files" in finished.output) == (2, True)
    assert (tmp_path / report).read_text() == "kept"
