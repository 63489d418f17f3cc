"""Each rule is seen obeyed in the written feed, and seen broken there without the rule."""

import itertools
import textwrap

import pytest

from gtfs_sync import GtfsSyncError, Settings, evaluate
from gtfs_sync.optimizer import solve as solving
from tests.support.crossing import FIRST, crossing, optimize_by, read_times, trips, write_city
from tests.support.schedules import calendar_of

ONLY_N2 = 'lock = ["N1"]\n'
SHIFTS = ONLY_N2 + 'holding = false\nfrequencies = "keep"\n'
N2 = '\n[[routes]]\nroute = "N2"\n'
HOLDS = N2 + "max_shift = 0\n"
TRAINS = trips("R", "CBA", FIRST + 15, count=3)
FROM_TRAIN = '\n[[connections]]\nfrom_route = "train"\nfrom_stop = "B"\nto_route = "two"\n'
WEEK = calendar_of(
    daily="1111111 20260601 20260628",
    week="1111100 20260601 20260628",
    end="0000011 20260601 20260628",
)


def written(folder, rules, route="N2"):
    optimize_by(folder, rules)
    return read_times(folder / "out.zip")[route]


def published(folder, route="N2"):
    return read_times(folder / "feed.zip")[route]


def starts(route):
    return [min(trip.values())[1] for trip in route]


def gaps(route):
    return {b - a for a, b in itertools.pairwise(starts(route))}


def held_at(route):
    return {stop for trip in route for stop, (comes, leaves) in trip.items() if leaves > comes}


def waits(feeder, route, stop="B"):
    """Return the minutes from each arrival at B to the next departure two or more minutes on."""
    margins = [[on[stop][1] - trip["B"][0] for on in route] for trip in feeder]
    return [min((m for m in own if m >= 2), default=None) for own in margins]


@pytest.mark.parametrize("rule", ['lock = ["N1", "two"]', ONLY_N2 + N2 + "locked = true"])
def test_a_locked_route_stays(tmp_path, rule):
    """A route that would move stays as published once it is locked, by either spelling."""
    write_city(tmp_path)
    assert written(tmp_path, ONLY_N2) != published(tmp_path)
    assert written(tmp_path, rule) == published(tmp_path)


def test_an_ignored_route_stays_and_carries_nobody(tmp_path):
    """An ignored route is written as it was, needs no bus, and serves no rider."""
    write_city(tmp_path, riders="A,E,100\nA,C,100")
    counted = optimize_by(tmp_path, ONLY_N2).nights[0].before
    assert read_times(tmp_path / "out.zip")["N2"] != published(tmp_path)
    ignored = optimize_by(tmp_path, ONLY_N2 + N2 + "ignored = true").nights[0].before
    assert read_times(tmp_path / "out.zip")["N2"] == published(tmp_path)
    assert (counted.buses, ignored.buses) == (2, 1)
    assert ignored.stranded_share > 0.5 > counted.stranded_share


def test_only_the_named_modes_move(tmp_path):
    """Buses stay when only trams may move."""
    write_city(tmp_path)
    assert written(tmp_path, ONLY_N2 + 'modes = ["bus"]') != published(tmp_path)
    assert written(tmp_path, ONLY_N2 + 'modes = ["tram"]') == published(tmp_path)


def test_a_shift_stays_within_the_largest(tmp_path):
    """A route that would move by 8 minutes moves by at most its limit of 3."""
    write_city(tmp_path)
    today = starts(published(tmp_path))[0]
    assert starts(written(tmp_path, SHIFTS))[0] - today == 8
    assert 0 < abs(starts(written(tmp_path, SHIFTS + N2 + "max_shift = 3"))[0] - today) <= 3


