"""The figures by group, on a line of stops A to E with a square kilometre of people around each."""

import json
import math

import pytest

from gtfs_sync.api.areas import compare_areas
from gtfs_sync.api.diff import compare_days
from gtfs_sync.errors import GtfsSyncError
from tests.support.areas import strip, tracts
from tests.support.comparisons import HOURLY, scored, trips_at
from tests.support.schedules import feed_of, stops_at

NEAR = math.pi * 0.4**2
"""The share of a square kilometre that is within 400 m of its middle."""
PEOPLE = {"total": [1000] * 5, "poor": [800, 800, 500, 100, 100]}
WEST, EAST = ("N1/0", "A+0", "B+10"), ("N2/0", "D+0", "E+10")
HALF_HOURLY = sorted([*HOURLY, "25:30", "26:30"])
RIDERS = "A,B,100,25:00,27:00\nD,E,300,25:00,27:00"


def feed(west, east, **files):
    lines = (trips_at(own[0], starts, *own[1:]) for own, starts in ((WEST, west), (EAST, east)))
    return feed_of(*(trip for line in lines for trip in line), **files)


OLD, NEW = feed(HALF_HOURLY, HOURLY), feed(HOURLY, HALF_HOURLY)


@pytest.fixture(scope="module")
def moved(tmp_path_factory):
    """Two trips go from the west to the east."""
    return scored(OLD, NEW, tmp_path_factory.mktemp("moved"), RIDERS)


def figures(comparison, frame, **options):
    return compare_areas(comparison, frame, **options).nights[0].figures


def test_service_moves_from_a_poor_part_of_town_to_a_rich_one(moved):
    """The poor bear the losses, and have fewer trips near them. Nothing stops near C."""
    everyone, poor = figures(moved, tracts(PEOPLE))
    assert (everyone.people, poor.people, poor.people_share) == (5000, 2300, 0.46)
    assert everyone.people_near == pytest.approx(4000 * NEAR, rel=0.01)
    assert (poor.people_near_share, poor.gains_share, poor.losses_share) == pytest.approx(
        (0.45, 0.1, 0.8)
    )
    assert (poor.riders_share, poor.worse_off_share) == pytest.approx((110 / 400, 80 / 110), 1e-4)
    assert (everyone.trips_before, everyone.trips_after, everyone.trips_change) == (4, 4, 0)
    assert (poor.trips_before, poor.trips_after) == pytest.approx((43 / 9, 29 / 9))


def test_everyone_is_better_and_worse_off_as_in_the_rest_of_the_report(moved):
    """Both come from the same riders and the same measure."""
    pairs, (everyone, _) = moved.nights[0].impact.pairs, figures(moved, tracts(PEOPLE))
    assert (everyone.better_off_share, everyone.worse_off_share) == (0.75, 0.25)
    assert (pairs.better_off, pairs.worse_off) == pytest.approx((0.75, 0.25))


def test_gains_count_by_their_size(tmp_path):
    """Equal numbers of riders gain in the west and in the east, but not equally."""
    old, new = feed(HOURLY, HOURLY), feed(HALF_HOURLY, [*HOURLY, "25:30"])
    comparison = scored(old, new, tmp_path, RIDERS.replace("300", "100"))
    _, poor = figures(comparison, tracts(PEOPLE))
    assert poor.gains_share == pytest.approx((2 * 0.8 + 0.1) / 3, abs=1e-4)
    assert (poor.riders_share, poor.losses_share) == (pytest.approx(0.45), None)


def test_riders_are_like_the_people_near_both_ends(moved):
    """An end where few live counts for little, and one where nobody lives for nothing."""
    _, poor = figures(moved, tracts(total=[900, 100, 0, 0, 50], poor=[0, 100, 0, 0, 20]))
    assert (poor.losses_share, poor.gains_share) == pytest.approx((0.1, 0.4))


def test_riders_beyond_the_areas_are_counted_apart(moved):
    """The file has only the west."""
    (night,) = compare_areas(moved, tracts(PEOPLE)[:2]).nights
    assert (night.riders_outside_share, night.figures[1].gains_share) == (0.75, None)


def test_a_missing_count_does_not_lower_a_share(moved):
    """B's people are left out of both sides of it."""
    _, poor = figures(moved, tracts(PEOPLE, poor=[800, -666666666, 500, 100, 100]))
    assert (poor.people_share, poor.losses_share) == pytest.approx((1500 / 4000, 0.8))


def test_the_projection_and_far_areas_change_nothing_near_the_stops(moved):
    """A file may cover much more than the city."""
    wide = tracts(
        {name: [*counts, 7000] for name, counts in PEOPLE.items()},
        [*tracts(PEOPLE).geometry, strip(90_000, 99_000)],
    )
    plain, other = (figures(moved, own)[1] for own in (tracts(PEOPLE), wide.to_crs(3857)))
    assert (other.people, other.people_near) == (9300, plain.people_near)
    assert other.losses_share == pytest.approx(plain.losses_share)


def test_a_trip_counts_once_for_someone_near_two_of_its_stops():
    """Whole days have trips, but no riders."""
    stops = stops_at(A=(0, 0), B=(100, 0), D=(3000, 0), E=(4000, 0))
    days = compare_days(feed(HOURLY, HOURLY, stops=stops), feed(HALF_HOURLY, HOURLY, stops=stops))
    (night,) = compare_areas(days, tracts(PEOPLE)[:1]).nights
    assert [(own.trips_before, own.trips_after) for own in night.figures] == [(3, 5)] * 2
    assert (night.riders_outside_share, night.figures[1].gains_share) == (None, None)


def test_a_station_stands_for_its_platforms(tmp_path):
    """It may have no coordinates of its own."""
    header, *rows = stops_at(**{stop: (1000 * n, 0) for n, stop in enumerate("ABCDE")}).split("\n")
    rows = [f"{row},,{'S' * row.startswith('A')}" for row in rows]
    stops = "\n".join([f"{header},location_type,parent_station", *rows, "S,S,,,1,"])
    old, new = feed(HALF_HOURLY, HOURLY, stops=stops), feed(HOURLY, HOURLY, stops=stops)
    comparison = scored(old, new, tmp_path, "S,B,100,25:00,27:00")
    _, poor = figures(comparison, tracts(total=[1000, 1000], poor=[600, 0]))
    assert poor.losses_share == pytest.approx(0.3)


@pytest.mark.parametrize(
    "frame",
    [
        tracts(total=[10], poor=[5], shapes=[strip(4500, 9000)]),
        tracts(total=[0, 10], poor=[0, 5], shapes=[strip(0, 900), strip(9000, 9900)]),
    ],
)
def test_areas_with_nobody_near_a_stop(moved, frame):
    """The error says where the areas are, and where the stops."""
    with pytest.raises(GtfsSyncError, match=r"within 400 m of a stop.*lie around 0.00, 10.02"):
        compare_areas(moved, frame)


def test_json_frame_and_notebook(moved):
    """They have the same figures, and a column's name is no markup."""
    frame = tracts(PEOPLE, GEOID=[7, 5, 3, 2, 9])
    found = compare_areas(moved, frame, groups="<b>Rich=total-poor")
    document = json.loads(json.dumps(found.to_dict(), allow_nan=False))
    assert document["group_columns"] == {"<b>Rich": "total-poor"}
    assert document["nights"][0]["groups"][0]["gains_share"] == found.summary.gains_share[1] == 0.9
    assert "<b>Rich" not in found._repr_html_()
    assert compare_areas(moved, frame).to_dict()["columns_left_out"] == {"GEOID": "an id"}
