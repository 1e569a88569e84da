"""The command line. Commands import what they need when they run, so that --help starts at once."""

import atexit
import gc
import os
import sys
from typing import Annotated

import typer

import sparse_apca
from service.cli import check, fit, monitor, roles, simulation

app = typer.Typer(
    help="Sparse Asymptotic PCA: on which dates did the whole panel move?",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    fit.fit,
    roles.serve,
    roles.api,
    roles.worker,
    check.check,
    simulation.simulate,
    simulation.replicate,
):
    app.command()(command)
app.add_typer(monitor.app, name="monitor")


def _print_version(is_asked: bool) -> None:
    if is_asked:
        print(f"sparse-apca {sparse_apca.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version and exit."),
    ] = False,
) -> None:
    pass


def main() -> None:
    """Run the command that the arguments name. A failure becomes one line, with no traceback."""
    if sys.argv[1:3] == ["monitor", "append"]:
        # It is mostly imports and loading, which make many objects and no garbage. Searching them is wasted time.
        gc.set_threshold(500_000)
        atexit.register(gc.freeze)
    try:
        app(prog_name="sparse-apca")
    except BrokenPipeError:  # as in `… | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except MemoryError:
        sys.exit("error: there is not enough memory. Use fewer periods or series.")
    except UnicodeEncodeError as error:
        sys.exit(
            f"error: {error.object[error.start : error.end]!a} cannot be written as {error.encoding}. Use UTF-8."
        )
    except OSError as error:
        sys.exit(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except Exception as error:
        from sparse_apca.errors import Error

        if not isinstance(error, Error):
            raise
        sys.exit(f"error: {error.detail}")
