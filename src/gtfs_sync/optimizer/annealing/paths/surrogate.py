"""What the search knows of where riders go: the path pool, and what follows from it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gtfs_sync.evaluation.evaluator import Assessment
from gtfs_sync.kernels.simd import WIDTH, aligned
from gtfs_sync.model.arrays import Flags, Floats, Ints, Longs, offsets, records
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.annealing.moves import NO_SPOT
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import Bill, Focus, make_focus, price_all
from gtfs_sync.optimizer.annealing.paths.path_set import PathStore, Stakes
from gtfs_sync.optimizer.annealing.paths.selection import rate_paths, sample_costs
from gtfs_sync.optimizer.annealing.paths.shared_tables import Arena, draw_all
from gtfs_sync.optimizer.annealing.paths.time_matrix import Grid, lay_out_rows
from gtfs_sync.optimizer.constraints.spillover import Shoulders
from gtfs_sync.optimizer.problem.decision_space import HOLDS, OFFSET, SPACING
from gtfs_sync.optimizer.problem.feasibility import Layout
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.parallel.threads import Answer, in_parallel
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.weights import NEVER, Weights

_SPOTS = 64
_SOON = 1800  # seconds after the window in which every trip takes part in harvests
_SMALL = 200_000  # calls, below which the labels of a plan for each core take little memory
_SAMPLES = 3  # shaken timetables on which paths compete for the pool


@dataclass(frozen=True, eq=False)
class Terrain:
    """A pool of paths, laid out for kernels.

    Attributes
    ----------
    room, rows, cells
        The most trips of each line, the grid's row of each node, and the grid's size.
    exchange
        The riders who change between each two movable routes.
    """

    problem: Problem
    arena: Arena
    room: Ints
    rows: Ints
    cells: int
    exchange: Floats

    def draw(self, layout: Layout) -> tuple[Grid, Focus]:
        """Return the grid of a placed plan, and memory for pricing it."""
        first_node = self.problem.freedom.nodes.first
        grid = Grid(aligned(self.cells), self.rows, first_node, np.zeros_like(self.room))
        grid.cells[:] = NEVER
        draw_all(self.problem.space, self.arena, layout, grid)
        return grid, make_focus(self.arena.pool, self.room)

    def price(self, genes: Ints) -> Bill:
        """Return what riders pay for a plan on the pool's paths."""
        grid, focus = self.draw(self.problem.lay_out(genes))
        return price_all(grid, self.arena.pool, self.arena.weights, focus)


