"""Both ends of a stored panel, where a misread header or footer would show."""

import numpy as np

from sparse_apca.schema.results import numbers
from worker.backend import Backend
from worker.storage.summaries import PanelPreview

PERIODS_AT_EACH_END = 3
SERIES_SHOWN = 8


class PanelEnds(PanelPreview):
    """The first and the last three periods of the first eight series, as they were read."""


def panel_ends(backend: Backend, owner: str, panel_id: str) -> PanelEnds:
    """Return the ends of a panel. It runs in the pool.

    Parameters
    ----------
    backend : Where the panel is stored.
    owner : The caller.
    panel_id : The panel's id.
    """
    panel = backend.panels.load(owner, panel_id)
    every = np.arange(len(panel.index))
    rows = np.union1d(every[:PERIODS_AT_EACH_END], every[-PERIODS_AT_EACH_END:]).tolist()
    return PanelEnds(
        index=[panel.index[row] for row in rows],
        series=panel.series[:SERIES_SHOWN],
        values=[numbers(panel.values[row, :SERIES_SHOWN]) for row in rows],
    )
