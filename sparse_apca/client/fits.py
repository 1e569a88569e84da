"""A service's fits: sending one, following it, and asking a finished one for more."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from sparse_apca.analysis.scoring import Scores
from sparse_apca.client.records import FitJob
from sparse_apca.client.sending import multipart
from sparse_apca.client.transport import Transport, error_of, path_of
from sparse_apca.core.options import Progress
from sparse_apca.errors import ConflictError, Error
from sparse_apca.ingest.options import ReadOptions
from sparse_apca.library.sources import Source
from sparse_apca.schema.portfolios import PortfolioResult
from sparse_apca.schema.results import FitResult
from sparse_apca.schema.shocks import PeriodExplanation, SeenAndExpected


def submit_parts(
    transport: Transport,
    parts: Mapping[str, bytes],
    reading: Mapping[str, Any],
    file_name: str | None = None,
    idempotency_key: str | None = None,
) -> FitJob:
    """Queue a fit. The `parts` are `request`, and any of `file`, `groups` and `events`."""
    files = multipart(parts, file_name)
    return transport.call(
        FitJob, "POST", path_of("fits"), files=files, params=reading, idempotency_key=idempotency_key
    )


def follow(
    transport: Transport,
    id: str,
    timeout: float | None = None,
    progress: Progress | None = None,
    *,
    cancel_on_interrupt: bool = False,
) -> FitResult:
    """Wait for a fit's result, or raise the error that it ended with. `progress` is called once a second."""

    def has_ended(job: FitJob) -> bool:
        if progress:
            progress(job.progress.stage, job.progress.fraction)
        return job.is_finished

    try:
        job = transport.wait_for(FitJob, path_of("fits", id), has_ended, timeout, step=1 if progress else 20)
    except KeyboardInterrupt:
        if cancel_on_interrupt:
            with suppress(Error):
                transport.send("POST", path_of("fits", id, "cancel"), patience=0, timeout=5)
        raise
    if job.result is None and job.error:
        raise error_of(job.error)
    if job.result is None:
        raise ConflictError(job.status, f"The job {id} was {job.status}.")
    return job.result


@dataclass(frozen=True)
class RemoteModel:
    """A fit that a service holds."""

    transport: Transport
    id: str

    def score(self, source: Source, options: ReadOptions) -> Scores:
        """Score the periods of the `source`, read with the given `options`."""
        path, query = path_of("fits", self.id, "scores"), source.options(options).model_dump()
        return self.transport.call(Scores, "POST", path, content=source.as_bytes(), params=query)

    def explain(self, period: str) -> PeriodExplanation:
        """Explain the fitted `period`."""
        return self.transport.call(PeriodExplanation, "GET", path_of("fits", self.id, "periods", period))

    def seen_and_expected(self, period: str | None, series: str | None) -> SeenAndExpected:
        """The values around a `period`, beside the baseline's."""
        query = {name: one for name, one in (("period", period), ("series", series)) if one is not None}
        return self.transport.call(SeenAndExpected, "GET", path_of("fits", self.id, "baseline"), params=query)

    def portfolio(self, weights: bytes) -> PortfolioResult:
        """Explain the portfolio with this file of `weights`."""
        return self.transport.call(
            PortfolioResult, "POST", path_of("fits", self.id, "portfolio"), content=weights
        )

    def report(self, weights: bytes | None = None) -> str:
        """The report, as HTML, with a section on the portfolio if there are `weights`."""
        if weights is None:
            return self.transport.send("GET", path_of("fits", self.id, "report")).text
        path = path_of("fits", self.id, "portfolio", "report")
        return self.transport.send("POST", path, content=weights).text
