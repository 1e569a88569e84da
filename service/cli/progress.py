"""A progress bar on a terminal, and nothing elsewhere."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import Progress


@contextmanager
def progress_bar(stage: str) -> Iterator[Callable[[str, float], None]]:
    """Show a bar on standard error, with the `stage` beside it, and give the function that moves it."""
    # rich moves what is printed meanwhile to above the bar, which must not take it from a file or a pipe.
    with Progress(
        console=Console(stderr=True),
        transient=True,
        redirect_stdout=sys.stdout.isatty(),
        disable=not sys.stderr.isatty(),
    ) as bar:
        task = bar.add_task(stage, total=1)
        yield lambda stage, fraction: bar.update(task, description=stage, completed=fraction)
