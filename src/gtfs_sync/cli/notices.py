"""What a command says on standard error while it works: warnings, and that it is compiling."""

import difflib
import logging
import re
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from numba.core import event
from rich.console import Console

from gtfs_sync.model.wording import listed
from gtfs_sync.report.text import plain

errors = Console(stderr=True, highlight=False)

_GATHERING_SECONDS = 3.0
"""How long a warning waits for others of its kind."""
_MOST_VARIANTS = 12
_PARTICULARS = re.compile(
    r"""'[^']*'|"[^"]*"|[\w.-]+\.(?:txt|zip|csv)|[0-9](?:[0-9:,.%-]*[0-9])?"""
)
_COMPILING_REPORT_SECONDS = 10


def folded(messages: Sequence[str]) -> str:
    """Return the first of some like messages, with the words in which each other one differs."""
    first, *others = (message.split() for message in messages)
    variants = []
    for words in others:
        steps = difflib.SequenceMatcher(None, first, words, autojunk=False).get_opcodes()
        pieces = (
            " ".join(words[a:b]).rstrip(".,:;") for step, _, _, a, b in steps if step != "equal"
        )
        variants.append(" … ".join(filter(None, pieces)))
    likewise = f" (likewise: {listed(variants, _MOST_VARIANTS, '; ')})" if variants else ""
    return messages[0] + likewise


class _Warnings(logging.Handler):
    """Prints each warning once, and those that differ only in names and numbers as one."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self._seen: set[str] = set()
        self._waiting: dict[str, list[str]] = {}
        self._timer: threading.Timer | None = None

    def emit(self, record: logging.LogRecord) -> None:
        if (message := record.getMessage()) in self._seen:
            return
        self._seen.add(message)
        has_words = re.search(r"\w{3}", str(record.msg)) and record.args
        kind = str(record.msg) if has_words else _PARTICULARS.sub("#", message)
        self._waiting.setdefault(kind, []).append(message)
        if self._timer is None:
            self._timer = threading.Timer(_GATHERING_SECONDS, self.flush)
            self._timer.daemon = True
            self._timer.start()

    def flush(self) -> None:
        with self.lock or threading.Lock():
            if self._timer:
                self._timer.cancel()
            waiting, self._waiting, self._timer = self._waiting, {}, None
            for messages in waiting.values():
                errors.print(plain(f"warning: {folded(messages)}", "yellow"), soft_wrap=True)


def show_warnings() -> None:
    """Print the warnings that still wait, so that they come before a result."""
    for handler in logging.getLogger("gtfs_sync").handlers:
        handler.flush()


class _Compiling(event.Listener):  # type: ignore[misc]
    """Explains the pause of the first run, and counts what is done. Numba takes one at a time."""

    def __init__(self) -> None:
        self._depth = self._done = 0
        self._last_event = self._unreported_seconds = 0.0

    def on_start(self, _: Any) -> None:
        if not (self._depth or self._done):
            errors.print(
                "Compiling for this machine, which may take a minute. Later runs reuse it."
            )
        if not self._depth:
            self._last_event = time.monotonic()
        self._depth += 1

    def on_end(self, _: Any) -> None:
        self._depth, self._done, now = self._depth - 1, self._done + 1, time.monotonic()
        self._unreported_seconds += now - self._last_event
        self._last_event = now
        if self._unreported_seconds >= _COMPILING_REPORT_SECONDS:
            self._unreported_seconds = 0.0
            errors.print(f"  {self._done} functions compiled")


@contextmanager
def notices() -> Iterator[None]:
    """Show the package's warnings, and say when kernels are being compiled."""
    logger, handler = logging.getLogger("gtfs_sync"), _Warnings()
    logger.addHandler(handler)
    try:
        with event.install_listener("numba:compile", _Compiling()):
            yield
    finally:
        handler.flush()
        logger.removeHandler(handler)
