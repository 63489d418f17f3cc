import itertools
import threading
from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.solve import build_problem, solve
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.routing.router import Router
from gtfs_sync.vehicles.usage import BUS_SECONDS, FEWEST, POOLED, PULL_OUTS, RUNNING_TIME
from tests.support.towns import NOMINAL, WITHOUT_STANDARDS, random_town, riders, town


def optimized(night, demand, effort=0.2, **settings):
    """Return the plan, and the evaluations before and after. Enumeration knows no standards."""
    own = NOMINAL | WITHOUT_STANDARDS | settings
    problem = build_problem(night, demand, Settings(window=night.window, **own))
    plan = solve(problem, RunControl(effort)).plan
    return plan, problem.published, problem.evaluator.evaluate(plan.timetable(night))


def retimed(night, choices):
    """Return the timetable with ``{line: (minutes, {stop: minutes held})}``, by hand."""
    timetable, ids = night.timetable, night.network.stops.ids
    arrival, departure = timetable.arrival.copy(), timetable.departure.copy()
    for trip in np.flatnonzero(timetable.starts_in(night.window)):
        late, holds = choices.get(timetable.line[trip], (0, {}))
        for call in range(*timetable.first_call[trip : trip + 2]):
            arrival[call] += 60 * late
            late += holds.get(ids[timetable.stop[call]], 0)
            departure[call] += 60 * late
    return replace(timetable, arrival=arrival, departure=departure)


def enumerated(night, demand, options):
    """Return the least cost per rider over every combination that needs no more buses."""
    evaluator = Evaluator(night, demand, Settings(window=night.window))
    today = evaluator.evaluate().score
    scores = [
        evaluator.evaluate(retimed(night, dict(zip(options, choice, strict=True)))).score
        for choice in itertools.product(*options.values())
    ]
    return min(
        score.cost_per_rider
        for score in scores
        if score.buses <= today.buses
        and score.buses_no_layover <= today.buses_no_layover
        and score.stranded_share <= today.stranded_share
    )


def shifts(max_offset, *holds):
    """Return every offset up to ``max_offset`` with every holding at these stops."""
    held = itertools.product(range(6), repeat=len(holds))
    return list(
        itertools.product(
            range(-max_offset, max_offset + 1), (dict(zip(holds, h, strict=True)) for h in held)
        )
    )


EVERY_20 = "0:50 1:10 1:30 1:50 2:10 2:30 3:00 3:20 3:40"


FLOWS = ("A", "D", 30), ("C", "B", 12), ("R", "B", 20), ("C", "S", 9)


def crossroads(a, b, c):
    return town(
        f"""
        blue: C 0, H {a}, D {a + 9} @ {EVERY_20}
        rail: R 0, H {c}, S {c + 5} @ 0:55 1:35 2:15 2:55 3:35
        red: A 0, H {b}, B {b + 7} @ {EVERY_20}
        """,
        modes={"rail": "rail"},
    )


def test_gains_are_not_made_at_the_expense_of_riders_outside_the_window():
    """The best plan for the window alone fails them; the search takes one nearly as good."""
    night = crossroads(16, 13, 11)
    plan, before, after = optimized(
        night, riders(night, *FLOWS), 1, frequencies="keep", holding=False
    )
    longer = riders(night, *((a, b, 2 * n, "0:00", "4:00") for a, b, n in FLOWS))
    wide = Evaluator(night, longer, Settings(window=night.window))

    def kept(timetable, saved):
        return (
            2
            * (wide.evaluate().score.cost_per_rider - wide.evaluate(timetable).score.cost_per_rider)
            / saved
        )

    greedy = before.score.cost_per_rider - enumerated(
        night, riders(night, *FLOWS), {0: shifts(10), 2: shifts(10)}
    )
    saved = before.score.cost_per_rider - after.score.cost_per_rider
    assert kept(retimed(night, {0: (7, {}), 2: (8, {})}), greedy) < 2 / 3
    assert kept(plan.timetable(night), saved) >= 2 / 3
    assert 0.9 * greedy < saved < greedy


