import tracemalloc

import pytest

from sparse_apca import core
from tests.panels import sample


@pytest.mark.parametrize("choice", [{"sparsity": 30}, {"grid": range(29, 32)}], ids=["given", "chosen"])
def test_many_splits_take_bounded_memory(choice):
    values = sample(n_periods=1000, n_series=500).values
    tracemalloc.start()
    try:
        core.fit(values, splits=500, n_factors=1, **choice)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 30 * values.nbytes
