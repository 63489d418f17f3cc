"""What the limits on lines, the bus count and the promises say of each choice in a block."""

from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs
from gtfs_sync.optimizer.placement import Layout, missed_by, place, recount
from gtfs_sync.optimizer.space import Space
from gtfs_sync.routing.compiled import kernel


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
