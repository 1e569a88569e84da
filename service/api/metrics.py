"""Prometheus metrics: the counts in Redis, and the requests that this API process has answered."""

from collections.abc import Iterator
from http import HTTPMethod
from itertools import accumulate

from prometheus_client import CollectorRegistry, Counter, Histogram
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, HistogramMetricFamily, Metric
from prometheus_client.utils import floatToGoString

from worker import keys
from worker.backend import Backend
from worker.jobs.queues import queue_depth
from worker.metrics import BUCKETS, live_workers, read_counts
from worker.monitors.overdue import count_overdue

# These stay in the process, so that a request costs Redis nothing, and one that Redis failed is counted too.
REQUEST_METRICS = CollectorRegistry()
_REQUESTS = Counter(
    "sparse_apca_http_requests", "Requests answered.", ["method", "route", "status"], registry=REQUEST_METRICS
)
_SECONDS = Histogram(
    "sparse_apca_http_request_seconds",
    "From a request's headers to the end of its answer, with any wait that it asked for.",
    ["method", "route"],
    registry=REQUEST_METRICS,
    buckets=(0.005, 0.01, 0.025, *BUCKETS),
)


def count_request(method: str, route: str, status: int, seconds: float) -> None:
    """Count an answered request. `route` is the pattern of its path, so that ids make no new time series."""
    method = method if method in HTTPMethod.__members__ else "other"
    _REQUESTS.labels(method, route, status).inc()
    _SECONDS.labels(method, route).observe(seconds)


class JobMetrics:
    """A Prometheus collector of the figures in Redis."""

    def __init__(self, backend: Backend):
        self._backend = backend

    def collect(self) -> Iterator[Metric]:
        """Read every metric."""
        redis = self._backend.redis
        counts = read_counts(redis)
        gauges = [
            ("queue_depth", "Jobs waiting for a worker.", queue_depth(redis)),
            ("unfinished_jobs", "Jobs waiting or running.", redis.scard(keys.UNFINISHED)),
            ("workers", "Live workers.", live_workers(redis)),
            ("pending_callbacks", "Callbacks not yet delivered.", redis.zcard(keys.CALLBACKS)),
            ("monitors", "Monitors.", redis.scard(keys.MONITORS)),
            (
                "monitors_behind",
                "Monitors with periods that wait for a job.",
                redis.zcard(keys.MONITORS_BEHIND),
            ),
            ("monitors_overdue", "Monitors whose next period is overdue.", count_overdue(redis)),
        ]
        for name, meaning, value in gauges:
            yield GaugeMetricFamily(f"sparse_apca_{name}", meaning, value)

        outcomes = CounterMetricFamily("sparse_apca_jobs", "Jobs that ended.", labels=["outcome"])
        for outcome in "succeeded", "failed", "canceled":
            outcomes.add_metric([outcome], counts.get(outcome, 0))
        yield outcomes
        for name, meaning in (
            ("retries", "Jobs taken back from a worker."),
            ("monitor_periods", "Periods appended to monitors."),
            ("monitor_corrections", "Periods of monitors that were corrected."),
            ("monitor_alerts", "Alerts on appended periods."),
        ):
            yield CounterMetricFamily(f"sparse_apca_{name}", meaning, counts.get(name, 0))

        for name, meaning in (
            ("wait", "From acceptance to a worker."),
            ("fit", "From a worker to the result."),
            ("monitor_job", "From a worker to a monitor's verdicts, in a creation, a refit or a correction."),
        ):
            totals = accumulate(counts.get(f"{name}:{edge}", 0) for edge in BUCKETS)
            buckets = list(zip(map(floatToGoString, BUCKETS), totals, strict=True))
            yield HistogramMetricFamily(
                f"sparse_apca_{name}_seconds", meaning, buckets, counts.get(f"{name}:sum", 0)
            )