@pytest.mark.parametrize("uneven", ["false", "true"])
def test_a_new_headway_keeps_a_trip_near_every_departure(tmp_path, uneven):
    """Spare buses may add trips under a largest shift, but take no departure further away."""
    write_city(tmp_path, riders="D,E,100")
    today = starts(published(tmp_path))
    rules = f"{ONLY_N2}extra_buses = 3\nuneven = {uneven}\n"

    def furthest(planned):
        assert len(planned) > len(today)
        return max(min(abs(new - old) for new in planned) for old in today)

    assert furthest(starts(written(tmp_path, rules + "frequencies = [3]"))) > 2
    assert furthest(starts(written(tmp_path, rules + N2 + "max_shift = 2"))) <= 2
    assert len(written(tmp_path, f"{rules}frequencies = [3]{N2}max_shift = 2")) == len(today)


@pytest.mark.parametrize(("key", "which"), [("fix_first", 0), ("fix_last", -1)])
def test_a_fixed_trip_leaves_as_published(tmp_path, key, which):
    """The first or last trip keeps its time while single trips in between still move."""
    write_city(tmp_path)
    today, rules = starts(published(tmp_path)), SHIFTS + "uneven = true\n"
    assert starts(written(tmp_path, rules))[which] != today[which]
    fixed = starts(written(tmp_path, f"{rules}{N2}{key} = true"))
    assert fixed[which] == today[which]
    assert fixed != today


def test_a_headway_stays_above_its_least(tmp_path):
    """Spare buses shorten a headway, but not below the rule."""
    write_city(tmp_path, riders="D,E,100")
    rules = ONLY_N2 + "extra_buses = 3\n"
    assert max(gaps(written(tmp_path, rules))) < 20
    assert gaps(written(tmp_path, rules + N2 + "min_headway = 20")) == {20}


def test_a_headway_comes_down_to_its_most(tmp_path):
    """A route that nobody rides gets the service that a rule asks for, at the others' expense."""
    lines = trips("N1", "ABC", headway=15, count=14) + trips("N2", "DBE", headway=60, count=4)
    write_city(tmp_path, lines, "A,C,100")
    assert gaps(written(tmp_path, "")) == {60}
    assert max(gaps(written(tmp_path, N2 + "max_headway = 30"))) <= 30


@pytest.mark.parametrize(
    ("rule", "stops"),
    [
        ("", {"B"}),
        ('hold_at = ["B"]', {"B"}),
        ('never_hold_at = ["C"]', {"B"}),
        ('hold_at = ["C"]', set()),
        ("hold_at = []", set()),
        ('never_hold_at = ["B"]', set()),
        ("holding = false", set()),
        ("layover_seconds = 600", set()),
        ("costs.stand = 100", set()),
    ],
)
def test_buses_hold_only_where_the_rules_let_them(tmp_path, rule, stops):
    """Three minutes at B save a connection, unless stops, layover or the cost forbid them."""
    write_city(tmp_path, crossing(early=1), "A,E,100\nD,E,20")
    assert held_at(written(tmp_path, f'{ONLY_N2}frequencies = "keep"\n{rule}{HOLDS}')) == stops


def test_connections_are_planned_with_the_buffer(tmp_path):
    """The margin of the written connection is the buffer of the file."""
    write_city(tmp_path)
    feeder = published(tmp_path, "N1")
    assert set(waits(feeder, written(tmp_path, SHIFTS))) == {2}
    assert set(waits(feeder, written(tmp_path, SHIFTS + "costs.buffer_seconds = 300"))) == {5}


def test_connections_are_planned_over_the_walks(tmp_path):
    """A stop 400 m away is worth meeting only within the radius, and sooner at a faster pace."""
    write_city(tmp_path, trips("N1", "ABC") + trips("N2", "DFE"), "A,E,100\nA,C,1")
    feeder, wide = published(tmp_path, "N1"), SHIFTS + "[walking]\nradius_metres = 500\n"
    assert written(tmp_path, SHIFTS) == published(tmp_path)
    assert set(waits(feeder, written(tmp_path, wide), "F")) == {9}
    assert set(waits(feeder, written(tmp_path, wide + "speed_kmh = 8"), "F")) == {6}


