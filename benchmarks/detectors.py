"""Detectors of unusual periods. Each gives one number per period, larger for a more unusual one."""

import warnings

import numpy as np
import scipy.signal
import scipy.stats

from sparse_apca import core

DECAY = 0.94  # RiskMetrics' daily one


def over_trailing_volatility(moves):
    squares = moves**2
    start = squares.mean(0)
    return moves / np.sqrt(scipy.signal.lfilter([0, 1 - DECAY], [1, -DECAY], squares - start, axis=0) + start)


def surprise(values, **options):
    return -np.log(core.fit(values, method="surprise", **options).rarity)


def dense_factor(values):
    return np.abs(core.fit(values, method="dense", n_factors=1).factors[:, 0])


def mean(values):
    return np.abs(values.mean(1))


def mean_over_volatility(values):
    return np.abs(over_trailing_volatility(values.mean(1)))


def turbulence(values):
    """Kritzman and Li's Mahalanobis distance."""
    centred = values - values.mean(0)
    return np.vecdot(centred, np.linalg.solve(np.cov(centred.T), centred.T).T)


def squared_residuals(values):
    """The mean squared standardized residual from the market, with which COVOL starts."""
    centred = values - values.mean(0)
    market = centred.mean(1)
    residuals = centred - np.outer(market, market @ centred / (market @ market))
    return (over_trailing_volatility(residuals) ** 2).mean(1)


def capa(values):
    """skchange's CAPA on robustly scaled series. A period's number is its penalised saving as a point anomaly."""
    from skchange.detectors import CAPA

    scaled = (values - np.median(values, 0)) / scipy.stats.median_abs_deviation(values, scale="normal")
    found = CAPA(max_segment_length=20, include_point_anomalies=True).fit(scaled).predict_all(scaled)
    statistic = np.full(len(values), found["point_savings"].min())
    statistic[found["point_indices"]] = found["point_savings"]
    return statistic


def isolation_forest(values):
    from pyod.models.iforest import IForest

    return IForest(random_state=0).fit(values).decision_scores_


def garch_and_pca(values, n_components=12):
    """A GARCH(1,1) per series from `arch`, then the squared length of the whitened leading components."""
    from arch import arch_model

    with warnings.catch_warnings(action="ignore"):
        fits = [arch_model(column / column.std()).fit(disp="off", show_warning=False) for column in values.T]
    left = np.linalg.svd(np.array([fit.std_resid for fit in fits]).T, full_matrices=False)[0]
    return (left[:, :n_components] ** 2).sum(1)


SIMPLE = {
    "surprise": surprise,
    "the dense factor": dense_factor,
    "the equal-weighted mean": mean,
    "the mean over its trailing volatility": mean_over_volatility,
    "turbulence": turbulence,
    "mean squared standardized residual": squared_residuals,
}
LIBRARIES = {
    "surprise": surprise,
    "skchange: CAPA": capa,
    "PyOD: isolation forest": isolation_forest,
    "arch: GARCH per series, then PCA": garch_and_pca,
}
