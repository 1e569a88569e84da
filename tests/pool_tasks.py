"""Tasks for the parsing pool, whose processes must be able to import them."""

import os
import time


def hold(backend, note):
    """Write the process's id to `note`, and go on until that file is deleted."""
    note.write_text(str(os.getpid()))
    while note.exists():
        time.sleep(0.02)
    return os.getpid()


def divide(backend, number, by):
    return number / by
