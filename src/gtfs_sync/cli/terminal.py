"""Standard output for results; standard error for progress, warnings and errors."""

import json
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from gtfs_sync.cli.notices import errors, show_warnings
from gtfs_sync.report.text import plain

_PIPED_SECONDS = 10.0  # between two lines of progress where there is no terminal for a bar


def show(summary: RenderableType) -> None:
    """Print a result for people."""
    show_warnings()
    Console(highlight=False).print(summary, crop=False)


def show_json(document: Mapping[str, object]) -> None:
    """Print a result for programs."""
    show_warnings()
    print(json.dumps(document, indent=2, allow_nan=False))


def tell(message: object, style: str = "") -> None:
    """Print a line on standard error."""
    show_warnings()
    errors.print(plain(message, style), soft_wrap=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal, or else a line now and then. Yield the function that moves it."""
    if not errors.is_terminal:
        yield _progress_lines(label)
        return
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(*columns, console=errors, transient=True) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda done: bar.update(task, completed=done)


def _progress_lines(label: str) -> Callable[[float], None]:
    began = last = time.monotonic()

    def report(done: float) -> None:
        nonlocal last
        if (now := time.monotonic()) - last >= _PIPED_SECONDS:
            last = now
            tell(f"{label}: {done:.0%} after {now - began:.0f} s")

    return report


@contextmanager
def stop_on_interrupt() -> Iterator[threading.Event]:
    """Yield an event that the first Ctrl-C sets. The second interrupts as usual."""
    stop = threading.Event()

    def interrupted(*_: object) -> None:
        stop.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        # A signal may arrive while the console is busy, so this goes around it.
        os.write(
            sys.stderr.fileno(), b"\nStopping with the best plan so far. Ctrl-C again quits.\n"
        )

    if threading.current_thread() is not threading.main_thread():
        yield stop
        return
    before = signal.signal(signal.SIGINT, interrupted)
    try:
        yield stop
    finally:
        signal.signal(signal.SIGINT, before)
