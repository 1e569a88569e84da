import numpy as np
import pandas as pd
import polars as pl
import pytest

from sparse_apca.library.labels import all_as_text, as_text


@pytest.mark.parametrize("step", ["D", "12h", "1500ms"])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
@pytest.mark.parametrize("has_gap", [False, True])
def test_labels_are_spelled_at_once_as_they_are_one_by_one(step, zone, has_gap):
    index = pd.date_range("1969-12-30", periods=5, freq=step, tz=zone).where(np.arange(5) >= has_gap)
    for labels in (index, pl.Series(index), pl.Series(index).dt.date()):
        assert all_as_text(labels) == list(map(as_text, labels))
