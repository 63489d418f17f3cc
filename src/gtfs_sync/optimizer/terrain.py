"""What the search knows of where riders go: the path pool, and what follows from it."""

from collections.abc import Sequence

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, offsets
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.optimizer.annealing import Tour
from gtfs_sync.optimizer.chain import LEDGER, Arena, Chain, Terms, draw_all
from gtfs_sync.optimizer.chance import Dice
from gtfs_sync.optimizer.evaluator import Assessment
from gtfs_sync.optimizer.freedom import HOLDS
from gtfs_sync.optimizer.moves import NO_SPOT
from gtfs_sync.optimizer.placement import make_layout, place_all
from gtfs_sync.optimizer.problem import Problem
from gtfs_sync.routing.focus import MOST_LINES, make_focus, price_all
from gtfs_sync.routing.grid import Grid, lay_out_rows
from gtfs_sync.routing.journeys import Journeys
from gtfs_sync.routing.pool import PathStore
from gtfs_sync.routing.weights import Weights, aligned

_SPOTS = 64
_SOON = 1800


class Terrain:
    """Harvests paths from the router and builds chains that price them.

    Most trips of a night's timetable belong to the morning after it, and few of those carry any
    of its riders. Harvests therefore leave out the late trips that no survey has seen used.
    """

    def __init__(self, problem: Problem, paths: int, rng: np.random.Generator) -> None:
        self.problem, self._rng = problem, rng
        freedom, night = problem.freedom, problem.night
        self._weights = Weights.of(problem.settings.costs)
        self._store = PathStore(freedom.nodes, problem.demand, self._weights, paths)
        moves = np.isin(night.timetable.line, freedom.movable)
        self._stays = ~(moves & night.timetable.starts_in(night.window))
        self._soon = night.timetable.start < night.window.end + _SOON
        self._used = np.zeros(len(night.timetable), dtype=bool)

    def assess(self, genes: Ints, survey: bool = False) -> Assessment:
        """Score a plan; for a ``survey``, over all trips of the morning too."""
        freedom, published = self.problem.freedom, self.problem.night.timetable
        fixed = np.flatnonzero(self._stays & (self._soon | self._used | survey))
        planned = [freedom.line_plan(i, row).timetable(published) for i, row in enumerate(genes)]
        timetable = Timetable.join([published.take(fixed), *planned])
        assessment = self.problem.evaluator.assess(timetable)
        boarded = assessment.journeys.board
        trips = timetable.trip[boarded[boarded >= 0]]
        self._used[fixed[trips[trips < len(fixed)]]] = True
        return assessment

    def harvest(self, found: Sequence[Journeys]) -> None:
        """Take these journeys into the pool, for the chains built from now on."""
        freedom, night = self.problem.freedom, self.problem.night
        self._store.harvest(found)
        fixed = np.flatnonzero(self._used).astype(np.int32)
        self._fixed = fixed[np.argsort(night.timetable.line[fixed], kind="stable")]
        lanes = np.bincount(night.timetable.line[fixed], minlength=len(night.network.lines))
        self._room = lanes.astype(np.int32)
        self._room[freedom.movable] += freedom.room
        self._rows, self._cells = lay_out_rows(freedom.nodes, self._store.used_nodes(), self._room)
        self.arena = Arena(
            self._store.pool(self._rows, night.window.start),
            self._weights,
            lanes[freedom.movable].astype(np.int32),
            self._sample_spots(),
        )

    def chain(self, genes: Ints, terms: Terms, prices: Floats, dice: Dice) -> Chain:
        """Return a chain at these genes. It goes on with the given prices and dice."""
        freedom, space = self.problem.freedom, self.problem.space
        layout = make_layout(freedom, space, genes)
        ledger = np.zeros(1, dtype=LEDGER)
        _, ledger["breaches"] = place_all(space, layout)
        grid = Grid(
            aligned(self._cells), self._rows, freedom.nodes.first, np.zeros_like(self._room)
        )
        chain = Chain(
            layout,
            grid,
            make_focus(self.arena.pool, self._room),
            layout.genes.copy(),
            layout.usage.copy(),
            layout.genes.copy(),
            np.zeros(len(genes)),
            np.zeros_like(prices),
            prices,
            ledger,
            dice,
        )
        still = np.zeros(np.diff(freedom.nodes.first).max(), dtype=np.int32)
        draw_all(space, self.arena, chain, terms, self._fixed, still)
        ledger["cost"], ledger["stranded"] = price_all(
            grid, self.arena.pool, self._weights, chain.focus
        )
        chain.focus.work[0] = 0
        return chain

    def tour(self, routes: Ints, clusters: float, rounds: int = 8) -> Tour:
        """Return visits to each of these movable routes, mixed with visits to clusters of them."""
        bounds, rng = self.problem.space.routes, self._rng
        exchange = self._exchange() * np.isin(np.arange(len(bounds)), routes)
        groups = []
        for route in np.concatenate([rng.permutation(routes) for _ in range(rounds)]):
            groups.append([route])
            if rng.random() < clusters:
                groups.append(self._grow([route], exchange))
        visits = [
            [line for r in group for line in range(bounds["first_line"][r], bounds["end_line"][r])]
            for group in groups
        ]
        visits = [visit[:MOST_LINES] for visit in visits]
        first = offsets(np.array([len(visit) for visit in visits]))
        return Tour(first, np.concatenate(visits).astype(np.int32))

    def _grow(self, cluster: list[int], exchange: Floats) -> list[int]:
        """Add routes to a cluster, by how many riders change between them and it."""
        for _ in range(self._rng.geometric(0.4)):
            pull = exchange[cluster].sum(axis=0) ** 2
            pull[cluster] = 0
            if not pull.any():
                break
            cluster.append(int(self._rng.choice(len(pull), p=pull / pull.sum())))
        return cluster

    def _exchange(self) -> Floats:
        """Return the riders who change between each two movable routes."""
        freedom, space = self.problem.freedom, self.problem.space
        size = len(space.routes)
        route = np.full(len(self._room), size)
        route[freedom.movable] = space.lines["route"]
        alight, board, use = self._store.transfers()
        exchange = np.zeros((size + 1, size + 1))
        np.add.at(
            exchange, (route[freedom.nodes.line[alight]], route[freedom.nodes.line[board]]), use
        )
        return (exchange + exchange.T)[:size, :size]

    def _sample_spots(self) -> Ints:
        """Draw, for each movable line, nodes where riders change and holding is allowed."""
        freedom = self.problem.freedom
        alight, board, use = self._store.transfers()
        changes = np.zeros(len(freedom.nodes))
        np.add.at(changes, np.concatenate([alight, board]), np.tile(use, 2))
        promised = np.array(freedom.promised_calls, dtype=np.int32)
        changes[freedom.nodes.of(self.problem.night.timetable, promised)] = changes.max() + 1
        weight = np.sqrt(changes) * (freedom.hold_limit > 0)
        spots = np.full((len(freedom.lines), _SPOTS), NO_SPOT, dtype=np.int32)
        for index, line in enumerate(freedom.movable):
            own = weight[freedom.nodes.first[line] : freedom.nodes.first[line + 1]]
            if own.any():
                spots[index] = HOLDS + self._rng.choice(len(own), _SPOTS, p=own / own.sum())
        return spots
