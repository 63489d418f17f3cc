"""The single changes that ``suggest`` tries on each route, as the text that ``--change`` takes."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from itertools import pairwise

import numpy as np

from gtfs_sync.changes.names import Names
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.changes import Change
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.problem.headway_options import CLOCK_FACE
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.movable import holding_stops
from gtfs_sync.optimizer.problem.problem import Problem

FREE, PURCHASE, CUT = KINDS = "free", "purchase", "cut"

_SHIFTS = 2, 5, 10, 15  # minutes, either way
_HOLDS = 2, 4
_HOLDING_STOPS = 2  # of each line
_TRIPS = 4  # of each line that may be added, and as many that may be dropped


def candidates(problem: Problem, names: Names) -> Iterator[tuple[str, str]]:
    """Yield the kind and the text of changes to the routes that may be retimed.

    Some cannot be made, as when the return of an added trip would leave after the window.
    """
    decisions, network = problem.decisions, problem.night.network
    in_pulse = {
        own.line: len(calls) > 0
        for own, calls in zip(decisions.lines, decisions.pulse_calls, strict=True)
    }
    routes: dict[tuple[str, str], list[LineBounds]] = {}
    for own in decisions.lines:
        routes.setdefault(network.route_of(own.line).key, []).append(own)
    boardings = _transfer_boardings(problem)
    for lines in routes.values():
        if not (route := _route_text(names, lines[0].line)):
            continue
        whole = len(names.lines(Change.parse(f"{route} shift 1"))) == 1
        towards = {
            own.line: "" if whole else f" towards {names.heading(own.line)}" for own in lines
        }
        free = [*_shifts([own for own in lines if not in_pulse[own.line]], lines, towards)]
        for line in lines:
            stops = boardings.get(line.line, [])[:_HOLDING_STOPS]
            free += (
                f"hold {minutes} at {_stop_text(names, route, stop)}{towards[line.line]}"
                for stop in stops
                for minutes in _HOLDS
            )
        yield from ((FREE, f"{route} {text}") for text in dict.fromkeys(free))
        for line in lines if not problem.settings.keep_blocks else ():
            for kind, texts in zip((PURCHASE, CUT), _service(line, names), strict=True):
                yield from ((kind, f"{route} {text}") for text in texts)


def later_last_buses(problem: Problem, names: Names) -> Iterator[tuple[int, str]]:
    """Yield lines with the text that adds a round trip one headway after their last."""
    for own in problem.decisions.lines if not problem.settings.keep_blocks else ():
        last = int(names.night.timetable.start[own.trips].max())
        if route := _route_text(names, own.line):
            yield own.line, f"{route} add {clock(last + own.headway)}"


def _shifts(
    free: Sequence[LineBounds], lines: Sequence[LineBounds], towards: dict[int, str]
) -> Iterator[str]:
    """Yield shifts of each line that is ``free`` of pulses, and of the route if all are."""
    ways = [(own.max_offset, towards[own.line]) for own in free]
    ways += [(min(most for most, _ in ways), "")] if len(free) == len(lines) else []
    for most, direction in ways:
        for minutes in (own for own in _SHIFTS if own <= most):
            yield from (f"shift {sign}{minutes}{direction}" for sign in "+-")


def _service(line: LineBounds, names: Names) -> tuple[list[str], list[str]]:
    """Return the changes that give a line's route more trips, and those that give it fewer."""
    window, minutes = names.night.window, round(line.headway / 60)
    starts = names.night.timetable.start[names.trips[line.line]].tolist()
    middle = (window.start + window.end) // 3600 * 1800
    halves = (
        f" from {clock(a)} to {clock(b)}" for a, b in pairwise([starts[0], middle, starts[-1]])
    )
    hours = ["", *halves] if starts[0] < middle < starts[-1] else [""]
    shorter = [own for own in CLOCK_FACE if minutes / 2 <= own <= minutes * 0.9]
    longer = [own for own in CLOCK_FACE if minutes * 1.1 <= own <= max(60, minutes)][:2]
    gaps = sorted(pairwise(starts), key=lambda gap: gap[0] - gap[1])[:_TRIPS]
    more = [f"every {headway}{own}" for headway in shorter for own in hours]
    more += (f"add {clock((before + after) // 2)}" for before, after in gaps)
    fewer = [f"every {headway}{own}" for headway in longer for own in hours]
    between = [
        (after - before, own)
        for before, own, after in zip(starts, starts[1:], starts[2:], strict=False)
    ]
    fewer += (f"drop {clock(own)}" for _, own in sorted(between)[:_TRIPS])
    return more, [*fewer, f"drop {clock(starts[0])}", f"drop {clock(starts[-1])}"]


def _transfer_boardings(problem: Problem) -> dict[int, list[int]]:
    """Return by line the stops where it may hold, first those where riders wait most for it."""
    journeys = problem.published.journeys
    timetable, transfers = journeys.timetable, journeys.transfers
    allowed = holding_stops(problem.night.network.stops, problem.settings)[timetable.stop]
    allowed[timetable.first_call[:-1]] = False
    places = timetable.line[timetable.trip].astype(np.int64) << 32 | timetable.stop
    keys, group = np.unique(places[transfers.board], return_inverse=True)
    lost = np.bincount(group, transfers.riders * transfers.slack * allowed[transfers.board])
    stops: dict[int, list[int]] = {}
    for key in keys[np.argsort(-lost, kind="stable")[: np.count_nonzero(lost > 0)]].tolist():
        stops.setdefault(key >> 32, []).append(key & 0xFFFFFFFF)
    return stops


def _route_text(names: Names, line: int) -> str | None:
    """Return the name, or else the id, by which a change finds a line's route."""
    route = names.night.network.route_of(line)
    for text in route.name, route.id:
        with suppress(GtfsSyncError):
            if line in names.lines(change := Change.parse(f"{text} shift 1")):
                return change.text.removesuffix(" shift 1")
    return None


def _stop_text(names: Names, route: str, stop: int) -> str:
    """Return a stop's name, or its id where a change would misread that."""
    stops = names.night.network.stops
    name = " ".join(stops.names[stop].split())
    return (
        name if name and Change.parse(f"{route} hold 1 at {name}").stop == name else stops.ids[stop]
    )
