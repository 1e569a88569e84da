"""Years, weeks and time zones: what the reader makes of them, and what it hands on."""

import numpy as np
import pytest

import sparse_apca
from sparse_apca.panel.panel import Panel
from sparse_apca.panel.periods import Calendar, directly_follows, span
from sparse_apca.panel.spacing import times_of
from tests.shared import shared_file
from tests.sparse_apca.ingest.helpers import read, zipped


def table(header, labels):
    return "\n".join([f"{header},A,B", *(f"{label},{t}.5,{t % 7}.25" for t, label in enumerate(labels))])


def test_years_and_months_from_1659_are_read():
    panel = read(table("year,month", [f"{1659 + t // 12},{t % 12 + 1}" for t in range(600)]))
    assert (panel.index[0], panel.index[-1], panel.series) == ("1659-01", "1708-12", ["A", "B"])


@pytest.mark.parametrize(("first", "n_rows"), [(1000, 50), (1500, 90), (1500, 400), (1500, 900), (2100, 300)])
def test_a_count_that_leaves_the_years_is_no_calendar(first, n_rows):
    panel = read(table("t", range(first, first + n_rows)))
    assert panel.index == [str(t) for t in range(first, first + n_rows)]
    assert not times_of(panel.index)[1]
    assert times_of(panel.index, any_year=True)[1]


def test_a_count_from_1500_gives_a_monitor_no_yearly_warm_up():
    values = np.random.default_rng(0).normal(size=(90, 4))
    with pytest.warns(match="The first 750 are the warm-up"):
        sparse_apca.Monitor(Panel([str(t) for t in range(1500, 1590)], list("ABCD"), values))


@pytest.mark.parametrize(
    ("content", "options", "day_first"),
    [
        (table("date", ["12/01/2024", "13/01/2024"]), {}, True),
        (table("date", ["01/12/2024", "01/13/2024"]), {}, False),
        (table("date", ["01/02/2024", "02/02/2024"]), {"day_first": True}, True),
        (table("date", ["2024-01-12", "2024-01-13"]), {"day_first": False}, False),
        (table("date", ["2024-01-12", "2024-01-13"]), {}, None),
        (zipped({f"{name}.csv": "date,close\n12/01/2024,1.5\n13/01/2024,2.5" for name in "AB"}), {}, True),
    ],
)
def test_the_order_of_day_and_month_is_handed_on(content, options, day_first):
    assert read(content, **options).day_first is day_first


AUTUMN = [f"2023-11-05T0{hour}:00:00-0{offset}:00" for hour, offset in ["04", "14", "15", "25"]]


def hours(times):
    return (times.astype("M8[h]").astype(int) % 24).tolist()


@pytest.mark.parametrize(
    ("labels", "utc", "local"),
    [
        (AUTUMN, [4, 5, 6, 7], [0, 1, 1, 2]),
        (AUTUMN[:2], [4, 5], [0, 1]),
        (AUTUMN[:1], [4], [0]),
        (AUTUMN[::3], [4, 7], [0, 2]),
        (["2023-11-05T04:00:00Z", "2023-11-05T05:00:00Z"], [4, 5], [4, 5]),
        ([1699156800, 1699160400], [4, 5], [4, 5]),
    ],
)
def test_a_panel_keeps_both_clocks(labels, utc, local):
    panel = Panel.from_stored(*read(table("date", labels)).stored())
    assert list(map(hours, panel.clocks())) == [utc, local]


def test_times_without_offsets_have_no_clocks():
    assert read(table("date", ["2023-11-05 04:00", "2023-11-05 05:00"])).clocks() is None


def test_the_files_of_a_folder_share_one_clock():
    before = ["2023-11-04T22:00:00-04:00", "2023-11-04T23:00:00-04:00"]
    panel = read(zipped({"a.csv": table("date", before), "b.csv": table("date", AUTUMN)}))
    assert panel.index == [f"2023-11-05T0{hour}:00:00" for hour in range(2, 8)]


EPI_WEEKS = [f"{year}-W{week:02}" for year in (2014, 2015, 2016) for week in range(1, 53 + (year == 2014))]


def test_epidemiological_weeks_keep_their_numbers_and_have_their_own_days():
    assert read(table("year,week", [week.replace("-W", ",") for week in EPI_WEEKS[::-1]])).index == EPI_WEEKS
    assert read(table("epiweek", [week.replace("-W", "") for week in EPI_WEEKS])).index == EPI_WEEKS
    calendar = Calendar.of(EPI_WEEKS)
    assert (np.diff(calendar.starts) == np.timedelta64(7, "D")).all()
    for label, week in [
        ("2015-01-03", "2014-W53"),
        ("2015-01-04", "2015-W01"),
        *zip(EPI_WEEKS, EPI_WEEKS, strict=True),
    ]:
        assert [EPI_WEEKS[row] for row in calendar.rows_in(span(label))] == [week]


def test_a_week_follows_the_last_in_either_numbering():
    assert all(directly_follows(EPI_WEEKS[t - 3 : t], EPI_WEEKS[t]) for t in range(3, len(EPI_WEEKS)))
    assert directly_follows(["2015-W52", "2015-W53"], "2016-W01")
    assert not directly_follows(["2015-W51", "2015-W52"], "2016-W02")


@pytest.mark.filterwarnings("ignore:dominated_by_one_series", "ignore:not_sparse")
@pytest.mark.parametrize("name", ["epi_week_53", "epi_week_53_early"])
def test_every_epidemiological_week_is_judged(name):
    panel = sparse_apca.read(shared_file(f"cases/{name}.csv"))
    monitor = sparse_apca.Monitor(Panel(panel.index[:-1], panel.series, panel.values[:-1]), transform="auto")
    monitor.append(Panel(panel.index[-1:], panel.series, panel.values[-1:]))
    assert [one.period for one in monitor.verdicts[157:] if one.rarity is None or one.warnings] == []
    fit = sparse_apca.fit(panel, transform="diff", method="surprise")
    assert fit.factors["period"].to_list() == panel.index[1:]


@pytest.mark.parametrize(
    "weeks",
    [EPI_WEEKS, [*EPI_WEEKS[:52], *EPI_WEEKS[53:105], "2015-W53", *EPI_WEEKS[105:]]],
    ids=["epi", "ISO"],
)
def test_a_monitor_takes_each_new_year_a_week_at_a_time(weeks):
    weeks = [f"2013-W{week:02}" for week in range(1, 53)] + weeks[:108]
    walks = np.random.default_rng(0).normal(size=(len(weeks), 5)).cumsum(axis=0)
    panel = Panel(weeks[:100], list("ABCDE"), walks[:100])
    monitor = sparse_apca.Monitor(panel, transform="diff", warm_up=80)
    for week, row in zip(weeks[100:], walks[100:], strict=True):
        (verdict,) = monitor.append({"week": week} | dict(zip("ABCDE", row, strict=True)))
        assert (verdict.period, verdict.rarity is None, verdict.warnings) == (week, False, [])