@pytest.mark.parametrize(("which", "kept"), [("all", [0, 1, 2]), ("first", [0]), ("last", [2])])
def test_a_connection_that_must_hold_holds(tmp_path, which, kept):
    """A bus meets a train that no rider takes, though its riders would have it elsewhere."""
    write_city(tmp_path, crossing() + TRAINS)
    train, rules = published(tmp_path, "R"), SHIFTS
    assert min(waits(train, written(tmp_path, rules))) > 2 + 8
    held = waits(train, written(tmp_path, f'{rules}{FROM_TRAIN}trips = "{which}"\nmax_wait = 8'))
    assert all(held[index] <= 2 + 8 for index in kept)


def test_a_connection_holds_at_the_named_stop(tmp_path):
    """With ``to_stop`` the walk to that stop is part of the connection."""
    lines = trips("N1", "ABC") + trips("N2", "DFE") + trips("R", "CBA", FIRST + 3, count=3)
    write_city(tmp_path, lines)
    rules = SHIFTS + "walking.radius_metres = 500\n"
    train = published(tmp_path, "R")
    assert min(waits(train, written(tmp_path, rules), "F")) < 9
    ruled = written(tmp_path, f'{rules}{FROM_TRAIN}to_stop = "F"\nmax_wait = 1')
    assert set(waits(train, ruled, "F")) == {9}


def test_extra_buses_are_used_and_not_exceeded(tmp_path):
    """The written feed needs exactly the buses that were added."""
    write_city(tmp_path, riders="D,E,100")
    for extra in 0, 1:
        optimize_by(tmp_path, f"{ONLY_N2}extra_buses = {extra}")
        score = evaluate(tmp_path / "out.zip", demand=tmp_path / "od.csv").nights[0].score
        assert score.buses == 2 + extra


def test_taking_a_bus_away_is_obeyed_and_said_to_be_worse(tmp_path, caplog):
    """A smaller fleet is written, and warning and JSON both say what it cost and why."""
    write_city(tmp_path, crossing(headway=15, count=13), "D,E,100")
    night = optimize_by(tmp_path, ONLY_N2 + "extra_buses = -1").to_dict()["nights"][0]
    score = evaluate(tmp_path / "out.zip", demand=tmp_path / "od.csv").nights[0].score
    assert (night["before"]["buses"], score.buses) == (3, 2)
    (cut,) = night["service_cuts"]
    assert gaps(read_times(tmp_path / "out.zip")["N2"]) == {cut["headway_minutes_after"]}
    assert cut["headway_minutes_after"] > cut["headway_minutes_before"] == 15
    assert night["worse_than_published"]
    assert night["published_breaks"] == ["the cap on buses"]
    assert "worse than published" in caplog.text


def test_a_rule_that_costs_riders_is_said_to(tmp_path, caplog):
    """A connection that spoils a good timetable is named as the cause."""
    write_city(tmp_path, crossing(early=-2) + TRAINS)
    assert not optimize_by(tmp_path, SHIFTS).nights[0].worse_than_published
    assert not caplog.text
    only_earlier = N2 + "max_shift = 14\n"  # so the last connection from N1 is lost
    night = optimize_by(tmp_path, f"{SHIFTS}{only_earlier}{FROM_TRAIN}max_wait = 2").nights[0]
    assert night.worse_than_published
    assert night.saving < 0
    assert night.after.stranded_share > night.before.stranded_share
    before, after = night.on_time
    assert after.stranded_share > 0.1 > before.stranded_share
    assert f"{after.stranded_share:.2%} unserved against 0.00%" in caplog.text
    assert "to keep the connection from train at B" in caplog.text


def test_too_few_buses_are_refused(tmp_path):
    """A fleet that no timetable fits is an error, not a relaxed cap."""
    write_city(tmp_path)
    with pytest.raises(GtfsSyncError, match=r"cap on buses.*fewer buses.*a trip an hour"):
        optimize_by(tmp_path, "extra_buses = -1")
    assert not (tmp_path / "out.zip").exists()


