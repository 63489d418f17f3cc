"""The subproblems into which step 4 is cut, and the options of each line in one."""

import itertools
import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.optimizer.paper.assignment import NO_LINE, Assignment
from gtfs_sync.optimizer.paper.cost_tables import Options, connection_lines, sharing, within_limits
from gtfs_sync.optimizer.paper.fixed_routes import FixedRouteEvaluator
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import HEADWAY, HOLDS, OFFSET

HeadwayCandidates = Sequence[Sequence[int]]
"""The headway options that each movable line may take in step 4."""

_WHOLE_LINES, _WHOLE_CELLS = 12, 30_000
_ROUTE_CELLS, _JOINT_CELLS = 12_000, 1_500
_PAIRS_OF_TRIPS = 5e7  # counting buses compares every two trips of a route, in every cell
_FIXED_ENDS = 80  # trips that take as long to count as what is fixed around a route group
_HOLDING_STOPS = 5  # tried on a line in one subproblem


class Subproblems:
    """Cuts step 4 into problems that HiGHS can take, given the routes that riders use."""

    def __init__(
        self,
        problem: Problem,
        evaluator: FixedRouteEvaluator,
        decoded: DecodedSolution,
        assignment: Assignment,
        candidates: HeadwayCandidates,
    ) -> None:
        self._problem, self._decisions, self._evaluator = problem, problem.decisions, evaluator
        self._decoded, self._assignment, self._candidates = decoded, assignment, candidates
        self._route = problem.tables.lines["route"]

    def whole(self) -> Options | None:
        """Return every offset and every holding of every line, if that is few enough."""
        lines = list(range(len(self._decisions.lines)))
        if len(lines) > _WHOLE_LINES:
            return None
        sizes = {
            line: sum(
                len(self._offsets(line, headway_option))
                * (self._decisions.longest_hold(line, headway_option) + 1)
                ** len(self._holding(line)[0])
                for headway_option in self._candidates[line]
            )
            for line in lines
        }
        if _count_cells(self._sets(lines), sizes) > self._affordable(lines, _WHOLE_CELLS):
            return None
        return {line: self._allowed(line, self._every_choice(line)) for line in lines}

    def of_route(self, route: int, rng: np.random.Generator) -> Options:
        """Return a route's lines, each with any offset or a change to one of its holds."""
        options = {
            line: self._allowed(line, [*self._shifts(line), *self._holds(line, rng)])
            for line in np.flatnonzero(self._route == route).tolist()
        }
        return self._thinned(options, _ROUTE_CELLS, rng)

    def of_route_pair(self, route: int, rng: np.random.Generator) -> Options:
        """Return the offsets of a route and of one that its riders transfer to or from."""
        riders = self._transfer_riders[route]
        if not riders.any():
            return {}
        other = rng.choice(len(riders), p=riders / riders.sum())
        lines = np.flatnonzero(np.isin(self._route, [route, other])).tolist()
        options = {line: self._allowed(line, self._shifts(line)) for line in lines}
        return self._thinned(options, _JOINT_CELLS, rng)

    @cached_property
    def _transfer_riders(self) -> Floats:
        """The riders who transfer between each two movable routes. A connection counts as many."""
        count, line = len(self._problem.tables.routes), self._assignment.legs["line"]
        route = np.full(len(self._evaluator.times.first) + 1, count)
        route[self._decisions.movable] = self._route
        riders = np.zeros((count + 1, count + 1))
        np.add.at(riders, (route[line[:, :-1]], route[line[:, 1:]]), self._assignment.riders[:, 1:])
        many = riders.max() + 1
        for lines in connection_lines(self._problem):
            routes = self._route[[line for line in lines if line >= 0]]
            riders[np.ix_(routes, routes)] = many
        np.fill_diagonal(riders, 0)
        return np.asarray((riders + riders.T)[:count, :count])

    @cached_property
    def _transfers_at(self) -> Floats:
        """The riders who transfer at each node, or at another line's node at its stop."""
        decisions, legs = self._decisions, self._assignment.legs
        nodes, onward = decisions.nodes, legs["line"][:, 1:] != NO_LINE
        riders = self._assignment.riders[:, 1:][onward]
        boarding, alighting = (
            np.bincount(nodes.first[part["line"]] + part[end], riders, len(nodes)).astype(float)
            for part, end in ((legs[:, 1:][onward], "board"), (legs[:, :-1][onward], "alight"))
        )
        required = nodes.of(
            decisions.night.timetable, np.array(decisions.connection_calls, np.int64)
        )
        boarding[required] += boarding.max() + 1
        at_stop = np.bincount(nodes.stop, boarding + alighting)[nodes.stop]
        return np.asarray((boarding + at_stop / 100) * (decisions.hold_limit > 0))

    def _holding(self, line: int) -> tuple[Longs, Floats]:
        """Return the columns of the transfer stops where a line may hold, and their riders."""
        first, end = self._decisions.nodes.first[self._decisions.lines[line].line :][:2]
        nodes = np.flatnonzero(self._transfers_at[first:end])
        return HOLDS + nodes, self._transfers_at[first + nodes]

    def _offsets(self, line: int, headway_option: int) -> Longs:
        return self._decisions.headway_options[line][headway_option].offsets

    def _every_choice(self, line: int) -> Iterator[Ints]:
        columns, _ = self._holding(line)
        for headway_option in self._candidates[line]:
            minutes = range(self._decisions.longest_hold(line, headway_option) + 1)  # (16)
            offsets = self._offsets(line, headway_option).tolist()  # (15)
            for offset, *held in itertools.product(offsets, *[minutes] * len(columns)):
                row = np.zeros_like(self._evaluator.solution.matrix[line])
                row[HEADWAY], row[OFFSET], row[columns] = headway_option, offset, held
                yield row

    def _shifts(self, line: int) -> Iterator[Ints]:
        present = self._evaluator.solution.matrix[line]
        if 0 in self._candidates[line]:
            yield np.zeros_like(present)
        for headway_option in self._candidates[line]:
            held = np.minimum(present, self._decisions.longest_hold(line, headway_option))
            for offset in self._offsets(line, headway_option).tolist():
                row = held.copy()
                row[HEADWAY], row[OFFSET] = headway_option, offset
                yield row

    def _holds(self, line: int, rng: np.random.Generator) -> Iterator[Ints]:
        """Yield changes to one hold that move either what follows it or what precedes it."""
        present, (columns, riders) = self._evaluator.solution.matrix[line], self._holding(line)
        drawn = columns[np.argsort(rng.exponential(size=len(columns)) / riders)[:_HOLDING_STOPS]]
        longest = self._decisions.longest_hold(line, present[HEADWAY])
        for column in np.union1d(drawn, HOLDS + np.flatnonzero(present[HOLDS:])).tolist():
            for minutes in range(longest + 1 if column in columns else 1):
                for advance in 0, minutes - present[column]:
                    row = present.copy()
                    row[column], row[OFFSET] = minutes, present[OFFSET] - advance
                    yield row

    def _allowed(self, line: int, rows: Iterator[Ints] | list[Ints]) -> Ints:
        """Return the present variables, then the other rows that keep to the line's bounds."""
        rows = rows if self._decisions.free[line] else []
        distinct = {row.tobytes(): row for row in (self._evaluator.solution.matrix[line], *rows)}
        options = np.stack(list(distinct.values()))
        allowed = np.zeros(len(options), dtype=bool)
        within_limits(self._problem.tables, self._decoded, line, options, allowed)
        return options[allowed]

    def _sets(self, lines: list[int]) -> list[set[int]]:
        """Return the sets of these lines that need a table."""
        sets = [set(own) for own in sharing(self._evaluator, self._assignment, lines)]
        sets += [{b for b in lines if self._route[b] == self._route[a]} for a in lines]
        sets += [required & set(lines) for required in connection_lines(self._problem)]
        distinct = [set(own) for own in {frozenset(own) for own in sets if own}]
        return [own for own in distinct if not any(own < other for other in distinct)]

    def _affordable(self, lines: list[int], cells: int) -> int:
        """Return this many cells, or fewer where a route group has very many trips."""
        headway_options = self._decisions.headway_options
        trips = [
            max(headway_options[line][s].trips for s in self._candidates[line]) for line in lines
        ]
        rest = self._decoded.trips * ~np.isin(np.arange(len(self._route)), lines)
        group = self._problem.tables.lines["group"]
        groups = self._problem.tables.vehicles.groups
        chained, counted = groups["blocks"] > 0, groups["end_layer"] > groups["first_layer"]
        sizes = np.bincount(group, rest) + np.bincount(group[lines], trips, len(groups))
        sizes = sizes * (1 + chained) + _FIXED_ENDS * (chained | counted)
        return min(cells, int(_PAIRS_OF_TRIPS / sizes[group[lines]].max() ** 2))

    def _thinned(self, options: Options, most: int, rng: np.random.Generator) -> Options:
        """Drop options at random from the lines with most, until the tables are small enough."""
        sets, sizes = self._sets(sorted(options)), {k: len(rows) for k, rows in options.items()}
        most = self._affordable(list(options), most)
        while _count_cells(sets, sizes) > most and max(sizes.values()) > 1:
            sizes[max(sizes, key=sizes.__getitem__)] -= 1
        return {
            line: rows[[0, *np.sort(1 + rng.permutation(len(rows) - 1)[: sizes[line] - 1])]]
            for line, rows in options.items()
        }


def _count_cells(sets: list[set[int]], sizes: dict[int, int]) -> int:
    return sum(math.prod(sizes[line] for line in lines) for lines in sets)
