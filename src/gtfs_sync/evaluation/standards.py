"""The service standards, measured: a new timetable's worst value beside each limit."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.gaps import (
    SERVICE_BREAK,
    LinkDepartures,
    allowed_growth,
    leaving_calls,
    link_keys,
)
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.model.headways import (
    TAPERED_TRIPS,
    Passing,
    flat_core,
    keeps_minutes,
    longest_even_run,
)
from gtfs_sync.model.night import Night
from gtfs_sync.model.route_timetables import RouteTimetable, route_timetables
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.standards import ServiceStandards
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import clock
from gtfs_sync.vehicles.usage import VehicleUsage

STANDARDS = {
    "gaps": ("gaps", "minutes"),
    "holding": ("holding", "minutes"),
    "last_bus": ("the last bus", "minutes"),
    "first_bus": ("the first bus", "minutes"),
    "last_connections": ("last connections", "share"),
    "coverage": ("coverage", "links"),
    "losers": ("losers", "share"),
    "one_timetable": ("one timetable", "timetables"),
    "clock_face": ("the clock face", "lines"),
    "bunching": ("bunching", "share"),
    "late_holds": ("holds before a terminus", "stops"),
    "deadhead": ("deadhead", "minutes"),
    "short_pull_outs": ("short pull-outs", "pull-outs"),
}
"""Each standard's key in the JSON, the words that follow "the standard on", and its unit."""


@dataclass(frozen=True)
class Standard:
    """One standard with a plan's ``worst`` value, and the ``limit`` that applies ``where`` that is.

    It is ``lifted`` by the settings, or by a request that needs it.
    """

    key: str
    worst: float
    limit: float
    where: str = ""
    lifted: bool = False

    @property
    def excess(self) -> float:
        """By how much the limit is passed; 0 if it is kept."""
        return self.worst - self.limit if self.worst > self.limit + 1e-9 else 0.0

    @property
    def name(self) -> str:
        """The words that complete "The plan breaks …"."""
        return f"the standard on {STANDARDS[self.key][0]}"

    def to_dict(self) -> dict[str, object]:
        """Return this standard's part of the JSON."""
        return {
            "standard": self.key,
            "unit": STANDARDS[self.key][1],
            "worst": self.worst,
            "limit": self.limit,
            "where": self.where,
            "kept": not self.excess,
            "lifted": self.lifted,
        }


class Versions(NamedTuple):
    """A night as published and a new version of it, with what each asks of the depot.

    The ``prescribed`` lines have taken a headway that the planner asked for.
    """

    old: Night
    new: Night
    before: VehicleUsage
    after: VehicleUsage
    settings: Settings
    prescribed: tuple[int, ...] = ()


def measure_standards(
    old: Night, new: Night, settings: Settings, others: Iterable[Standard]
) -> tuple[Standard, ...]:
    """Return the standards of this module and the ``others``, in the order of ``STANDARDS``.

    Those that the settings lift are marked.
    """
    found = [
        *link_standards(old, new, settings.service),
        holding_standard(old, new, settings.service),
        *others,
        replace(clock_face_standard(old, new), lifted=bool(settings.uneven)),
    ]
    found.sort(key=lambda standard: list(STANDARDS).index(standard.key))
    return tuple(own if settings.standards else replace(own, lifted=True) for own in found)


def one_timetable_standard(nights: Iterable[tuple[Night, Night]], settings: Settings) -> Standard:
    """Return the most new timetables that a published one gives way to, over old and new nights."""
    successors: dict[RouteTimetable, set[RouteTimetable]] = defaultdict(set)
    for old, new in nights:
        now = route_timetables(new)
        for route, published in route_timetables(old).items():
            successors[published] |= {now.get(route, published)} - {published}
    most = max(successors, key=lambda published: len(successors[published]), default=None)
    count = len(successors[most]) if most else 0
    where = f"route {most.route[1]}" if most and count > 1 else ""
    lifted = not (settings.standards and settings.service.one_timetable)
    return Standard("one_timetable", count, 1, where, lifted)


