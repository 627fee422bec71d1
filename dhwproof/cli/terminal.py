"""Messages and progress. All of it goes to standard error, and users' text is never markup."""

from __future__ import annotations

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, NoReturn

if TYPE_CHECKING:
    from rich.console import Console

_SECONDS_BETWEEN_LOG_LINES = 10


def printable(text: str) -> str:
    """`text` on one line, without control characters that a terminal would act on."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def note(message: str) -> None:
    print(printable(message), file=sys.stderr)


def fail(message: str, status: int = 2) -> NoReturn:
    note(f"dhwproof: {message}")
    raise SystemExit(status)


def console() -> Console:
    """Standard output, for tables."""
    from rich.console import Console

    width = None if sys.stdout.isatty() else 160
    return Console(markup=False, highlight=False, emoji=False, width=width)


@contextmanager
def progress_bar(description: str) -> Iterator[Callable[[float, float], None]]:
    """A callback `(done, total)` that drives a bar on a terminal, and rare lines in a log."""
    if not sys.stderr.isatty():
        yield _log_progress(description)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(description, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _log_progress(description: str) -> Callable[[float, float], None]:
    last = time.monotonic()

    def report(done: float, total: float) -> None:
        nonlocal last
        if time.monotonic() - last >= _SECONDS_BETWEEN_LOG_LINES:
            last = time.monotonic()
            note(f"{description}: {done / total:.0%}")

    return report
