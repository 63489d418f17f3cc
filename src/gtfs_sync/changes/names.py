"""Finding the lines and the stop that a change names, and naming them in turn."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence

import numpy as np

from gtfs_sync.analysis.line_summary import name_line, place_name
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.plans.trips import window_trips
from gtfs_sync.model.changes import Change
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, PlannedTrip
from gtfs_sync.model.wording import listed, suggest

_NAMED = 8


class NoSuchRoute(GtfsSyncError):
    """A change names a route that has no trip in a night's window."""


def folded(name: str) -> str:
    """Return a name as it is compared: in one case, with single spaces and composed accents."""
    return unicodedata.normalize("NFKC", " ".join(name.split())).casefold()


class Names:
    """The names of the lines that have a trip in a night's window.

    Attributes
    ----------
    trips, published
        The trips of each such line that start in the window, in order, and the same as a plan.
    """

    def __init__(self, night: Night) -> None:
        self.night = night
        self.trips = {
            line: sorted(trips, key=lambda trip: int(night.timetable.start[trip]))
            for line, trips in sorted(window_trips(night).items())
        }
        self.published = {
            line: LinePlan(line, tuple(PlannedTrip(trip, 0) for trip in own))
            for line, own in self.trips.items()
        }
        self._headings: dict[int, str] = {}
        self._routes: dict[str, list[int]] = {}

    def lines(self, change: Change) -> list[int]:
        """Return the lines that a change is for, direction 0 first."""
        lines = self.lines_of_route(change)
        if change.towards is None:
            return lines
        wanted, stops = folded(change.towards), self.night.network.stops
        ends = {line: self._stop_names(self._last_stops(line)) for line in lines}
        tiers = (
            [line for line in lines if folded(self.heading(line)) == wanted],
            [line for line in lines if wanted in ends[line]],
            [line for line in lines if wanted in folded(self.heading(line))],
        )
        if found := next(filter(None, tiers), None):
            return found
        known = dict.fromkeys(map(self.heading, lines))
        every = [*known, *(stops.names[stop] for line in lines for stop in self._last_stops(line))]
        raise change.mistake(
            f"route {change.route} runs towards {listed(list(known), _NAMED, ' or ')}"
            f"{suggest(change.towards, every)}"
        )

    def lines_of_route(self, change: Change) -> list[int]:
        """Return the lines of a change's route. A name counts before an id."""
        if change.route not in self._routes:
            self._routes[change.route] = self._find_route(change)
        return self._routes[change.route]

    def _find_route(self, change: Change) -> list[int]:
        network, name = self.night.network, change.route
        own = [(index, route) for index, route in enumerate(network.routes) if not route.feed]
        tiers = [
            {index for index, route in own if spelt(getattr(route, key)) == spelt(name)}
            for spelt in (str.strip, folded)
            for key in ("short_name", "id", "long_name")
        ]
        for routes in filter(None, tiers):
            if lines := [line for line in self.trips if network.lines[line].route in routes]:
                if len({network.route_of(line).key for line in lines}) > 1:
                    ids = listed(sorted({repr(network.route_of(x).id) for x in lines}), _NAMED)
                    raise change.mistake(f"several routes have that name; give one id of {ids}")
                return sorted(lines, key=lambda line: network.lines[line].direction)
        running = list(dict.fromkeys(network.route_of(line).name for line in self.trips))
        others = f"; the routes in the window are {listed(running, _NAMED)}" * bool(running)
        if any(tiers):
            cause = f"route {name} has no trip in {self.night.window}{others}"
        else:
            hint = suggest(name, running) or suggest(name, (route.name for _, route in own))
            cause = f"no route is called {name!r}{hint or others}"
        raise NoSuchRoute(str(change.mistake(cause)))

    def heading(self, line: int) -> str:
        """Return what follows ``towards`` for a line: its terminus, or a stop on its loop."""
        if line not in self._headings:
            heading = name_line(self.night, line).heading
            self._headings[line] = heading.removeprefix("to ").removeprefix("loop via ")
        return self._headings[line]

    def holds(self, change: Change, lines: Sequence[int]) -> dict[int, list[tuple[int, int]]]:
        """Return by line where a hold is: each trip's first call there, as a stop and a visit."""
        timetable, stops, wanted = self.night.timetable, self.night.network.stops, change.stop or ""
        trips = [trip for line in lines for trip in self.trips[line]]
        passed = np.unique(timetable.take(np.array(trips)).stop).tolist()
        named = [stop for stop in passed if stops.ids[stop] == wanted]
        named = named or [stop for stop in passed if folded(wanted) in self._stop_names([stop])]
        if not named:
            hint = suggest(wanted, (stops.names[stop] for stop in passed))
            raise change.mistake(f"route {change.route} has no stop {wanted!r}{hint}")
        found: dict[int, dict[tuple[int, int], None]] = defaultdict(dict)
        for trip in {int(timetable.pattern[trip]): trip for trip in trips}.values():
            first, end = timetable.first_call[trip] + 1, timetable.first_call[trip + 1] - 1
            for call in first + np.flatnonzero(np.isin(timetable.stop[first:end], named))[:1]:
                place = int(timetable.stop[call]), int(timetable.visit[call])
                found[int(timetable.line[trip])][place] = None
        if not found:
            raise change.mistake(
                f"route {change.route} only starts or ends at {wanted}, so it cannot hold there. "
                "To leave later, shift it"
            )
        return {line: list(places) for line, places in found.items()}

    def _last_stops(self, line: int) -> list[int]:
        timetable = self.night.timetable
        return list(timetable.stop[timetable.first_call[np.array(self.trips[line]) + 1] - 1])

    def _stop_names(self, some: Iterable[int]) -> set[str]:
        """Return the names and ids of these stops and of their stations."""
        stops, names = self.night.network.stops, set[str]()
        for stop in some:
            names |= {stops.names[stop], stops.ids[stop], place_name(stops, stop)}
            names |= {stops.ids[stops.station[stop]]} if stops.station[stop] >= 0 else set()
        return set(map(folded, names))
