"""Tries a native decoder in another process first, because damaged bytes can make it crash or hang."""

import os
import subprocess
import sys

from sparse_apca.errors import InputError

_SCRIPT = """
import contextlib, io, os, sys
with contextlib.suppress(Exception):
    import resource
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_CPU, ({seconds},) * 2)
    resource.setrlimit(resource.RLIMIT_AS, ({memory},) * 2)
file = io.BytesIO(sys.stdin.buffer.read())
try:
    exec(sys.argv[1])
except MemoryError:
    os.abort()
"""


def rehearse_in_child(code: str, data: bytes, what: str, unpacked_size: int) -> None:
    """Refuse a file on which a decoder dies, never ends, or takes far more memory than its size explains.

    An ordinary exception passes: the caller meets it again, and can say what it means.

    `code` is our own Python, which decodes `file`. Nothing from the upload may go into it.
    """
    script = _SCRIPT.format(seconds=20 + unpacked_size // 10**6, memory=2**30 + 100 * unpacked_size)
    command = [sys.executable, "-P", "-c", script, code]
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "1"}
    if subprocess.run(command, input=data, capture_output=True, check=False, env=environment).returncode < 0:
        raise InputError("damaged_file", f"The {what} is damaged. Save it again, or export it as CSV.")
