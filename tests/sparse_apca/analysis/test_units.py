"""A move and a rarity read the same everywhere, and no mean is taken over unlike units."""

import numpy as np
import pytest

import sparse_apca
from sparse_apca.analysis.columns import leader_text
from sparse_apca.analysis.describing import describe_period
from sparse_apca.analysis.finished_fit import with_moves
from sparse_apca.analysis.shocks import short_answer
from sparse_apca.analysis.units import infer_units
from sparse_apca.errors import InputError
from sparse_apca.panel.panel import Panel
from sparse_apca.report.render import render_report
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.units import Units, move_text, pair_text
from sparse_apca.wording import one_in
from tests.shared import ROOT

NOISE = np.random.default_rng(0).normal(size=(300, 4))
NAMES = list("ABCD")


def panel(values):
    return Panel([str(row) for row in range(len(values))], NAMES, values)


@pytest.mark.parametrize(
    ("value", "unit", "text"),
    [
        (-0.044, "fraction", "-4.40%"),
        (-0.00002, "fraction", "-0.002%"),
        (-4.4, "percent", "-4.40%"),
        (-0.788, "relative", "-79%"),
        (-0.0321, "own", "-0.0321"),
        (1280.4, "number", "+1,280"),
        (100, "number", "+100"),
        (0, "number", "0"),
        (1e-9, "number", "+1.00e-09"),
        (-12, "bp", "-12 bp"),
    ],
)
def test_a_move_is_written_in_its_unit(value, unit, text):
    assert move_text(value, unit) == text


def test_a_rarity_in_words():
    assert [one_in(rarity, "day") for rarity in (0.00125, 0.8, 0)] == [
        *("1 in 800 days", "80% of days", "under 1 in a million days")
    ]


@pytest.mark.parametrize(
    ("code", "values", "unit"),
    [
        (8, NOISE, "fraction"),
        (5, NOISE, "fraction"),
        (1, NOISE / 100, "fraction"),
        (1, NOISE, "number"),
        (1, NOISE / 20, "number"),  # yields in percentage points
        (1, (NOISE / 100).round(3), "number"),  # quoted yields that barely move
        (1, np.abs(NOISE) / 100, "number"),
        (2, NOISE / 100, "number"),
    ],
)
def test_only_returns_are_written_in_percent(code, values, unit):
    units = infer_units(panel(values), [code] * 4)
    assert (units.default, units.shared) == (unit, True)


def test_a_stated_unit_goes_by_series_then_group_then_the_rest():
    stated, groups = {"A": "kg", "Bonds": "bp", "*": "percent"}, ["Bonds", "Bonds", "Stocks", None]
    units = infer_units(panel(NOISE), [1] * 4, stated, groups)
    assert list(map(units.of, NAMES)) == ["kg", "bp", "percent", "percent"]
    with pytest.raises(InputError, match="Bonds"):
        infer_units(panel(NOISE), [1] * 4, stated)


def test_a_series_in_other_units_among_returns_is_not_written_in_percent():
    units = infer_units(panel(NOISE * [0.01, 0.01, 0.01, 5]), [1] * 4)
    assert (units.move(-0.02, "A"), units.move(-12, "D"), units.shared) == ("-2.00%", "-12", False)


def test_a_series_with_hardly_a_value_has_no_say_in_the_units():
    values = NOISE / 100
    values[:, 3], values[5, 3] = np.nan, 40
    assert infer_units(panel(values), [1] * 4).are_shares


def test_what_was_expected_and_what_was_seen_never_read_alike():
    assert [pair_text(100.2, 100.43), pair_text(18200.4, 3860)] == [("100.2", "100.4"), ("18,200", "3,860")]


def test_the_caller_states_the_unit():
    result = sparse_apca.fit(ROOT / "examples/prices.csv", transform="diff", unit="USD")
    first = result.details.shocks[0]
    assert f"{first.move:+.2f} USD" in result.summary()


def test_no_mean_is_taken_over_unlike_units():
    units = Units(default="fraction", by_series={"D": "bp"})
    moves, sizes = np.array([-0.04, -0.02, -0.03, -20]), np.array([-4.0, -4, -3, -5])
    found = describe_period(moves, sizes, None, NAMES, ["Like", "Like", "Mixed", "Mixed"], units=units)
    assert found["move"] == -4
    assert {one.group: (one.move, one.unit) for one in found["groups"]} == {
        "Like": (-0.03, "fraction"),
        "Mixed": (-4, "usual"),
    }


def test_a_leader_says_what_was_expected_and_what_was_seen():
    seen, expected = np.array([3860.0, 90, 90, 90]), np.array([18200.0, 100, 100, 100])
    sizes = np.array([-9.0, -3, -3, -3])
    found = describe_period(seen / expected - 1, sizes, None, NAMES, values=seen, expected=expected)
    assert (
        leader_text(found["leaders"][0], Units(default="relative")) == "A -79% (18,200 expected, 3,860 seen)"
    )


def test_a_shock_reads_the_same_everywhere_even_without_its_panel():
    result = sparse_apca.fit(ROOT / "examples/storms.csv", method="surprise")
    stored = FitResult.model_validate_json(result.details.model_dump_json())
    first = stored.shocks[0]
    for text in (
        result.summary(),
        render_report(stored),
        short_answer(stored).items[0].shown.model_dump_json(),
    ):
        assert f"{first.leaders[0].series} {first.leaders[0].move:+.2%}" in text
        assert f"1 in {1 / first.rarity:,.0f}" in text


def test_a_result_that_was_stored_without_units_takes_them_from_its_transform():
    fields = sparse_apca.fit(ROOT / "examples/prices.csv", transform="returns").details.model_dump()
    del fields["units"], fields["shocks"][0]["shown"]
    stored = FitResult.model_validate(fields)
    assert short_answer(stored).items[0].shown.move == f"{stored.shocks[0].move:+.2%}"


def test_the_report_of_such_a_result_still_tells_returns_from_the_values():
    model = sparse_apca.fit(ROOT / "examples/returns.csv")._model
    stored = FitResult.model_validate(model.result.model_dump(exclude={"units", "version"}))
    report = render_report(*with_moves(model.panel, model.request, stored, model.scoring))
    assert f"{stored.shocks[0].move:+.2%}" in report
