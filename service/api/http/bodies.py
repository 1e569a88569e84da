"""Receives a request's body without holding a large one in memory, and splits a multipart one."""

import asyncio
import io
import shutil
import tempfile
import time
from collections.abc import AsyncIterator
from contextlib import ExitStack, asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from python_multipart.exceptions import FormParserError
from python_multipart.multipart import MultipartParser, parse_options_header
from starlette.requests import Request

from sparse_apca.errors import Error, InputError, MalformedError, TooLargeError
from worker.settings import PREFIX, Settings
from worker.storage.store import storage_errors

IN_MEMORY_BYTES = 2**20
SPOOL_PREFIX = "apca-upload-"
STALE_SPOOL_SECONDS = 3600


def is_multipart(content_type: str) -> bool:
    """Whether the header `content_type` announces a form with parts."""
    return content_type.lower().startswith("multipart/form-data")


def submission_limit(request: Request) -> str:
    """The setting that bounds a request for a fit or a monitor. Only a form can carry a panel."""
    return (
        "max_upload_bytes" if is_multipart(request.headers.get("content-type", "")) else "max_request_bytes"
    )


def too_large(what: str, settings: Settings, setting: str) -> Error:
    """The error for data over a limit. `what` starts the sentence, and `setting` names the limit."""
    limit = f"{getattr(settings, setting):,} bytes ({PREFIX}{setting.upper()})"
    remedy = "Send a panel as a file."
    if "upload" in setting:
        remedy = "Compress it, or send fewer periods or series."
    return TooLargeError("upload_too_large", f"{what} is over the limit of {limit}. {remedy}")


@dataclass(frozen=True)
class Body:
    """A request's body: its bytes or the temporary file that holds them, and its Content-Type."""

    content: bytes | Path
    content_type: str

    def read(self) -> bytes:
        """All of its bytes."""
        return self.content.read_bytes() if isinstance(self.content, Path) else self.content

    def parts(self, allowed: tuple[str, ...]) -> dict[str, bytes]:
        """The parts of a multipart body, by name. A name that is not in `allowed` is refused."""
        return self.split(allowed)[0]

    def split(self, allowed: tuple[str, ...]) -> tuple[dict[str, bytes], dict[str, str]]:
        """The parts as `parts` gives them, and the file name of each part that has one."""
        splitter = _Splitter(allowed)
        try:
            parser = MultipartParser(
                parse_options_header(self.content_type)[1][b"boundary"],
                {
                    "on_header_field": splitter.add_to_header,
                    "on_header_value": splitter.add_to_header,
                    "on_header_end": splitter.end_header,
                    "on_part_data": splitter.add_data,
                    "on_part_end": splitter.end_part,
                    "on_end": splitter.end,
                },
            )
            with (
                self.content.open("rb")
                if isinstance(self.content, Path)
                else io.BytesIO(self.content) as file
            ):
                while chunk := file.read(IN_MEMORY_BYTES):
                    parser.write(chunk)
        except Error:  # ours are ValueErrors too
            raise
        except (FormParserError, KeyError, ValueError):
            splitter.is_whole = False
        if not splitter.is_whole:
            detail = (
                "The multipart body is malformed or cut short. Let your client build it, as curl -F does."
            )
            raise MalformedError("invalid_multipart", detail)
        return splitter.parts, splitter.filenames

    def file(self, *other_names: str) -> bytes:
        """The body itself, or its one part, which is named `file` or has one of the other names."""
        if not is_multipart(self.content_type):
            return self.read()
        if len(parts := self.parts(("file", *other_names))) != 1:
            raise InputError(
                "missing_file", "The form needs one part, named file. Send it as curl -F file=@panel.csv."
            )
        return parts.popitem()[1]


class _Splitter:
    def __init__(self, allowed: tuple[str, ...]):
        self.parts: dict[str, bytes] = {}
        self.filenames: dict[str, str] = {}
        self.is_whole = False
        self._allowed, self._header, self._name, self._data = allowed, b"", "", io.BytesIO()

    def add_to_header(self, data: bytes, start: int, end: int) -> None:
        self._header += data[start:end]

    def end_header(self) -> None:
        header, self._header, wanted = self._header, b"", b"content-disposition"
        if header.lower().startswith(wanted):
            options = parse_options_header(header[len(wanted) :])[1]
            self._name = options.get(b"name", b"").decode(errors="replace")
            if filename := options.get(b"filename"):
                self.filenames[self._name] = filename.decode(errors="replace")

    def add_data(self, data: bytes, start: int, end: int) -> None:
        self._data.write(data[start:end])

    def end_part(self) -> None:
        name, self._name = self._name, ""
        if name not in self._allowed or name in self.parts:
            fault = "is given twice" if name in self.parts else "is unknown"
            hint = " Fit options go in request, as JSON." if "request" in self._allowed else ""
            detail = f"The part '{name[:80]}' {fault}. The parts are: {', '.join(self._allowed)}.{hint}"
            raise InputError("invalid_request", detail)
        self.parts[name], self._data = self._data.getvalue(), io.BytesIO()

    def end(self) -> None:
        self.is_whole = True


@asynccontextmanager
async def received(
    request: Request, settings: Settings, setting: str = "max_upload_bytes"
) -> AsyncIterator[Body]:
    """Receive a body. A large one is in a temporary file until the block ends.

    `setting` names the limit on its size.
    """
    limit, declared = getattr(settings, setting), request.headers.get("content-length", "")
    if declared.isdecimal() and int(declared) > limit:
        raise too_large("The body", settings, setting)
    with ExitStack() as cleanup:
        pending, size, spool = bytearray(), 0, None
        with storage_errors():
            async for chunk in request.stream():
                if (size := size + len(chunk)) > limit:
                    raise too_large("The body", settings, setting)
                pending += chunk
                if len(pending) > IN_MEMORY_BYTES:
                    spool = (
                        spool
                        or Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix=SPOOL_PREFIX)))
                        / "body"
                    )
                    await asyncio.to_thread(_append, spool, pending)
            if spool:
                await asyncio.to_thread(_append, spool, pending)
        yield Body(spool or bytes(pending), request.headers.get("content-type", ""))


def _append(path: Path, pending: bytearray) -> None:
    with path.open("ab") as file:
        file.write(pending)
    pending.clear()


def sweep_spools() -> None:
    """Delete the uploads that a killed API left behind."""
    for spool in Path(tempfile.gettempdir()).glob(f"{SPOOL_PREFIX}*/body"):
        with suppress(OSError):
            if spool.stat().st_mtime < time.time() - STALE_SPOOL_SECONDS:
                shutil.rmtree(spool.parent)
