"""The job as a whole: its last guard, robust plans, and feeds with many nights."""

import datetime
from dataclasses import replace

import pytest

from gtfs_sync import GtfsSyncError, Lateness, Settings, evaluate
from gtfs_sync.model.plan import LinePlan, Plan, PlannedTrip
from gtfs_sync.optimizer import solve as solving
from tests.support.crossing import FIRST, crossing, optimize_by, read_times, trips, write_city
from tests.support.methods import plan_instead
from tests.support.schedules import calendar_of

TIGHT = 'lock = ["N1"]\nfrequencies = "keep"\nholding = false\nlateness.variability = 0.4\n'


def faulty(monkeypatch, copies):
    """Replace the search with one that returns these copies of N2's trips, come what may."""

    def plan_of(problem):
        line = problem.decisions.lines[-1]
        planned = tuple(copy for trip in line.trips.tolist() for copy in copies(trip))
        return Plan((LinePlan(line.line, planned),))

    plan_instead(monkeypatch, plan_of)


def test_a_plan_worse_than_published_is_withheld(tmp_path, monkeypatch):
    """A method that spoils a connection gets no feed written."""
    write_city(tmp_path, crossing(early=-2))
    faulty(monkeypatch, lambda trip: [PlannedTrip(trip, 300)])
    with pytest.raises(GtfsSyncError, match="revised feed breaks the rule that no plan is worse"):
        optimize_by(tmp_path)
    assert not (tmp_path / "out.zip").exists()


def test_a_plan_over_budget_is_withheld(tmp_path, monkeypatch):
    """Nor does one that helps riders with buses that the agency lacks."""
    write_city(tmp_path)
    faulty(monkeypatch, lambda trip: [PlannedTrip(trip, 0), PlannedTrip(trip, 600, added=True)])
    with pytest.raises(GtfsSyncError, match="revised feed breaks the cap on buses"):
        optimize_by(tmp_path)


def test_a_robust_plan_beats_the_on_time_one_on_fresh_seeds(tmp_path):
    """It leaves a wider margin, and its written feed costs less on nights it has never seen."""
    write_city(tmp_path)
    settings, expected, margins = Settings(lateness=Lateness(0.4, 200)), [], []
    for rules in "", "robust = true":
        night = optimize_by(tmp_path, TIGHT + rules).nights[0]
        assert night.saving > 0
        assert night.after.buses <= night.before.buses
        times = read_times(tmp_path / "out.zip")
        margins.append(times["N2"][0]["B"][1] - times["N1"][0]["B"][0])
        demand = tmp_path / "od.csv"
        scores = [
            evaluate(tmp_path / "out.zip", replace(settings, seed=seed), demand=demand, late=True)
            for seed in (101, 102, 103)
        ]
        expected.append([own.nights[0].late.expected_cost_per_rider for own in scores])
    assert margins[0] == 2 < margins[1]
    assert all(robust < default for default, robust in zip(*expected, strict=True))
    assert night.to_dict()["late"]["saving"] == night.late.saving > 0


def test_a_robust_plan_is_never_worse_on_time(tmp_path):
    """A wider margin that would only pay when buses are late is not taken."""
    write_city(tmp_path, crossing(early=-2))
    assert not optimize_by(tmp_path, TIGHT + "robust = true").changed


def test_a_robust_plan_keeps_a_connection_that_must_hold(tmp_path):
    """The planner's longest wait counts from the planner's buffer, not from the wider one."""
    write_city(tmp_path)
    rule = 'connections = [{from_route = "N1", from_stop = "B", to_route = "N2", max_wait = 1}]'
    optimize_by(tmp_path, f"{TIGHT}robust = true\n{rule}")
    times = read_times(tmp_path / "out.zip")
    assert times["N2"][0]["B"][1] - times["N1"][0]["B"][0] in (2, 3)


def test_full_trips_of_the_revised_feed_are_warned_of(tmp_path, caplog):
    """The warning and the JSON name the trips; a roomy bus gets neither."""
    write_city(tmp_path, riders="A,C,800")
    assert not optimize_by(tmp_path, 'lock = ["N1"]\ncapacity = 101').nights[0].full_trips
    assert not caplog.text
    night = optimize_by(tmp_path, 'lock = ["N1"]\ncapacity = 80').to_dict()["nights"][0]
    assert [trip["load"] for trip in night["over_capacity"]] == pytest.approx([100] * 6)
    assert "6 trips carry more than 80 riders" in caplog.text
    assert "estimated" not in caplog.text


def test_many_kinds_of_night_share_a_bounded_effort(tmp_path, monkeypatch):
    """Forty kinds in a calendar open to 2099 get the work of a few, and all are improved.

    N3 shares no terminal with the others, so one timetable for those suits the buses of all.
    """
    days = [datetime.date(2026, 6, 1) + datetime.timedelta(i) for i in range(40)]
    extra = [trips("N3", "FB", FIRST + i, count=1, service=f"x{i}")[0] for i in range(40)]
    dates = "\n".join(f"x{i},{day:%Y%m%d},1" for i, day in enumerate(days))
    calendar = calendar_of(daily="1111111 20260601 20991231")
    dates = f"service_id,date,exception_type\n{dates}"
    write_city(tmp_path, crossing() + extra, calendar=calendar, calendar_dates=dates)
    efforts, solve = [], solving.solve

    def spy(problem, control, rerouting):
        efforts.append(control.effort)
        return solve(problem, control)

    monkeypatch.setattr(solving, "solve", spy)
    result = optimize_by(tmp_path)
    assert len(result.nights) == 41
    assert sum(efforts) <= 0.1 * 2.5
    assert all(night.saving > 0 for night in result.nights)
