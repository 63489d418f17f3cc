"""With ``keep_blocks``, the drivers' duties stand."""

from collections.abc import Iterator

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.arrays import Longs
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.trip_ends import TripEnds
from gtfs_sync.optimizer.problem.problem import Limit, Problem, Violation
from gtfs_sync.vehicles.blocks import block_links, find_pieces


class KeptBlocksLimit(Limit):
    """Each trip stays on its bus, which leaves and reaches the depot at about today's times.

    The decision space offers no other trips, and the annealer penalizes ``count_changed_duties``.
    """

    lifted_by = "keep_blocks"

    @classmethod
    def of(cls, problem: Problem) -> list["KeptBlocksLimit"]:
        """Return it if the planner asks for it."""
        return [cls(problem)] if problem.settings.keep_blocks else []

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the trips that are added, removed or on another bus, or the minutes too many."""
        night, most = self.problem.night, self.problem.settings.pull_minutes
        other = tuple(
            own.line
            for own in plan.lines
            if any(trip.added for trip in own.trips)
            or len(own.trips) != (night.inside.line == own.line).sum()
        )
        if changed := len(other) + plan.trips_reassigned(night):
            yield Violation(changed, "the rule that every trip stays on its bus", other)
        elif plan.lines:
            was, now = (
                _depot_times(night.vehicle_trips(own)) for own in (None, evaluation.timetable)
            )
            if (moved := np.abs(now - was).max() / 60) > most:
                message = f"the rule that no pull-out or pull-in moves by over {most:g} minutes"
                yield Violation(moved - most, message)


def _depot_times(trips: TripEnds) -> Longs:
    """Return when each trip's bus pulls out and in, in an order that retiming keeps."""
    pieces = find_pieces(trips, block_links(trips))
    piece = pieces.of_trip[np.lexsort((trips.start, trips.identity))]
    return np.stack([pieces.start[piece], pieces.end[piece]])