@pytest.mark.parametrize("seed", range(3))
def test_finds_the_best_offsets(seed):
    """Two lines that move and a train that does not: the search equals enumeration."""
    a, b, c = np.random.default_rng(seed).integers(4, 19, size=3)
    night = crossroads(a, b, c)
    demand = riders(night, *((*flow, "1:20", "2:20") for flow in FLOWS))
    _, before, after = optimized(night, demand, frequencies="keep", holding=False, seed=seed)
    best = enumerated(night, demand, {0: shifts(10), 2: shifts(10)})
    assert best < before.score.cost_per_rider
    assert after.score.cost_per_rider == pytest.approx(best)


def test_finds_an_optimum_that_only_holding_reaches():
    """Riders change both ways between a bus and a train, so the bus must come early and wait."""
    night = town(
        f"""
        rail: R 0, H 10, S 20 @ 0:50 1:10 1:30 1:50 2:10 2:30 2:50 3:10 3:30
        red: A 0, H 10, B 20 @ {EVERY_20}
        """,
        modes={"rail": "rail"},
    )
    demand = riders(night, ("A", "S", 10), ("R", "B", 10))
    plan, _, after = optimized(night, demand, frequencies="keep", extra_hours_share=0.1)
    best = enumerated(night, demand, {1: shifts(10, "H")})
    assert best < enumerated(night, demand, {1: shifts(10)}) - 3
    assert after.score.cost_per_rider == pytest.approx(best)
    assert [(line.offset, line.holds[0].seconds) for line in plan.lines] == [(-120, 240)]


def test_trades_running_time_between_routes():
    """A busy route gets the trips that an empty one gives up, and the totals do not rise."""
    quarters = " ".join(f"{m // 60}:{m % 60:02d}" for m in range(37, 200, 15))
    halves = " ".join(f"{m // 60}:{m % 60:02d}" for m in range(15, 220, 30))
    night = town(f"busy: A 0, B 12, A 25 @ {halves}\nempty: A 0, D 12, A 25 @ {quarters}")
    plan, before, after = optimized(night, riders(night, ("A", "B", 100), ("A", "D", 1)))
    assert [line.headway for line in plan.lines] == [900, 1800]
    assert after.score.buses <= before.score.buses
    assert after.score.driving_minutes <= before.score.driving_minutes


def test_priced_buses_follow_the_demand():
    """Without a cap, a crowd is worth more buses and a handful of riders fewer."""
    starts = " ".join(f"{m // 60}:{m % 60:02d}" for m in range(10, 240, 20))
    night = town(f"red: A 0, B 25, A 55 @ {starts}")
    buses = [
        optimized(night, riders(night, ("A", "B", n)), budget="priced")[2].score.buses
        for n in (5, 5000)
    ]
    assert buses[0] < 3 < buses[1]


def test_a_timetable_that_cannot_be_bettered_stays():
    """The plan is empty where the published timetable is already the best."""
    night = town("red: A 0, B 10 @ 0:50 1:16 1:42 2:08 2:34 3:00")
    plan, _, _ = optimized(night, riders(night, ("A", "B", 10, "1:16", "2:34")), frequencies="keep")
    assert plan.lines == ()


def test_a_line_without_riders_is_left_alone():
    """A change that gains nothing is not worth a service change."""
    night = town(f"idle: X 0, Y 5 @ {EVERY_20}\nred: A 0, B 10 @ {EVERY_20}")
    demand = riders(night, ("A", "B", 10, "1:31", "1:33"))
    plan, _, _ = optimized(night, demand, frequencies="keep")
    assert [night.network.route_of(line.line).id for line in plan.lines] == ["red"]


