"""Which day types share a route's published timetable, and which lines are then one decision."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.model.arrays import Longs, ranges
from gtfs_sync.model.night import Night
from gtfs_sync.model.route_timetables import RouteTimetable, route_timetables, trip_digests
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.headway_options import HeadwayOption
from gtfs_sync.optimizer.problem.movable import RouteKeys, fixed_reasons
from gtfs_sync.optimizer.problem.solution import HOLDS
from gtfs_sync.vehicles.blocks import chains


def movable_timetables(
    night: Night, settings: Settings, chosen: RouteKeys | None = None
) -> dict[RouteTimetable, int]:
    """Return the timetable of each route with a movable line, and the trips of those lines."""
    lines = [line for line, why in fixed_reasons(night, settings, chosen).items() if why is None]
    timetables, trips = route_timetables(night) if lines else {}, np.bincount(night.inside.line)
    found: dict[RouteTimetable, int] = defaultdict(int)
    for line in lines:
        found[timetables[night.network.route_of(line).key]] += int(trips[line])
    return dict(found)


def sharing_groups(timetables: Sequence[dict[RouteTimetable, int]]) -> list[list[int]]:
    """Return the nights in groups: two are in one if a chain of shared timetables joins them."""
    first: dict[RouteTimetable, int] = {}
    pairs = [
        (night, first.setdefault(timetable, night))
        for night, own in enumerate(timetables)
        for timetable in own
    ]
    group = chains(len(timetables), *np.array(pairs, dtype=np.int64).reshape(-1, 2).T)
    return [np.flatnonzero(group == own).tolist() for own in np.unique(group)]


class LinePlace(NamedTuple):
    """A movable ``line`` of a ``night``, and its ``columns`` in that night's solutions."""

    night: int
    line: int
    columns: Longs


@dataclass(frozen=True, eq=False)
class SharedLine:
    """One decision: a line of a route's ``timetable``, in its ``places`` on each night that has it.

    The columns of all places correspond. The first night *owns* the line, and gives its options.
    They are ``restricted`` where another night allows less.
    """

    timetable: RouteTimetable
    places: tuple[LinePlace, ...]
    restricted: bool


def share_lines(spaces: Sequence[DecisionSpace]) -> list[SharedLine]:
    """Give each line its owner's options on every night that has its route's timetable.

    A line that cannot move on all those nights moves on none.
    """
    nights: dict[RouteTimetable, int] = defaultdict(int)
    lines: dict[tuple[RouteTimetable, tuple[bytes, ...], int], list[tuple[int, int]]] = {}
    for night, space in enumerate(spaces):
        published, seen = route_timetables(space.night), defaultdict[object, int](int)
        for timetable in published.values():
            nights[timetable] += 1
        for index, line in enumerate(space.lines):
            trips = tuple(trip_digests(space.night, space.night.timetable.take(line.trips)))
            key = published[space.night.network.route_of(line.line).key], trips
            seen[key] += 1
            lines.setdefault((*key, seen[key]), []).append((night, index))
    shared = []
    for (timetable, _, _), places in lines.items():
        moves = len(places) == nights[timetable]
        restricted = _share_options([(spaces[night], index) for night, index in places], moves)
        where = tuple(LinePlace(night, i, _columns(spaces[night], i)) for night, i in places)
        shared.append(SharedLine(timetable, where, restricted))
    return shared


def _share_options(places: Sequence[tuple[DecisionSpace, int]], moves: bool) -> bool:
    """Return whether the owner loses an option."""
    owner, own = places[0]
    every = options = owner.headway_options[own]
    if not moves:
        options = [_as_published(options[0])]
    elif any(space.keeps_trips(index) for space, index in places):
        options = options[:1]
    for space, index in places:
        trip = np.zeros(len(owner.night.timetable), dtype=np.int32)
        trip[owner.lines[own].trips] = space.lines[index].trips
        space.restrict(index, [replace(o, source=trip[o.source]) for o in options], holding=moves)
    return not moves or len(options) < len(every)


def _as_published(option: HeadwayOption) -> HeadwayOption:
    row = slice(-option.lowest, 1 - option.lowest)
    copies = option.source[row], option.shift[row], option.allowed[row]
    return HeadwayOption(None, option.phase, 0, *copies, range(option.trips))


def _columns(space: DecisionSpace, index: int) -> Longs:
    """Return a line's columns: option and offset, holds by its trips' calls, and trip shifts."""
    timetable, line = space.night.timetable, space.lines[index]
    calls = ranges(timetable.first_call[line.trips], timetable.lengths[line.trips])
    nodes = space.nodes.of(timetable, calls)
    holds = nodes[np.sort(np.unique(nodes, return_index=True)[1])] - space.nodes.first[line.line]
    shifts = space.first_trip_shift_column + np.arange(space.max_trips[index])
    return np.concatenate([np.arange(HOLDS), HOLDS + holds, shifts]).astype(np.int64)
