"""The six steps together, the frequency rule, and the paper's bounds."""

import datetime
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event

import numpy as np
import pytest

from gtfs_sync.api.optimize import optimize
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.rules import Connection, RouteRule
from gtfs_sync.model.settings import Settings, paper_preset
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.paper import frequency
from gtfs_sync.optimizer.paper.assignment import assign
from gtfs_sync.optimizer.paper.fixed_routes import FixedRouteEvaluator
from gtfs_sync.optimizer.paper.heuristic import Heuristic
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.solve import build_problem, solve
from gtfs_sync.parallel.control import RunControl
from tests.support.methods import violations
from tests.support.towns import NOMINAL, WITHOUT_STANDARDS, random_town, riders, town

QUICK = RunControl(effort=0.03)


def every(minutes, first=0, until=120):
    return " ".join(clock(3600 + 60 * start) for start in range(first, until, minutes))


def settings_for(night, **changes):
    return Settings(window=night.window, method="paper", **NOMINAL | changes)


def scored(problem, result):
    return problem.evaluator.evaluate(result.plan.timetable(problem.night))


def near_miss():
    """Blue leaves X a minute before red's riders are ready."""
    night = town(
        f"""
        red: A 0, X 10, B 20 @ {every(20, 5, 200)}
        blue: C 0, X 10, D 20 @ {every(20, 6, 200)}
        """
    )
    return night, riders(night, ("A", "D", 100), ("A", "B", 10), ("C", "D", 10))


def test_a_near_miss_becomes_a_connection():
    """The wait falls from 21 minutes to about the buffer, and HiGHS proves step 4."""
    night, demand = near_miss()
    problem = build_problem(night, demand, settings_for(night, frequencies="keep", holding=False))
    result = solve(problem, QUICK)
    assert problem.published.score.wait_per_transfer == pytest.approx(21)
    assert scored(problem, result).score.wait_per_transfer < 4.5
    milp = result.details["milp"]
    assert (milp["scope"], milp["status"], milp["gap"]) == ("whole", "optimal", 0)


def test_for_delays_it_leaves_four_minutes():
    """With less, its plan would lose under that reading and be refused."""
    night = town(f"red: A 0, B 12 @ {every(20, 5)}\nblue: C 0, B 10, D 20 @ {every(20, 5, 240)}")
    demand = riders(night, ("A", "D", 10, "1:00", "2:30"))
    settings = settings_for(night, frequencies="keep", holding=False, robust=None)
    result = solve(problem := build_problem(night, demand, settings), QUICK)
    assert 4 <= scored(problem, result).score.wait_per_transfer < 6.5


@pytest.mark.parametrize("seed", range(1, 5))
def test_plans_keep_every_limit_and_beat_the_published_timetable(seed):
    """Under today's budget, under the preset, at instants, without rerouting or standards."""
    night, demand = random_town(seed)
    settings = settings_for(night, instants=15 if seed == 2 else None, standards=seed != 4)
    problem = build_problem(night, demand, paper_preset(settings) if seed == 1 else settings)
    result = solve(problem, QUICK, rerouting=seed != 3)
    after = scored(problem, result)
    assert violations(problem, result.plan) == []
    assert problem.budget.objective(after) < problem.budget.objective(problem.published)
    transfers = after.journeys.transfers
    changing = after.journeys.timetable.stop[np.concatenate([transfers.alight, transfers.board])]
    assert {hold.stop for line in result.plan.lines for hold in line.holds} <= set(changing)


def test_the_same_seed_gives_the_same_plan():
    """Nothing depends on the clock, and two nights can be solved at once."""
    night, demand = random_town(5)
    problems = [build_problem(night, demand, settings_for(night)) for _ in range(2)]
    with ThreadPoolExecutor(2) as threads:
        first, second = threads.map(solve, problems, [QUICK] * 2)
    assert first == second
    assert first.plan.lines


