"""Was this a systemic period? Scores new periods with a finished fit."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from pydantic import BaseModel

from sparse_apca.analysis.preparation import Prepared
from sparse_apca.core import Fit
from sparse_apca.core.diagnostics.warnings import name_some
from sparse_apca.core.estimators.noise import Noise
from sparse_apca.core.numerics.arrays import Floats
from sparse_apca.core.numerics.scaling import Scaling
from sparse_apca.core.scoring import Scorer
from sparse_apca.errors import InputError
from sparse_apca.panel.adjacent_rows import rows_after_gaps, transformed
from sparse_apca.panel.names import match_names
from sparse_apca.panel.panel import Panel, Stored
from sparse_apca.panel.periods import directly_follows
from sparse_apca.panel.transforms import lags_of
from sparse_apca.schema.fields import documented
from sparse_apca.schema.requests import fit_errors
from sparse_apca.schema.results import Numbers, or_null

ALWAYS_ENOUGH_SERIES = 30
IMPLAUSIBLE_SCORE = 100
_SCORER_ARRAYS = "coefficients", "factor_gram", "cutoffs", "information_range"


@dataclass(frozen=True, eq=False)
class ScoringModel:
    scorer: Scorer
    series: list[str]
    codes: list[int]
    last_rows: Floats
    recent_labels: list[str]
    fewest_observed: int
    """The fewest series that a fitted period had."""
    aliases: dict[str, list[str]] = field(default_factory=dict)

    @classmethod
    def of(cls, fit: Fit, prepared: Prepared) -> "ScoringModel":
        panel = prepared.panel
        fewest = int((~np.isnan(panel.values))[:, fit.used].sum(1).min())
        return cls(
            fit.scorer,
            panel.series,
            prepared.codes,
            prepared.last_rows,
            prepared.recent_labels,
            fewest,
            panel.aliases,
        )

    def stored(self) -> Stored:
        scorer, scaling = self.scorer, asdict(self.scorer.scaling)
        fields = {"method": scorer.method, "unit": scaling.pop("unit")}
        fields |= {"series": self.series, "codes": self.codes, "recent_labels": self.recent_labels}
        fields |= {"fewest_observed": self.fewest_observed, "aliases": self.aliases}
        arrays = {name: getattr(scorer, name) for name in _SCORER_ARRAYS} | scorer.noise._asdict()
        arrays |= {name: value for name, value in scaling.items() if value is not None}
        return fields, arrays | {"last_rows": self.last_rows}

    @classmethod
    def from_stored(cls, fields: Mapping[str, Any], arrays: Mapping[str, np.ndarray]) -> "ScoringModel":
        scorer = Scorer(
            method=fields["method"],
            scaling=Scaling(
                arrays["used"], arrays["center"], arrays["scale"], fields["unit"], arrays.get("caps")
            ),
            noise=Noise(arrays["persistence"], arrays["variance"]),
            **{name: arrays[name] for name in _SCORER_ARRAYS},
        )
        return cls(
            scorer,
            fields["series"],
            fields["codes"],
            arrays["last_rows"],
            fields["recent_labels"],
            fields["fewest_observed"],
            fields.get("aliases", {}),
        )


class FactorScores(BaseModel):
    """One factor on the new periods."""

    scores: Numbers = documented("The factor's dense score, on the scale of its `values`.", [-7.4, 0.3])
    active: list[bool | None] = documented("Whether the fit's rule selects the period.", [True, False])
    threshold: float = documented("The least size of an active score.", 2.1)
    thresholds: Numbers = documented(
        "The same per period. It is higher where a fit with gaps would have asked more of so few series.",
        [2.1, 2.1],
    )


class Scores(BaseModel):
    """New periods, scored with no refit."""

    index: list[str] = documented("The new periods.", ["2011-08-08", "2011-08-09"])
    factors: list[FactorScores] = documented("One per factor of the fit.", [])
    n_observed: list[int] = documented("How many series each score rests on.", [325, 326])
    absent_series: list[str] = documented("Fitted series that the new data lacks.", ["XOM"])
    ignored_series: list[str] = documented("New series that the fit does not use.", ["TSLA"])
    notes: list[str] = documented("How the data was read, and why a score is null.", [])


def score(model: ScoringModel, new: Panel) -> Scores:
    used = model.scorer.scaling.used
    positions = {
        name: at for name, at in match_names(new.series, model.series, model.aliases).items() if used[at]
    }
    needed = _require_overlap(model, new, len(positions))
    aligned = np.full((len(new.index), len(model.series)), np.nan)
    columns = [column for column, name in enumerate(new.series) if name in positions]
    aligned[:, [positions[new.series[column]] for column in columns]] = new.values[:, columns]

    notes = list(new.notes)
    values = _transform(model, new, aligned, notes)
    with fit_errors():
        found = model.scorer.score(values)
    n_observed = (~np.isnan(values)).sum(1)
    scored = found.scored & (n_observed >= min(needed, model.fewest_observed))[:, None]
    absent = [model.series[at] for at in sorted(set(np.flatnonzero(used).tolist()) - set(positions.values()))]
    ignored = [name for name in new.series if name not in positions]
    if absent:
        notes.append(f"Scored without {len(absent):,} of the fit's series: {name_some(absent)}.")
    if ignored:
        notes.append(f"Ignored, as the fit does not use them: {name_some(ignored)}.")
    if gaps := int((len(positions) - n_observed[n_observed > 0]).sum()):
        notes.append(f"Missing cells: {gaps:,}. Each period is scored on the series that it has.")
    if unscored := [new.index[row] for row in np.flatnonzero(~scored.all(1))]:
        notes.append(f"Too few values to give a score: {name_some(unscored)}.")

    if scored.any() and np.median(np.abs(found.scores[scored])) > IMPLAUSIBLE_SCORE:
        notes.append(
            "These scores are implausibly large. Send values of the kind and units that the fit was sent."
        )

    scores, thresholds, active = (or_null(scored.T, part.T) for part in found[:3])
    factors = [
        FactorScores(scores=scores[j], active=active[j], threshold=threshold, thresholds=thresholds[j])
        for j, threshold in enumerate(model.scorer.thresholds.tolist())
    ]
    return Scores(
        index=new.index,
        factors=factors,
        n_observed=n_observed.tolist(),
        absent_series=absent,
        ignored_series=ignored,
        notes=notes,
    )


def _require_overlap(model: ScoringModel, new: Panel, n_common: int) -> int:
    """How many series a score needs."""
    n_fitted = int(model.scorer.scaling.used.sum())
    needed = max(len(model.scorer.cutoffs) + 1, min(math.ceil(n_fitted / 4), ALWAYS_ENOUGH_SERIES))
    if n_common < (needed := min(needed, n_fitted)):
        raise InputError(
            "too_few_common_series",
            f"The new data shares {n_common} series with the fit, and scoring needs {needed}. Name them as the "
            f"fit does ({name_some(model.series)}); the new data has {name_some(new.series)}.",
        )
    return needed


def _transform(model: ScoringModel, new: Panel, aligned: Floats, notes: list[str]) -> Floats:
    earlier, after_gaps = model.last_rows[:0], []
    if lags_of(model.codes):
        after_gaps = rows_after_gaps(new, model.recent_labels)
        if after_gaps:
            notes.append(
                f"No change is known after a gap: {name_some([new.index[row] for row in after_gaps])}."
            )
        if 0 not in after_gaps and directly_follows(model.recent_labels, new.index[0]):
            earlier = model.last_rows
            notes.append(
                f"{new.index[0]} is taken to follow the fit's last period, {model.recent_labels[-1]}."
            )
        else:
            notes.append(
                f"{new.index[0]} does not directly follow the fit's last period, {model.recent_labels[-1]}, so "
                "its change is unknown and its score is null. Send the period before it too."
            )
    n_earlier = len(earlier)
    labels = model.recent_labels[len(model.recent_labels) - n_earlier :] + new.index
    levels = Panel(labels, model.series, np.vstack([earlier, aligned]))
    values = transformed(levels, model.codes, [row + n_earlier for row in after_gaps])
    values[: lags_of(model.codes)] = (
        np.nan
    )  # as in the fit, which drops periods that only some codes can fill
    return values[n_earlier:]
