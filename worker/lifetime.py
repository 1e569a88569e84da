"""When a child process ends: always with its parent, and not on a signal that is meant for the parent."""

import ctypes
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

_PR_SET_PDEATHSIG = 1


def die_with_parent(parent: int) -> None:
    """End this process when the process with the id `parent` ends.

    Only Linux can promise this. Elsewhere, an orphaned fit runs on and its late result is ignored.
    """
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
    if os.getppid() != parent:  # it died before the request was made
        os._exit(1)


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
