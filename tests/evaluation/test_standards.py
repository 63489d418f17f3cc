"""Each service standard, measured on timetables that are worked out by hand."""

import pytest

from gtfs_sync import ServiceStandards, Settings
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.rider_standards import RiderStandards
from gtfs_sync.evaluation.standards import measure_standards, one_timetable_standard
from tests.support.towns import riders, town

WINDOW = "01:00-05:00"
EVEN = "1:10 1:40 2:10 2:40 3:10 3:40"


def red(starts, calls="A 0, B 10, C 20"):
    return town(f"red: {calls} @ {starts}", WINDOW)


def measured(old, new, **settings):
    found = measure_standards(old, new, Settings(window=old.window, **settings), ())
    return {standard.key: standard for standard in found}


def broken(old, new):
    return {key: own.worst for key, own in measured(old, new).items() if own.excess}


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        (EVEN, EVEN, {}),
        ("1:10 1:30 2:10 2:20", "1:10 1:40 2:10 2:20", {}),
        ("1:10 1:30 1:45 2:20", "1:10 1:41 1:45 2:20", {"gaps": 11}),
        ("1:10 2:10 3:25 4:10", "1:10 2:10 3:50 4:10", {}),
        ("1:10 2:10 3:25 4:10", "1:10 2:10 3:51 4:10", {"gaps": 26}),
        (EVEN, "1:05 1:35 2:05 2:35 3:05 3:35", {}),
        (EVEN, "1:04 1:34 2:04 2:34 3:04 3:34", {"last_bus": 6}),
        (EVEN, "1:25 1:55 2:25 2:55 3:25 3:55", {}),
        (EVEN, "1:26 1:56 2:26 2:56 3:26 3:56", {"first_bus": 16}),
        (EVEN, "1:12 1:45 2:15 2:45 3:15 3:42", {}),
        (EVEN, "1:10 1:40 2:15 2:40 3:10 3:40", {"clock_face": 1}),
    ],
)
def test_limits_on_the_timetable(old, new, expected):
    """A gap may grow by ten minutes or a third. An even line may taper, and no more."""
    assert broken(red(old), red(new)) == expected


def test_a_gap_beside_the_window_counts():
    """The last trip before the window stays, so a later first trip opens a gap."""
    old, new = red("0:30 0:50 1:10 1:30 1:50"), red("0:30 0:50 1:21 1:41 2:01")
    assert measured(old, new)["gaps"].where == "route red at A: 20 → 31 min after 00:50"


@pytest.mark.parametrize(
    ("calls", "held", "limit"), [("B 10/16, C 26", 6, 5), ("B 40/46, C 86", 6, 8)]
)
def test_holding_is_limited_by_the_trips_duration(calls, held, limit):
    """Five minutes, or a tenth of a long trip."""
    end = int(calls.split()[-1]) - held
    old = red(EVEN, f"A 0, B {end // 2}, C {end}")
    standard = measured(old, red(EVEN, f"A 0, {calls}"))["holding"]
    assert (standard.worst, standard.limit) == (held, limit)


def test_a_link_that_loses_its_only_trip_is_named():
    """The branch to D had one."""
    trunk = f"red: A 0, B 10, C 20 @ {EVEN}"
    old, new = town(f"{trunk}\nred: A 0, B 10, D 20 @ 2:25", WINDOW), town(trunk, WINDOW)
    coverage = measured(old, new)["coverage"]
    assert (coverage.worst, coverage.where) == (1, "route red at B")


def test_lifted_standards_are_still_measured():
    """The report shows what a plan without them does."""
    found = measured(red(EVEN), red("1:04 1:34 2:04 2:34 3:04 3:34"), standards=False)
    assert all(own.lifted for own in found.values()) and found["last_bus"].excess == 1


def test_losers_and_lost_last_connections_are_shares_of_all_riders():
    """Blue's last bus leaves before red's comes. The riders from E do not notice."""
    text = "red: A 0, B 10 @ 1:10 2:10\ngreen: E 0, F 9 @ 1:30 2:30\nblue: B 0, C 10 @ 1:25 {}"
    old, new = (town(text.format(last), WINDOW) for last in ("2:25", "2:20"))
    demand = riders(old, ("A", "C", 10, "1:10", "2:10"), ("E", "F", 30, "1:00", "2:30"))
    evaluator = Evaluator(old, demand, Settings(window=old.window))
    standards = RiderStandards(old, evaluator.evaluate().journeys, ServiceStandards())
    assert [own.worst for own in standards.measure(evaluator.evaluate())] == [0, 0]
    after = standards.measure(evaluator.evaluate(new.timetable))
    assert [own.worst for own in after] == pytest.approx([0.25, 0.25])


def test_new_timetables_are_counted_for_each_published_one():
    """Two nights with other published timetables may well get two new ones."""
    early, late = red("1:05 1:35"), red("1:15 1:45")
    same = [(red("1:10 1:40"), new) for new in (early, late, early)]
    other = [(red("1:10 1:40"), early), (red("1:20 1:50"), late)]
    assert [one_timetable_standard(own, Settings()).worst for own in (same, other)] == [2, 1]
