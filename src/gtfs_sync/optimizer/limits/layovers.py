"""A bus can run each block of the plan, with its deadheads and layovers."""

from collections.abc import Iterator

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.problem import Limit, Violation
from gtfs_sync.vehicles.usage import BROKEN_LINKS


class LayoverLimit(Limit):
    """Every link of a block keeps the layover rule."""

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the number of links that break the rule."""
        if plan == Plan():
            return
        trips = self.problem.night.vehicle_trips(evaluation.timetable)
        if links := self.problem.evaluator.vehicles.layover.broken_links(trips):
            detail = f", in {links} of them" * (links > 1)
            yield Violation(links, "the layover between two trips of a block", detail=detail)


@inlined
def layover_penalty(decoded: DecodedSolution) -> float:
    """Return the annealer's penalty: the broken links in the blocks that it has chained."""
    return float(decoded.totals[ALL_FLEETS, BROKEN_LINKS])
