"""Redis and the store, and the registers built on them."""

from dataclasses import dataclass

from redis import Redis

from worker.jobs.register import Jobs
from worker.keys import connect
from worker.settings import Settings
from worker.storage.panels import Panels
from worker.storage.store import Store, open_store


@dataclass(frozen=True)
class Backend:
    """All that is kept: records in `redis`, files in `store`, and the registers of `panels` and `jobs`."""

    settings: Settings
    redis: Redis
    store: Store
    panels: Panels
    jobs: Jobs

    @classmethod
    def open(cls, settings: Settings, *, patient: bool = False) -> "Backend":
        """Connect to the storage that `settings` names. A `patient` backend waits out an outage of Redis."""
        redis = connect(settings, patient=patient)
        store = open_store(settings.store_url, redis)
        panels = Panels(redis, store)
        return cls(settings, redis, store, panels, Jobs(redis, panels, settings))
