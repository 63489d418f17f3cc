"""Step 4 for one subproblem as cost tables: the objective (12) for each joint choice.

Each line of a subproblem has *options*, rows of variables of which the first is its present one.
All riders whose routes use the same lines of it share one table, whatever their stops and instants.
So the model grows with the sets of lines between which riders change.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gtfs_sync.kernels.compiled import as_int64, kernel
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.optimizer.limits.connections import miss_penalty, missed_by
from gtfs_sync.optimizer.paper.assignment import Assignment
from gtfs_sync.optimizer.paper.fixed_routes import FixedRouteEvaluator
from gtfs_sync.optimizer.paper.riding import COST, STRANDED, ride_every_cell
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.feasibility import (
    DecodedSolution,
    decode_line,
    keeps_standards,
    update_usage,
)
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.tables import ProblemTables
from gtfs_sync.vehicles.usage import BROKEN_LINKS

Options = dict[int, Ints]
"""The rows of variables that each line of a subproblem may take, by its movable index."""

Resource = tuple[int, int]
"""A row and a column of the usage matrix; or ``STRANDED_RIDERS``."""

STRANDED_RIDERS = (ALL_FLEETS, -1)
_LEGS_PER_STEP = 4  # legs that could be priced in the time of one step of counting buses
_USUAL_HEADWAY = 1800  # seconds; for the count of work only
VIOLATION_WEIGHT = 100.0
"""The penalty for a missed connection or a bus over the cap, as a multiple of a line's cost."""


@dataclass(eq=False)
class CostTable:
    """Ride-seconds and capped resources, with an axis for the options of each of ``lines``.

    ``work`` is about how many legs could be priced in the time that filling it took.
    """

    lines: tuple[int, ...]
    cost: Floats
    uses: dict[Resource, Floats] = field(default_factory=dict)
    work: float = 0.0

    def spread(self, values: Floats, lines: tuple[int, ...]) -> Floats:
        """Return values over some of this table's lines, shaped to broadcast over all."""
        sizes = dict(zip(lines, values.shape, strict=True))
        return values.reshape([sizes.get(line, 1) for line in self.lines])

    def absorb(self, other: "CostTable") -> None:
        """Add a table whose lines are among this one's."""
        self.cost = self.cost + self.spread(other.cost, other.lines)
        self.work += other.work
        for resource, used in other.uses.items():
            own = self.uses.get(resource, np.zeros(self.cost.shape))
            self.uses[resource] = own + self.spread(used, other.lines)


def sharing(
    evaluator: FixedRouteEvaluator, assignment: Assignment, lines: list[int]
) -> dict[tuple[int, ...], Longs]:
    """Return the groups of riders who use each set of these movable lines, and no other of them."""
    bit = np.zeros(len(evaluator.times.first) + 1, dtype=np.int64)  # the last stands for no line
    bit[[evaluator.decisions.lines[index].line for index in lines]] = 1 << np.arange(len(lines))
    used = bit[assignment.legs["line"]].sum(axis=1)
    touched = np.flatnonzero(used)
    return {
        tuple(line for i, line in enumerate(lines) if key >> i & 1): touched[used[touched] == key]
        for key in np.unique(used[touched]).tolist()
    }


def connection_lines(problem: Problem) -> list[set[int]]:
    """Return the movable lines on which each required connection depends."""
    tables = problem.tables
    return [
        {
            int(connection["line"]),
            *tables.departures["line"][connection["first"] : connection["end"]].tolist(),
        }
        for connection in tables.connections
    ]


def tabulate(
    problem: Problem,
    evaluator: FixedRouteEvaluator,
    decoded: DecodedSolution,
    assignment: Assignment,
    options: Options,
) -> list[CostTable]:
    """Return tables that add up to the part of the objective that these options can change."""
    parts = [
        *_riders(evaluator, assignment, options),
        *_operation(problem, decoded, options),
        *_connections(problem, decoded, options),
        *_change_costs(problem, options),
    ]
    tables: list[CostTable] = []
    for part in sorted(parts, key=lambda table: -len(table.lines)):
        wider = next((table for table in tables if set(part.lines) <= set(table.lines)), None)
        if wider:
            wider.absorb(part)
        else:
            tables.append(part)
    return tables


def _cells(values: list[Longs]) -> Longs:
    """Return every way to take one of each, with the last running fastest."""
    return np.stack(np.meshgrid(*values, indexing="ij"), axis=-1).reshape(-1, len(values))


