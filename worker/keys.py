"""The Redis keys of panels, jobs and callbacks. They are part of the stored format."""

from redis import Redis
from redis.backoff import ConstantBackoff
from redis.retry import Retry

from worker.settings import Settings

QUEUE = "sparse-apca"
"""The RQ queue that all callers shared in format 1. Workers still empty it."""
BELL = "sparse-apca-bell"
"""An RQ queue that holds no jobs. An entry wakes an idle worker, which then looks for new queues."""
TURNS = "apca:turns"
"""The names of the callers' queues, scored by when each was last served."""
SEQUENCE = "apca:sequence"
FINISHED = "apca:finished"
"""A channel of the ids of jobs that end."""
UNFINISHED = "apca:unfinished"
WORKERS = "apca:workers"
"""Names, scored by when each counts as dead."""
CALLBACKS = "apca:callbacks"
"""The ids of messages and of ended fits, scored by when the next attempt is due."""
TRASH = "apca:trash"
"""Store keys that no record points to, scored by when they may go."""
METRICS = "apca:metrics"
RECONCILING = "apca:reconciling"
JOB_AGES = "apca:job-ages"
PANEL_AGES = "apca:panel-ages"
PROBE = "apca:probe"


def queue_of(owner: str) -> str:
    """The name of the RQ queue of `owner`."""
    return f"{QUEUE}-of-{owner}"


def job(job_id: str) -> str:
    """A hash with the `record` and the `request` of the job `job_id`."""
    return f"apca:job:{job_id}"


def progress(job_id: str) -> str:
    """How far the running job `job_id` has come."""
    return f"apca:progress:{job_id}"


def lease(job_id: str) -> str:
    """A key that expires unless the worker of the job `job_id` keeps renewing it."""
    return f"apca:lease:{job_id}"


def message(message_id: str) -> str:
    """The callback `message_id`, until it is delivered or given up."""
    return f"apca:message:{message_id}"


def callback_attempts(job_id: str) -> str:
    """How often a callback was tried. `job_id` is the id of a fit or of a message."""
    return f"apca:callback-attempts:{job_id}"


def panel(panel_id: str) -> str:
    """A hash with the `owner` and the `record` of the panel `panel_id`."""
    return f"apca:panel:{panel_id}"


def holders(store_key: str) -> str:
    """The unfinished jobs that need the file `store_key`, which stays until none is left."""
    return f"apca:users:{store_key}"


def jobs_of(owner: str) -> str:
    """The ids of the fits of `owner`, in the order of their acceptance."""
    return f"apca:jobs-of:{owner}"


def unfinished_of(owner: str) -> str:
    """The ids of the queued and running jobs of `owner`."""
    return f"apca:unfinished-of:{owner}"


def panels_of(owner: str) -> str:
    """The ids of the panels of `owner`, in the order of their upload."""
    return f"apca:panels-of:{owner}"


def idempotency(owner: str, key: str) -> str:
    """A hash with the `job_id` and the `fingerprint` of the fit that `owner` sent under `key`."""
    return f"apca:idempotency:{owner}:{key}"


def connect(settings: Settings, *, patient: bool = False) -> Redis:
    """Make a Redis client.

    Parameters
    ----------
    settings : They hold Redis's address.
    patient : Wait out an outage, as a worker does. The API gives up soon, and answers 503.
    """
    retry = Retry(ConstantBackoff(0.5), -1) if patient else Retry(ConstantBackoff(0.1), 1)
    url = settings.redis_url.get_secret_value()
    return Redis.from_url(url, retry=retry, socket_connect_timeout=2, socket_timeout=15 if patient else 3)
