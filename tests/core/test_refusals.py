import numpy as np
import pytest

from sparse_apca import core

X = np.random.default_rng(0).standard_normal((20, 6))


@pytest.mark.parametrize(
    ("panel", "options", "code", "words"),
    [
        (X[:2], {}, "too_few_periods", "has 2"),
        (X[:, :1], {"sparsity": 2}, "too_few_series", "has 1"),
        (X[:, :3], {}, "too_few_series", "set sparsity"),
        (np.ones((20, 6)) * 14.62, {}, "too_few_series", "that vary"),
        (X, {"sparsity": 21}, "sparsity_too_large", "at most 20"),
        (X, {"grid": range(5, 30)}, "sparsity_too_large", "grid"),
        (X, {"n_factors": 3, "sparsity": [2, 2]}, "sparsity_length", "lists 2"),
        (X, {"n_factors": 7}, "too_many_factors", "at most 6"),
        (X[:, :2] @ X[:2], {"n_factors": 3}, "too_many_factors", "at most 2"),
        (X, {"method": "pca"}, "invalid_option", "refined"),
        (X, {"sparsity": 0}, "invalid_option", "sparsity"),
        (X, {"sparsity": 2.5}, "invalid_option", "sparsity"),
        (X, {"n_factors": [1, 2]}, "invalid_option", "n_factors"),
        (X, {"method": "dense", "sparsity": 3}, "invalid_option", "dense"),
        (np.where(X > 2, np.inf, X), {}, "values_out_of_range", "inf"),
        (X * 1e200, {}, "values_out_of_range", "rescale"),
        (X, {"grid": 5}, "invalid_option", "grid"),
        (X, {"seed": None}, "invalid_option", "seed"),
        (X, {"center": None}, "invalid_option", "center"),
        (X, {"winsorize": 1e-300}, "invalid_option", "winsorize"),
        (X[0], {}, "invalid_panel", "shape"),
        ([["a", "b"]], {}, "invalid_panel", "numbers"),
    ],
)
def test_a_refusal_names_its_cause(panel, options, code, words):
    with pytest.raises(core.FitError, match=words) as caught:
        core.fit(panel, **options)
    assert caught.value.code == code
