"""Method `surprise`: sparse factors of the moves that were unexpected, with a factor for each kind of shock.

It is this project's own, not the paper's. `core/surprise` holds the model; this file reports it as a `Fit`.

- A factor's values are surprises: its move over the volatility expected of it, on the periods that it made a shock.
- A loading is a series' move per unit of surprise, in that series' expected volatilities. Its standard error is
  White's, with the factor taken as known.
- Explained variance and R² are shares of the squared standardized moves, so a calm year counts as a wild one does.
- Stability is the probability, under the evidence's own prior, that the factor holds a shock on that period.

References
----------
Engle and Campos-Martins (2023), "What are the events that shake our world?", on common shocks to volatility.
Kritzman and Li (2010), "Skulls, financial turbulence, and risk management", on unusual periods.
"""

from collections.abc import Iterator, Mapping
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from sparse_apca.core.diagnostics.warnings import left_out_warnings, levels_warning
from sparse_apca.core.estimators.base import Estimator, Labels, Offers
from sparse_apca.core.numerics import lazy_scipy as scipy
from sparse_apca.core.numerics.arrays import Floats, as_factors, blocks, divide
from sparse_apca.core.numerics.cells import Cells
from sparse_apca.core.numerics.scaling import spread, survey
from sparse_apca.core.options import Options, Progress
from sparse_apca.core.result import Fit, Notice
from sparse_apca.core.surprise.kinds import CLIP
from sparse_apca.core.surprise.model import Learnt, check_size, learn
from sparse_apca.core.surprise.scorer import SurpriseScorer, fingerprint
from sparse_apca.core.surprise.storing import put_together

STANDS_OUT = 0.05


class _Accuracy(NamedTuple):
    standard_errors: Floats
    explained_variance: Floats
    r_squared_sparse: Floats
    r_squared_dense: Floats


class Surprise(Estimator):
    """The estimator of method `surprise`."""

    options = frozenset({"alert_rate", "groups", "horizon", "n_factors", "max_factors"})
    offers = Offers(rarity=True, joint=True, in_volatilities=True)

    def fit(self, values: Floats, options: Options, labels: Labels, progress: Progress) -> Fit:
        """See `Estimator.fit`."""
        check_size(*values.shape)
        found = survey(values, options)
        used = found.usable
        kept = values if used.all() else values.compress(used, axis=1)
        groups = None if options.groups is None else list(compress(options.groups, used))
        progress("finding the kinds of shock", 0.1)
        learnt = learn(
            kept,
            labels.index,
            groups,
            options.given_n_factors,
            options.max_factors,
            horizon=int(options.horizon),
            alert_rate=float(options.alert_rate),
        )
        model, judged = learnt.model, learnt.judged
        progress("diagnostics", 0.8)

        rate = max(float(options.alert_rate), float(np.nanmin(model.rarity.of(judged.evidence))))
        scorer = SurpriseScorer(
            model, used, rate, learnt.memory, list(labels.index), fingerprint(kept), judged
        )
        # Among pegs, the next rarest periods after a break are ones in which nothing moved.
        rare = np.flatnonzero(scorer.is_shock(model.rarity.of(judged.evidence)))
        is_still = ~np.nan_to_num(kept[rare]).any(1) & (np.abs(learnt.moves.standardized[rare]).max(1) < 1)
        judged.evidence[rare[is_still & (options.horizon == 1)]] = model.rarity.ordered[0]
        rarity, causes = model.rarity.of(judged.evidence), model.causes(judged)
        selected, k = scorer.is_shock(rarity), model.n_factors
        active, surprises = causes.active & selected[:, None], judged.surprises[:, :k]
        q_values = model.q_values(model.unclipped(learnt, labels.index))
        accuracy = _accuracy(learnt, judged.scores * active)
        dense = surprises * ~np.isnan(rarity)[:, None]

        warnings = [
            *_levels(kept, learnt),
            *_doubts(float(np.nanmin(q_values)), options.alert_rate, rate),
            *left_out_warnings(found, len(values), labels.series),
        ]
        return Fit(
            factors=np.where(active, surprises, 0),
            loadings=spread(model.kinds.loadings, used).T,
            sparsity=tuple(active.sum(0).tolist()),
            standard_errors=spread(accuracy.standard_errors, used).T,
            hac_lags=np.zeros(len(used), dtype=np.intp),
            identified=np.repeat(used[:, None], k, axis=1),
            used=used,
            stability=scipy.special.expit(model.evidence.log_odds(judged.surprises)[:, :k]),
            dense_factors=dense,
            explained_variance=accuracy.explained_variance,
            dense_variance_share=(as_factors(dense.T) ** 2 * active.T).mean(1).clip(0, 1),
            r_squared_sparse=spread(accuracy.r_squared_sparse, used),
            r_squared_dense=spread(accuracy.r_squared_dense, used),
            iterations=(0,) * k,
            converged=(True,) * k,
            eigenvalues=model.kinds.eigenvalues,
            factor_count=None,
            sparsity_choice=None,
            scorer=scorer,
            warnings=tuple(warnings),
            q_values=np.repeat(np.nan_to_num(q_values, nan=1.0)[:, None], k, axis=1),
            rarity=rarity,
            selected=selected,
            selected_moves=np.where(
                np.isnan(values[selected]) | ~used, np.nan, spread(learnt.moves.standardized[selected], used)
            ),
            leading_factor=np.where(selected, causes.factor, -1),
            hit_group=[
                model.groups[g] if g >= 0 else None for g in np.where(selected, causes.group, -1).tolist()
            ],
            period_q_values=np.nan_to_num(q_values, nan=1.0),
        )

    def load_scorer(self, fields: Mapping[str, Any], arrays: Mapping[str, Any]) -> SurpriseScorer:
        """See `Estimator.load_scorer`."""
        return put_together(SurpriseScorer, {**fields, **arrays}, "surprise")


