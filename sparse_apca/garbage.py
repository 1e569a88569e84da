"""Spares Python's garbage collector a search that can find nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused() -> Iterator[None]:
    """For work that makes objects for many periods. They last and form no cycles, yet would be searched often.

    That search grows faster than the panel, and can take longer than the work. The pause is for the whole process.
    """
    if was_on := gc.isenabled():  # only the thread that will turn it on again may turn it off
        gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
