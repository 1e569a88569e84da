"""What a kind of job declares, and what it is given."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

from pydantic import BaseModel

from sparse_apca.core.options import Progress
from sparse_apca.errors import Error
from worker.backend import Backend
from worker.jobs.lifecycle import Bookkeeping
from worker.jobs.lifecycle import Ending as Ending
from worker.jobs.records import JobRecord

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

    backend: Backend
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


class JobKind(Bookkeeping, ABC, Generic[Request]):
    """A kind of job. It adds the work itself to the kind's `Bookkeeping`."""

    request: type[Request]
    """The model of its request. Redis holds the request, so it must be small."""
    time_limit_remedy = "Use a smaller panel."

    @abstractmethod
    def run(self, request: Request, attempt: Attempt) -> object:
        """Do the work, in a process of its own. What it returns goes to `on_end`.

        An `Error` fails the job. The process may be killed at any moment, and two attempts may overlap, so
        write only to the store here, and leave changes in Redis to `on_end`.
        """

    def warm_up(self) -> None:
        """Load what `run` needs, once per worker, so that no job pays for it."""
        return
