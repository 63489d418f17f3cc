"""From solutions to plans and back."""

import pytest

from gtfs_sync.model.plan import Hold, LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.constraints.unserved import UnservedConstraint
from gtfs_sync.optimizer.methods import build_problem, solve
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.parallel.control import RunControl
from tests.support.towns import random_town, riders, town


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_gives_back_its_solution(seed):
    """Headways, offsets, holds and trip shifts all survive the round trip."""
    problem = build_problem(*random_town(seed), Settings(uneven=seed % 2 == 1, extra_buses=2))
    plan = solve(problem, RunControl(0.05)).plan
    assert plan.lines
    assert problem.decisions.plan(problem.decisions.encode(plan)) == plan


def test_a_plan_of_another_night_gives_the_nearest_solution():
    """Twelve minutes later is more than a 20-minute line may shift, and it may not hold at B."""
    night = town("red: A 0, B 5, C 9, D 12 @ 1:10 1:30 1:50 2:10 2:30")
    stop = night.network.stops.index
    trips = tuple(PlannedTrip(trip, 720) for trip in range(4))
    plan = Plan((LinePlan(0, trips, (Hold(stop["B"], 120), Hold(stop["C"], 180)), offset=720),))
    solution = DecisionSpace(night, Settings(never_hold_at=("B",))).encode(plan, exact=False)
    assert (solution.offset.tolist(), solution.holds.tolist()) == ([10], [[0, 0, 3, 0]])


def test_a_problem_cannot_be_changed():
    """A variant is another problem, which leaves the first as it was."""
    night = town("red: A 0, B 5 @ 1:10 1:30 1:50 2:10 2:30")
    problem = build_problem(night, riders(night, ("A", "B", 9)), Settings())
    with pytest.raises(AttributeError):
        problem.constraints = ()
    relaxed = problem.replacing(UnservedConstraint(1.0))
    assert (
        relaxed.constraint(UnservedConstraint).share
        == 1
        > problem.constraint(UnservedConstraint).share
    )


def test_a_plan_of_another_night_keeps_its_trip_shifts():
    """The other night's line has the same number of trips, two of which leave a minute sooner."""
    text, settings = "red: A 0, B 5 @ 1:10 1:3{0} 1:50 2:1{0} 2:30", Settings(uneven=True)
    one, other = (DecisionSpace(town(text.format(late)), settings) for late in (1, 0))
    solution = one.published()
    solution.trip_shifts[0, 1:3] = 3, -2
    plan = other.plan(other.encode(one.plan(solution), exact=False))
    assert [trip.shift for trip in plan.lines[0].trips] == [0, 180, -120, 0, 0]
