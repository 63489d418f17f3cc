"""The plan of a night as a search hands it back, and whether riders can count on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.expected import ExpectedSaving, no_sure_gain
from gtfs_sync.evaluation.loads import FullTrip
from gtfs_sync.evaluation.standards import Standard
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.score import Score
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.problem import (
    Constraint,
    Violation,
    find_violations,
)
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.parallel.control import StopReason


@dataclass(frozen=True, eq=False)
class NightSolution:
    """The plan of a night, and what is known of it before it is written.

    Attributes
    ----------
    solution, plan, stopped, details, refused, cut_short
        As in ``SolveResult``.
    before, after, full_trips
        The nominal scores as published and as planned, and the plan's overloaded trips.
    timing_only
        The score with every line that has a new headway, or fewer trips, put back as published.
    on_time
        The two scores on time, for today's riders and with buses that wait at pulses.
    unseen_saving
        The nominal saving on a sample of the demand that the search never saw, if it is drawn.
    connections
        For timed transfers: arriving and departing calls of the planned timetable.
    constraints
        Those of the problem that the written feed is checked against.
    objective
        In ride-seconds: what the plan was chosen for.
    worse
        Whether that is above the published one on time, or more riders are unserved than may be.
    price_saved
        The ride-minutes a rider by which its buses cost less than today's, if they have a price.
    forced_by
        The rules that the published timetable breaks, and for which the plan may be worse.
    standards
        The service standards of this night, with the plan's worst values.
    fallback
        The night left as published, if the plan is to be withdrawn unless riders surely gain.
    broken, blocks_redone
        For a plan from a file: the limits other than standards that it breaks, and whether its
        trips had to be chained anew.
    """

    solution: Solution
    plan: Plan
    stopped: StopReason
    details: dict[str, object]
    refused: str | None
    before: Score
    after: Score
    full_trips: tuple[FullTrip, ...]
    timing_only: Score | None
    on_time: tuple[Score, Score]
    unseen_saving: float | None
    connections: tuple[tuple[int, int], ...]
    constraints: tuple[Constraint, ...]
    budget: Budget
    assumptions: Assumptions
    objective: float
    worse: bool
    price_saved: float | None
    forced_by: tuple[str, ...]
    standards: tuple[Standard, ...] = ()
    fallback: "NightSolution | None" = None
    broken: tuple[str, ...] = ()
    blocks_redone: bool = False
    cut_short: bool = False

    def doubt(self, expected: ExpectedSaving) -> str | None:
        """Return why the plan, with this expected saving, is not worth a service change."""
        return joint_doubt([self], [expected], [1])

    def violations(self, written: TimetableEvaluation) -> list[Violation]:
        """Return the constraints that the written feed breaks by more than rounding."""
        return [
            violation
            for constraint in self.constraints
            for violation in find_violations([constraint], self.solution, written)
            if violation.amount > (constraint.written_tolerance or 0)
        ]


def joint_doubt(
    plans: Sequence[NightSolution], expected: Sequence[ExpectedSaving], dates: Sequence[int]
) -> str | None:
    """Return why plans that stand or fall together are not worth a change, as a clause.

    Their savings are weighted by their dates. So are the errors, as all meet the same delays. Where
    buses have a price, that counts too, and riders may then rightly lose under a reading.
    """
    weights = np.multiply(dates, [own.before.cost_per_rider or 1 for own in expected])

    def mean(values: Iterable[float]) -> float:
        return float(np.average(list(values), weights=weights))

    both = list(zip(plans, expected, strict=True))
    saving = mean(e.saving + (p.price_saved or 0) / (e.before.cost_per_rider or 1) for p, e in both)
    unclear = no_sure_gain(saving, mean(own.saving_standard_error for own in expected))
    if unclear or plans[0].price_saved is not None:
        return unclear
    return next(filter(None, (own.loss() for own in expected)), None)
