import numpy as np
import pytest

from sparse_apca.analysis.describing import describe_period, describe_shocks
from sparse_apca.analysis.factor_labels import label_factors
from sparse_apca.schema.units import Units


def names(count):
    return [f"S{i}" for i in range(count)]


def described(z, loadings="equal", groups=None):
    """Moves are a hundredth of the standardized ones."""
    z = np.array(z, dtype=float)
    loadings = np.ones(len(z)) if isinstance(loadings, str) else loadings and np.array(loadings, dtype=float)
    return describe_period(z / 100, z, loadings, names(len(z)), groups)


def leaders(description):
    return [leader.series for leader in description["leaders"]]


@pytest.mark.parametrize(
    ("z", "scope", "direction", "first"),
    [
        ([-3, -4, -2.5, -3, -1], "system", "down", "S1"),
        ([1.2, 1.0, 1.4, 0.9, 1.1], "system", "up", "S2"),
        ([5, 6, 0.3, -0.8, 0.9], "group", "up", "S1"),
        ([-21, -19, -1, 0.5, 0], "group", "down", "S0"),
        ([0.4, -0.2, -9, 1.1, -0.7], "single", "down", "S2"),
        ([0.9, 0.8, -9, 1.1, 0.7], "single", "down", "S2"),
        ([-1.7, -1.8, -40, -1.6, -2.2], "system", "down", "S2"),
        ([-3, -3.5, 400, -2.6, -3.2], "system", "down", "S2"),
        ([8, 0.1], "single", "up", "S0"),
        ([3, 4], "system", "up", "S1"),
        ([np.nan, 5, np.nan], "single", "up", "S1"),
    ],
)
def test_small_panels(z, scope, direction, first):
    found = described(z)
    assert (found["scope"], found["direction"], leaders(found)[0]) == (scope, direction, first)


