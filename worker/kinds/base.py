"""What a kind of job declares, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, TypeVar

from pydantic import BaseModel
from redis import Redis
from redis.client import Pipeline

from sparse_apca.core.options import Progress
from sparse_apca.errors import Error
from worker.jobs.records import JobRecord

if TYPE_CHECKING:
    from worker.backend import Backend
    from worker.jobs.lifecycle import Lifecycle

Request = TypeVar("Request", bound=BaseModel)
T = TypeVar("T")


@dataclass(frozen=True)
class Attempt:
    """One worker's try at a job.

    Parameters
    ----------
    backend : Redis and the store.
    job : The job's record, as it was when this attempt began.
    progress : Call it with a stage and a fraction, to tell the caller how far the job has come.
    await_store : Pauses while the store is away. After a while it hands the job back by raising.
    """

    backend: "Backend"
    job: JobRecord
    progress: Progress
    await_store: Callable[[Error], None]

    def patiently(self, action: Callable[[], T]) -> T:
        """Call `action`, which uses the store, again and again until the store is there."""
        has_waited = False
        while True:
            try:
                value = action()
            except Error as error:
                if error.code != "store_unavailable":
                    raise
                self.await_store(error)
                has_waited = True
            else:
                if has_waited:
                    self.progress("running", 0)  # the time limit counts again
                return value


@dataclass(frozen=True)
class Ending:
    """The transaction in which a job ends.

    Parameters
    ----------
    job : The record, with its final `status` and `error`.
    outcome : What `run` returned, if the job succeeded.
    redis : For reading. The keys that the kind `watches` cannot change before the transaction is done.
    transaction : For writing. All of it is written with the job's end, or none of it.
    lifecycle : Its `add` queues a further job in the same transaction.
    """

    job: JobRecord
    outcome: object
    redis: Redis
    transaction: Pipeline
    lifecycle: "Lifecycle"


class JobKind(ABC, Generic[Request]):
    """A kind of job. Each method takes the job's record as `job`, unless it says otherwise."""

    request: type[Request]
    """The model of its request. Redis holds the request, so it must be small."""
    is_kept = False
    """Whether an ended job stays until the caller deletes it. If not, its record expires after a day,
    and the files that it stored belong to whatever `on_end` gave them to."""
    time_limit_remedy = "Use a smaller panel."

    @abstractmethod
    def run(self, request: Request, attempt: Attempt) -> object:
        """Do the work, in a process of its own. What it returns goes to `on_end`.

        An `Error` fails the job. The process may be killed at any moment, and two attempts may overlap, so
        write only to the store here, and leave changes in Redis to `on_end`.

        Parameters
        ----------
        request : What the job was asked to do.
        attempt : The means to do it.
        """

    def holds(self, job: JobRecord) -> Sequence[str]:
        """The store keys that must outlive the job, even if they are deleted meanwhile. They never change."""
        return ()

    def stores(self, job: JobRecord) -> Sequence[str]:
        """The store keys that `run` writes. They are deleted unless the job succeeds."""
        return ()

    def attachments(self, job: JobRecord) -> Sequence[str]:
        """The store keys that came with the request of a kept job. They are deleted with the job."""
        return ()

    def watches(self, job: JobRecord) -> Sequence[str]:
        """The Redis keys that `on_end` reads."""
        return ()

    def on_end(self, ending: Ending) -> None:
        """Add to the transaction `ending`, whether the job succeeded, failed or was canceled.

        It is called again if a watched key changes, so it must have no other effect.
        """
        return

    def warm_up(self) -> None:
        """Load what `run` needs, once per worker, so that no job pays for it."""
        return
