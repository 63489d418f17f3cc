"""Buses keep their minutes at a pulse."""

from collections.abc import Iterator

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.waits import DUE_SECONDS
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.problem.problem import Limit, Violation


class PulseLimit(Limit):
    """Some trip of a line makes each of its published calls at a pulse on time.

    The annealer needs no penalty, as ``decode_line`` refuses other moves.
    """

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield an amount of 1 for each line that misses a pulse, with the first that it misses."""
        decisions, planned = self.problem.decisions, {own.line: own for own in plan.lines}
        published, network = self.problem.night.timetable, self.problem.night.network
        for line, calls in zip(decisions.lines, decisions.pulse_calls, strict=True):
            own = planned.get(line.line)
            if not (own and len(calls)) or (line.thinning and len(own.trips) < len(line.trips)):
                continue
            new = own.timetable(published)
            for call in calls.tolist():
                ends = call == published.first_call[published.trip[call] + 1] - 1
                early = published.departure[call] - new.departure[new.stop == published.stop[call]]
                if not ((early >= 0) & (early <= DUE_SECONDS * ends)).any():
                    stop, route = published.stop[call], network.route_of(line.line).name
                    missed = f"route {route} misses at {clock(published.departure[call])}"
                    message = f"the pulse at {network.stops.names[stop]}, which {missed}"
                    yield Violation(1, message, (line.line,))
                    break
