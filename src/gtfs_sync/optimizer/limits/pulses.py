"""Buses keep their minutes at a pulse."""

from collections.abc import Iterator

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.waits import missed_calls
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.problem.problem import Limit, Violation


class PulseLimit(Limit):
    """Some trip of a line makes each of its published calls at a pulse on time, or is cut.

    The annealer needs no penalty, as ``decode_line`` refuses other moves.
    """

    lifted_by = "move_pulses"

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield an amount of 1 for each line that misses a pulse, with the first that it misses."""
        decisions, planned = self.problem.decisions, {own.line: own for own in plan.lines}
        published, network = self.problem.night.timetable, self.problem.night.network
        for line, calls in zip(decisions.lines, decisions.pulse_calls, strict=True):
            if not (own := planned.get(line.line)):
                continue
            per_trip = line.pulses_per_trip(calls, self.problem.settings)
            missed = missed_calls(published, own, calls)
            if len(missed) > max(0, len(line.trips) - len(own.trips)) * per_trip:
                stop, route = published.stop[missed[0]], network.route_of(line.line).name
                misses = f"route {route} misses at {clock(published.departure[missed[0]])}"
                message = f"the pulse at {network.stops.names[stop]}, which {misses}"
                yield Violation(1, message, (line.line,))
