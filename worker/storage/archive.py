"""Panels, results and scoring models, to and from the store."""

from dataclasses import asdict

import numpy as np

from sparse_apca.analysis.scoring import ScoringModel
from sparse_apca.core.estimators.noise import Noise
from sparse_apca.core.numerics.scaling import Scaling
from sparse_apca.core.scoring import Scorer
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.results import FitResult
from worker.storage.blobs import get_blob, put_blob
from worker.storage.store import Store

_SCORER_ARRAYS = "coefficients", "factor_gram", "cutoffs", "information_range"


def panel_key(panel_id: str) -> str:
    return f"panels/{panel_id}"


def fit_keys(job_id: str) -> tuple[str, str]:
    """Of the result, and of the scoring model."""
    return f"results/{job_id}", f"models/{job_id}"


def save_panel(store: Store, panel_id: str, panel: Panel) -> None:
    fields = {name: value for name, value in vars(panel).items() if name != "values"}
    put_blob(store, panel_key(panel_id), fields, {"values": panel.values})


def load_panel(store: Store, panel_id: str) -> Panel:
    fields, arrays = get_blob(store, panel_key(panel_id))
    return Panel(values=arrays["values"], **fields)


def save_fit(store: Store, job_id: str, result: FitResult, model: ScoringModel) -> None:
    result_key, model_key = fit_keys(job_id)
    scorer, scaling = model.scorer, asdict(model.scorer.scaling)
    fields = {"method": scorer.method, "unit": scaling.pop("unit")}
    fields |= {"series": model.series, "codes": model.codes, "recent_labels": model.recent_labels}
    fields["fewest_observed"] = model.fewest_observed
    arrays = {name: getattr(scorer, name) for name in _SCORER_ARRAYS} | scorer.noise._asdict()
    arrays |= {name: value for name, value in scaling.items() if value is not None}
    put_blob(store, model_key, fields, arrays | {"last_rows": model.last_rows})
    put_blob(store, result_key, {}, {"json": np.frombuffer(result.model_dump_json().encode(), np.uint8)})


def load_result_json(store: Store, job_id: str) -> bytes:
    return get_blob(store, fit_keys(job_id)[0])[1]["json"].tobytes()


def load_result(store: Store, job_id: str) -> FitResult:
    return FitResult.model_validate_json(load_result_json(store, job_id))


def load_model(store: Store, job_id: str) -> ScoringModel:
    fields, arrays = get_blob(store, fit_keys(job_id)[1])
    scorer = Scorer(
        method=fields["method"],
        scaling=Scaling(
            arrays["used"], arrays["center"], arrays["scale"], fields["unit"], arrays.get("caps")
        ),
        noise=Noise(arrays["persistence"], arrays["variance"]),
        **{name: arrays[name] for name in _SCORER_ARRAYS},
    )
    return ScoringModel(
        scorer,
        fields["series"],
        fields["codes"],
        arrays["last_rows"],
        fields["recent_labels"],
        fields["fewest_observed"],
    )
