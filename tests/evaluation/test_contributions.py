"""What each changed route contributes."""

import pytest

from gtfs_sync import Settings
from gtfs_sync.evaluation.contributions import contributions
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.model.plan import Plan
from tests.support.revisions import line_plan
from tests.support.towns import riders, town


def test_the_parts_add_up_and_routes_that_only_pay_together_are_named():
    """Blue leaves 6 minutes too soon for red, and each gives 3. Green evens out its own gaps."""
    night = town(
        """
        red: A 0, B 10 @ 0:40 1:10 1:40 2:10 2:40 3:10
        blue: B 0, C 10 @ 0:46 1:16 1:46 2:16 2:46 3:16 3:46
        green: E 0, F 10 @ 1:00 1:10 2:00 3:00
        """
    )
    demand = riders(night, ("A", "C", 30, "1:10", "2:10"), ("E", "F", 10, "1:00", "2:00"))
    evaluator = Evaluator(night, demand, Settings(window=night.window))
    shifts = {"blue": 3, "green": {"1:10": 20}, "red": -3}
    plan = Plan(tuple(line_plan(night, route, shift) for route, shift in shifts.items()))
    found = {own.route: own for own in contributions(evaluator, plan)}
    whole = 1 - evaluator.rider_minutes(plan.timetable(night)) / evaluator.rider_minutes()
    assert sum(own.saving for own in found.values()) == pytest.approx(whole)
    assert list(found) == ["blue", "red", "green"]
    assert found["green"].alone == pytest.approx(found["green"].saving) and found["green"].alone > 0
    assert found["blue"].alone < 0 and found["red"].alone < 1e-6
    assert [own.only_with for own in found.values()] == [("red",), ("blue",), ()]
