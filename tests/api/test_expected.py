"""The expected saving: what it assumes, how it is sought, and when nothing is changed."""

import json
from dataclasses import replace
from types import SimpleNamespace

import pytest

from gtfs_sync import Connection, GtfsSyncError, Lateness, Settings, evaluate, optimize
from gtfs_sync.api.diff import compare_nights
from gtfs_sync.api.night_result import reasons_to_withdraw
from gtfs_sync.evaluation import assumptions, expected
from gtfs_sync.evaluation.expected import ExpectedSaving, ExpectedScore
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import paper_preset
from gtfs_sync.optimizer.limits.readings import ReadingLimit
from gtfs_sync.optimizer.solve import build_problem, solve
from gtfs_sync.parallel.control import RunControl
from tests.cli.test_optimize import run
from tests.support.crossing import FIRST, crossing, read_times, trips, write_city
from tests.support.methods import plan_instead
from tests.support.pulse_town import DATE, pulse_town
from tests.support.revisions import line_plan, records, validator_errors
from tests.support.surrogates import model_of

QUICK = Settings(date=DATE, effort=0.1, frequencies="keep")
FEEDER = replace(QUICK, lock=("N1",))


def optimized(folder, feed, settings):
    result = optimize(feed, settings, demand=folder / "od.csv")
    result.write(folder / "out.zip")
    return result, result.nights[0]


def slack_at_b(folder):
    times = read_times(folder / "out.zip")
    return min(gap for b in times["N2"] if (gap := b["B"][1] - times["N1"][2]["B"][0]) >= 0)


def test_the_default_leaves_slack_for_delays_and_gains_by_it(tmp_path):
    """On time the best connection has none to spare. On nights that neither saw, that is worse."""
    feed = write_city(tmp_path, crossing(early=3))
    _, on_time = optimized(tmp_path, feed, replace(FEEDER, robust=False))
    tight = slack_at_b(tmp_path)
    _, default = optimized(tmp_path, feed, FEEDER)
    assert tight == 2 < slack_at_b(tmp_path) - 1
    gain = default.expected.saving - on_time.expected.saving
    assert gain > 3 * default.expected.saving_standard_error > 0
    assert on_time.saving > default.saving


def test_diff_reproduces_the_headline_and_the_readings(tmp_path):
    """From the two feeds alone, to the last digit."""
    result, night = optimized(tmp_path, write_city(tmp_path), QUICK)
    again = compare_nights(result.inputs, tmp_path / "out.zip", QUICK).nights[0].to_dict()
    ours = night.to_dict()
    assert (again["expected"], again["readings"]) == (ours["expected"], ours["readings"])
    assert ours["expected"]["saving"] > 0 and min(ours["readings"].values()) > 0
    assert {"cost_per_rider", "stranded_share"} <= ours["expected"]["after"].keys()


def test_no_plan_is_chosen_on_the_nights_that_are_reported(tmp_path, monkeypatch):
    """The search simulates none: it prices delays by ``transfer_risk``."""
    result, night = optimized(tmp_path, write_city(tmp_path, crossing(early=3)), FEEDER)
    problem = build_problem(night.night, result.inputs.demand(night.night), FEEDER)
    monkeypatch.setattr(expected.Delays, "draw", lambda *_: pytest.fail("a night was simulated"))
    assert solve(problem, RunControl(0.1)).plan.lines


def test_each_reading_takes_its_own_view(tmp_path, monkeypatch):
    """A connection goes from one minute to three, which helps only with the usual slack."""
    plan_instead(monkeypatch, lambda p: Plan((line_plan(p.night, "N2", shift=2),)))
    feed = write_city(tmp_path, crossing(early=-1))
    readings = optimized(tmp_path, feed, replace(QUICK, robust=False))[1].expected.readings
    assert readings["riders_who_plan"] > readings["on_time"] == readings["no_bus_waits"] > 0.3
    assert max(readings["no_margin"], readings["four_minute_margin"]) < 0


def test_a_plan_that_loses_under_a_reading_is_withdrawn(tmp_path, monkeypatch):
    """The feed keeps its bytes, and the summary says why."""
    monkeypatch.chdir(tmp_path)
    plan_instead(monkeypatch, lambda p: Plan((line_plan(p.night, "N2", shift=4),)))
    feed = write_city(tmp_path, crossing(early=-1))
    result, night = optimized(tmp_path, feed, QUICK)
    assert not result.changed and result.feed is result.inputs.schedule.feed
    assert (night.expected.saving, night.saving, night.after) == (0, 0, night.before)
    assert "with no transfer slack" in night.left_alone
    said = " ".join(run("optimize feed.zip --night --demand od.csv").stdout.split())
    assert night.left_alone in said and "The timetable stays as it is" in said


