import pytest
import scipy.linalg  # noqa: F401 (loads the BLAS libraries, whose threads are limited below)
from hypothesis import settings
from threadpoolctl import threadpool_limits

from tests.deployment import Served
from tests.feeds import receiving

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")
threadpool_limits(1)


@pytest.fixture(scope="session")
def service():
    with Served(workers=2) as served:
        yield served


@pytest.fixture(scope="session")
def keyed_service():
    with Served(api_keys="alice-key,bob-key") as served:
        yield served


@pytest.fixture(scope="module")
def receiver():
    with receiving() as server:
        yield server
