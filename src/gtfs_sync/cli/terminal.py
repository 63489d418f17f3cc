"""Standard output for results; standard error for progress, warnings and errors."""

import json
import logging
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

from numba.core import event
from rich.console import Console, RenderableType
from rich.progress import BarColumn, Progress, TaskProgressColumn, TimeElapsedColumn

from gtfs_sync.report.text import plain

_errors = Console(stderr=True, highlight=False)


def show(summary: RenderableType) -> None:
    """Print a result for people."""
    Console(highlight=False).print(summary)


def show_json(document: Mapping[str, object]) -> None:
    """Print a result for programs."""
    print(json.dumps(document, indent=2, allow_nan=False))


def tell(message: object, style: str = "") -> None:
    """Print a line on standard error."""
    _errors.print(plain(message, style), soft_wrap=True)


class _Warnings(logging.Handler):
    """Prints each warning once: a command reads the same feed several times."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._seen: set[str] = set()

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) not in self._seen:
            self._seen.add(message)
            tell(f"warning: {message}", "yellow")


class _Compiling(event.Listener):  # type: ignore[misc]
    """Explains the pause of the first run."""

    said = False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            tell("Compiling for this machine. Only the first run does this; allow a minute or two.")

    def on_end(self, _: object) -> None:
        pass


@contextmanager
def notices() -> Iterator[None]:
    """Show the package's warnings, and say when kernels are being compiled."""
    logger, handler = logging.getLogger("gtfs_sync"), _Warnings()
    logger.addHandler(handler)
    try:
        with event.install_listener("numba:compile", _Compiling()):
            yield
    finally:
        logger.removeHandler(handler)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Show a bar on a terminal, and yield the function that moves it."""
    columns = ("{task.description}", BarColumn(), TaskProgressColumn(), TimeElapsedColumn())
    with Progress(
        *columns, console=_errors, transient=True, disable=not _errors.is_terminal
    ) as bar:
        task = bar.add_task(label, total=1.0)
        yield lambda done: bar.update(task, completed=done)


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