class Links:
    """The stop-to-stop links that a night serves in its window, less ``exempt`` lines' routes."""

    def __init__(self, old: Night, new: Night, exempt: Collection[int] = ()) -> None:
        self._old, self._new, network, inside = old, new, old.network, old.inside
        keys, calls = link_keys(network, inside), leaving_calls(inside)
        judged = ~np.isin(network.line_name, network.line_name[list(exempt)])
        chosen = np.flatnonzero(judged[inside.line[inside.trip[calls]]])
        self._keys, first = np.unique(keys[chosen], return_index=True)
        self._calls = calls[chosen[first]]

    def departures(self) -> Iterator[tuple[LinkDepartures, LinkDepartures]]:
        """Yield the old and the new departures over them.

        Two timetables of one day type are compared on all its dates, and those of two feeds on the
        scored one.
        """
        old, new = self._old, self._new
        sides = [(old.around[0], new.around[0])]
        if old.around is new.around:
            sides = [(around, around) for around in old.around]
        for around, new_around in sides:
            was, now = (
                Timetable.join([old.inside, around]),
                Timetable.join([new.inside, new_around]),
            )
            yield (
                LinkDepartures.over(self._keys, link_keys(old.network, was), was),
                LinkDepartures.over(self._keys, link_keys(new.network, now, old.network), now),
            )

    def lost(self) -> Longs:
        """Return those that the new night does not serve in the window."""
        served = link_keys(self._new.network, self._new.inside, self._old.network)
        return np.flatnonzero(~np.isin(self._keys, served))

    def place(self, link: int) -> str:
        """Name a link's route and its first stop."""
        trips, network, call = self._old.inside, self._old.network, self._calls[link]
        stop = network.stops.names[trips.stop[call]] or network.stops.ids[trips.stop[call]]
        return f"route {network.route_of(trips.line[trips.trip[call]]).name} at {stop}"


def link_standards(
    old: Night, new: Night, standards: ServiceStandards, exempt: Collection[int] = ()
) -> list[Standard]:
    """Return the standards on gaps, the last and the first bus, and coverage.

    The routes of the ``exempt`` lines are left out.
    """
    links = Links(old, new, exempt)
    measures = _LinkMeasures(old, links, standards)
    found = [measures.compare(was, now) for was, now in links.departures()]
    worst = [
        max(own, key=lambda s: s.worst / (s.limit or 1e-9)) for own in zip(*found, strict=True)
    ]
    where = links.place(int(lost[0])) if len(lost := links.lost()) else ""
    return [*worst, Standard("coverage", len(lost), 0, where, not standards.coverage)]


class _LinkMeasures:
    """Compares the old and the new departures over a night's links."""

    def __init__(self, night: Night, links: Links, standards: ServiceStandards) -> None:
        self._night, self.place, self._standards = night, links.place, standards

    def compare(self, was: LinkDepartures, now: LinkDepartures) -> list[Standard]:
        window, standards = self._night.window, self._standards
        last, first = was.last_buses(window), was.first_buses(window)
        latest = now.nearest(was.link[last], was.time[last] + SERVICE_BREAK - 1, later=False)
        earliest = now.nearest(was.link[first], was.time[first] - SERVICE_BREAK + 1, later=True)
        sooner, later = was.time[last] - latest, earliest - was.time[first]
        return [
            self._gaps(was, now),
            self._end("last_bus", was, last, sooner, standards.last_bus_minutes),
            self._end("first_bus", was, first, later, standards.first_bus_minutes),
        ]

    def _gaps(self, was: LinkDepartures, now: LinkDepartures) -> Standard:
        published = was.longest_overlapped(now)
        growth = np.where(published > 0, now.after - published, 0)
        if growth.max(initial=0) <= 0:
            return Standard("gaps", 0, self._standards.gap_minutes)
        allowed = allowed_growth(published, self._standards)
        at = int(np.argmax(growth / np.maximum(allowed, 1e-9)))
        change = f"{published[at] / 60:.0f} → {now.after[at] / 60:.0f} min"
        where = f"{self.place(now.link[at])}: {change} after {clock(now.time[at])}"
        return Standard("gaps", float(growth[at] / 60), float(allowed[at] / 60), where)

    def _end(self, key: str, was: LinkDepartures, ends: Longs, by: Longs, limit: float) -> Standard:
        if by.max(initial=0) <= 0:
            return Standard(key, 0, limit)
        at = ends[by.argmax()]
        where = f"{self.place(was.link[at])}: the {clock(was.time[at])}"
        return Standard(key, float(by.max() / 60), limit, where)


