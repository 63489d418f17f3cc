"""From solutions to plans and back."""

import pytest

from gtfs_sync.model.plan import Hold, LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.solve import build_problem, solve
from gtfs_sync.parallel.control import RunControl
from tests.support.towns import random_town, riders, town


@pytest.mark.parametrize("seed", range(4))
def test_a_plan_gives_back_its_solution(seed):
    """Headways, offsets, holds and trip shifts all survive the round trip."""
    problem = build_problem(*random_town(seed), Settings(uneven=seed % 2 == 1, extra_buses=2))
    plan = solve(problem, RunControl(0.05)).plan
    assert plan.lines
    assert problem.decisions.plan(problem.decisions.encode(plan)) == plan


@pytest.mark.parametrize(
    ("minutes", "banned", "taken"), [(4, (), True), (12, (), False), (4, ("B",), False)]
)
def test_a_route_takes_its_starting_plan_whole_or_not_at_all(minutes, banned, taken):
    """Twelve minutes later is more than a 20-minute line may shift."""
    night = town("red: A 0, B 5, C 9, D 12 @ 1:10 1:30 1:50 2:10 2:30")
    stop, settings = night.network.stops.index, Settings(never_hold_at=banned, standards=False)
    trips = tuple(PlannedTrip(trip, 60 * minutes) for trip in night.inside.identity.tolist())
    plan = Plan(
        (LinePlan(0, trips, (Hold(stop["B"], 120), Hold(stop["C"], 60)), offset=60 * minutes),)
    )
    decisions = DecisionSpace(night, settings, start=plan)
    problem = build_problem(night, riders(night, ("A", "B", 9)), settings, decisions)
    assert decisions.plan(problem.start) == (plan if taken else Plan())


@pytest.mark.parametrize("seed", range(2))
def test_a_plan_is_taken_where_no_option_has_its_times(seed):
    """Its new headways and trip shifts come from freer settings."""
    night, demand = random_town(seed)
    free = Settings(uneven=True, extra_buses=2, standards=False)
    plan = solve(build_problem(night, demand, free), RunControl(0.05)).plan
    settings = Settings(frequencies="keep", standards=False)
    decisions = DecisionSpace(night, settings, start=plan)
    assert any(line.headway for line in plan.lines)
    assert decisions.plan(decisions.encode(plan)) == plan