def test_the_search_itself_refuses_such_a_plan(tmp_path):
    """Here the plans that gain with delays have more waiting for riders who need no slack."""
    feed = write_city(tmp_path, crossing(early=0), "A,E,100")
    (tmp_path / "od.csv").write_text("origin,destination,riders,start,end\nA,E,100,25:00,27:00")
    result, night = optimized(tmp_path, feed, FEEDER)
    assert not result.changed and night.left_alone
    problem = build_problem(night.night, result.inputs.demand(night.night), FEEDER)
    found, tempting = solve(problem, RunControl(0.1)), problem.decisions.published()
    tempting.offset[0] = 4
    better = problem.check(tempting, problem.limits_of(ReadingLimit))
    assert problem.objective(better.evaluation) < found.objective and not found.plan.lines
    assert any(
        own.message.endswith("no transfer slack") and own.amount > 1e-3 for own in better.violations
    )
    assert optimized(tmp_path, feed, replace(FEEDER, robust=False))[0].changed


class Planned(SimpleNamespace):
    """What ``reasons_to_withdraw`` reads of a night."""

    __hash__, __eq__ = object.__hash__, object.__eq__
    plan, forced_by, dates, price_saved = SimpleNamespace(lines=[0]), (), [0], None


def why_withdrawn(saving, price_saved=None):
    return reasons_to_withdraw([Planned(expected=saving, price_saved=price_saved)], Settings())[0]


def test_day_types_that_share_routes_are_tested_together_and_one_that_loses_goes_alone():
    """By itself, the second one's saving could not be told from zero."""
    before = ExpectedScore(100, 0, 0, (100,) * 4)
    costs, readings = [(96,) * 4, (95, 103, 99, 99), (98,) * 4], [0.01, 0.01, -0.01]
    nights = [
        Planned(
            expected=ExpectedSaving(
                before, ExpectedScore(sum(own) / 4, 0, 0, own), {"on_time": saved}
            )
        )
        for own, saved in zip(costs, readings, strict=True)
    ]
    assert why_withdrawn(nights[1].expected)
    assert reasons_to_withdraw(nights, Settings()) == [
        None,
        None,
        "riders lose 1.00% with buses on time",
    ]


@pytest.mark.parametrize(
    ("after", "price", "doubt"),
    [
        ((97, 99, 98, 98), None, None),
        ((95, 103, 99, 99), None, "1.00% ± 1.63%, cannot be told from zero"),
        ((100, 100, 100, 100), None, "cannot be told from zero"),
        ((101, 103, 102, 102), None, "is a loss"),
        ((101, 103, 102, 102), 0.05, None),
    ],
)
def test_a_saving_must_pass_two_standard_errors(after, price, doubt):
    """Where buses have a price, what they save counts with it."""
    scores = (ExpectedScore(sum(own) / 4, 0, 0, own) for own in ((100,) * 4, after))
    found = why_withdrawn(ExpectedSaving(*scores, {"on_time": 0.01}), price and 100 * price)
    assert found is None if doubt is None else doubt in found


@pytest.mark.parametrize(("error", "stands"), [(0.0, False), (0.0005, False), (0.002, True)])
def test_on_a_sample_a_reading_may_lose_within_the_error_of_the_draw(error, stands):
    """Here one loses a tenth of a point. The draw also counts in the saving's standard error."""
    scores = (ExpectedScore(own, 0, 0, (own,) * 4) for own in (100, 98))
    found = ExpectedSaving(*scores, {"on_time": 0.01, "no_margin": -0.001}, error)
    assert found.saving_standard_error == error
    assert (why_withdrawn(found) is None) == stands


def test_riders_change_at_a_pulse_only_in_the_expected_score(tmp_path):
    """The nominal score has them wait an hour. Without the pulse, delays let only some across."""
    feed, demand = pulse_town(tmp_path), tmp_path / "od.csv"
    off = {"timed_transfer_stops": ()}, {"pulse_wait": 0}, {"pulse_wait": 1}, {}
    nights = [evaluate(feed, replace(QUICK, **own), demand=demand).nights[0] for own in off]
    none, no_wait, brief, usual = (night.expected.cost_per_rider for night in nights)
    assert len({night.score for night in nights}) == 1
    assert nights[0].score.cost_per_rider > none == no_wait > brief > usual + 10


@pytest.mark.parametrize("robust", [False, None])
def test_a_pulse_keeps_its_minutes_unless_it_may_move(tmp_path, robust):
    """Everyone comes to N1 just after it has left, so moving the whole pulse would pay."""
    feed = pulse_town(tmp_path)
    rows = "".join(f"A,{to},30,{h}:05,{h}:05\n" for h in (25, 26, 27) for to in "BDF")
    (tmp_path / "od.csv").write_text(f"origin,destination,riders,start,end\n{rows}")

    def minutes(**settings):
        optimized(tmp_path, feed, replace(QUICK, robust=robust, **settings))
        trips = [trip for own in read_times(tmp_path / "out.zip").values() for trip in own]
        return {(trip.get("H") or trip["P"])[1] % 60 for trip in trips}

    assert minutes() == minutes(uneven=True, frequencies="auto") == {10}
    assert max(minutes(move_pulses=True)) >= 15


