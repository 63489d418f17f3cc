"""The standards on gaps and on the first and last bus, as tables that kernels read.

A *corridor* is a set of movable lines of one route that share stop-to-stop links, often just one.
"""

from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.gaps import (
    SERVICE_BREAK,
    LinkDepartures,
    allowed_growth,
    leaving_calls,
    link_keys,
)
from gtfs_sync.model.arrays import Flags, Ints, Longs, Records, offsets, ranges, records
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.vehicles.blocks import chains

FAR = 10**8
"""Seconds: beyond any time of a night."""

_REACH = 70 * 60  # how far a plan may take a departure beyond the movable ones of its link
_FLAGS = "breaks", "moves", "last", "first"
_DEPARTURE = np.dtype([("time", np.int32), ("longest", np.int32), *((own, "?") for own in _FLAGS)])


class LinkTables(NamedTuple):
    """The links of the movable lines. Times count from the window's start.

    Attributes
    ----------
    link, corridor
        The link by which each movable call leaves, numbered within its corridor; each line's.
    corridors, members
        How many ``links`` each has, and its ranges of ``members``, its lines, and of ``series``.
    series, departures
        A link's published departures, once for each set of fixed ones that some date has. The gap
        after one may grow to its ``longest``, or ``breaks`` the service. One that ``moves`` may be
        ``last`` or ``first``.
    last_sooner, first_later, bunching_share
        The limits on such a last and first bus, and on bunching.
    most_passes
        How often a trip passes one link, at most.
    """

    link: Ints
    corridor: Ints
    corridors: Records
    members: Ints
    series: Records
    departures: Records
    last_sooner: int
    first_later: int
    bunching_share: float
    most_passes: int


class StopLinks:
    """What the standards ask of the links of a night's movable ``lines``.

    Attributes
    ----------
    sooner, later
        The seconds by which each trip may move away from a fixed one, or from a break in service.
    """

    def __init__(self, night: Night, lines: list[int], settings: Settings) -> None:
        self._window, self._standards = night.window, settings.service
        inside, network = night.inside, night.network
        index = np.full(len(network.lines), -1)
        index[lines] = np.arange(len(lines))
        calls = leaving_calls(inside)
        line = index[inside.line[inside.trip[calls]]]
        moves = (line >= 0) & settings.standards
        keys, link = np.unique(link_keys(network, inside)[moves], return_inverse=True)
        joined = chains(len(lines) + len(keys), line[moves], len(lines) + link)
        self._corridor, self._of_link = joined[: len(lines)], joined[len(lines) :]
        trips = np.flatnonzero(night.timetable.starts_in(night.window))
        self._calls = ranges(night.timetable.first_call[trips], inside.lengths)[calls[moves]]
        self._link, self._size = link, len(night.timetable.stop)
        self._most_passes = int(inside.visit.max(initial=0)) + 1
        self.sooner, self.later = np.full((2, len(night.timetable)), FAR)
        self._series: dict[tuple[int, bytes], None] = {}
        movable = np.where(moves, trips[inside.trip[calls]], -1)
        for around in night.around if len(keys) else ():
            both = Timetable.join([inside, around])
            published = LinkDepartures.over(keys, link_keys(network, both), both)
            trip = np.append(movable, np.full(len(around.stop), -1))[published.order]
            self._add_series(published, trip >= 0)
            self._limit_shifts(published, trip)

    def tables(self) -> LinkTables:
        """Return the tables."""
        count = int(self._corridor.max(initial=-1)) + 1
        links, members = (
            np.bincount(own, minlength=count) for own in (self._of_link, self._corridor)
        )
        local = np.argsort(np.argsort(self._of_link, kind="stable")) - offsets(links)[self._of_link]
        of_call = np.full(self._size, -1, dtype=np.int32)
        of_call[self._calls] = local[self._link]
        series = sorted(self._series, key=lambda own: self._of_link[own[0]])
        link = np.array([own for own, _ in series], dtype=np.int64)
        first = offsets(np.array([len(data) // _DEPARTURE.itemsize for _, data in series]))
        first_member = offsets(members)
        first_series = offsets(np.bincount(self._of_link[link], minlength=count))
        return LinkTables(
            of_call,
            self._corridor.astype(np.int32),
            records(
                links=links,
                first_member=first_member[:-1],
                end_member=first_member[1:],
                first_series=first_series[:-1],
                end_series=first_series[1:],
            ),
            np.argsort(self._corridor, kind="stable").astype(np.int32),
            records(link=local[link], first=first[:-1], end=first[1:]),
            np.frombuffer(b"".join(data for _, data in series), dtype=_DEPARTURE).copy(),
            int(60 * self._standards.last_bus_minutes),
            int(60 * self._standards.first_bus_minutes),
            float(self._standards.bunching_share),
            self._most_passes,
        )

    def _add_series(self, published: LinkDepartures, moves: Flags) -> None:
        """Add each link's departures, up to the first that is out of reach on either side."""
        rows = np.zeros(len(moves), dtype=_DEPARTURE)
        rows["time"], rows["moves"] = published.time - self._window.start, moves
        rows["longest"] = published.after + allowed_growth(published.after, self._standards)
        rows["breaks"] = published.after > SERVICE_BREAK
        rows["last"][published.last_buses(self._window)] = True
        rows["first"][published.first_buses(self._window)] = True
        link, time = published.link[moves], published.time[moves]
        links, firsts, counts = np.unique(link, return_index=True, return_counts=True)
        starts = np.flatnonzero(published.is_first), np.flatnonzero(published.is_last) + 1
        since = np.maximum(published.first_from(links, time[firsts] - _REACH) - 1, starts[0])
        until = published.first_from(links, time[firsts + counts - 1] + _REACH) + 1
        until = np.minimum(until, starts[1])
        rows["longest"][until - 1] = 0
        rows["last"] &= moves
        rows["first"] &= moves
        for own, first, end in zip(links.tolist(), since.tolist(), until.tolist(), strict=True):
            self._series[own, rows[first:end].tobytes()] = None

    def _limit_shifts(self, published: LinkDepartures, trip: Longs) -> None:
        standards, window = self._standards, self._window
        last, first = published.last_buses(window), published.first_buses(window)
        for limits, gap, step, ends, minutes in (
            (self.sooner, published.after, -1, last, standards.last_bus_minutes),
            (self.later, published.before, 1, first, standards.first_bus_minutes),
        ):
            beside_fixed = (np.roll(trip, step) < 0) & (gap > 0)
            most = np.where(beside_fixed, allowed_growth(gap, standards), FAR).astype(np.int64)
            most[ends] = np.minimum(most[ends], int(60 * minutes))
            np.minimum.at(limits, trip[trip >= 0], most[trip >= 0])
