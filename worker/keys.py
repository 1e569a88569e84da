"""The Redis keys of panels, jobs, monitors and callbacks. They are part of the stored format."""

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
MONITORS = "apca:monitors"
"""The ids of all callers' monitors."""
MONITORS_BEHIND = "apca:monitors-behind"
"""The ids of monitors with pending periods, scored by when to check next that each has a job."""
MONITORS_DUE = "apca:monitors-due"
"""The ids of all monitors, scored by when each one's next period is overdue."""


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


def monitors_of(owner: str) -> str:
    """The ids of the monitors of `owner`, in the order of their creation."""
    return f"apca:monitors-of:{owner}"


def monitor_idempotency(owner: str, key: str) -> str:
    """A hash with the `monitor_id` and the `fingerprint` of the monitor that `owner` created under `key`."""
    return f"apca:monitor-idempotency:{owner}:{key}"


def monitor(monitor_id: str) -> str:
    """A hash with the `record` and the `series` of the monitor `monitor_id`."""
    return f"apca:monitor:{monitor_id}"


def monitor_periods(monitor_id: str) -> str:
    """The labels of the periods that `monitor_id` has accepted, scored by position."""
    return f"apca:monitor-periods:{monitor_id}"


def monitor_blocks(monitor_id: str) -> str:
    """The store keys of the rows of `monitor_id`, each scored by the position of its first row."""
    return f"apca:monitor-blocks:{monitor_id}"


def monitor_verdicts(monitor_id: str) -> str:
    """A hash with the verdicts of `monitor_id`, by label."""
    return f"apca:monitor-verdicts:{monitor_id}"


def monitor_alerts(monitor_id: str) -> str:
    """The labels of the alerts of `monitor_id`, scored by position."""
    return f"apca:monitor-alerts:{monitor_id}"


def monitor_announced(monitor_id: str) -> str:
    """The labels of the appended periods of `monitor_id` that have ever been alerts."""
    return f"apca:monitor-announced:{monitor_id}"


def monitor_unannounced(monitor_id: str) -> str:
    """The status and label of each verdict that the command line has yet to print, scored by position."""
    return f"apca:monitor-unannounced:{monitor_id}"


def parts_of_monitor(monitor_id: str) -> list[str]:
    """Every key of `monitor_id` but that of its record."""
    parts = monitor_periods, monitor_blocks, monitor_verdicts, monitor_alerts, monitor_announced
    return [part(monitor_id) for part in (*parts, monitor_unannounced)]


def connect(settings: Settings, *, patient: bool = False) -> Redis:
    """A `patient` client waits out an outage, as a worker does. The API gives up soon, and answers 503."""
    retry = Retry(ConstantBackoff(0.5), -1) if patient else Retry(ConstantBackoff(0.1), 1)
    url = settings.redis_url.get_secret_value()
    return Redis.from_url(url, retry=retry, socket_connect_timeout=2, socket_timeout=15 if patient else 3)
