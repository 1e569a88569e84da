"""Panels, tables, results and scoring models, to and from the store."""

from collections.abc import Mapping

import numpy as np

from sparse_apca.analysis.scoring import ScoringModel
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.results import FitResult
from worker.storage.blobs import get_blob, put_blob
from worker.storage.store import Store


def panel_key(panel_id: str) -> str:
    """The store key of the panel with this id."""
    return f"panels/{panel_id}"


def tables_key(job_id: str) -> str:
    """The store key of the groups and events that came with the fit with this id."""
    return f"tables/{job_id}"


def fit_keys(job_id: str) -> tuple[str, str]:
    """The store keys of the result and of the scoring model, for the fit with this id."""
    return f"results/{job_id}", f"models/{job_id}"


def save_panel(store: Store, panel_id: str, panel: Panel) -> None:
    put_blob(store, panel_key(panel_id), *panel.stored())


def load_panel(store: Store, panel_id: str) -> Panel:
    return Panel.from_stored(*get_blob(store, panel_key(panel_id)))


def save_tables(store: Store, job_id: str, tables: Mapping[str, bytes]) -> None:
    """Write the JSON of a request's fields that are too large for Redis."""
    put_blob(
        store, tables_key(job_id), {}, {name: np.frombuffer(one, np.uint8) for name, one in tables.items()}
    )


def load_tables(store: Store, job_id: str) -> dict[str, bytes]:
    """The JSON of each of a fit's tables, by name."""
    return {name: array.tobytes() for name, array in get_blob(store, tables_key(job_id))[1].items()}


def save_fit(store: Store, job_id: str, result: FitResult, model: ScoringModel) -> None:
    """Write what a fit produced."""
    result_key, model_key = fit_keys(job_id)
    put_blob(store, model_key, *model.stored())
    put_blob(store, result_key, {}, {"json": np.frombuffer(result.model_dump_json().encode(), np.uint8)})


def load_result_json(store: Store, job_id: str) -> bytes:
    """A fit's result, unparsed."""
    return get_blob(store, fit_keys(job_id)[0])[1]["json"].tobytes()


def load_result(store: Store, job_id: str) -> FitResult:
    return FitResult.model_validate_json(load_result_json(store, job_id))


def load_model(store: Store, job_id: str) -> ScoringModel:
    return ScoringModel.from_stored(*get_blob(store, fit_keys(job_id)[1]))
