"""The finding in plain words."""

from collections import Counter
from collections.abc import Iterator

from sparse_apca.analysis.columns import is_slide
from sparse_apca.core.diagnostics.warnings import SURE_Q_VALUE
from sparse_apca.report.study import Study
from sparse_apca.schema.requests import AppliedTransforms, word_and_exceptions
from sparse_apca.schema.results import Preparation
from sparse_apca.wording import clipped, counted, listed

METHODS = {
    "paper": "Largest moves (Gao’s estimator)",
    "refined": "Largest moves (refined estimator)",
    "lasso": "Largest moves (lasso baseline)",
    "dense": "Ordinary (dense) APCA",
    "surprise": "Most unexpected moves (surprise)",
}
TRANSFORMS = {
    "none": "As given",
    "returns": "Returns",
    "log_returns": "Log returns",
    "diff": "Differences",
    "fred": "FRED’s transforms",
    "baseline": "Against the baseline",
}
DOUBTS = {
    "looks_like_levels": "These values look like prices or other levels. Fit their changes before you trust a {noun}.",
    "looks_seasonal": "These values follow the calendar. Use transform baseline before you trust a {noun}.",
    "unordered_labels": "The periods may be out of order, so this fit is in doubt.",
    "mixed_panel": "The series are not all of one kind, so this fit is in doubt.",
    "disjoint_series": "The series are not observed together, so this fit is in doubt.",
    "mostly_empty": "Most of the panel is missing, so this fit is in doubt.",
    "not_sparse": "No {step} stands out from the ordinary ones.",
    "no_factor_structure": "The series share no common factor, so these {noun}s may be noise.",
    "dominated_by_one_series": "One series drives a factor, so its {noun}s may not be shocks to the system.",
    "not_converged": "The fit did not settle, so its {noun}s are in doubt.",
    "sparsity_at_boundary": "The data did not settle how many {noun}s to select.",
}
"""The warnings that put the whole answer in doubt, the gravest first, each with the headline that it gives."""
_SCOPES = {"system": "the whole system", "group": "a group of series", "single": "a single series"}


def transform_words(transform: AppliedTransforms) -> str:
    """What a transform gives, and for how many series where they differ."""
    if isinstance(transform, str):
        return TRANSFORMS.get(transform, transform)
    most, by_series = word_and_exceptions(transform)
    others = [
        f"{TRANSFORMS[one].lower()} for {count:,} series"
        for one, count in Counter(by_series.values()).items()
    ]
    return "; ".join([TRANSFORMS[most], *others])


def values_fitted(preparation: Preparation) -> str:
    """What the `preparation` made of the values."""
    capped = f", capped at {preparation.winsorize:g} deviations" if preparation.winsorize else ""
    return transform_words(preparation.transforms) + capped + ", standardized" * preparation.standardize


def gravest_doubt(study: Study) -> str | None:
    """The code of the warning that the `study`'s report must lead with, if there is one."""
    codes = {warning.code for warning in study.result.warnings}
    return next((code for code in DOUBTS if code in codes), None)


def headline(study: Study) -> str:
    """The `study`'s answer in one line, or the reason to doubt it."""
    if code := gravest_doubt(study):
        return DOUBTS[code].format(noun=study.noun, step=study.step)
    periods, shocks = counted(len(study.result.index), study.step), study.result.shocks
    if not study.n_selected:
        return f"No shock in {periods}."
    first = clipped(shocks[0].period if shocks else study.result.index[study.strongest(1)[0].row], 40)
    if shocks and shocks[0].scope == "single":
        first = f"{study.shock_rows[0].kind}, on {first}"
    if not study.is_sparse:
        return f"Of {periods}, the {_superlative(study)} common move was {first}."
    if study.n_selected == 1:
        return f"One shock in {periods}: {first}."
    return f"{counted(study.n_selected, 'shock')} in {periods}. The {_superlative(study)} was {first}."


def _superlative(study: Study) -> str:
    """The table is ranked by rarity or q-value. Its first row is the largest only if its own mean move says so."""
    shocks = study.result.shocks
    if study.result.offers.rarity:
        return "most unexpected"
    if not shocks:
        return "largest"
    is_largest = study.units.shared and abs(shocks[0].move) == max(abs(shock.move) for shock in shocks)
    return "largest" if is_largest else "most remarkable"


def lede(study: Study) -> str:
    """A few sentences that follow the `study`'s headline."""
    return " ".join(_sentences(study))


def _sentences(study: Study) -> Iterator[str]:
    result, noun = study.result, study.noun
    if not study.n_selected:
        yield f"None of the {counted(len(result.index), study.step)} passed the test for a shock."
        yield "The series may still move together in an everyday way, which method “dense” describes."
        return
    if gravest_doubt(study):
        yield f"The fit lists {counted(study.n_selected, noun)} all the same. Read the warning first."
        return
    if study.shock_rows:
        yield _first_shock(study)
    if not study.is_sparse:
        yield f"A dense fit singles out no {noun}s: it measures how the series moved together on every one."
    elif len(result.shocks) > 1:
        yield from _all_shocks(study)


def _first_shock(study: Study) -> str:
    row, when = study.shock_rows[0], f"That {study.step}"
    if is_slide(row.shock):
        when = (
            f"Over the {counted(study.result.horizon, study.step)} from {clipped(row.shock.start or '', 40)}"
        )
    if row.shock.scope == "single":
        return f"{when}, one series moved alone: {row.leaders[0]}."
    text = f"{when}, {row.shock.n_moved:,} of {row.shock.n_observed:,} series moved unusually"
    if study.units.shared and row.shock.scope == "system":
        text += f" and the mean move was {row.move}"
    return f"{text}. Foremost were {row.led_by}." if row.leaders else f"{text}."


def _all_shocks(study: Study) -> Iterator[str]:
    shocks = study.result.shocks
    scopes, whole = Counter(shock.scope for shock in shocks), len(shocks) == study.n_selected
    if len(scopes) == 1:
        yield f"Every {'shock' if whole else 'listed shock'} moved {_SCOPES[shocks[0].scope]}."
    else:
        parts = [
            f"{count:,} {'moved ' * (at == 0)}{_SCOPES[scope]}"
            for at, (scope, count) in enumerate(scopes.most_common())
        ]
        yield f"Of the {'shocks' if whole else f'{len(shocks):,} listed'}, {listed(parts)}."
    if q_values := [shock.q_value for shock in shocks if shock.q_value is not None]:
        sure = sum(value <= SURE_Q_VALUE for value in q_values)
        count = {0: "None is", 1: "One is", len(shocks): "All are"}.get(sure, f"{sure:,} are")
        yield f"{count} beyond what chance would give (q ≤ {SURE_Q_VALUE})."
    if study.result.events:
        yield f"Listed events fall on {sum(bool(shock.events) for shock in shocks):,} of them."
