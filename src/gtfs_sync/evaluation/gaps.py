"""The departures over each stop-to-stop link of a route: their gaps, and breaks in service."""

from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.model.network import Network
from gtfs_sync.model.standards import ServiceStandards
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import NEIGHBOURHOOD, Window

SERVICE_BREAK = 90 * 60
"""Seconds without a departure after which a line has stopped for the night."""

NEARBY, LONGEST_NEARBY = 30 * 60, 60 * 60
"""A new gap is held against the published ones within so many seconds, each of an hour at most."""

_BREAK_FACTOR = 1.5  # a break is also this many times the gap beside it
_SPAN = 1 << 24  # seconds: more than twice any time


def leaving_calls(timetable: Timetable) -> Longs:
    """Return all calls but the last of each trip."""
    return np.flatnonzero(np.diff(timetable.trip, append=-1) == 0)


def link_keys(network: Network, timetable: Timetable, like: Network | None = None) -> Longs:
    """Return a number for the route and the two stops of each of the ``leaving_calls``.

    With ``like``, they are the numbers that this other version of the network has for them.
    """
    calls, like = leaving_calls(timetable), like or network
    route, stop, size = network.line_name, timetable.stop, len(like.stops) + 1
    if like.lines is not network.lines:
        names = {like.route_of(line).key: own for line, own in enumerate(like.line_name.tolist())}
        keys = (network.route_of(line).key for line in range(len(network.lines)))
        route = np.array([names.get(key, len(like.routes)) for key in keys], dtype=np.int32)
        stop = np.array([like.stops.index.get(own, size - 1) for own in network.stops.ids])[stop]
    of_call = route[timetable.line[timetable.trip[calls]]].astype(np.int64)
    return np.asarray((of_call * size + stop[calls]) * size + stop[calls + 1], dtype=np.int64)


def allowed_growth(gap: Longs, standards: ServiceStandards) -> Floats:
    """Return the seconds by which gaps of this length may grow."""
    return np.asarray(np.maximum(60.0 * standards.gap_minutes, standards.gap_share * gap))


class LinkDepartures:
    """Departures over links that are numbered from 0, sorted by link and time.

    Attributes
    ----------
    order
        Where each was among those given. Those with a negative link are left out.
    after, before
        The seconds to the next and from the previous departure over its link; 0 without one.
    """

    def __init__(self, link: Longs, time: Ints | Longs) -> None:
        kept = np.flatnonzero(link >= 0)
        self.order: Longs = kept[np.argsort(link[kept] * _SPAN + time[kept], kind="stable")]
        self.link, self.time = link[self.order], time[self.order].astype(np.int64)
        self.is_last: Flags = np.diff(self.link, append=-1) != 0
        self.is_first: Flags = np.roll(self.is_last, 1)
        self.after: Longs = np.where(self.is_last, 0, np.diff(self.time, append=0))
        self.before: Longs = np.roll(self.after, 1)

    @classmethod
    def over(cls, links: Longs, keys: Longs, timetable: Timetable) -> "LinkDepartures":
        """Return a timetable's departures, with these ``link_keys``, over the sorted ``links``."""
        link = np.where(np.isin(keys, links), np.searchsorted(links, keys), -1)
        return cls(link, timetable.departure[leaving_calls(timetable)])

    @cached_property
    def _keys(self) -> Longs:
        return self.link * _SPAN + self.time

    def first_from(self, link: Longs, time: Longs) -> Longs:
        """Return the index of the first departure from each time on, perhaps of a later link."""
        return np.searchsorted(self._keys, link * _SPAN + time)

    def longest_overlapped(self, other: "LinkDepartures") -> Longs:
        """Return the longest gap of these that the gap after each of ``other`` overlaps, or 0.

        A break in service counts only for another. Or the last bus could run ever so late.
        """
        in_service = np.where(self.after > SERVICE_BREAK, 0, self.after)
        every, some = (
            self._over_gaps(np.maximum, own, other, 0) for own in (self.after, in_service)
        )
        return np.where(other.after > SERVICE_BREAK, every, some)

    def shortest_nearby(self, other: "LinkDepartures") -> Longs:
        """Return the shortest gap of these near the gap after each of ``other``, or 0."""
        gaps = np.where(self.is_last, _SPAN, np.minimum(self.after, LONGEST_NEARBY))
        return self._over_gaps(np.minimum, gaps, other, NEARBY) % _SPAN

    def _over_gaps(self, best: np.ufunc, gaps: Longs, other: "LinkDepartures", reach: int) -> Longs:
        if not len(other.time):
            return other.after
        first = np.maximum(0, self.first_from(other.link, other.time - reach + 1) - 1)
        end = self.first_from(other.link, other.time + other.after + reach)
        found = best.reduceat(np.append(gaps, 0), np.ravel([first, end], "F"))[::2]
        return np.where((first < end) & ~other.is_last, found, 0)

    def last_buses(self, window: Window) -> Longs:
        """Return the departures from the window's start on that a break in service follows."""
        after = np.where(self.is_last, window.end + NEIGHBOURHOOD - self.time, self.after)
        unusual = self.is_last | (after > _BREAK_FACTOR * self.before)
        return np.flatnonzero((after > SERVICE_BREAK) & unusual & (self.time >= window.start))

    def first_buses(self, window: Window) -> Longs:
        """Return the departures until the window's end that follow a break in service."""
        before = np.where(self.is_first, self.time - window.start + NEIGHBOURHOOD, self.before)
        unusual = self.is_first | (before > _BREAK_FACTOR * self.after)
        return np.flatnonzero((before > SERVICE_BREAK) & unusual & (self.time < window.end))

    def nearest(self, link: Longs, time: Longs, later: bool) -> Longs:
        """Return the first departure from each time on, or the last one until it.

        Where there is none within ``NEIGHBOURHOOD`` twice over, that limit stands for it.
        """
        index, reach = self.first_from(link, time + (not later)) - (not later), 2 * NEIGHBOURHOOD
        found = np.append(self.time, 0)[index]
        known = (np.append(self.link, -1)[index] == link) & (np.abs(found - time) < reach)
        return np.where(known, found, time + (reach if later else -reach))
