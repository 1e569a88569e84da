"""Holds a file and a fit's request to the operator's limits."""

from sparse_apca.analysis.preparation import check_request
from sparse_apca.core.selection.factor_count import default_max_factors
from sparse_apca.errors import InputError
from sparse_apca.ingest.layouts.assemble import check_lengths
from sparse_apca.ingest.options import ReadLimits
from sparse_apca.panel.panel import Panel
from sparse_apca.schema.requests import FitRequest
from worker.settings import PREFIX, Settings


def read_limits(settings: Settings) -> ReadLimits:
    """The limits that `settings` puts on reading a file."""
    return ReadLimits(settings.max_unpacked_bytes, settings.max_cells, settings.max_json_depth)


def admit(request: FitRequest, panel: Panel, settings: Settings) -> FitRequest:
    """Fill in a request's defaults, or refuse it if it is past a limit or the panel cannot answer it."""
    if request.n_factors != "auto":
        _within("n_factors", request.n_factors, settings, "max_factors")
    if isinstance(request.sparsity, list):
        _within("n_factors", len(request.sparsity), settings, "max_factors")
    if request.max_factors and request.max_factors > default_max_factors(*panel.values.shape):
        _within("max_factors", request.max_factors, settings, "max_factors")
    _within("cv.splits", request.cv.splits, settings, "max_splits")
    if request.cv.grid:
        _within("The size of cv.grid", len(request.cv.grid.points), settings, "max_grid_size")
    if request.series:  # Redis holds this list, so it must not outgrow the panel's own
        check_lengths(map(str, request.series), "series name")
        request = request.model_copy(update={"series": list(dict.fromkeys(request.series))})
    return check_request(panel, request)


def _within(what: str, value: int, settings: Settings, setting: str) -> None:
    if value > (limit := getattr(settings, setting)):
        raise InputError(
            "limit_exceeded",
            f"{what} is {value:,}, above the limit of {limit:,}. Lower it, or raise {PREFIX}{setting.upper()}.",
        )