def _accuracy(learnt: Learnt, sparse: Floats) -> _Accuracy:
    """How well the scores, and their `sparse` part, explain the standardized moves, clipped as in the fit."""
    (moves, observed), scores, loadings = learnt.moves, learnt.judged.scores, learnt.model.kinds.loadings
    total, left = np.zeros((2, moves.shape[1]))
    noise, information = np.zeros((2, *loadings.shape))
    for part in blocks(len(moves), min(moves.shape[1], 2**11), 2**15):
        clipped, squares = moves[part].clip(-CLIP, CLIP), scores[part].T ** 2
        residuals = ((clipped - scores[part] @ loadings) * observed[part]) ** 2
        total += np.einsum("ti,ti->i", clipped, clipped)
        left += residuals.sum(0)
        noise += squares @ residuals
        information += squares.sum(1, keepdims=True) if observed[part].all() else squares @ observed[part]
    rows = np.flatnonzero(sparse.any(1))
    residuals, gains = moves[rows].clip(-CLIP, CLIP), np.zeros_like(loadings)
    for j, gain in enumerate(gains):
        gain += (residuals**2).sum(0)
        residuals -= np.outer(sparse[rows, j], loadings[j]) * observed[rows]
        gain -= (residuals**2).sum(0)
    return _Accuracy(
        divide(np.sqrt(noise), information),
        (gains.sum(1) / total.sum()).clip(0, 1),
        divide(gains.sum(0), total).clip(0, 1),
        divide(total - left, total).clip(0, 1),
    )


def _levels(values: Floats, learnt: Learnt) -> Iterator[Notice]:
    trend = learnt.model.standardizer.trend
    if np.median(trend.persistence) > 0.5:  # else the check, which copies the panel, cannot fire
        yield from levels_warning(Cells.adopt((values - trend.center) / trend.span))


def _doubts(least_q: float, asked_rate: float, rate: float) -> Iterator[Notice]:
    if least_q > STANDS_OUT:
        yield Notice(
            "not_sparse",
            f"No period stands out: the least q-value is {least_q:.2f}, so normal surprises would give periods as "
            "extreme as these. Rarity is a rank, and lists some periods all the same. Do not read them as shocks.",
        )
    if rate > asked_rate * (1 + 1e-9):
        yield Notice(
            "alert_rate_out_of_reach",
            f"In a panel this short, the rarest period is 1 in {1 / rate:.0f}, which is above the alert_rate of "
            f"{asked_rate:g}. It is listed all the same. Send more periods, or set alert_rate to {2 * rate:.2g}.",
        )


ESTIMATOR = Surprise()
