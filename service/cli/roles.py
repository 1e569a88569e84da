"""serve, api and worker."""

import os
import socket
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from worker.settings import Settings

Host = Annotated[str, typer.Option(help="The address to listen on. Any but loopback needs API keys.")]
Port = Annotated[int, typer.Option(min=0, max=65535, help="The port to listen on; 0 takes a free one.")]
LOOPBACK = "127.0.0.1"
EXAMPLE = "examples/returns.csv"


def serve(
    host: Host = LOOPBACK,
    port: Port = 8000,
    data_dir: Annotated[Path, typer.Option(help="Where panels, jobs and results are kept.")] = Path(
        "sparse-apca-data"
    ),
    workers: Annotated[int, typer.Option(min=0, help="How many fits run at once.")] = min(
        os.cpu_count() or 1, 4
    ),
) -> None:
    """Run the API, workers and an embedded Redis. Ctrl-C ends them all."""
    from service.launch.listening import listen, local_url
    from service.launch.stack import run_stack

    settings = _start()
    with listen(host, port, settings) as listener:
        url = local_url(listener)
        run_stack(
            settings, listener, data_dir.resolve(), workers, lambda: _welcome(url, bool(settings.api_keys))
        )


def api(
    host: Host = LOOPBACK, port: Port = 8000, fd: Annotated[int | None, typer.Option(hidden=True)] = None
) -> None:
    """Run the API alone, on SPARSE_APCA_REDIS_URL and SPARSE_APCA_STORE_URL."""
    from service.launch.listening import listen
    from service.launch.server import run_api

    settings = _start()
    run_api(settings, listen(host, port, settings) if fd is None else socket.socket(fileno=fd))


def worker() -> None:
    """Run one worker, on SPARSE_APCA_REDIS_URL and SPARSE_APCA_STORE_URL."""
    from worker.runner import run_worker

    run_worker(_start())


def _start() -> "Settings":
    from service.cli.settings import checked_settings
    from worker.logs import configure_logging

    settings = checked_settings()
    configure_logging(settings.log_level)
    return settings


def _welcome(url: str, has_keys: bool) -> None:
    fetch, file = ("", EXAMPLE) if Path(EXAMPLE).exists() else (f"curl -s {url}/{EXAMPLE} | ", "-")
    key = " -H 'Authorization: Bearer YOUR_KEY'" if has_keys else ""
    print(
        f"sparse-apca is ready at {url} (API docs: {url}/docs). Ctrl-C stops it.\n"
        f"Open that address, or fit the example panel:\n\n"
        f"  {fetch}curl -F file=@{file} -H 'Prefer: wait=30'{key} {url}/v1/fits\n",
        flush=True,
    )
