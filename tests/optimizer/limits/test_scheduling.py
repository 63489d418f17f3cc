"""What a scheduler refuses: each rule finds its case, and the search keeps to it."""

from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync import ServiceStandards, Settings, diff, optimize
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import NIGHT
from gtfs_sync.optimizer.limits.bunching import BunchingLimit
from gtfs_sync.optimizer.limits.kept_blocks import KeptBlocksLimit
from gtfs_sync.optimizer.problem.problem import find_violations
from gtfs_sync.optimizer.solve import build_problem
from gtfs_sync.vehicles.usage import BROKEN_LINKS, DEADHEAD, PAID_SECONDS, SHORT_PULL_OUTS
from tests.support.depot import Depot
from tests.support.depot_towns import DATES, random_feed, shuttles
from tests.support.revisions import SATURDAY, line_plan, small_feed
from tests.support.surrogates import annealed, annealer_of, model_of
from tests.support.towns import riders

TODAY = shuttles("X", 30)
ONE_WAY = "\n".join(f"m{hour} N1 daily Z: B 0{hour}:20, D 0{hour}:45" for hour in (1, 2, 3))


@pytest.fixture
def od(tmp_path):
    def written(*rows):
        (tmp_path / "od.csv").write_text("\n".join(["origin,destination,riders", *rows]))
        return tmp_path / "od.csv"

    return written


def broken(old, new, demand, **service):
    settings = Settings(date=SATURDAY, robust=False, expected=False)
    settings = replace(settings, service=ServiceStandards(**service))
    (night,) = diff(small_feed(old), small_feed(new), settings, demand=demand).nights
    return {own.key: round(own.worst, 2) for own in night.impact.standards if own.excess}


def with_stop_c(minutes_left, hold=0):
    return "\n".join(
        f"t{h} N1 daily: B 0{h}:00, C 0{h}:20/0{h}:{20 + hold}, D 0{h}:{20 + hold + minutes_left}"
        for h in (1, 2, 3)
    )


@pytest.mark.parametrize(
    ("old", "new", "found", "lifting"),
    [
        (TODAY, f"{TODAY}\n{ONE_WAY}", {"deadhead": 41.33}, {"deadhead_share": 0.2}),
        (
            shuttles("", 30),
            f"{shuttles('', 30)}\n{ONE_WAY.replace(' Z:', ':')}",
            {"deadhead": 41.3},
            {"deadhead_share": 0.2},
        ),
        (
            TODAY,
            f"{TODAY}\nm N1 daily Z: B 01:20, D 01:45\nn N1 daily Z: D 01:50, B 02:15",
            {"short_pull_outs": 1},
            {"short_pull_out_minutes": 55},
        ),
        (
            shuttles("", 30),
            f"{shuttles('', 30)}\nm N1 daily: B 01:13, D 01:38",
            {"bunching": 0.73},
            {"bunching_share": 0.25},
        ),
        (with_stop_c(2), with_stop_c(2, hold=3), {"late_holds": 1}, {"late_hold_minutes": 2}),
    ],
    ids=["empty returns", "the same without blocks", "55 minutes out", "8 minutes", "late hold"],
)
def test_each_rule_finds_its_case_and_has_a_setting(od, old, new, found, lifting):
    """``diff`` measures them between any two feeds."""
    assert broken(old, new, od("B,D,5")) == pytest.approx(found, abs=0.1)
    assert broken(old, new, od("B,D,5"), **lifting) == {}


def test_the_break_in_service_excuses_no_long_wait_for_the_last_bus(od):
    """It may run ten minutes later, as any other."""

    def until(last):
        starts = "01:00", "01:30", last, "05:00"
        return "\n".join(
            f"t{n} N1 daily: B {t}, D {t[:3]}{int(t[3:]) + 20}" for n, t in enumerate(starts)
        )

    assert broken(until("02:00"), until("02:10"), od("B,D,5"), loser_share=1) == {}
    assert broken(until("02:00"), until("02:25"), od("B,D,5"), loser_share=1) == {"gaps": 25}


@pytest.mark.parametrize(("minutes_left", "may_hold"), [(2, False), (3, True)])
def test_the_search_has_no_hold_just_before_a_terminus(minutes_left, may_hold):
    """Three minutes of running time are enough."""
    (night,) = find_nights(Schedule(small_feed(with_stop_c(minutes_left))), NIGHT, SATURDAY)
    problem = build_problem(night, riders(night, ("B", "D", 5)), Settings())
    assert problem.decisions.hold_limit.any() == may_hold


