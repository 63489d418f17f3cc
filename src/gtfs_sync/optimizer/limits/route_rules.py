"""The planner's locks, bans on holding, and limits on shifting a route."""

from collections.abc import Iterator

import numpy as np

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.rules import RouteRule
from gtfs_sync.optimizer.problem.movable import holding_stops, locked_routes, route_rules
from gtfs_sync.optimizer.problem.problem import Limit, Violation


class RouteRuleLimit(Limit):
    """No line changes in a way that the settings forbid. The decision space offers no such way."""

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield an amount of 1 for each line and rule."""
        network, settings = self.problem.night.network, self.problem.settings
        locked, rules = locked_routes(network, settings), route_rules(network, settings)
        allowed = holding_stops(network.stops, settings)
        for line in plan.lines:
            index, route = network.lines[line.line].route, network.route_of(line.line)
            broken = [f"the lock on route {route.name}"]
            broken *= index in locked or route.mode not in settings.modes
            banned = (network.stops.names[own.stop] for own in line.holds if not allowed[own.stop])
            broken += [f"the ban on holding at {stop}" for stop in banned]
            if rule := rules.get(index):
                broken += [f"{key} of route {route.name}" for key in self._broken_keys(line, rule)]
            yield from (Violation(1, message, (line.line,)) for message in broken)

    def _broken_keys(self, line: LinePlan, rule: RouteRule) -> list[str]:
        night = self.problem.night
        was = night.inside.start[night.inside.line == line.line]
        now = line.timetable(night.timetable).start
        moved = np.abs(was[:, None] - now).min(axis=1).max()
        if line.headway is None:
            moved = max(abs(trip.shift) for trip in line.trips)
        keys = {
            "max_shift": rule.max_shift is not None and moved > 60 * rule.max_shift,
            "fix_first": rule.fix_first and now.min() != was.min(),
            "fix_last": rule.fix_last and now.max() != was.max(),
        }
        return [key for key, broken in keys.items() if broken]
