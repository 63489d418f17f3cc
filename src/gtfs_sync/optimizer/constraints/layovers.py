"""A bus can run each block of the plan, with its deadheads and layovers."""

from collections.abc import Iterator
from dataclasses import dataclass

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.vehicles.layover import LayoverRule
from gtfs_sync.vehicles.usage import BROKEN_LINKS


@dataclass(frozen=True, eq=False)
class LayoverConstraint(Constraint):
    """Every link of a block keeps the layover rule.

    The written feed is exempt: the rule knows published links by their rows, which move there.
    """

    rule: LayoverRule
    written_tolerance = None

    @classmethod
    def of(cls, problem: Problem) -> "LayoverConstraint | None":
        """Return the constraint if a movable trip has a block."""
        has_blocks = problem.tables.vehicles.groups["blocks"].any()
        return cls(problem.evaluator.vehicles.layover) if has_blocks else None

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the number of links that break the rule."""
        if links := self.rule.broken_links(evaluation.vehicles.trips):
            yield Violation(links, "the layover between two trips of a block")


@inlined
def layover_penalty(decoded: DecodedSolution) -> float:
    """Return the annealer's penalty: the broken links in the blocks that it has chained."""
    return float(decoded.totals[ALL_FLEETS, BROKEN_LINKS])
