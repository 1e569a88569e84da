"""Settings for a command, with a plain message if one is wrong."""

import os
from contextlib import AbstractContextManager
from typing import Any

from pydantic import ValidationError
from threadpoolctl import threadpool_limits

from sparse_apca.errors import InputError
from worker.settings import PREFIX, Settings, load_settings


def checked_settings() -> Settings:
    """The settings of the environment, or an error that names the variable that is wrong."""
    try:
        return load_settings()
    except ValidationError as error:
        fault = error.errors()[0]
        name = f"{PREFIX}{str(fault['loc'][0]).upper()}: " if fault["loc"] else ""
        raise InputError("invalid_setting", name + fault["msg"].removeprefix("Value error, ")) from None


def limited_threads(settings: Settings) -> AbstractContextManager[Any]:
    """Hold the linear algebra to the settings' number of threads."""
    # SciPy has a BLAS of its own, which loads only when it is needed.
    os.environ["OPENBLAS_NUM_THREADS"] = str(settings.threads)
    return threadpool_limits(settings.threads)
