"""Other ways to get one factor with a given number of dates. They need the `peers` extra."""

import warnings
from functools import partial

import numpy as np

import sparse_apca
from benchmarks.measure import ratio, seconds, show, svd
from sparse_apca.core.numerics.arrays import as_factors
from sparse_apca.core.simulation.accuracy import factor_error
from tests.core import literal
from tests.panels import sample

DATES = 211
REPLICATIONS = 30


def ours(X, sparsity):
    return np.array(
        sparse_apca.fit(X, n_factors=1, sparsity=int(sparsity), center=False).details.factors[0].values
    )


def printed(X, sparsity):
    return literal.algorithm_1(X @ X.T, sparsity, svd(X)[0][:, 0])


def printed_search(X):
    """As in the paper's stock study: 10 splits and 101 sparsities."""
    rng = np.random.default_rng(0)
    for _ in range(10):
        train, test = np.array_split(X[:, rng.permutation(X.shape[1])], 2, axis=1)
        S, start = train @ train.T, svd(train)[0][:, 0]
        for sparsity in range(132, 233):
            literal.mean_squared_residual(test, literal.algorithm_1(S, sparsity, start)[:, None])


def statsmodels_pca(X, _):
    from statsmodels.multivariate.pca import PCA

    return PCA(X, ncomp=1, standardize=False, demean=False).factors[:, 0]


def abess_pca(X, sparsity):
    from abess.decomposition import SparsePCA

    S = X @ X.T
    S += 1e-10 * np.trace(S) * np.eye(len(S))  # abess refuses eigenvalues that round-off has made negative
    return SparsePCA(support_size=sparsity).fit(Sigma=S).coef_.ravel()


def sklearn_pca(X, alpha):
    from sklearn.decomposition import SparsePCA

    return SparsePCA(1, alpha=alpha, random_state=0).fit(X.T).components_[0]


def tuned_alpha(X, sparsity):
    low, high = 0, np.linalg.norm(X, axis=1).max()
    for _ in range(20):
        alpha = (low + high) / 2
        if (count := np.count_nonzero(sklearn_pca(X, alpha))) == sparsity:
            break
        low, high = (alpha, high) if count > sparsity else (low, alpha)
    return alpha


def compare(subject):
    """time on the panel at 211 dates; error on the paper's one-factor design (N = 50, T = 200, 30 draws)"""
    warnings.simplefilter("ignore")
    X = subject.panel.values - subject.panel.values.mean(0)
    draws, unit = [sample(seed=seed) for seed in range(REPLICATIONS)], partial(svd, X)
    for what, method, tune in [
        ("sparse_apca.fit, with shocks and standard errors", ours, None),
        ("the printed algorithm", printed, None),
        ("statsmodels' PCA (dense)", statsmodels_pca, None),
        ("scikit-learn's SparsePCA", sklearn_pca, tuned_alpha),
        ("abess", abess_pca, None),
    ]:
        setting = tune or (lambda _, sparsity: sparsity)
        found = [
            as_factors(method(one.values, setting(one.values, one.sparsity[0])))[:, None] for one in draws
        ]
        error = np.mean([factor_error(f, one.factors) for f, one in zip(found, draws, strict=True)])
        show(
            what, ratio(partial(method, X, setting(X, DATES)), unit, 1)[0], "SVDs", aside=f"error {error:.3f}"
        )
    show(
        "tuning scikit-learn's alpha to 211 dates", ratio(partial(tuned_alpha, X, DATES), unit, 1)[0], "SVDs"
    )
    show("the printed cross-validation", seconds(partial(printed_search, X)) / seconds(unit), "SVDs")
