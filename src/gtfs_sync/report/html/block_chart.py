"""The block chart: a row for each bus, with its trips, deadheads and layovers across time."""

from collections.abc import Iterator
from typing import NamedTuple

from gtfs_sync.analysis.blocks import Bus
from gtfs_sync.analysis.line_wording import duration
from gtfs_sync.model.window import Window, clock

_AROUND = 3600  # seconds shown on either side of the window
_LETTER = 1.6  # the width of a letter, in per cent of the chart


class Bar(NamedTuple):
    """A part of a row, from ``left`` for ``width`` per cent. ``kind`` is its CSS class."""

    kind: str
    left: float
    width: float
    title: str
    label: str = ""


class BlockChart:
    """The buses of a night before and after. A block of the feed has the same row on both sides.

    Attributes
    ----------
    sides
        For each side, its rows: a bus, or None where only the other side has that block.
    """

    def __init__(self, buses: tuple[list[Bus], list[Bus]], window: Window) -> None:
        self._since, self._until = window.start - _AROUND, window.end + _AROUND
        self.window = self._bar("window", window.start, window.end, "")
        by_name = [{bus.name: bus for bus in side} for side in buses]
        names = list(by_name[0] | by_name[1])
        self.sides = [[side.get(name) for name in names] for side in by_name]

    def hours(self) -> list[tuple[float, str]]:
        """Return the place and the time of each mark on the time axis."""
        step = 3600 * (1 + (self._until - self._since) // (9 * 3600))
        marks = range((self._since // step + 1) * step, self._until, step)
        return [(self._place(mark), clock(mark)) for mark in marks]

    def bars(self, bus: Bus) -> Iterator[Bar]:
        """Yield what a bus does in the hours shown."""
        for trip in bus.trips:
            rests = trip.start - max(0, trip.layover)
            ends = f"{clock(trip.start)} {trip.origin} → {clock(trip.end)} {trip.destination}"
            what = f"{trip.route or 'Other work'}, {ends}"
            bars = [
                self._bar(
                    "deadhead", rests - trip.deadhead, rests, f"Deadhead, {duration(trip.deadhead)}"
                ),
                self._bar("layover", rests, trip.start, f"Layover, {duration(trip.start - rests)}"),
                self._bar("trip" if trip.in_window else "fixed", trip.start, trip.end, what),
            ]
            if bars[-1].width > _LETTER * (len(trip.route) + 0.5):
                bars[-1] = bars[-1]._replace(label=trip.route)
            yield from (bar for bar in bars if bar.width > 0)

    def _place(self, moment: int) -> float:
        share = (moment - self._since) / (self._until - self._since)
        return round(100 * min(1, max(0, share)), 1)

    def _bar(self, kind: str, since: int, until: int, title: str) -> Bar:
        return Bar(
            kind, self._place(since), round(self._place(until) - self._place(since), 1), title
        )
