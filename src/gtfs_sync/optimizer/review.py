"""The limits that any plan breaks, such as one that a planner has edited.

Such a plan need not be a solution of the problem, so each limit is checked on its timetable.
"""

from collections.abc import Iterator

import numpy as np

from gtfs_sync.evaluation.evaluator import ROUNDING, TimetableEvaluation
from gtfs_sync.evaluation.readings import READINGS
from gtfs_sync.evaluation.waits import DUE_SECONDS
from gtfs_sync.model.arrays import Flags, Longs
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.constraints.fleet_caps import FleetCapConstraint
from gtfs_sync.optimizer.constraints.layovers import LayoverConstraint
from gtfs_sync.optimizer.constraints.no_worse import NoWorseConstraint
from gtfs_sync.optimizer.constraints.readings import NO_LOSS, ReadingsConstraint
from gtfs_sync.optimizer.constraints.spillover import (
    MIN_RETAINED_SAVING,
    SPILLOVER_LIMIT,
    SpilloverConstraint,
)
from gtfs_sync.optimizer.constraints.unserved import UnservedConstraint
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.movable import holding_stops, locked_routes, route_rules
from gtfs_sync.optimizer.problem.problem import Problem, find_violations
from gtfs_sync.optimizer.problem.required_connections import RequiredConnection

_UNITS = {"the cap on running time": " min", "the cap on bus-hours": " h"}


def broken_limits(problem: Problem, plan: Plan, evaluation: TimetableEvaluation) -> list[str]:
    """Return the words that complete "The plan breaks …" for each limit but the standards."""
    new = evaluation.timetable
    broken = [
        *_vehicles(problem, evaluation),
        *(own.name for own in problem.decisions.connections if missed(problem.night, own, new)),
        *_pulses(problem, plan, new),
        *(limit for line in plan.lines for limit in _rules(problem, line)),
        *_headway_ranges(problem, new),
        *(_riders(problem, plan, evaluation) if plan.lines else ()),
    ]
    return list(dict.fromkeys(broken))


def _vehicles(problem: Problem, evaluation: TimetableEvaluation) -> Iterator[str]:
    solution = problem.decisions.published()
    for amount, name in problem.constraint(FleetCapConstraint).violations(solution, evaluation):
        yield f"{name}, by {amount:.3g}{_UNITS.get(name, '')}"
    layovers = LayoverConstraint(problem.evaluator.vehicles.layover)
    for amount, name in layovers.violations(solution, evaluation):
        yield f"{name}, in {amount:.0f} of them" if amount > 1 else name


def _riders(problem: Problem, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[str]:
    limits = filter(None, (problem.find(UnservedConstraint), problem.find(NoWorseConstraint)))
    found = find_violations(limits, problem.decisions.published(), evaluation)
    yield from (message for amount, message in found if amount > ROUNDING)
    if readings := problem.find(ReadingsConstraint):
        losing = [
            READINGS[key]
            for key, saved in readings.savings(evaluation).items()
            if saved < -ROUNDING
        ]
        if losing:
            yield f"{NO_LOSS} {', or '.join(losing)}"
    spillover = problem.find(SpilloverConstraint)
    if spillover and spillover.retained_by(plan, evaluation) < MIN_RETAINED_SAVING:
        yield SPILLOVER_LIMIT


def _same_place(published: Timetable, call: int, new: Timetable) -> Flags:
    """Return the new calls of a published call's line at its stop."""
    line = published.line[published.trip[call]]
    return np.asarray((new.line[new.trip] == line) & (new.stop == published.stop[call]))


def _same_call(published: Timetable, call: int, new: Timetable) -> Longs:
    """Return what has become of a published call: one new call, or none if its trip is gone."""
    same = new.identity[new.trip] == published.identity[published.trip[call]]
    found = np.flatnonzero(
        same & _same_place(published, call, new) & (new.visit == published.visit[call])
    )
    # The departures of a frequency row share one identity.
    return found[np.argsort(np.abs(new.departure[found] - published.departure[call]))[:1]]


def connection_waits(night: Night, connection: RequiredConnection, new: Timetable) -> Longs:
    """Return the seconds to spare from a connection's arrival to each departure that may serve."""
    published, waits = night.timetable, []
    arrival = new.arrival[_same_call(published, connection.arrival, new)]
    for call, gap in connection.departures:
        calls = (_same_place if connection.any_trip else _same_call)(published, call, new)
        waits.append((new.departure[calls][:, None] - arrival - gap).ravel())
    return np.concatenate(waits).astype(np.int64)


def missed(night: Night, connection: RequiredConnection, new: Timetable) -> bool:
    """Return whether a required connection does not hold in a new timetable."""
    waits = connection_waits(night, connection, new)
    return not ((waits >= 0) & (waits <= connection.longest_wait)).any()


def _pulses(problem: Problem, plan: Plan, new: Timetable) -> Iterator[str]:
    published, network = problem.night.timetable, problem.night.network
    trips = {line.line: len(line.trips) for line in plan.lines}
    for line, calls in zip(problem.decisions.lines, problem.decisions.pulse_calls, strict=True):
        if line.line not in trips or (line.thinning and trips[line.line] < len(line.trips)):
            continue
        for call in calls.tolist():
            ends = call == published.first_call[published.trip[call] + 1] - 1
            early = published.departure[call] - new.departure[_same_place(published, call, new)]
            if not ((early >= 0) & (early <= DUE_SECONDS * ends)).any():
                stop, route = network.stops.names[published.stop[call]], network.route_of(line.line)
                due = clock(published.departure[call])
                yield f"the pulse at {stop}, which route {route.name} misses at {due}"
                break


def _rules(problem: Problem, plan: LinePlan) -> Iterator[str]:
    night, settings = problem.night, problem.settings
    network, route = night.network, night.network.route_of(plan.line)
    index = network.lines[plan.line].route
    if index in locked_routes(network, settings) or route.mode not in settings.modes:
        yield f"the lock on route {route.name}"
    allowed = holding_stops(network.stops, settings)
    for hold in (hold for hold in plan.holds if not allowed[hold.stop]):
        yield f"the ban on holding at {network.stops.names[hold.stop]}"
    if rule := route_rules(network, settings).get(index):
        was, now = (
            night.inside.start[night.inside.line == plan.line],
            plan.timetable(night.timetable).start,
        )
        moved = np.abs(was[:, None] - now).min(axis=1).max()
        if plan.headway is None:
            moved = max(abs(trip.shift) for trip in plan.trips)
        limits = {
            "max_shift": rule.max_shift is not None and moved > 60 * rule.max_shift,
            "fix_first": rule.fix_first and now.min() != was.min(),
            "fix_last": rule.fix_last and now.max() != was.max(),
        }
        yield from (f"{key} of route {route.name}" for key, broken in limits.items() if broken)


def _headway_ranges(problem: Problem, new: Timetable) -> Iterator[str]:
    night = problem.night.with_timetable(new)
    for line in problem.decisions.lines:
        if line.rule.has_range and not LineBounds(night, line.line, line.rule).keeps_headway_rule:
            yield f"the headway range of route {night.network.route_of(line.line).name}"
