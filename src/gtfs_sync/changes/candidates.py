"""The single changes that ``suggest`` tries, as the text that ``--change`` takes."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import chain, pairwise, zip_longest

import numpy as np

from gtfs_sync.changes.names import Names
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.changes import Change
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.problem.headway_options import CLOCK_FACE
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.movable import holding_stops
from gtfs_sync.optimizer.problem.problem import Problem

FREE, PURCHASE, CUT = KINDS = "free", "purchase", "cut"

_SHIFTS = 5, 2, 10, 15  # minutes, either way
_HOLDS = 2, 4
_HOLDING_STOPS = 2  # of each line


class Candidates:
    """Changes to the routes of a night that may be retimed, the likeliest to pay first.

    Some cannot be made, as when the return of an added trip would leave after the window.
    """

    def __init__(self, problem: Problem, names: Names) -> None:
        self._problem, self._names, network = problem, names, problem.night.network
        decisions, journeys = problem.decisions, problem.published.journeys
        self._routes: dict[str, list[LineBounds]] = defaultdict(list)
        for own in decisions.lines:
            if route := _route_text(names, own.line):
                self._routes[route].append(own)
        each = zip(decisions.movable, decisions.pulse_calls, strict=True)
        self._in_pulse = {line for line, calls in each if len(calls)}
        timetable, transfers = journeys.timetable, journeys.transfers
        line, size = timetable.line[timetable.trip], len(network.lines)
        interval, leg = np.nonzero(journeys.board >= 0)
        boarded = line[journeys.board[interval, leg]]
        self._boardings = np.bincount(boarded, journeys.riders[interval], size)
        waited = np.bincount(transfers.board, transfers.riders * transfers.slack, len(line))
        self._waited: Floats = np.bincount(line, waited, size).astype(float)
        self._waited += np.bincount(
            line[transfers.alight], transfers.riders * transfers.slack, size
        )
        waited *= holding_stops(network.stops, problem.settings)[timetable.stop]
        waited[timetable.first_call[:-1]] = 0
        self._waited_at_call = waited

    def of_kind(self, kind: str) -> list[str]:
        """Return the changes of a kind. The likelier a route, the more of its own come early.

        Timing is likeliest to help where riders wait longest to change. A further trip helps most,
        and one fewer harms most, where many wait for a rare bus that is cheap to run.
        """
        if kind != FREE and self._problem.settings.keep_blocks:
            return []
        changes = {FREE: self._timing, PURCHASE: self._more, CUT: self._fewer}[kind]
        routes = sorted(self._routes, key=lambda route: self._promise(kind, self._routes[route]))
        ranked = (
            (rank + place, rank, f"{route} {text}")
            for rank, route in enumerate(reversed(routes))
            for place, text in enumerate(changes(route))
        )
        return [text for *_, text in sorted(ranked)]

    def later_last_buses(self) -> list[str]:
        """Return round trips one headway after the last of each line, the busiest first."""
        lines = [(route, own) for route, lines in self._routes.items() for own in lines]
        lines.sort(key=lambda own: -self._boardings[own[1].line])
        later = (
            f"{route} add {clock(self._starts(own)[-1] + own.headway)}" for route, own in lines
        )
        return [] if self._problem.settings.keep_blocks else list(later)

    def _promise(self, kind: str, lines: Sequence[LineBounds]) -> float:
        if kind == FREE:
            return float(sum(self._waited[own.line] for own in lines))
        running = sum(int(own.night.timetable.running_time[own.trips].sum()) for own in lines)
        waiting = float(sum(self._boardings[own.line] * own.headway for own in lines))
        return waiting / max(1, running) * (1 if kind == PURCHASE else -1)

    def _timing(self, route: str) -> list[str]:
        """Return shifts of the route and of each direction, unless they keep a pulse; and holds."""
        lines, one_way = (
            self._routes[route],
            len(self._names.lines(Change.parse(f"{route} shift 1"))) == 1,
        )
        ways = [
            ([own], "" if one_way else f" towards {self._names.heading(own.line)}") for own in lines
        ]
        shifts = (
            [
                f"shift {sign}{minutes}{towards}"
                for minutes in _SHIFTS
                if minutes <= min(own.max_offset for own in some)
                for sign in "+-"
            ]
            for some, towards in [(lines, ""), *ways]
            if self._in_pulse.isdisjoint(own.line for own in some)
        )
        holds = (
            [
                f"hold {minutes} at {_stop_text(self._names, route, stop)}{towards}"
                for stop in self._holding_stops(own.line)
                for minutes in _HOLDS
            ]
            for (own,), towards in ways
        )
        return _in_turn([*shifts, *holds])

    def _holding_stops(self, line: int) -> list[int]:
        """Return the stops on a line's way where riders wait longest to change to it."""
        timetable = self._problem.published.journeys.timetable
        calls = np.flatnonzero(timetable.line[timetable.trip] == line)
        waited = np.bincount(timetable.stop[calls], self._waited_at_call[calls])
        stops = np.argsort(-waited, kind="stable")[:_HOLDING_STOPS]
        return list(stops[waited[stops] > 0].tolist())

    def _more(self, route: str) -> list[str]:
        """Return shorter headways down to half of today's, and a trip in the middle of each gap."""
        lines = self._routes[route]
        minutes = lines[0].headway / 60
        shorter = [own for own in CLOCK_FACE if minutes / 2 <= own <= minutes * 0.9]
        gaps = (
            sorted(pairwise(self._starts(own)), key=lambda gap: gap[0] - gap[1]) for own in lines
        )
        added = ([f"add {clock((before + after) // 2)}" for before, after in own] for own in gaps)
        return _in_turn([self._headways(lines[0], shorter), *added])

    def _fewer(self, route: str) -> list[str]:
        """Return the next two longer headways, and each trip dropped, from both ends inward.

        A bus that loses a trip in the middle of its night mostly stands, and saves no hours.
        """
        lines = self._routes[route]
        minutes = lines[0].headway / 60
        longer = [own for own in CLOCK_FACE if minutes * 1.1 <= own <= max(60, minutes)][:2]
        times = ([f"drop {clock(time)}" for time in self._starts(own)] for own in lines)
        dropped = (_in_turn([own, own[::-1]]) for own in times)
        return _in_turn([self._headways(lines[0], longer), *dropped])

    def _headways(self, line: LineBounds, headways: Sequence[int]) -> list[str]:
        """Return these headways for the whole window, and then for each half of it."""
        window, (first, *_, last) = self._names.night.window, self._starts(line)
        middle = (window.start + window.end) // 3600 * 1800
        halves = [f" from {clock(a)} to {clock(b)}" for a, b in pairwise([first, middle, last])]
        hours = ["", *halves * (first < middle < last)]
        return [f"every {minutes}{own}" for own in hours for minutes in headways]

    def _starts(self, line: LineBounds) -> list[int]:
        return list(self._names.night.timetable.start[self._names.trips[line.line]].tolist())


def _in_turn(lists: Iterable[Sequence[str]]) -> list[str]:
    """Return the first of each list, then the second, and so on, each text once."""
    return list(dict.fromkeys(filter(None, chain.from_iterable(zip_longest(*lists)))))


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