@pytest.mark.parametrize("seed", range(8))
def test_every_limit_holds_on_random_towns(seed):
    """Whatever the search does, read from the timetable it gives, keeps to the limits."""
    night, demand = random_town(seed, unit=60 if seed % 2 else 1)
    uneven = seed % 4 == 3
    plan, before, after = optimized(night, demand, effort=0.1, seed=seed, uneven=uneven)
    published, planned = night.timetable, plan.timetable(night)
    assert after.score.cost_per_rider < before.score.cost_per_rider
    assert after.score.stranded_share <= before.score.stranded_share + 1e-12
    more = (after.vehicles.matrix - before.vehicles.matrix)[-1]
    assert more[[RUNNING_TIME, PULL_OUTS, *range(FEWEST, POOLED)]].max() <= 0
    assert more[BUS_SECONDS] <= 36 * before.score.bus_hours_in_window
    busy = {
        stop
        for journeys in (before.journeys, after.journeys)
        for calls in (journeys.transfers.alight, journeys.transfers.board)
        for stop in journeys.timetable.stop[calls]
    }
    for line in plan.lines:
        old = published.take(
            np.flatnonzero((published.line == line.line) & published.starts_in(night.window))
        )
        new = line.timetable(published)
        today = np.median(np.diff(old.start))
        assert new.starts_in(night.window).all()
        assert set(new.pattern) == set(old.pattern)
        assert abs(new.start.min() - old.start.min()) <= min(today / 2, 1800)
        headway = max(line.headway or 0, today) if uneven else line.headway or today
        assert abs(new.start.max() - old.start.max()) <= headway / 2
        assert all(hold.seconds in range(60, 301, 60) and hold.stop in busy for hold in line.holds)
        if line.headway:
            assert 3600 % line.headway == 0
            assert line.headway <= max(1800, today)
        if not uneven:
            gaps = [line.headway] * (len(new) - 1) if line.headway else np.diff(old.start)
            assert np.diff(new.start).tolist() == list(gaps)
    for pattern in np.unique(planned.pattern):
        trips = np.flatnonzero(planned.pattern == pattern)
        alike = planned.take(trips[np.argsort(planned.start[trips])])
        assert (np.diff(alike.departure.reshape(len(alike), -1), axis=0) >= 0).all()


def test_a_shift_never_overtakes_a_trip_that_stays():
    """The last trip would gain from leaving later, but the express after the window is close."""
    night = town("red: A 0, B 30 @ 1:05 1:40 2:15 2:40\nred: A 0, B 15 @ 3:00")
    plan, _, _ = optimized(night, riders(night, ("A", "B", 9, "2:40", "2:46")), frequencies="keep")
    assert [line.offset for line in plan.lines] == [5 * 60]


def test_uneven_trips_meet_an_uneven_train():
    """Single trips leave the even headway only when allowed to, and riders gain by it."""
    night = town(
        f"rail: R 0, H 10 @ 0:55 1:21 1:36 2:03 2:14 2:55\nred: H 0, B 10 @ {EVERY_20}",
        modes={"rail": "rail"},
    )
    demand = riders(night, ("R", "B", 10))
    even, uneven = (optimized(night, demand, frequencies="keep", uneven=u) for u in (False, True))
    assert all(len({trip.shift for trip in line.trips}) == 1 for line in even[0].lines)
    assert uneven[2].score.wait_per_transfer < even[2].score.wait_per_transfer - 1


def test_the_plan_does_not_depend_on_the_cores(monkeypatch):
    """One thread and several give the same plan, also where threads share one plan's routes."""
    night, demand = random_town(1, stops=40, routes=32)
    demand = demand.take(np.arange(0, len(demand), 6))
    plans = []
    for cores in (1, 3):
        for module in ("parallel.threads", "routing.router"):
            monkeypatch.setattr(f"gtfs_sync.{module}.cores", lambda cores=cores: cores)
        plans.append(
            optimized(night, demand, effort=0.05, robust=None, riders_follow_service=True)[0]
        )
    assert plans[0].lines
    assert plans[0] == plans[1]


def test_stopping_keeps_the_best_plan_so_far():
    """A search that is stopped half way says so, and has something to show."""
    night, demand = random_town(2)
    problem, stop = build_problem(night, demand, Settings(window=night.window)), threading.Event()
    seen = []

    def progress(done):
        seen.append(done)
        if done > 0.3:
            stop.set()

    result = solve(problem, RunControl(0.3, stop=stop, progress=progress))
    journeys = Router(night.network, demand, problem.settings.costs).route(
        result.plan.timetable(night)
    )
    assert result.stopped == "interrupted"
    assert max(seen) < 0.5
    assert (
        np.average(journeys.cost, weights=journeys.riders) < problem.published.score.cost_per_rider
    )


def test_a_warm_start_is_never_lost():
    """However little effort follows, the result is as good as the plan it set out from."""
    night, demand = random_town(3)
    plan, _, after = optimized(night, demand, frequencies="keep")
    settings = Settings(
        window=night.window, frequencies="keep", seed=9, **NOMINAL, **WITHOUT_STANDARDS
    )
    problem = build_problem(night, demand, settings, DecisionSpace(night, settings, start=plan))
    again = solve(problem, RunControl(1e-4)).plan
    cost = problem.evaluator.evaluate(again.timetable(night)).score.cost_per_rider
    assert cost <= after.score.cost_per_rider * 1.001
