"""Step 4 for a block of lines as tables: the objective (12) for each joint choice.

Each line of a block has *options*, rows of genes of which the first is its present one. All riders
whose routes use the same lines of the block share one table, whatever their stops and instants.
So the model grows with the sets of lines between which riders change.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from gtfs_sync.kernels.compiled import kernel
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.optimizer.paper.assignment import Assignment
from gtfs_sync.optimizer.paper.fixed_routes import Board
from gtfs_sync.optimizer.paper.riding import COST, STRANDED, ride_every_cell
from gtfs_sync.optimizer.problem.decision_space import SPACING
from gtfs_sync.optimizer.problem.feasibility import Layout, missed_by, place, recount
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.tables import Space
from gtfs_sync.vehicles.fleet import BUSES, BUSES_NO_LAYOVER, DRIVING

Options = dict[int, Ints]
"""The rows of genes that each line of a block may take, by its index among the movable lines."""

Resource = tuple[int, int]
"""A pool of routes and a column of their usage; or ``STRANDED_RIDERS``."""

STRANDED_RIDERS = (-1, -1)
CAPPED = (BUSES, BUSES_NO_LAYOVER, DRIVING)
_USUAL_HEADWAY = 1800  # seconds; for the count of work only
_WIDE_MISS = 300  # seconds by which a missed promise costs twice as much as a near miss
BREACH = 100.0
"""The price of a broken promise or a bus over the cap, in multiples of the cost for each line."""


@dataclass(eq=False)
class Table:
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

    def absorb(self, other: "Table") -> None:
        """Add a table whose lines are among this one's."""
        self.cost = self.cost + self.spread(other.cost, other.lines)
        self.work += other.work
        for resource, used in other.uses.items():
            own = self.uses.get(resource, np.zeros(self.cost.shape))
            self.uses[resource] = own + self.spread(used, other.lines)


def sharing(board: Board, assignment: Assignment, lines: list[int]) -> dict[tuple[int, ...], Longs]:
    """Return the groups of riders who use each set of these movable lines, and no other of them."""
    bit = np.zeros(len(board.sheets.first) + 1, dtype=np.int64)  # the last stands for no line
    bit[[board.freedom.lines[index].line for index in lines]] = 1 << np.arange(len(lines))
    used = bit[assignment.legs["line"]].sum(axis=1)
    touched = np.flatnonzero(used)
    return {
        tuple(line for i, line in enumerate(lines) if key >> i & 1): touched[used[touched] == key]
        for key in np.unique(used[touched]).tolist()
    }


def promised_lines(problem: Problem) -> list[set[int]]:
    """Return the movable lines on which each promise depends."""
    space = problem.space
    return [
        {int(promise["line"]), *space.options["line"][promise["first"] : promise["end"]].tolist()}
        for promise in space.promises
    ]


def tabulate(
    problem: Problem, board: Board, layout: Layout, assignment: Assignment, options: Options
) -> list[Table]:
    """Return tables that add up to the part of the objective that these options can change."""
    parts = [
        *_riders(board, assignment, options),
        *_operation(problem, layout, options),
        *_promises(problem, layout, options),
        *_notices(problem, options),
    ]
    tables: list[Table] = []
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


def _riders(board: Board, assignment: Assignment, options: Options) -> Iterator[Table]:
    firsts = board.try_out(options)
    for lines, chosen in sharing(board, assignment, sorted(options)).items():
        found = np.zeros((*(len(options[line]) for line in lines), 2))
        ride_every_cell(
            board.sheets._replace(first=board.sheets.first.copy()),
            board.weights,
            assignment.groups,
            assignment.legs,
            chosen,
            np.array([board.freedom.lines[line].line for line in lines]),
            _cells([firsts[line] for line in lines]),
            found.reshape(-1, 2),
        )
        groups, cost = assignment.groups[chosen], found[..., COST]
        legs = (groups["legs"] * (1 + (groups["end"] - groups["start"]) / _USUAL_HEADWAY)).sum()
        yield Table(lines, cost, {STRANDED_RIDERS: found[..., STRANDED]}, legs * cost.size)