def test_stopping_returns_the_best_so_far():
    """The signal is heard after the block in hand."""
    night, demand = random_town(0)
    stop = Event()
    control = RunControl(stop=stop, progress=lambda done: stop.set())
    result = solve(build_problem(night, demand, settings_for(night)), control)
    assert result.stopped == "interrupted"
    assert sum(result.details["milp"]["solves"].values()) == 1


def test_a_time_limit_replaces_the_count_of_work():
    """Even one that is over at once gives a plan that keeps the rules."""
    night, demand = random_town(0)
    problem = build_problem(night, demand, settings_for(night))
    result = solve(problem, RunControl(seconds=1e-3))
    assert (result.stopped, violations(problem, result.plan)) == (
        "time limit",
        [],
    )


def test_square_root_rule():
    """Equation (21) with the paper's costs, worked by hand; a line without riders gets no bus."""
    assert frequency.square_root_headway(88, 222, 90, 444, 35.2) == pytest.approx(15)
    assert frequency.square_root_headway(88, 222, 90, 0, 35.2) == np.inf


def lopsided(**changes):
    night = town(
        f"""
        busy: A 0, B 8 @ {every(20, 0, 200)}
        quiet: C 0, D 8 @ {every(20, 0, 200)}
        """
    )
    demand = riders(night, ("A", "B", 900), ("C", "D", 9))
    return build_problem(night, demand, settings_for(night, **changes))


def by_the_rule(problem):
    solution = problem.decisions.published()
    assignment = assign(
        FixedRouteEvaluator(problem.decisions, solution),
        problem.published.journeys,
        problem.demand,
    )
    return frequency.rule_headways(problem, solution, assignment)


def test_rule_rounds_to_the_set():
    """The rule asks for 13 and 1.3 trips an hour."""
    assert by_the_rule(lopsided(budget="priced", frequencies=(2, 4, 6))) == (600, 1800)
    assert by_the_rule(lopsided(budget="priced", frequencies="keep")) == (None, None)


def test_under_todays_budget_the_rule_moves_trips_to_the_riders():
    """Four and two trips an hour take the running time of three and three."""
    problem = lopsided(frequencies=(2, 3, 4, 6))
    assert by_the_rule(problem) == (900, 1800)
    result = solve(problem, QUICK)
    assert [line.headway for line in result.plan.lines] == [900, 1800]
    assert violations(problem, result.plan) == []