class Scout:
    """Routes riders over plans, and makes terrains of the paths they take.

    Most trips of a night's timetable belong to the morning after it, and few of those carry any
    of its riders. So late trips that no survey has seen used are left out. With ``shoulders``,
    the riders just outside the window count too.
    """

    def __init__(
        self, problem: Problem, rng: np.random.Generator, shoulders: Shoulders | None = None
    ) -> None:
        self.problem, self._rng = problem, rng
        self._evaluator = shoulders.sample if shoulders else problem.evaluator
        freedom, night = problem.freedom, self._evaluator.night
        self._store = PathStore(
            freedom.nodes, self._evaluator.demand, Weights.of(problem.settings.costs)
        )
        moves = np.isin(night.timetable.line, freedom.movable)
        self._stays = ~(moves & night.timetable.starts_in(night.window))
        self._soon = night.timetable.start < night.window.end + _SOON
        self._used = np.zeros(len(night.timetable), dtype=bool)
        riders = problem.demand.riders
        self._stakes = shoulders.stakes if shoulders else Stakes(riders, riders >= 0, 0 * riders)
        self._found: list[Journeys] = []
        published = problem.published.journeys
        if shoulders:
            published = self._evaluator.router.route(night.timetable)
        self._note(published, np.arange(len(night.timetable)))

    def explore(self, plans: Sequence[Ints], survey: bool = False) -> list[Journeys]:
        """Route plans and note their paths; for a ``survey``, on all trips of the morning too."""
        freedom, published = self.problem.freedom, self._evaluator.night.timetable
        fixed = np.flatnonzero(self._stays & (self._soon | self._used | survey))
        staying = published.take(fixed)

        def route(genes: Ints) -> Journeys:
            lines = [freedom.line_plan(i, row).timetable(published) for i, row in enumerate(genes)]
            return self._evaluator.router.route(Timetable.join([staying, *lines]))

        found = self.for_each(route, plans)
        for journeys in found:
            self._note(journeys, fixed)
        return found

    def assess(self, plans: Sequence[Ints]) -> list[Assessment]:
        """Explore plans and score them. A cost may be a little too high, never too low."""
        inside = [found.of_rows(0, len(self.problem.demand)) for found in self.explore(plans)]
        return in_parallel(self.problem.evaluator.score, inside)

    def for_each(self, work: Callable[[Ints], Answer], plans: Sequence[Ints]) -> list[Answer]:
        """Do work that routes each plan: side by side, where one cannot keep all cores busy."""
        if len(self._evaluator.night.timetable.stop) < _SMALL:
            return in_parallel(work, plans)
        return [work(genes) for genes in plans]

    def shaken(self, genes: Ints) -> Ints:
        """Return a plan with every line at a random offset."""
        freedom, genes = self.problem.freedom, genes.copy()
        genes[:, freedom.nudges :] = 0
        for row, spacings in zip(genes, freedom.spacings, strict=True):
            spacing = spacings[row[SPACING]]
            row[OFFSET] = spacing.lowest + self._rng.choice(np.flatnonzero(spacing.allowed))
        return self.problem.lay_out(genes).genes

    def terrain(
        self, plans: Sequence[Ints], paths: float, hold_at: Flags, shaken: int = _SAMPLES
    ) -> Terrain:
        """Return the ``paths`` a demand row that best serve these plans and shaken copies.

        New holds may be placed at the stops ``hold_at``.
        """
        self._store.harvest(self._found)
        self._found = []
        samples = [*plans, *(self.shaken(plans[i % len(plans)]) for i in range(shaken))]
        worth = self._rate(self._lay_out(self._store, hold_at), samples)
        kept = np.zeros(len(worth), dtype=bool)
        # Rows are cheap on a small problem, and there every path counts.
        room = int(paths * (len(self._evaluator.demand) + 100))
        kept[np.argsort(-worth, kind="stable")[:room]] = True
        return self._lay_out(self._store.subset(kept), hold_at)

    def _note(self, journeys: Journeys, published: Longs) -> None:
        """Note journeys on a timetable that begins with these published trips."""
        trips = journeys.timetable.trip[journeys.board[journeys.board >= 0]]
        self._used[published[trips[trips < len(published)]]] = True
        self._found.append(journeys)

    def _rate(self, every: Terrain, samples: Sequence[Ints]) -> Floats:
        pool, weights = every.arena.pool, every.arena.weights
        costs = aligned(len(samples) * len(pool.paths) * WIDTH).reshape(len(samples), -1)
        moments = (np.arange(WIDTH) + self._rng.random((len(samples), WIDTH))) / WIDTH

        def sample(i: int) -> None:
            grid, focus = every.draw(self.problem.lay_out(samples[i]))
            sample_costs(grid, pool, weights, focus, moments[i].astype(np.float32), costs[i])

        in_parallel(sample, range(len(samples)))
        worth = np.zeros(len(pool.paths))
        rate_paths(pool, weights.stranded, costs, aligned(WIDTH * len(samples)), worth)
        return worth

    def _lay_out(self, store: PathStore, hold_at: Flags) -> Terrain:
        freedom, night = self.problem.freedom, self._evaluator.night
        timetable, lines = night.timetable, len(night.network.lines)
        fixed = np.flatnonzero(self._used & self._stays)
        fixed = fixed[np.lexsort((timetable.start[fixed], timetable.line[fixed]))]
        line = timetable.line[fixed]
        late = np.isin(line, freedom.movable) & (timetable.start[fixed] >= night.window.end)
        first = offsets(np.bincount(line, minlength=lines)).astype(np.int64)
        after = first[1:] - np.bincount(line[late], minlength=lines)
        room = np.diff(first).astype(np.int32)
        room[freedom.movable] += freedom.room
        rows, cells = lay_out_rows(freedom.nodes, store.used_nodes(), room)
        alight, board, use = store.transfers()
        arena = Arena(
            store.pool(rows, night.window.start, self._stakes),
            store.weights,
            fixed.astype(np.int32),
            records(first=first[:-1], after=after, end=first[1:]),
            np.zeros(np.diff(freedom.nodes.first).max(), dtype=np.int32),
            self._sample_spots(np.concatenate([alight, board]), np.tile(use, 2), hold_at),
        )
        return Terrain(self.problem, arena, room, rows, cells, self._exchange(alight, board, use))

    def _exchange(self, alight: Ints, board: Ints, use: Floats) -> Floats:
        freedom, space = self.problem.freedom, self.problem.space
        size = len(space.routes)
        route = np.full(len(freedom.nodes.first), size)
        route[freedom.movable] = space.lines["route"]
        exchange, of_node = np.zeros((size + 1, size + 1)), route[freedom.nodes.line]
        np.add.at(exchange, (of_node[alight], of_node[board]), use)
        return (exchange + exchange.T)[:size, :size]

    def _sample_spots(self, nodes: Ints, use: Floats, hold_at: Flags) -> Ints:
        """Draw, for each movable line, nodes where riders change and holding is allowed."""
        freedom = self.problem.freedom
        changes = np.zeros(len(freedom.nodes))
        np.add.at(changes, nodes, use)
        promised = np.array(freedom.promised_calls, dtype=np.int32)
        changes[freedom.nodes.of(self.problem.night.timetable, promised)] = changes.max() + 1
        weight = np.sqrt(changes) * (freedom.hold_limit > 0) * hold_at[freedom.nodes.stop]
        spots = np.full((len(freedom.lines), _SPOTS), NO_SPOT, dtype=np.int32)
        for index, line in enumerate(freedom.movable):
            own = weight[freedom.nodes.first[line] : freedom.nodes.first[line + 1]]
            if own.any():
                spots[index] = HOLDS + self._rng.choice(len(own), _SPOTS, p=own / own.sum())
        return spots