def test_a_planners_connection_comes_before_a_pulse(tmp_path):
    """It asks for the usual slack, which the pulse's minutes do not give."""
    rule = Connection("T", "H", "N1", max_wait=5)
    optimized(tmp_path, pulse_town(tmp_path), replace(QUICK, connections=(rule,)))
    assert all(12 <= trip["H"][1] % 60 <= 17 for trip in read_times(tmp_path / "out.zip")["N1"][2:])


def test_timed_transfers_publish_the_pulse_of_an_unchanged_timetable(tmp_path):
    """Trip to trip, in the window, and only buses are made to wait."""
    settings = replace(QUICK, holding=False, timed_transfers=True)
    result, night = optimized(tmp_path, pulse_town(tmp_path), settings)
    rows = {(row["from_trip_id"], row["to_trip_id"]) for row in records(result.feed, "transfers")}
    buses = "N1", "N2", "N3"
    pairs = [(a, b) for a in (*buses, "T") for b in buses if a != b]
    assert rows == {(f"{a}-{h}", f"{b}-{h}") for a, b in pairs for h in (25, 26, 27, 28)}
    assert not night.plan.lines and night.expected.saving == 0
    assert night.expected.readings["no_bus_waits"] > 0.1
    assert validator_errors(tmp_path / "out.zip") == validator_errors(tmp_path / "feed.zip")


def test_inspect_and_the_report_name_the_pulse(tmp_path, monkeypatch):
    """A stop that the settings name must exist."""
    monkeypatch.chdir(tmp_path)
    feed, said = pulse_town(tmp_path), "N1, N2, N3, T, at 01:10, 02:10, 03:10, 04:10"
    assert said in run("inspect feed.zip").stdout
    (pulse,) = json.loads(run("inspect feed.zip --json").stdout)["nights"][0]["pulses"]
    assert pulse["stop_ids"] == ["H", "P"]
    run("diff feed.zip feed.zip --night --report r.html")
    assert said in (tmp_path / "r.html").read_text(encoding="utf-8")
    with pytest.raises(GtfsSyncError, match="timed_transfer_stops: no stop has the id 'HH'"):
        evaluate(feed, Settings(timed_transfer_stops=("HH",)))


def test_scenarios_lead_with_the_expected_saving(tmp_path, monkeypatch):
    """It is that of optimize under the same settings."""
    monkeypatch.chdir(tmp_path)
    write_city(tmp_path)
    common = "feed.zip --night --demand od.csv --effort 0.05"
    (scenario,) = json.loads(run(f"scenarios {common} --scenario r/h/- --json").stdout)["scenarios"]
    (night,) = json.loads(run(f"optimize {common} --frequencies keep --json").stdout)["nights"]
    assert scenario["expected"]["saving"] == pytest.approx(night["expected"]["saving"], abs=1e-6)
    assert scenario["readings"] == pytest.approx(night["readings"], abs=1e-6)
    assert (
        f"{night['expected']['saving']:.1%} ±" in run(f"scenarios {common} --scenario r/h/-").stdout
    )


def test_the_papers_model_has_none_of_this(tmp_path):
    """Its JSON has no expected figure, and its search knows no pulse."""
    _, night = optimized(tmp_path, pulse_town(tmp_path), paper_preset(QUICK))
    assert not {"expected", "readings"} & night.to_dict().keys()
    assert night.pulses == () and night.saving > 0.1


def test_a_large_night_is_simulated_without_the_trips_that_nobody_takes(tmp_path, monkeypatch):
    """Leaving them out changes next to nothing."""
    lines = trips("N1", "ABC", count=14) + trips("N2", "DBE", FIRST - 6, count=14)
    feed, demand = write_city(tmp_path, lines), tmp_path / "od.csv"
    settings = replace(QUICK, lateness=Lateness(0.1))
    whole = evaluate(feed, settings, demand=demand).nights[0].expected
    monkeypatch.setattr(assumptions, "LARGE_TIMETABLE", 0)
    evaluation = evaluate(feed, settings, demand=demand)
    (night,) = evaluation.nights
    own = assumptions.Assumptions.of(night.night, evaluation.inputs.demand(night.night), settings)
    assert 0 < len(own.trimmed(night.night, night.night.timetable)) < len(night.night.timetable)
    assert night.expected.cost_per_rider == pytest.approx(whole.cost_per_rider, rel=1e-3)


def test_a_reading_that_nears_a_loss_is_watched(tmp_path):
    """One minute to change becomes five: better as planned, and worse with no margin."""
    result, night = optimized(tmp_path, write_city(tmp_path, crossing(early=-1)), FEEDER)
    problem = build_problem(night.night, result.inputs.demand(night.night), FEEDER)
    solution, model = problem.decisions.published(), model_of(problem)
    solution.offset[0] = 4
    candidate = model.check(solution)
    assert [own.name for own in model.watch_binding(candidate)] == ["no_margin"]
    assert not candidate.violations and not model.watch_binding(candidate)
    (violation,) = model.check(solution).violations
    assert violation.message.endswith("with no transfer slack")