def test_step_two_starts_every_line_with_the_window():
    """Under the paper's bounds, whatever today's first departure."""
    night, demand = near_miss()
    problem = build_problem(night, demand, paper_preset(settings_for(night)))
    plan = problem.decisions.plan(frequency.initial_timetable(problem, (None, 900)))
    minutes = [
        ((line.timetable(night.timetable).start - 3600) // 60).tolist() for line in plan.lines
    ]
    assert minutes == [list(range(0, 120, 20)), list(range(0, 120, 15))]


def test_planners_rules_are_met_even_at_a_cost():
    """A connection against the riders' flow, and a headway range that today's breaks."""
    night, demand = near_miss()
    rules = {
        "connections": (Connection("blue", "X", "red", trips="first", max_wait=1),),
        "routes": (RouteRule("red", min_headway=30),),
    }
    problem = build_problem(night, demand, settings_for(night, **rules))
    timetable = solve(problem, QUICK).plan.timetable(night)
    at_x = timetable.stop == night.network.stops.index["X"]
    blue, red = (at_x & (timetable.line[timetable.trip] == line) for line in (0, 1))
    waits = timetable.departure[red] - timetable.arrival[blue].min()
    assert ((waits >= 120) & (waits <= 180)).any()
    starts = timetable.start[(timetable.line == 1) & timetable.starts_in(night.window)]
    assert set(np.diff(np.sort(starts))) == {1800}


def test_a_cap_that_no_plan_keeps_is_an_error():
    """Two routes cannot run on no buses."""
    with pytest.raises(GtfsSyncError, match="buses"):
        solve(lopsided(extra_buses=-2), QUICK)


def test_paper_bounds_on_offsets_headways_and_holding():
    """0 ≤ y < x from the window's start, trips to its end, x ≤ 30 minutes, and z ≤ x."""
    night = town(f"red: A 0, X 10, B 20 @ {every(40, 25)}")
    settings = paper_preset(settings_for(night, frequencies=(1.5, 2, 60 / 25)))
    decisions = DecisionSpace(night, settings)
    firsts = {}
    for headway_option in decisions.headway_options[0]:
        starts = (night.timetable.start[headway_option.source] + headway_option.shift)[
            headway_option.allowed
        ]
        minutes = (starts - night.window.start) // 60
        firsts.setdefault(headway_option.headway, []).extend(minutes[:, 0].tolist())
        x = (headway_option.headway or 2400) // 60
        assert (np.diff(minutes) == x).all()
        assert ((minutes[:, -1] < 120) & (minutes[:, -1] + x >= 120)).all()
    assert {x: sorted(own) for x, own in firsts.items()} == {
        None: list(range(40)),
        1500: list(range(25)),
        1800: list(range(30)),
    }
    assert {decisions.longest_hold(0, s) for s in range(len(decisions.headway_options[0]))} == {
        40,
        25,
        30,
    }
    assert decisions.hold_limit.max() == 25
    assert DecisionSpace(night, replace(settings, bounds="planner")).hold_limit.max() == 5


@pytest.mark.parametrize("method", ["search", "paper"])
def test_both_methods_use_the_papers_bounds(method):
    """Riders come at one instant, 17 minutes after a trip: further than a planner may shift."""
    night = town(f"red: A 0, B 20 @ {every(20)}")
    settings = paper_preset(replace(settings_for(night, frequencies="keep"), method=method))
    problem = build_problem(night, riders(night, ("A", "B", 500, "1:37", "1:37")), settings)
    assert [line.offset for line in solve(problem, QUICK).plan.lines] == [17 * 60]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "date", "lifted"),
    [
        ("plzen", "2026-02-13", {"timed_transfer_stops": ()}),
        ("vilnius", "2026-08-07", {}),
        ("mannheim-rnv", "2016-09-24", {"standards": False, "timed_transfer_stops": ()}),
        ("nyc-bus-brooklyn", "2026-09-22", {}),
        ("santiago-2026-rebuilt", "2026-07-14", WITHOUT_STANDARDS),
    ],
)
def test_real_cities_gain_within_todays_budget(data, tmp_path, name, date, lifted):
    """The figures are those of the revised feed, which passes its self-check.

    At this effort the method finds no plan within Plzeň's or Mannheim's pulses, or Santiago's
    standards.
    """
    settings = Settings(
        method="paper", date=datetime.date.fromisoformat(date), effort=0.25, robust=False, **lifted
    )
    result = optimize(
        data / f"feeds/{name}.zip", settings, demand=data / f"demand/{name}-night.csv"
    )
    result.write(tmp_path / "out.zip")
    before, after = result.nights[0].before, result.nights[0].after
    assert after.cost_per_rider < before.cost_per_rider
    for figure in "buses", "buses_no_layover", "driving_minutes", "stranded_share":
        assert getattr(after, figure) <= getattr(before, figure) + 1e-9


@pytest.mark.parametrize("seed", range(3))
def test_a_descent_keeps_the_plan_that_it_scored(seed):
    """Later rounds and descents move the evaluator on, and leave earlier plans as they were."""
    night, demand = random_town(seed)
    problem = build_problem(night, demand, settings_for(night, holding=False))
    heuristic = Heuristic(problem, RunControl(0.3))
    heuristic.run()
    assert len(heuristic.descents) > 1
    for descent in heuristic.descents:
        assert (
            problem.check(descent.best.solution).evaluation.score == descent.best.evaluation.score
        )
