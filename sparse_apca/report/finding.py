"""The finding in plain words."""

from collections.abc import Iterator

from sparse_apca.report.study import STABLE, Study
from sparse_apca.report.wording import counted, percent
from sparse_apca.schema.results import Preparation

METHODS = {
    "paper": "Gao’s estimator",
    "refined": "Refined estimator",
    "lasso": "Lasso baseline",
    "dense": "Ordinary (dense) APCA",
    "surprise": "Surprise method",
}
TRANSFORMS = {
    "none": "As given",
    "returns": "Returns",
    "log_returns": "Log returns",
    "diff": "Differences",
    "fred": "FRED’s transforms",
}


def values_fitted(preparation: Preparation) -> str:
    capped = f", capped at {preparation.winsorize:g} deviations" if preparation.winsorize else ""
    return TRANSFORMS[preparation.transform] + capped + ", standardized" * preparation.standardize


def headline(study: Study) -> str:
    result = study.result
    explained = percent(sum(factor.explained_variance for factor in result.factors))
    subject, verb = (
        ("One factor", "explains") if result.n_factors == 1 else (f"{result.n_factors} factors", "explain")
    )
    active = f"{_n_active(study):,} of" if study.is_sparse else "all"
    periods = counted(len(result.index), study.noun)
    return f"{subject}, active on {active} {periods}, {verb} {explained} of the panel’s variance."


def lede(study: Study) -> str:
    return " ".join(_sentences(study))


def _n_active(study: Study) -> int:
    return int(study.values.any(0).sum())


def _sentences(study: Study) -> Iterator[str]:
    result, noun, active = study.result, study.noun, _n_active(study)
    if not study.is_sparse:
        yield f"A dense fit singles out no {noun}s: it measures how the series moved together on every one."
        return
    share = percent(active / len(result.index))
    yield f"The series moved together most strongly on these {noun}s, which are {share} of all."
    if result.n_factors == 1:
        held = percent(result.factors[0].dense_variance_share)
        yield f"They hold {held} of the variance of the ordinary, dense factor."
    stable = int((study.stability >= STABLE).any(0).sum())
    test = f"at least {STABLE:.0%} of random halves of the series select them too"
    yield f"Of these {noun}s, {_so_many(stable, active)} stable: {test}."
    if result.events:
        yield f"Listed events fall on {active - len(result.events.unexplained):,} of the {active:,}."


def _so_many(count: int, total: int) -> str:
    if count == total:
        return "all are"
    return f"{count:,} are" if count > 1 else "one is" if count else "none is"
