"""Redis's append-only log, as a power cut can leave it: with zeros where the last write should be."""

import os
import re
from pathlib import Path

LOG_FOLDER = "appendonlydir"
_BLOCK_BYTES = 2**20


def newest_log(directory: Path) -> Path | None:
    """The file to which the Redis of `directory` appends, if it has ever run."""
    manifest = directory / LOG_FOLDER / "appendonly.aof.manifest"
    listing = manifest.read_text(errors="replace") if manifest.exists() else ""
    names = re.findall(r"^file (\S+) seq \d+ type i\b", listing, re.M)
    return path if names and (path := manifest.with_name(names[-1])).exists() else None


def count_trailing_zeros(directory: Path) -> int:
    """How many zero bytes end the log of the Redis of `directory`. A sound log ends with a line break."""
    if (path := newest_log(directory)) is None:
        return 0
    with path.open("rb") as file:
        size = end = file.seek(0, os.SEEK_END)
        while end:
            start = file.seek(max(end - _BLOCK_BYTES, 0))
            if kept := file.read(end - start).rstrip(b"\0"):
                return size - start - len(kept)
            end = start
    return size


def cut_trailing_zeros(directory: Path) -> int:
    """Remove those zeros, and return their number. Redis must be stopped; it drops a half-written command itself."""
    if (count := count_trailing_zeros(directory)) and (path := newest_log(directory)):
        os.truncate(path, path.stat().st_size - count)
    return count