def allowed_holding(trips: Timetable, standards: ServiceStandards, held: Longs | int = 0) -> Floats:
    """Return the seconds of holding that trips may gain, of which they have ``held`` already."""
    duration = trips.end - trips.start - held
    return np.maximum(60.0 * standards.holding_minutes, standards.holding_share * duration)


def nearly_there(trips: Timetable, standards: ServiceStandards) -> Flags:
    """Return the calls on the way after which too little running time is left for a new hold."""
    last = trips.first_call[1:] - 1
    ran = trips.arrival - np.cumsum(np.roll(trips.departure - trips.arrival, 1))
    near = ran[last][trips.trip] - ran < 60 * standards.late_hold_minutes
    near[trips.first_call[:-1]] = near[last] = False
    return np.asarray(near)


def holding_standard(old: Night, new: Night, standards: ServiceStandards) -> Standard:
    """Return the holding that a trip gains over the published ones with its running time."""
    published: dict[object, int] = {}
    for *keys, dwell in _dwells(old):
        published |= {key: max(dwell, published.get(key, 0)) for key in keys}
    gained = np.array(
        [
            own - published.get(alike, published.get(route, own))
            for alike, route, own in _dwells(new)
        ]
    )
    if gained.max(initial=0) <= 0:
        return Standard("holding", 0, standards.holding_minutes)
    allowed = allowed_holding(new.inside, standards, gained)
    at = int(np.argmax(gained / np.maximum(allowed, 1e-9)))
    route = new.network.route_of(new.inside.line[at]).name
    where = f"route {route}: the {clock(new.inside.start[at])}"
    return Standard("holding", float(gained[at] / 60), float(allowed[at] / 60), where)


def _dwells(night: Night) -> Iterator[tuple[object, object, int]]:
    """Yield for each trip what its copies share with it, its route, and its dwell in seconds."""
    trips, ids = night.inside, night.network.stops.ids
    columns = trips.line, trips.stop[trips.first_call[:-1]], trips.lengths, trips.running_time
    dwells = trips.end - trips.start - trips.running_time
    for line, origin, *rest, dwell in np.column_stack([*columns, dwells]).tolist():
        route = night.network.route_of(line).key
        yield (route, ids[origin], *rest), route, dwell


def clock_face_standard(old: Night, new: Night) -> Standard:
    """Return the lines that are even today and no longer, but for a taper at either end.

    Further trips between the even ones do no harm.
    """
    now, broken = dict(_lines(new)), []
    for key, (line, departures) in _lines(old):
        if key not in now or np.array_equal(departures, now[key][1]):
            continue
        (passing, starts), own = _spacing(old, line), _spacing(new, now[key][0])
        if core := len(flat_core(passing, starts)):
            wanted = min(core, len(own[0]) - (len(passing) - core)) - TAPERED_TRIPS
            if max(len(longest_even_run(times)) for times in own) < wanted and not any(
                keeps_minutes(*both) for both in zip((passing, starts), own, strict=True)
            ):
                broken.append(next(r.name for r in old.network.routes if r.id == key[0]))
    return Standard("clock_face", len(broken), 0, f"route {broken[0]}" if broken else "")


def _lines(night: Night) -> Iterator[tuple[tuple[str, int], tuple[int, Ints]]]:
    """Yield each line's route id and direction, with its index and its departures at all stops."""
    trips, of_call = night.inside, night.inside.line[night.inside.trip]
    for line in np.unique(trips.line).tolist():
        key = night.network.route_of(line).id, night.network.lines[line].direction
        yield key, (line, trips.departure[of_call == line])


def _spacing(night: Night, line: int) -> tuple[Ints, Ints]:
    """Return a line's passing times and its starts, in the order of the first."""
    trips = night.inside.take(np.flatnonzero(night.inside.line == line))
    passing = Passing.of(trips).time
    order = np.argsort(passing, kind="stable")
    return passing[order], trips.start[order]
