"""What all chains share between two harvests, and writing a plan into a grid."""

from typing import NamedTuple

from gtfs_sync.kernels.compiled import kernel, subroutine, wide
from gtfs_sync.model.arrays import Ints, Records
from gtfs_sync.optimizer.annealing.paths.path_set import Pool
from gtfs_sync.optimizer.annealing.paths.time_matrix import Grid, clear, draw
from gtfs_sync.optimizer.problem.decision_space import HOLDS
from gtfs_sync.optimizer.problem.feasibility import Layout
from gtfs_sync.optimizer.problem.tables import Space
from gtfs_sync.routing.weights import Weights


class Arena(NamedTuple):
    """A pool of paths, and the trips that stay.

    Attributes
    ----------
    fixed, lanes
        Trips that stay. For each line of the network they are ``first:end``, and those from
        ``after`` on follow its runs.
    still
        No holding at any node.
    spots
        A sample of each movable line's genes at which holding may help.
    """

    pool: Pool
    weights: Weights
    fixed: Ints
    lanes: Records
    still: Ints
    spots: Ints


@subroutine
def _draw_trip(
    space: Space, arena: Arena, grid: Grid, trip: int, lane: int, shift: int, held: Ints
) -> None:
    draw(grid, arena.weights, space.calls, space.trips[trip], lane, shift, held)


@subroutine
def redraw(space: Space, arena: Arena, layout: Layout, grid: Grid, line: int) -> None:
    """Write a movable line's runs into the grid, and the trips after them if they have to move."""
    own = space.lines[line].line
    lanes, runs = arena.lanes[own], wide(layout.trips[line])
    first, trips = lanes.after - lanes.first, lanes.end - lanes.first + runs
    moved = trips != grid.trips[own]
    clear(grid, own, first, max(trips, grid.trips[own]) if moved else first + runs)
    grid.trips[own] = trips
    for slot in range(runs):
        run, held = layout.runs[line, slot], layout.genes[line, HOLDS:]
        _draw_trip(space, arena, grid, run.source, first + slot, run.shift, held)
    for index in range(lanes.after, lanes.end if moved else lanes.after):
        lane = index - lanes.first + runs
        _draw_trip(space, arena, grid, wide(arena.fixed[index]), lane, wide(0), arena.still)


@kernel
def draw_all(space: Space, arena: Arena, layout: Layout, grid: Grid) -> None:
    """Fill an empty grid."""
    for line in range(len(arena.lanes)):
        lanes = arena.lanes[line]
        grid.trips[line] = lanes.after - lanes.first
        for index in range(lanes.first, lanes.after):
            lane = index - lanes.first
            _draw_trip(space, arena, grid, wide(arena.fixed[index]), lane, wide(0), arena.still)
    for line in range(len(space.lines)):
        redraw(space, arena, layout, grid, line)