def _riders(
    evaluator: FixedRouteEvaluator, assignment: Assignment, options: Options
) -> Iterator[CostTable]:
    firsts = evaluator.try_out(options)
    for lines, chosen in sharing(evaluator, assignment, sorted(options)).items():
        found = np.zeros((*(len(options[line]) for line in lines), 2))
        ride_every_cell(
            evaluator.times._replace(first=evaluator.times.first.copy()),
            evaluator.weights,
            assignment.groups,
            assignment.legs,
            chosen,
            np.array([evaluator.decisions.lines[line].line for line in lines]),
            _cells([firsts[line] for line in lines]),
            found.reshape(-1, 2),
        )
        groups, cost = assignment.groups[chosen], found[..., COST]
        legs = (groups["legs"] * (1 + (groups["end"] - groups["start"]) / _USUAL_HEADWAY)).sum()
        yield CostTable(lines, cost, {STRANDED_RIDERS: found[..., STRANDED]}, legs * cost.size)


def _measure(
    problem: Problem,
    decoded: DecodedSolution,
    options: Options,
    lines: tuple[int, ...],
    group: int,
    connection: int,
) -> tuple[Floats, int]:
    """Return ``measure_every_cell`` for each joint option of the lines, on a last axis."""
    sizes = [len(options[line]) for line in lines]
    rows = np.concatenate([options[line] for line in lines])
    cells = _cells(np.split(np.arange(len(rows)), np.cumsum(sizes)[:-1]))
    found = np.zeros((len(cells), decoded.usage.shape[1]))
    work = measure_every_cell(
        problem.tables, decoded, np.array(lines), rows, cells, group, connection, found
    )
    return found.reshape(*sizes, -1), work


def _operation(problem: Problem, decoded: DecodedSolution, options: Options) -> Iterator[CostTable]:
    """Equations (5) and (6), or today's caps in their place.

    Each route's table has the other routes as they are, even those that share its buses.
    """
    tables, budget = problem.tables, problem.budget
    for route in np.unique(tables.lines["route"][list(options)]).tolist():
        lines = tuple(line for line in sorted(options) if tables.lines["route"][line] == route)
        group = int(tables.routes["group"][route])
        usage, work = _measure(problem, decoded, options, lines, group, -1)
        change = usage - decoded.usage[group]
        rows = int(tables.vehicles.groups["fleet"][group]), ALL_FLEETS
        caps = [cap for cap in budget.caps if cap.row in rows]
        cells = [(cap.row, column) for cap in caps for column in range(cap.first, cap.end)]
        uses = {cell: change[..., cell[1]] for cell in cells if change[..., cell[1]].any()}
        cost = budget.rate * (change + decoded.totals[ALL_FLEETS])[..., budget.priced].max(axis=-1)
        cost += VIOLATION_WEIGHT * problem.cost_per_line * usage[..., BROKEN_LINKS]
        yield CostTable(lines, cost, uses, _LEGS_PER_STEP * work)


def _connections(
    problem: Problem, decoded: DecodedSolution, options: Options
) -> Iterator[CostTable]:
    for connection, involved in enumerate(connection_lines(problem)):
        if lines := tuple(sorted(involved & set(options))):
            missed = _measure(problem, decoded, options, lines, -1, connection)[0][..., 0]
            yield CostTable(lines, VIOLATION_WEIGHT * problem.cost_per_line * miss_penalty(missed))


def _change_costs(problem: Problem, options: Options) -> Iterator[CostTable]:
    for line, rows in options.items():
        yield CostTable((line,), problem.change_costs.of_rows(rows))


@kernel
def set_line(
    tables: ProblemTables, decoded: DecodedSolution, line: int, rows: Ints, row: int
) -> bool:
    """Give a line one of these rows of variables, and return whether it keeps to its bounds."""
    for column in range(rows.shape[1]):
        decoded.variables[line, column] = rows[row, column]
    return decode_line(tables, decoded, line)


@kernel
def within_limits(
    tables: ProblemTables, decoded: DecodedSolution, line: int, rows: Ints, allowed: Flags
) -> None:
    """Write which rows of variables a line may take. It is left with the first, which must do."""
    for row in range(len(rows) - 1, -1, -1):
        allowed[row] = set_line(tables, decoded, line, rows, row) and keeps_standards(
            tables, decoded, as_int64(tables.links.corridor[line])
        )


@kernel
def measure_every_cell(
    tables: ProblemTables,
    decoded: DecodedSolution,
    lines: Longs,
    rows: Ints,
    cells: Longs,
    group: int,
    connection: int,
    out: Floats,
) -> int:
    """Write a route group's usage, or if it is -1 the seconds by which a connection is missed.

    A cell names one of ``rows`` for each of ``lines``. They are left as in the first cell. Return
    the work done.
    """
    work = 0
    for cell in range(len(cells) - 1, -1, -1):
        for column in range(len(lines)):
            if cell == len(cells) - 1 or cells[cell, column] != cells[cell + 1, column]:
                set_line(tables, decoded, lines[column], rows, cells[cell, column])
        if group < 0:
            out[cell, 0] = missed_by(tables, decoded, connection)
            continue
        work += update_usage(tables, decoded, group)
        for kind in range(out.shape[1]):
            out[cell, kind] = decoded.usage[group, kind]
    return work
