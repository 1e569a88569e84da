"""Starts processes that a stop signal does not reach."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def holding_back(*signals: signal.Signals) -> Iterator[None]:
    """Delay `signals` for this thread during the block.

    A process that is started in the block inherits that, so it never gets them, not even while it starts.
    """
    before = signal.pthread_sigmask(signal.SIG_BLOCK, signals)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