@pytest.mark.parametrize("n_series", [12, 50, 300])
@pytest.mark.parametrize(
    ("market", "sector", "lone", "scope"),
    [
        (3, 0, 0, "system"),
        (3, 0, 60, "system"),
        (3, 0, -60, "system"),
        (0, 6, 0, "group"),
        (0, 0, 40, "single"),
    ],
)
def test_planted_moves_are_told_apart_in_noise(n_series, market, sector, lone, scope):
    rng = np.random.default_rng(0)
    z = rng.normal(size=(200, n_series)) * 0.8 + rng.normal(size=(200, 1)) * 0.5 + market
    z[:, : n_series // 4] += sector
    z[:, -1] += lone
    loadings = rng.uniform(0.6, 1.4, z.shape)
    found = describe_shocks(z, z, loadings, names(n_series))
    assert np.mean([one["scope"] == scope for one in found]) >= 0.9
    assert found[-1] == describe_period(z[-1], z[-1], loadings[-1], names(n_series))


def test_gaps_and_series_that_were_left_out_do_not_count():
    moves, z = np.array([0.03, 0.05, np.nan, 7, 0.01]), np.array([3, 5, np.nan, np.nan, 1])
    found = describe_period(moves, z, np.ones(5), names(5))
    assert (found["n_observed"], found["n_moved"], leaders(found)) == (3, 2, ["S1", "S0"])
    assert (found["move"], found["breadth"], found["leaders"][0].move) == pytest.approx((0.03, 2 / 3, 0.05))


def test_a_peer_is_company_even_if_one_loading_dwarfs_the_rest():
    loadings = [30, 1, 1, 0.2, -0.1, 0.1, 0.2]
    assert described([7, 7, 6, 0, 0.5, 1, -1], loadings)["scope"] == "group"
    assert described([150, 4, 3, 0, 0.5, 1, -1], loadings)["scope"] == "single"


def test_a_wild_series_does_not_hide_its_sector():
    assert described([40] + [3] * 20 + [0.2] * 79, [1] * 21 + [0.05] * 79)["scope"] == "group"


@pytest.mark.parametrize(("move", "first"), [(0.0001, "S1"), (0.15, "S4")], ids=["pegged", "unpegged"])
def test_a_series_that_the_factor_ignores_leads_only_if_its_move_towers(move, first):
    z, loadings = np.array([1.3, 1.4, 1.2, 1.1, 15]), np.array([1, 1, 1, 1, 0.001])
    found = describe_period(np.array([0.013, 0.014, 0.012, 0.011, move]), z, loadings, names(5))
    assert (found["scope"], leaders(found)[0]) == ("system", first)


def test_direction_and_label_do_not_depend_on_the_sign_of_the_factor():
    loadings = np.array([1, 0.9, -0.8, 0.1, -0.1, 0.05, -0.05, 0])
    for signed in loadings, -loadings:
        assert label_factors(signed[None], names(8)) == ["S0, S1 against S2"]
        assert described(-5 * loadings, signed.tolist())["direction"] == "down"


def test_a_sector_keeps_its_name_and_direction_when_all_other_loadings_are_small_and_opposite():
    loadings = np.array([1, 0.9] + [-0.1] * 18)
    assert label_factors(loadings[None], names(20)) == ["S0, S1"]
    found = described([-6, -5] + [1.2] * 18, loadings.tolist())
    assert (found["scope"], found["direction"]) == ("group", "down")


def test_a_series_that_went_the_other_way_follows_the_groups_own():
    assert leaders(described([-6, -5, 7] + [0.1] * 17, [1, 0.9] + [-0.1] * 18)) == ["S0", "S1", "S2"]


def test_a_group_that_led_does_not_speak_for_a_crash_around_it():
    found = described([3, 2] + [-3] * 7 + [-5], [1, 1] + [0] * 8)
    assert (found["scope"], found["direction"], leaders(found)[0]) == ("system", "down", "S9")


def test_a_series_is_not_alone_if_others_moved_as_far():
    assert described([-5, 4, 4, 5] + [0.1] * 8, [1] + [0.02] * 11)["scope"] == "group"


def test_a_method_that_needs_several_series_never_reads_single():
    z = np.array([0.4, -0.2, -9, 1.1, -0.7])
    assert describe_period(z, z, np.ones(5), names(5), joint=True)["scope"] == "group"


def test_factors_of_one_group_are_told_apart_by_their_series():
    loadings = np.array([[3, 2, 1, 1, 0, 0], [1, 1, 2, 3, 0, 0], [0, 0, 0, 0, 1, 1]]) + 0.01
    labels = label_factors(
        np.pad(loadings, ((0, 0), (0, 6)), constant_values=0.01), names(12), list("aaaabb" + "c" * 6)
    )
    assert labels == ["a (S0, S1)", "a (S3, S2)", "b"]


def test_a_rotation_says_which_side_went_which_way():
    found = described([5] * 4 + [-6] * 4 + [0.3] * 12, [1] * 4 + [0] * 16, list("aaaabbbb" + "c" * 12))
    assert (found["direction"], found["label"], found["against"]) == ("up", "a", "b")
    assert [one.group for one in found["groups"]] == ["a", "b"]


def test_a_period_that_no_factor_led():
    assert described([3, -4, 2.5, -3, 1], None)["scope"] == "system"
    found = described([0.5, -6, -5, 0.2, -0.9, 0.4], None)
    assert (found["scope"], found["direction"], leaders(found)) == ("group", "down", ["S1", "S2"])


def test_a_group_of_over_half_the_panel_is_a_group_unless_the_median_series_moved_unusually():
    groups = ["Stocks"] * 6 + ["Bonds"] * 4
    found = described([-1.9] * 6 + [0.5, -0.4, 0.8, -0.2], groups=groups)
    assert found["scope"] == "group"
    assert [(g.group, g.move, g.breadth) for g in found["groups"]] == [("Stocks", pytest.approx(-0.019), 0)]
    assert described([-5] * 6 + [0.5] * 4, groups=groups)["scope"] == "system"
    assert described([-9] + [0.1] * 9, groups=groups)["groups"] == []


@pytest.mark.parametrize(
    ("loadings", "groups", "label"),
    [
        ([1, 3, 2, 2, 1, 1], None, "Broad, led by S1, S2"),
        ([3, 3, 1, 1, 1, 1], "aabbcc", "Broad, led by a"),
        ([0.1, -0.1, 3, 2, 0.1, -0.1], "aabbcc", "b"),
        ([-1, -1, -1, -1, -1, -1, 3, 3], "aabbccdd", "d"),
        ([2, 2, -1.5, -1.5, 0, 0.1], "aabbcc", "a against b"),
        ([3, -2, 0.1, 0.1, -0.1, -0.1], "aabbcc", "S0 against S1"),
        ([9, 1, 1, 0.1, 0.1, 0.1], [None] * 6, "S0"),
        ([1, 0.45] + [0.4, -0.4] * 4, None, "S0, S1"),
        ([0] * 6, None, None),
    ],
)
def test_labels(loadings, groups, label):
    assert label_factors(
        np.array([loadings], dtype=float), names(len(loadings)), groups and list(groups)
    ) == [label]


def test_the_series_that_a_label_names_are_among_the_leaders():
    z = np.array([4, 1.7, 0.1, -0.3, 0.2, 0.4])
    found = describe_period(z, z, None, names(6), joint=True)
    assert (found["label"], leaders(found)) == ("S0, S1", ["S0", "S1"])


@pytest.mark.parametrize("unit", ["number", "own"])
def test_a_series_that_the_factor_does_not_cover_leads_by_its_own_move(unit):
    z, loadings = np.r_[6, 6, 6, 2.5, np.zeros(16)], np.r_[np.ones(3), np.zeros(17)]
    found = describe_period(z, z, loadings, names(20), units=Units(default=unit))
    assert leaders(found) == ["S0", "S1", "S2", "S3"]
