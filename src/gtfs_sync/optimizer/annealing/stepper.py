"""Annealing one night a visit at a time, for searches that judge each visit themselves."""

from collections.abc import Sequence

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.optimizer.annealing.archive import make_archive
from gtfs_sync.optimizer.annealing.params import AnnealingParams
from gtfs_sync.optimizer.annealing.paths.delta_evaluator import MOST_LINES
from gtfs_sync.optimizer.annealing.penalties import (
    initial_penalty_weights,
    penalty_params,
)
from gtfs_sync.optimizer.annealing.rider_model import RiderModel, Scored
from gtfs_sync.optimizer.annealing.state import make_state
from gtfs_sync.optimizer.annealing.visits import Temperature, VisitOrder, anneal
from gtfs_sync.optimizer.problem.solution import Solution

_FROZEN = Temperature(0.0, 1.0)


class Stepper:
    """A solution on a night's present surrogate. It adapts the ``penalty_weights`` in place.

    Its caps come from the ``scored`` solution, which is also the first unless ``start`` is given.

    Attributes
    ----------
    cost_added, penalty_added
        What the last ``visit`` or ``impose`` added, in ride-seconds.
    """

    def __init__(
        self,
        model: RiderModel,
        scored: Scored,
        penalty_weights: Floats,
        params: AnnealingParams,
        rng: np.random.Generator,
        hard: bool,
        start: Solution | None = None,
    ) -> None:
        problem, solution = model.problem, scored[0] if start is None else start
        self._params, self._shared, self._solution = params, model.surrogate.shared, solution
        limits = problem.tables.limits - model.understated(*scored)
        self._tables = problem.tables._replace(limits=limits)
        penalties = penalty_params(problem, params, threads=1, hard=hard, mending=True)
        # Weights stay high and slack earns nothing, so that the solution stays near feasible.
        self._penalties = penalties._replace(
            caps=model.caps(*scored, may_stay=True),
            slack_reward=0.0,
            min_weights=np.maximum(penalties.min_weights, initial_penalty_weights(problem, params)),
        )
        decoded, seed = problem.decode(solution), rng.integers(2**63, size=1).astype(np.uint64)
        archive = make_archive(problem.tables, solution)
        self._state = make_state(
            decoded, *model.surrogate.write(decoded), penalty_weights, seed, archive
        )
        self.cost_added = self.penalty_added = 0.0
        self._calls = 0
        self._run([0], _FROZEN, imposed=True)

    @property
    def variables(self) -> Ints:
        """The present variables, which the next visit changes."""
        return self._state.decoded.variables

    @property
    def solution(self) -> Solution:
        """A copy of the present solution."""
        return self._solution.with_matrix(self.variables.copy())

    @property
    def cost(self) -> float:
        """What riders and the agency pay for the present solution, without penalties."""
        return float(self._state.totals[0]["present"])

    @property
    def feasible(self) -> bool:
        """Whether the present solution keeps every limit, as far as the surrogate can tell."""
        return bool((self._state.over <= 0).all())

    @property
    def work(self) -> int:
        """The work done so far."""
        return int(self._state.delta.work[0]) + self._calls * self._params.call_work

    def visit(self, lines: Sequence[int] | Ints, temperature: Temperature = _FROZEN) -> None:
        """Try moves on some movable lines."""
        self._run(lines, temperature, imposed=False)

    def impose(self, lines: Sequence[int] | Ints | Longs, rows: Ints) -> bool:
        """Give lines these rows of variables, or return False if that is outside their bounds."""
        self._state.saved[lines] = rows
        self._run(lines, _FROZEN, imposed=True)
        return self.penalty_added < np.inf

    def boost_exceeded(self) -> None:
        """Raise the weight of each limit that is passed, for a night that has few visits."""
        self._state.penalty_weights[self._state.over > 0] *= self._params.penalty_boost

    def _run(
        self, lines: Sequence[int] | Ints | Longs, temperature: Temperature, imposed: bool
    ) -> None:
        chosen, totals = np.array(lines[:MOST_LINES], dtype=np.int32), self._state.totals[0]
        order = VisitOrder(np.array([0, len(chosen)], dtype=np.int32), chosen, imposed)
        before = totals["present"]
        anneal(
            self._tables,
            self._shared,
            self._state,
            self._penalties,
            self._params.visit,
            temperature,
            order,
            1,
        )
        self.cost_added = float(totals["present"] - before)
        self.penalty_added = float(totals["added"]) - self.cost_added
        self._calls += 1
