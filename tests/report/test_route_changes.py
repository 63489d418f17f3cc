"""What changes on a route, in a scheduler's words."""

import pytest

from gtfs_sync.api.diff import compare_days
from gtfs_sync.report.route_changes import describe_routes
from tests.support.comparisons import HOURLY, hub_feed, scored, trips_at
from tests.support.schedules import feed_of

HALF_HOURLY = ("25:00", "25:30", "26:00", "26:30", "27:00")
ROUTES = "route_id,route_short_name,route_type\nN7,N7,3\n1,1,3\n2,2,3\n3,3,3"
OUT, BACK = ("A+0", "B+10", "C+20"), ("C+0", "B+10", "A+20")


def both_ways(out=HOURLY, back=HOURLY, calls=OUT, route="N7"):
    return [*trips_at(f"{route}/0", out, *calls), *trips_at(f"{route}/1", back, *BACK)]


def later(minutes):
    return [f"{start[:3]}{minutes:02d}" for start in HOURLY]


def said(old, new):
    (night,) = compare_days(*(feed_of(*own, routes=ROUTES) for own in (old, new))).featured
    return [str(own) for own in describe_routes(night)]


@pytest.mark.parametrize(
    ("new", "words"),
    [
        (both_ways(HALF_HOURLY, HALF_HOURLY), "runs every 30 minutes, not 60."),
        (both_ways(HALF_HOURLY), "runs every 30 minutes, not 60, towards C."),
        (both_ways(later(3), later(3)), "leaves 3 minutes later."),
        (both_ways(back=later(1)), "leaves 1 minute later towards A."),
        (both_ways(later(3), later(7)), "leaves up to 7 minutes later."),
        (both_ways(later(3), ["24:55", "25:55", "26:55"]), "moves trips by up to 5 minutes."),
        (both_ways(["25:00", "26:00", "27:10"]), "moves the 03:00 to 03:10 towards C."),
        (both_ways([*HOURLY, "28:00"], [*HOURLY, "28:20"]), "adds trips at 04:00 and 04:20."),
        (both_ways(HOURLY[:2]), "drops a trip at 03:00 towards C."),
        (both_ways(HOURLY[:1], HOURLY[:1]), "drops 4 trips."),
        (both_ways(calls=("A+0", "B+10-12", "C+22")), "waits 2 minutes longer at B."),
        (both_ways(calls=("A+0", "B+10", "C+25")), "has other running times on 3 trips."),
        (both_ways(back=()), "no longer runs towards A."),
    ],
)
def test_each_kind_of_change_has_its_words(new, words):
    """A direction is named only where the other one does not change in that way."""
    assert said(both_ways(), new) == [f"N7 {words}"]


def test_a_dropped_trip_is_no_new_headway():
    """Most gaps are then an hour, but the line does not run hourly."""
    old, new = (*HALF_HOURLY, "27:30"), ("25:00", "26:00", "27:00", "27:30")
    assert said(both_ways(old), both_ways(new)) == ["N7 drops trips at 01:30 and 02:30 towards C."]


def test_the_greatest_change_comes_first_and_a_number_is_called_a_route():
    """Trips that come or go count before those that move."""
    old = [*both_ways(route="1"), *both_ways(route="2")]
    new = [*both_ways(later(9), later(9), route="1"), *both_ways(HOURLY[:2], route="3")]
    assert said(old, new) == [
        "Route 2 no longer runs.",
        "Route 3 is new, with 5 trips.",
        "Route 1 leaves 9 minutes later.",
    ]


@pytest.mark.parametrize(
    ("minutes", "words"),
    [
        ((19, 23), "Route two leaves 4 minutes later and now meets route one at C."),
        ((23, 19), "Route two leaves 4 minutes earlier and no longer meets route one at C."),
        ((23, 24), "Route two leaves 1 minute later."),
    ],
)
def test_a_meeting_is_named_when_it_begins_or_ends(tmp_path, minutes, words):
    """Route one reaches C at twenty past."""
    (night,) = scored(*map(hub_feed, minutes), tmp_path).nights
    assert [str(own) for own in describe_routes(night)] == [words]
