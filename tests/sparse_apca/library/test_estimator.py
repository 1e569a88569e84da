import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

import sparse_apca
from sparse_apca import SparseAPCA
from tests.sparse_apca.library.frames import VALUES, WIDE


@pytest.mark.filterwarnings("ignore::sparse_apca.SparseAPCAWarning")
def test_it_passes_every_estimator_check():
    outcomes = check_estimator(SparseAPCA(splits=2), on_fail=None, on_skip=None)
    assert len(outcomes) > 40
    assert {one["check_name"]: one["exception"] for one in outcomes if one["status"] == "failed"} == {}


@pytest.mark.parametrize("data", [WIDE, VALUES], ids=["frame", "array"])
def test_it_equals_the_librarys_fit(data):
    estimator, result = SparseAPCA().fit(data), sparse_apca.fit(data)
    np.testing.assert_allclose(estimator.factors_, result.factors, atol=1e-12)
    np.testing.assert_allclose(estimator.components_.T, result.loadings, atol=1e-12)
    np.testing.assert_allclose(estimator.transform(data), result.factors, atol=1e-4)


def test_a_pipeline_keeps_the_labels():
    pipeline = make_pipeline(StandardScaler(), SparseAPCA(1, sparsity=5)).set_output(transform="pandas")
    factors = pipeline.fit_transform(WIDE)
    assert (list(factors.columns), np.count_nonzero(factors)) == (["sparseapca0"], 5)
    assert factors.index.equals(WIDE.index)


def test_too_few_series_to_choose_the_sparsity():
    with pytest.warns(sparse_apca.SparseAPCAWarning) as caught:
        assert SparseAPCA(1).fit(VALUES[:, :3]).sparsity_ == (8,)
    assert caught[0].message.code == "sparsity_not_chosen"
