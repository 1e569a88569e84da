import numpy as np
import pytest

from sparse_apca.analysis.screening import Yardstick

rng = np.random.default_rng(0)
SCALES = 0.003 * (1 + rng.random(24))
HISTORY = SCALES * (rng.normal(size=(1000, 1)) + rng.normal(size=(1000, 24)))
ORDINARY = SCALES * (rng.normal(size=(50, 1)) + rng.normal(size=(50, 24)))
ROWS = {
    "in percent": (ORDINARY * 100, True),
    "in hundredths": (ORDINARY / 100, True),
    "returns of prices a hundred times too large": (100 * (1 + ORDINARY) - 1, True),
    "log returns of such prices": (ORDINARY + np.log(100), True),
    "returns of prices a hundred times too small": ((1 + ORDINARY) / 100 - 1, True),
    "ordinary": (ORDINARY, False),
    "a crash of twenty deviations": (4 * ORDINARY - 25 * SCALES, False),
    "a jump of the base currency": (2 * ORDINARY - 0.2, False),
    "a holiday with one stray value": (np.eye(24) * 0.3, False),
}


@pytest.mark.parametrize("name", ROWS)
def test_other_units_are_told_from_a_crash(name):
    rows, expected = ROWS[name]
    found = Yardstick.of(HISTORY, np.ones(24, dtype=bool)).in_other_units(rows)[0]
    assert (found == expected).all()


@pytest.mark.parametrize(
    ("moves", "n_lone"),
    [([50], 1), ([50, 40], 2), ([900, 90, 50], 3), ([900, 50, 50, 50], 1), ([50] * 4, 0), ([5], 0)],
)
def test_up_to_three_moves_that_dwarf_the_rest_are_lone(moves, n_lone):
    yardstick = Yardstick.of(np.tile([[1.0], [-1.0]], (50, 120)), np.ones(120, dtype=bool))
    row = np.r_[moves, np.nan, np.ones(119 - len(moves))]
    assert np.flatnonzero(yardstick.lone_moves(row[None])).tolist() == list(range(n_lone))
