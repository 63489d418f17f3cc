"""Visum's text matrices, $V and $O, as a list of pairs."""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.sheets import MAX_CELLS, Number, Sheet, SheetRow, list_of_pairs
from gtfs_sync.model.window import DAY, clock

_HEADER = re.compile(r"\$([VO])([A-Z]*)(?![^;\s,])")
_NUMBER = re.compile(r"[+-]?([0-9]{1,20}([.,][0-9]*)?|[.,][0-9]+)([eE][+-]?[0-9]{1,2})?")


class _Word(NamedTuple):
    line: int
    text: str


def is_visum(text: str) -> bool:
    """Return whether a file opens as a matrix in one of the two formats."""
    return _HEADER.match(text.lstrip()) is not None


def read_visum(text: str, name: str) -> Sheet:
    """Return the cells with riders, times the file's factor, and its time interval if it has one.

    The letter M in the header adds a line with the mode, and N leaves out interval and factor.
    """
    lines = enumerate(re.split(r"\r\n?|\n", text), 1)
    kind, letters = next(filter(None, (_HEADER.match(own.strip()) for _, own in lines))).groups()
    reader = _Reader(name, lines)
    if "M" in letters:
        reader.word("the mode")
    hours = () if "N" in letters else reader.interval()
    factor = 1.0 if "N" in letters else reader.number(reader.word("the factor"), "the factor")
    rows = [
        SheetRow(count.line, (origin.text, destination.text, Number(riders), *hours))
        for origin, destination, count in (reader.square() if kind == "V" else reader.pairs())
        if (riders := factor * reader.number(count, "riders"))
    ]
    return list_of_pairs(name, rows, with_hours=bool(hours))


class _Reader:
    """Reads the words of a matrix, less its comments and the names at its end."""

    def __init__(self, name: str, lines: Iterator[tuple[int, str]]) -> None:
        self._name, self._words = name, self._split(lines)

    @staticmethod
    def _split(lines: Iterator[tuple[int, str]]) -> Iterator[_Word]:
        for number, line in lines:
            if (text := line.strip(" \t\x1a")).startswith("$"):
                return
            if not text.startswith("*"):
                yield from (_Word(number, word) for word in text.split())

    def _error(self, word: _Word, cause: str) -> GtfsSyncError:
        return GtfsSyncError(f"{self._name}, row {word.line}: {cause}")

    def word(self, what: str) -> _Word:
        if (word := next(self._words, None)) is None:
            raise GtfsSyncError(f"{self._name} ends where {what} should be")
        return word

    def number(self, word: _Word, what: str) -> float:
        if not _NUMBER.fullmatch(word.text):
            raise self._error(word, f"{what}: {word.text[:40]!r} is not a number")
        return float(word.text.replace(",", "."))

    def interval(self) -> tuple[str, ...]:
        """Return the start and the end, written as hours.minutes; nothing if they are equal."""
        words, seconds = [self.word("the time interval") for _ in range(2)], []
        for word in (word for word in words if word.text != "-"):
            parts = re.fullmatch(r"([0-4]?[0-9])(?:[.,:]([0-5][0-9]?))?", word.text)
            if not parts:
                raise self._error(word, f"{word.text[:40]!r} is not a time such as 0.30 for 00:30")
            seconds.append(3600 * int(parts[1]) + 60 * int((parts[2] or "").ljust(2, "0")))
        if len(set(seconds)) < 2:
            return ()
        return ("00:00", "24:00") if seconds[1] - seconds[0] >= DAY else tuple(map(clock, seconds))

    def square(self) -> Iterator[tuple[_Word, _Word, _Word]]:
        """Yield the cells of the format $V: a count of zones, their numbers, then row by row."""
        count = self.word("the number of zones")
        if not re.fullmatch("[0-9]{1,9}", count.text):
            raise self._error(count, f"{count.text[:40]!r} is not a number of zones")
        if int(count.text) ** 2 > MAX_CELLS:
            raise self._error(
                count, f"{count.text} zones are over the limit of {MAX_CELLS:,} cells"
            )
        zones = [self.word("a zone's number") for _ in range(int(count.text))]
        for origin in zones:
            what = f"the riders from zone {origin.text}"
            yield from ((origin, destination, self.word(what)) for destination in zones)
        if extra := next(self._words, None):
            raise self._error(extra, f"there are more cells than {count.text} zones have")

    def pairs(self) -> Iterator[tuple[_Word, _Word, _Word]]:
        """Yield the cells of the format $O: an origin, a destination and riders on each line."""
        for _ in range(MAX_CELLS + 1):
            if not (own := list(islice(self._words, 3))):
                return
            if len(own) < 3 or own[0].line != own[2].line:
                raise self._error(own[0], "expected an origin, a destination and riders")
            yield own[0], own[1], own[2]
        raise self._error(own[0], f"there are more cells than the limit of {MAX_CELLS:,}")
