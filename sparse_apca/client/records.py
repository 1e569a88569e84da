"""What a service says of its panels and jobs. Fields that a later release adds are kept as attributes."""

from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field

from sparse_apca.library.sources import Source
from sparse_apca.schema.results import FitResult


class Record(BaseModel):
    """Something that a service keeps.

    Attributes
    ----------
    id : Its id on the service.
    name : The caller's own words for it.
    created_at : When the service accepted it.
    """

    model_config = ConfigDict(extra="allow")

    id: str
    name: str | None = None
    created_at: datetime = Field(repr=False)

    def __repr_args__(self) -> Any:
        return [(name, value) for name, value in super().__repr_args__() if name in type(self).model_fields]


class StoredPanel(Record):
    """An uploaded panel. `Client.fit` takes it in place of data.

    Attributes
    ----------
    n_periods, n_series : Its size.
    first, last : Its first and last period.
    series : The names of its series.
    notes : Every guess that was made in reading it.
    """

    n_periods: int
    n_series: int
    first: str
    last: str
    series: list[str] = Field(repr=False)
    notes: list[str] = Field(repr=False)
    _source: Source | None = None
    """What this process uploaded, so that a fit of the panel has the caller's labels."""


class JobProgress(BaseModel):
    """How far a job has come: the name of its `stage`, and the `fraction` of its work that is done."""

    stage: str
    fraction: float


class FitJob(Record):
    """A fit on a service.

    Attributes
    ----------
    status : `queued`, `running`, `succeeded`, `failed` or `canceled`.
    progress : How far it has come.
    request : The request, with its defaults filled in.
    error : The problem document, if it failed.
    result : The result, if it succeeded. A list of jobs leaves it out.
    """

    status: str
    progress: JobProgress = Field(repr=False)
    request: dict[str, Any] = Field(repr=False)
    error: dict[str, Any] | None = None
    result: FitResult | None = Field(default=None, repr=False)

    @property
    def is_finished(self) -> bool:
        """Whether its status is final."""
        return self.status not in ("queued", "running")

    def model_post_init(self, context: Any) -> None:
        self.name = self.name or self.request.get("name")
