"""Spares Python's garbage collector a search that can find nothing."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def collection_paused() -> Iterator[None]:
    """For work that makes an object for every period. They last and form no cycles, yet would be searched often.

    That search grows faster than the panel, and can take longer than the work. The pause is for the whole process.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()