def _measure(
    problem: Problem,
    layout: Layout,
    options: Options,
    lines: tuple[int, ...],
    route: int,
    promise: int,
) -> Floats:
    """Return ``measure_every_cell`` for each joint option of the lines, on a last axis."""
    sizes = [len(options[line]) for line in lines]
    rows = np.concatenate([options[line] for line in lines])
    cells = _cells(np.split(np.arange(len(rows)), np.cumsum(sizes)[:-1]))
    found = np.zeros((len(cells), layout.usage.shape[1]))
    measure_every_cell(problem.space, layout, np.array(lines), rows, cells, route, promise, found)
    return found.reshape(*sizes, -1)


def _operation(problem: Problem, layout: Layout, options: Options) -> Iterator[Table]:
    """Equations (5) and (6), or today's caps in their place."""
    space = problem.space
    for route in np.unique(space.lines["route"][list(options)]).tolist():
        lines = tuple(line for line in sorted(options) if space.lines["route"][line] == route)
        usage = _measure(problem, layout, options, lines, route, -1)
        pool = int(space.routes["group"][route])
        uses = {
            (pool, kind): usage[..., kind] for kind in CAPPED if space.caps[pool, kind] < np.inf
        }
        cost, trips = (usage * space.rates).sum(axis=-1), _most_trips(problem, options, lines)
        yield Table(lines, cost, uses, cost.size * trips**2 / 2)


def _most_trips(problem: Problem, options: Options, lines: tuple[int, ...]) -> int:
    spacings = problem.freedom.spacings
    return sum(
        max(spacings[line][choice].source.shape[1] for choice in options[line][:, SPACING])
        for line in lines
    )


def _promises(problem: Problem, layout: Layout, options: Options) -> Iterator[Table]:
    for promise, involved in enumerate(promised_lines(problem)):
        if lines := tuple(sorted(involved & set(options))):
            missed = _measure(problem, layout, options, lines, -1, promise)[..., 0]
            yield Table(
                lines, BREACH * problem.cost_per_line * ((missed > 0) + missed / _WIDE_MISS)
            )


def _notices(problem: Problem, options: Options) -> Iterator[Table]:
    for line, rows in options.items():
        yield Table((line,), problem.charges(rows))


@kernel
def set_line(space: Space, layout: Layout, line: int, rows: Ints, row: int) -> bool:
    """Give a line one of these rows of genes, and return whether it keeps to its limits."""
    for gene in range(rows.shape[1]):
        layout.genes[line, gene] = rows[row, gene]
    return place(space, layout, line)


@kernel
def within_limits(space: Space, layout: Layout, line: int, rows: Ints, allowed: Flags) -> None:
    """Write which rows of genes a line may take. It is left with the first, which must do."""
    for row in range(len(rows) - 1, -1, -1):
        allowed[row] = set_line(space, layout, line, rows, row)


@kernel
def measure_every_cell(
    space: Space,
    layout: Layout,
    lines: Longs,
    rows: Ints,
    cells: Longs,
    route: int,
    promise: int,
    out: Floats,
) -> None:
    """Write a route's usage, or if it is -1 the seconds by which a promise is missed.

    A cell names one of ``rows`` for each of ``lines``. They are left as in the first cell.
    """
    for cell in range(len(cells) - 1, -1, -1):
        for column in range(len(lines)):
            if cell == len(cells) - 1 or cells[cell, column] != cells[cell + 1, column]:
                set_line(space, layout, lines[column], rows, cells[cell, column])
        if route < 0:
            out[cell, 0] = missed_by(space, layout, promise)
            continue
        recount(space, layout, route)
        for kind in range(out.shape[1]):
            out[cell, kind] = layout.usage[route, kind]
