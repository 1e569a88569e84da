"""The volatility that a monitor expects in the next period."""

import numpy as np

from sparse_apca.core.surprise.volatility import MEAN_SIZE_TO_SD
from sparse_apca.monitor.screening import VANISHED_AFTER
from sparse_apca.monitor.state import MonitorState
from sparse_apca.schema.monitors import FactorOutlook, Outlook, SeriesOutlook


def outlook(state: MonitorState) -> Outlook | None:
    """Each factor's and each series' expected standard deviation; None until the monitor has a model."""
    if (fitted := state.fitted) is None or state.last_period is None:
        return None
    model, loadings = fitted.model, fitted.model.kinds.loadings
    expected = model.standardizer.next_volatility(fitted.memory.series)
    sizes = np.array([expected, model.standardizer.usual_volatility])
    # Heavy tails make a standard deviation larger than the mean size suggests, by the spread seen in the fit.
    of_series = sizes * np.sqrt(model.kinds.noise + (loadings**2).sum(0))
    weights = loadings.clip(0) ** 4 + 1e-300
    exposures = sizes @ (np.abs(loadings) * weights / weights.sum(1, keepdims=True)).T
    scores = model.evidence.expectation
    of_factors = (
        exposures * np.array([scores.next(fitted.memory.measures), scores.usual[-1]])[:, : len(loadings)]
    )
    is_live = (fitted.missing_for < VANISHED_AFTER) | ~fitted.regular
    return Outlook(
        after=state.last_period,
        factors=[
            FactorOutlook(factor=j + 1, label=fitted.labels[j], volatility=volatility, usual=usual)
            for j, (volatility, usual) in enumerate((of_factors.T * MEAN_SIZE_TO_SD).tolist())
        ],
        series=[
            SeriesOutlook(series=name, volatility=volatility, usual=usual)
            for name, live, (volatility, usual) in zip(
                fitted.series, is_live, of_series.T.tolist(), strict=True
            )
            if live
        ],
    )