@pytest.mark.parametrize(
    ("rules", "message"),
    [
        (N2 + "locked = true\nmax_headway = 20", "N2 is outside its headway range.*locked"),
        ('lock = ["two"]' + N2 + "max_headway = 20", "outside its headway range.*locked"),
        (N2 + "min_headway = 30\nmax_headway = 20", r"min_headway \(30\) is above max_headway"),
        (
            N2 + "min_headway = 21\nmax_headway = 29",
            "at most 29 minutes, not 30, but no candidate headway",
        ),
        (N2 + "min_headway = 20\nmax_headway = 20\nmax_shift = 2", "that range and its max_shift"),
        ('frequencies = "keep"' + N2 + "max_headway = 20", '"keep" forbids a new one'),
        (N2 + "ignored = true" + FROM_TRAIN, "to two cannot hold, because route N2 is ignored"),
        (N2 + "ignored = true\nmax_headway = 20", "ignored route cannot be held"),
        (N2 + "locked = true" + FROM_TRAIN + "max_wait = 2", "route two may not be retimed"),
        (SHIFTS + N2 + "fix_first = true" + FROM_TRAIN + "max_wait = 2", "its first trip fixed"),
        (SHIFTS + N2 + "max_shift = 1" + FROM_TRAIN + "max_wait = 2", "shift by 1 minutes"),
        (FROM_TRAIN.replace('"B"', '"D"'), "no trip of train sets riders down there"),
        (FROM_TRAIN.replace('"B"', '"A"'), "calls nowhere near"),
        (FROM_TRAIN.replace("two", "twoo"), "did you mean 'two'"),
        (N2 + N2.replace("N2", "two"), "name the same route"),
        (N2.replace("N2", "N22") + "ignored = true", "did you mean 'N2'"),
        ('hold_at = ["B"]\nnever_hold_at = ["B"]', "both allowed and banned at B"),
        ('never_hold_at = ["b"]', "no stop has the id 'b'; that is the name of 'B'"),
        ('budget = "priced"\nextra_buses = 1', '"priced" has none'),
    ],
)
def test_conflicts_are_named_before_any_search(tmp_path, monkeypatch, rules, message):
    """Rules that cannot all hold end the job with their names, and no search starts."""
    write_city(tmp_path, crossing() + TRAINS)
    monkeypatch.setattr(solving, "solve", lambda *_: pytest.fail("the search started"))
    with pytest.raises(GtfsSyncError, match=message):
        optimize_by(tmp_path, rules)


def test_a_conflict_that_only_the_search_finds_is_named(tmp_path):
    """Two connections that can each hold, but not together, are an error."""
    write_city(tmp_path, crossing() + TRAINS)
    from_bus = FROM_TRAIN.replace("train", "one")
    with pytest.raises(GtfsSyncError, match=r"keeps every rule.*the connection from"):
        optimize_by(tmp_path, f"{SHIFTS}{FROM_TRAIN}max_wait = 8{from_bus}max_wait = 0")


def test_a_rule_for_a_route_that_does_not_run_spares_that_night(tmp_path, caplog):
    """On weekdays N3 has only two late trips of the day and N2 none; weekends keep the rules."""
    lines = trips("N1", "ABC") + TRAINS + trips("N2", "DBE", FIRST - 6, service="end")
    lines += trips("N3", "CD", FIRST - 10, 40, 2, "week") + trips("N3", "CD", service="end")
    write_city(tmp_path, lines, "A,E,100\nA,C,100", calendar=WEEK)
    rules = textwrap.dedent("""
        [[routes]]
        route = "N3"
        max_headway = 30
    """)
    result = optimize_by(tmp_path, f"{SHIFTS}{rules}{FROM_TRAIN}max_wait = 8")
    times = read_times(tmp_path / "out.zip")
    assert [len(night.dates) for night in result.nights] == [20, 8]
    assert max(waits(times["R"], times["N2"])) <= 2 + 8
    assert "to two does not apply on dates like 2026-06-01" in caplog.text
    assert "range of route N3 does not apply on dates like 2026-06-01" in caplog.text


def test_evaluate_checks_names_too(tmp_path):
    """A misspelt route is an error even where nothing moves."""
    with pytest.raises(GtfsSyncError, match="did you mean 'three'"):
        evaluate(write_city(tmp_path), Settings(lock=("Tree",)))