@pytest.mark.parametrize("block", ["X", ""], ids=["blocks", "inferred"])
def test_more_buses_do_not_double_a_route_one_way_only(od, block):
    """Without the standards they would, since everybody rides out."""
    settings = Settings(date=SATURDAY, effort=0.1, robust=False, extra_buses=2)
    surplus = []
    for service in ServiceStandards(deadhead_share=1), ServiceStandards():
        own = replace(settings, service=service)
        result = optimize(small_feed(shuttles(block, 30)), own, demand=od("B,D,500"))
        origins = [run.origin for run in Depot(result.feed, SATURDAY).near()]
        assert origins.count("B") > 7
        surplus.append(origins.count("B") - origins.count("D"))
    assert surplus[0] > 2 and surplus[1] <= 1 + bool(block)


def test_a_trip_on_another_bus_has_a_price(od):
    """At a high one, fewer trips change bus."""
    demand = od(*(f"{a},{b},5" for a in "BCDEF" for b in "BCDEF" if a != b))
    moved = []
    for price in 0, 10_000:
        service = ServiceStandards(bus_change_price=price)
        settings = Settings(date=DATES[0], effort=0.05, robust=False, service=service)
        (night,) = optimize(random_feed(0), settings, demand=demand).nights
        moved.append(night.plan.trips_reassigned(night.night))
    assert moved[0] > moved[1] == 0


def walk(feed, **settings):
    """Yield the states of a random walk that heeds no penalty, each with its exact check."""
    night = find_nights(Schedule(feed), NIGHT, DATES[0])[0]
    problem = build_problem(
        night, riders(night, ("B", "E", 9), ("F", "C", 9)), Settings(**settings)
    )
    model, solution = model_of(problem), problem.decisions.published()
    for seed in range(25):
        start = solution if seed % 3 else problem.decisions.published()
        state = annealed(annealer_of(model, start), start, 10_000 * (1 + seed % 3), seed)
        solution = solution.with_matrix(state.decoded.variables)
        yield problem, state.decoded.totals[-1], problem.check(solution, problem.limits)


@pytest.mark.parametrize("hours", ["-10%", "+10%"])
@pytest.mark.parametrize("blocks", [True, False], ids=["blocks", "inferred"])
def test_the_kernels_count_what_the_limits_measure(blocks, hours):
    """Hours, deadhead and short pull-outs; and no move lets buses bunch."""
    columns, seen = [PAID_SECONDS, DEADHEAD, SHORT_PULL_OUTS], []
    for problem, counted, candidate in walk(random_feed(1, blocks), hours=hours):
        assert (
            counted[columns].tolist() == candidate.evaluation.vehicles.matrix[-1, columns].tolist()
        )
        bunching = problem.limits_of(BunchingLimit)
        assert not find_violations(bunching, candidate.plan, candidate.evaluation)
        seen.append(counted[columns])
    assert (np.ptp(seen, axis=0) > 0).tolist() == [True, True, blocks]


def test_the_kernel_finds_just_the_duties_that_change():
    """Where layovers need no time, nothing else but two trips at once breaks a link."""
    free = {"keep_blocks": True, "pull_minutes": 5, "layover_seconds": 0, "recovery_share": 0}
    seen = set()
    for _, counted, candidate in walk(random_feed(1), **free):
        found = {own.message.split()[1] for own in candidate.violations} & {"rule", "layover"}
        duties = any("pull-out or pull-in" in own.message for own in candidate.violations)
        assert bool(counted[BROKEN_LINKS]) == (duties or "layover" in found)
        seen.add(duties)
    assert seen == {False, True}


def test_a_plan_from_a_file_is_held_to_kept_blocks():
    """A trip more, or a pull-out that moves too far."""
    (night,) = find_nights(Schedule(small_feed(TODAY)), NIGHT, SATURDAY)
    problem = build_problem(night, riders(night, ("B", "D", 5)), Settings(keep_blocks=True))

    def messages(**change):
        plan = Plan((line_plan(night, **change),))
        evaluation = problem.evaluator.evaluate(plan.timetable(night))
        found = find_violations(problem.limits_of(KeptBlocksLimit), plan, evaluation)
        return [own.message for own in found]

    assert messages(shift=-3) == []
    assert messages(shift=11) == ["the rule that no pull-out or pull-in moves by over 10 minutes"]
    assert messages(remove=["25:35"]) == ["the rule that every trip stays on its bus"]
