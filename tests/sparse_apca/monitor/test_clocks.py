"""A monitor reads every later row by the clock and the calendar of its history."""

import numpy as np
import pandas as pd
import pytest

import sparse_apca
from sparse_apca import Monitor
from tests.shared import shared_file

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")


def noise(index, n_series=6):
    values = np.random.default_rng(0).normal(size=(len(index), n_series))
    return pd.DataFrame(values, index, [f"s{i}" for i in range(n_series)]).rename_axis("date")


def as_csv(rows):
    return rows.set_axis([time.isoformat() for time in rows.index]).rename_axis("date").to_csv().encode()


@pytest.mark.parametrize("form", [as_csv, lambda rows: rows])
@pytest.mark.parametrize("start", ["2023-10-23", "2023-03-20"])
def test_hours_through_a_change_of_the_clock_are_the_same_however_they_come(start, form):
    panel = noise(pd.date_range(start, periods=160, freq="h", tz="Europe/Berlin"))
    at_once, by_row, whole = (Monitor(form(panel[:end]), warm_up=100) for end in (160, 140, 120))
    for at in range(140, 160):
        by_row.append(form(panel[at : at + 1] if at % 2 else panel[at : at + 1].tz_convert("UTC")))
    whole.append(form(panel))
    assert at_once.verdicts == by_row.verdicts == whole.verdicts
    assert not any(verdict.warnings for verdict in at_once.verdicts)


def bars(zone):
    """Half hours in New York through a change of its clock. The first of each day moves five times as far."""
    days = pd.bdate_range("2023-08-15", "2023-12-15")
    times = [day + pd.Timedelta(minutes=570 + 30 * bar) for day in days for bar in range(13)]
    panel = noise(pd.DatetimeIndex(times).tz_localize("America/New_York").tz_convert(zone))
    panel.iloc[::13] *= 5
    return panel


def test_bars_in_utc_are_judged_as_they_are_in_local_time():
    local, utc = (Monitor(bars(zone)[:760], warm_up=650) for zone in ("America/New_York", "UTC"))
    local.append(bars("America/New_York")[760:])
    for at in range(760, 800):
        utc.append(bars("UTC")[at : at + 1])
    utc.append(bars("UTC")[800:])
    assert local.verdicts[-13].period == "2023-12-15T09:30:00"
    assert [one.rarity for one in utc.verdicts] == [one.rarity for one in local.verdicts]
    in_fits = (
        sparse_apca.fit(bars(zone), method="surprise").details.rarity for zone in ("America/New_York", "UTC")
    )
    assert next(in_fits) == next(in_fits)


def test_rows_from_another_zone_are_not_stored_hours_late():
    monitor = Monitor(bars("America/New_York")[:130], warm_up=100)
    with pytest.raises(sparse_apca.InputError, match="history's time zone"):
        monitor.append(bars("UTC")[130:131])


def test_the_shared_bars_and_offsets():
    header, *lines = (
        shared_file("cases/utc_bars_over_clock_change.csv").read_bytes().splitlines(keepends=True)
    )
    monitor = Monitor(b"".join([header, *lines[:897]]), transform="auto")
    opens = [one for one in monitor.append(b"".join([header, *lines[897:]])) if "T14:30" in one.period]
    assert sum(one.alert for one in opens) <= 3

    header, *lines = shared_file("cases/offsets_over_clock_change.csv").read_bytes().splitlines(keepends=True)
    for n_history, first in (1170, 1170), (1000, 0):
        monitor = Monitor(b"".join([header, *lines[:n_history]]), transform="auto")
        monitor.append(b"".join([header, *lines[first:]]))
        assert [(one.rarity is None, one.warnings) for one in monitor.verdicts[750:]] == [(False, [])] * 450


@pytest.mark.parametrize("name", ["epi_week_53", "epi_week_53_early"])
def test_a_week_53_that_iso_lacks_is_no_skip(name):
    panel = sparse_apca.read(shared_file(f"cases/{name}.csv"))
    monitor = Monitor(sparse_apca.Panel(panel.index[:-1], panel.series, panel.values[:-1]), transform="auto")
    monitor.append(sparse_apca.Panel(panel.index[-1:], panel.series, panel.values[-1:]))
    assert all(one.rarity is not None and not one.warnings for one in monitor.verdicts[156:])


@pytest.mark.parametrize("history", ["stated", "folder"])
def test_the_order_of_day_and_month_is_remembered(history, tmp_path):
    panel = noise(pd.date_range("2023-01-01", "2023-03-01"))
    if history == "stated":
        monitor = Monitor(panel.to_csv(date_format="%d/%m/%Y").encode(), day_first=True)
    else:
        for name in panel:
            panel[[name]].to_csv(tmp_path / f"{name}.csv", date_format="%d/%m/%Y")
        monitor = Monitor(tmp_path)
    monitor = Monitor.load(monitor.save(tmp_path / "monitor"))
    row = f"date,{','.join(panel)}\n02/03/2023,1,2,3,4,5,6\n"
    assert monitor.append(row.encode())[0].period == "2023-03-02"


def test_a_counter_from_1500_is_no_year():
    monitor = Monitor(noise(pd.RangeIndex(1500, 1600)).rename_axis("period"))
    assert {verdict.status for verdict in monitor.verdicts} == {"warm_up"}
    assert "750 periods" in monitor.verdicts[0].text
