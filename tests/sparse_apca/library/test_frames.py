"""Frames of every shape are read whole, and come back with their own labels."""

import io

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import sparse_apca
from tests.sparse_apca.library.frames import COLUMNS, DAYS, INDEXES, NAMES, POLARS, PRICES, VALUES, WIDE

pytestmark = pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
OPTIONS = {"n_factors": 1, "sparsity": 8, "cv": {"splits": 1}}


def fit(data, **options):
    return sparse_apca.fit(data, **OPTIONS, **options)


@pytest.fixture(scope="module")
def expected():
    return sparse_apca.core.fit(VALUES, n_factors=1, sparsity=8)


@pytest.mark.parametrize("index", INDEXES.values(), ids=INDEXES)
def test_any_index_comes_back(index, expected):
    frame = WIDE.set_axis(index)
    result = fit(frame)
    assert result.factors.index.identical(index)
    np.testing.assert_allclose(result.factors, expected.factors, atol=1e-9)
    assert set(result.shocks["period"]) == set(index[expected.factors[:, 0] != 0])
    np.testing.assert_allclose(result.explain(index[50])["move"], VALUES[50])
    assert list(result.score(frame.iloc[30:70]).index) == list(index[30:70])


@pytest.mark.parametrize("index", [DAYS, pd.RangeIndex(80)], ids=["days", "row numbers"])
@pytest.mark.parametrize("columns", COLUMNS.values(), ids=COLUMNS)
def test_any_column_names_come_back(columns, index, expected):
    # Dates across the top and none down the side would rightly be taken for a transposed table.
    layout = "wide" if isinstance(columns, pd.DatetimeIndex) else None
    result = fit(pd.DataFrame(VALUES, index, columns), groups=dict.fromkeys(columns[:3], 7), layout=layout)
    assert result.loadings.index.identical(columns)
    np.testing.assert_allclose(result.loadings, expected.loadings, atol=1e-9)
    assert result.details.groups[0].n_series == 3


LONG = WIDE.rename_axis(columns="ticker").stack().rename("ret")


@pytest.mark.parametrize(
    "frame",
    [
        WIDE.iloc[::-1],
        WIDE.reset_index(),
        WIDE.reset_index().set_index("day", drop=False),
        WIDE.T,
        WIDE.astype(object),
        LONG,
        LONG.reset_index(),
        LONG.reset_index("ticker"),
        LONG.swaplevel().sort_index().to_frame(),
    ],
    ids=[
        "newest first",
        "column",
        "both",
        "transposed",
        "objects",
        "series",
        "long",
        "half long",
        "by ticker",
    ],
)
def test_other_layouts_give_the_same_frames(frame, expected):
    result = fit(frame)
    assert (list(result.factors.index), list(result.loadings.index)) == (list(DAYS), NAMES)
    np.testing.assert_allclose(result.factors, expected.factors, atol=1e-9)


def test_a_column_of_numbers_can_hold_the_periods():
    days = DAYS.strftime("%Y%m%d").astype(int)
    result = fit(WIDE.set_axis(days.rename("date")).reset_index())
    assert (list(result.factors.index), list(result.loadings.index)) == (list(days), NAMES)


def test_a_header_of_fields_and_tickers():
    frame = pd.concat({"Close": PRICES, "Volume": PRICES * 1000 + 5}, axis=1, names=["Price", "Ticker"])
    result = fit(frame, value="Close", transform="returns")
    pd.testing.assert_frame_equal(result.factors, fit(PRICES, transform="returns").factors)
    assert list(result.loadings.index) == NAMES


@pytest.mark.parametrize("index_col", [None, 0])
def test_a_frame_of_a_fred_file_keeps_its_codes(index_col):
    header, rest = PRICES.to_csv().split("\n", 1)
    frame = pd.read_csv(io.StringIO(f"{header}\nTransform:{',5,2' * 6}\n{rest}"), index_col=index_col)
    assert sparse_apca.read(frame).transform_codes == [5, 2] * 6
    assert list(fit(frame, transform="fred").factors.index) == list(DAYS[1:].astype(str))


@pytest.mark.parametrize("dtype", ["Float64", "float64[pyarrow]"])
def test_nullable_columns_with_gaps(dtype):
    holed = WIDE.mask(np.random.default_rng(0).random(WIDE.shape) < 0.05)
    pd.testing.assert_frame_equal(fit(holed.astype(dtype)).loadings, fit(holed).loadings)


@pytest.mark.parametrize("frame", [POLARS, POLARS.lazy()], ids=["eager", "lazy"])
def test_polars(frame, expected):
    result = fit(frame)
    assert result.factors["day"].equals(POLARS["day"])
    assert result.loadings["series"].to_list() == NAMES
    assert set(result.shocks["period"]) < set(POLARS["day"])
    np.testing.assert_allclose(result.factors["factor_1"], expected.factors[:, 0], atol=1e-9)


def test_another_kind_of_frame_comes_back_as_that_kind():
    result = fit(POLARS.to_arrow())
    assert isinstance(result.shocks, pa.Table)
    assert pl.from_arrow(result.factors).equals(fit(POLARS).factors)


def test_an_array_gives_arrays_and_a_mask_is_a_gap(expected):
    result = fit(VALUES)
    np.testing.assert_allclose(result.factors, expected.factors, atol=1e-9, strict=True)
    np.testing.assert_allclose(result.loadings, expected.loadings, atol=1e-9, strict=True)
    mask = np.eye(80, 12, dtype=bool)
    masked, holed = fit(np.ma.array(VALUES, mask=mask)), fit(np.where(mask, np.nan, VALUES))
    assert masked.details == holed.details != result.details


def test_what_is_left_out_of_an_array_keeps_its_place():
    values = np.column_stack([np.full((80, 2), np.nan), VALUES])
    values[40] = np.nan
    result, without = fit(values), fit(np.delete(VALUES, 40, axis=0))
    np.testing.assert_allclose(result.loadings, np.insert(without.loadings, [0, 0], np.nan, axis=0))
    np.testing.assert_allclose(result.factors, np.insert(without.factors, 40, np.nan, axis=0))


def test_a_file_and_the_panel_read_from_it(tmp_path):
    WIDE.to_csv(tmp_path / "returns.csv")
    panel = sparse_apca.read(tmp_path / "returns.csv")
    assert (panel.series, panel.index[0]) == (NAMES, "2021-01-04")
    np.testing.assert_array_equal(panel.values, VALUES)
    from_file = fit(str(tmp_path / "returns.csv"))
    assert from_file.factors.equals(fit(panel).factors)
    assert from_file.factors["period"].dtype == pl.Date
    assert from_file.details.data_name == "returns.csv"


@pytest.mark.parametrize(
    ("data", "code"),
    [
        ("absent.csv", "unreadable_file"),
        (None, "invalid_panel"),
        ({"a": 1}, "unknown_field"),
        (VALUES[0], "invalid_panel"),
        (VALUES * 1j, "invalid_panel"),
        (WIDE.iloc[:0], "no_data"),
        (WIDE.set_axis(["same", "same", *NAMES[2:]], axis=1), "duplicate_series"),
        (pd.concat([WIDE, WIDE.iloc[:1] * 2]), "duplicate_period"),
    ],
    ids=range(8),
)
def test_what_is_no_panel_is_refused(data, code):
    with pytest.raises(sparse_apca.InputError) as caught:
        fit(data)
    assert caught.value.code == code
