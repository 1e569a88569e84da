"""Every Redis key. They are part of the stored format."""

from redis import Redis
from redis.backoff import ConstantBackoff
from redis.retry import Retry

from worker.settings import Settings

QUEUE = "sparse-apca"
SEQUENCE = "apca:sequence"
FINISHED = "apca:finished"
"""A channel of the ids of jobs that end."""
UNFINISHED = "apca:unfinished"
WORKERS = "apca:workers"
"""Names, scored by when each counts as dead."""
CALLBACKS = "apca:callbacks"
"""Job ids, scored by when the next attempt is due."""
TRASH = "apca:trash"
"""Store keys that no record points to, scored by when they may go."""
METRICS = "apca:metrics"
RECONCILING = "apca:reconciling"
JOB_AGES = "apca:job-ages"
PANEL_AGES = "apca:panel-ages"


def job(job_id: str) -> str:
    return f"apca:job:{job_id}"


def progress(job_id: str) -> str:
    return f"apca:progress:{job_id}"


def lease(job_id: str) -> str:
    return f"apca:lease:{job_id}"


def callback_attempts(job_id: str) -> str:
    return f"apca:callback-attempts:{job_id}"


def panel(panel_id: str) -> str:
    return f"apca:panel:{panel_id}"


def users(store_key: str) -> str:
    """The unfinished jobs that need this part of the store."""
    return f"apca:users:{store_key}"


def jobs_of(owner: str) -> str:
    return f"apca:jobs-of:{owner}"


def unfinished_of(owner: str) -> str:
    return f"apca:unfinished-of:{owner}"


def panels_of(owner: str) -> str:
    return f"apca:panels-of:{owner}"


def idempotency(owner: str, key: str) -> str:
    return f"apca:idempotency:{owner}:{key}"


def connect(settings: Settings, *, patient: bool = False) -> Redis:
    """A worker waits out an outage; the API gives up soon, and answers 503."""
    retry = Retry(ConstantBackoff(0.5), -1) if patient else Retry(ConstantBackoff(0.1), 1)
    url = settings.redis_url.get_secret_value()
    return Redis.from_url(url, retry=retry, socket_connect_timeout=2, socket_timeout=15 if patient else 3)
