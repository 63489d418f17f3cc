"""A night's riders as the annealer knows them: a surrogate, kept in step with the exact router."""

import math
from collections.abc import Sequence

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.rider_standards import row_costs
from gtfs_sync.model.arrays import Flags, Floats
from gtfs_sync.optimizer.annealing.params import AnnealingParams
from gtfs_sync.optimizer.annealing.paths.spillover_sample import SpilloverSample
from gtfs_sync.optimizer.annealing.paths.surrogate import PathGenerator, SurrogateModel
from gtfs_sync.optimizer.annealing.penalties import RiderCaps
from gtfs_sync.optimizer.annealing.reading_watch import ReadingWatch
from gtfs_sync.optimizer.annealing.visits import Temperature
from gtfs_sync.optimizer.constraints.spillover import MIN_RETAINED_SAVING, SpilloverConstraint
from gtfs_sync.optimizer.constraints.standards import RiderStandardsConstraint
from gtfs_sync.optimizer.constraints.unserved import UnservedConstraint
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation, find_violations
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.parallel.threads import in_parallel

Scored = tuple[Solution, TimetableEvaluation]


class RiderModel:
    """Call ``reset_paths`` and then ``rebuild``. Spillover and other readings join once they bind.

    Attributes
    ----------
    aim
        The share of the limits on losers and on last connections that ``caps`` allow.
    """

    generator: PathGenerator
    surrogate: SurrogateModel

    def __init__(self, problem: Problem, params: AnnealingParams, rng: np.random.Generator) -> None:
        self.problem, self._params, self._rng = problem, params, rng
        self.aim = params.loser_aim * (params.sample_aim if problem.demand.is_sample else 1)
        self._riders = problem.find(RiderStandardsConstraint)
        self._spillover = problem.find(SpilloverConstraint)
        self._watch = ReadingWatch(problem)
        self._sample: SpilloverSample | None = None
        if problem.night.window.seconds <= params.short_window_seconds:
            self.add_shoulder_hours()

    def reset_paths(self, solution: Solution, perturbations: int) -> None:
        """Begin a new store of paths, with those of perturbed copies of a solution."""
        generator = PathGenerator(self.problem, self._params, self._rng, self._sample)
        perturbed = [generator.perturbed(solution) for _ in range(perturbations)]
        generator.route(perturbed[:1], all_trips=True)
        generator.route(perturbed[1:])
        generator.cost_under(self._watch.views)
        self.generator = generator

    def rebuild(
        self,
        solutions: Sequence[Solution],
        best: Scored,
        paths: float,
        hold_at: Flags,
        perturbations: int | None = None,
    ) -> None:
        """Make a surrogate for these solutions, with losers counted as the ``best`` has them."""
        self.surrogate = self.generator.surrogate(solutions, paths, hold_at, perturbations)
        self.count_losers(best)

    def count_losers(self, scored: Scored) -> None:
        """Set the surrogate's count of losers right by an exact evaluation."""
        if self._riders:
            today = self._riders.standards.today
            exact = row_costs(scored[1].journeys, len(today))
            self.surrogate.count_losers(scored[0], exact, today, self._params.loser_band)

    def spills_over(self, scored: Scored, margin: float = 0.0) -> bool:
        """Return whether a solution needs the shoulder hours, which are not yet in the model."""
        if self._sample or not self._spillover:
            return False
        return self._spillover.retained_saving(*scored) < MIN_RETAINED_SAVING + margin

    def add_shoulder_hours(self) -> None:
        """Count their riders from the next ``reset_paths`` on, if spillover is limited."""
        if self._spillover:
            self._sample = SpilloverSample(self.problem, self._params)

    def watch_readings(self, scored: Scored, alert: float) -> bool:
        """Heed the views under which a solution nears a loss, and return whether any is new.

        They join the ``violations`` and the surrogate, as ``PathGenerator.cost_under`` says.
        """
        if not (scored[0].changed.any() and self._watch.check(scored[1], alert)):
            return False
        self.generator.cost_under(self._watch.views)
        return True

    def violations(self, scored: Scored) -> list[Violation]:
        """Return those of the eager constraints, and of the lazy ones that are in the model."""
        active: list[Constraint] = [self._sample.constraint] if self._sample else []
        active += self._watch.constraints
        return find_violations((*self.problem.eager_constraints, *active), *scored)

    def caps(
        self, solution: Solution, evaluation: TimetableEvaluation, may_stay: bool = False
    ) -> RiderCaps:
        """Return caps for the surrogate: its figures for a solution, plus the exact slack.

        With ``may_stay``, losers need not become fewer if they are within their limit.
        """
        score, surrogate = evaluation.score, self.surrogate.cost(solution)
        share = self.problem.constraint(UnservedConstraint).share - score.stranded_share + 1e-7
        slack = self._sample.slack(solution, evaluation) if self._sample else math.inf
        cut_off = losers = math.inf
        if self._riders:
            cut_off, losers = (
                score.riders
                * max(self.aim * own.limit - own.worst, 1e-9 if may_stay and not own.excess else -1)
                for own in self._riders.standards.measure(evaluation)
            )
        no_margin, wide_margin, no_waits = self._watch.slack(
            evaluation, self._params.reading_margin
        )
        return RiderCaps(
            surrogate.stranded + share * score.riders,
            surrogate.spillover_cost + slack,
            surrogate.losers + losers,
            surrogate.cut_off + cut_off,
            surrogate.no_margin_cost + no_margin,
            surrogate.wide_margin_cost + wide_margin,
            surrogate.no_waits_cost + no_waits,
        )

    def understated(self, solution: Solution, evaluation: TimetableEvaluation) -> Floats:
        """Return by how much the groups' usage falls short of the exact one, as bus-hours can."""
        return np.maximum(0, evaluation.vehicles.matrix - self.problem.decode(solution).totals)

    def sensitivity(self, solution: Solution) -> float:
        """Return by how many ride-seconds a random offset of one line moves the cost."""
        samples = range(self._params.sensitivity_samples)
        costs = in_parallel(
            self.surrogate.cost, [self.generator.perturbed(solution) for _ in samples]
        )
        # Lines in a pulse have no offset to draw, yet their holds need some temperature.
        in_pulses = np.mean([len(calls) > 0 for calls in self.problem.decisions.pulse_calls])
        least = in_pulses * self._params.pulse_sensitivity * self.problem.cost_per_line
        return float(max(least, np.std([own.cost for own in costs]) / math.sqrt(len(solution))))

    def temperature(self, sensitivity: float, cooled: float) -> Temperature:
        """Return the temperature after this share of the cooling; 0 for a ``sensitivity`` of 0."""
        problem, paths = self.problem, self.surrogate.shared.path_set
        hot, cold = self._params.initial_temperature, self._params.final_temperature
        affected = np.diff(paths.first_row)[problem.decisions.movable].sum() / len(paths.rows)
        return Temperature(
            sensitivity * hot * (cold / hot) ** cooled,
            max(1.0, float(affected) * problem.cost_per_line),
        )
