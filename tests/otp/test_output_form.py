"""How the real OpenTripPlanner reads frequency rows, which settles the form that we write.

Each case is a route of its own, far from the others, so one server answers for all.
"""

import datetime
import zoneinfo

import pytest

from gtfs_sync.exporters.otp import lay_out
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import NIGHT
from tests.support.otp import serve
from tests.support.revisions import (
    FREQUENCIES,
    TRANSFERS,
    by_trip,
    checked_revision,
    line_plan,
    small_feed,
)

pytestmark = pytest.mark.otp

EXPLICIT = []
INTERLEAVED = [["01:00:00,02:01:00,3600,1"], ["01:30:00,02:31:00,3600,1"]]
CASES = {
    "explicit": [EXPLICIT],
    "beside_headways": [EXPLICIT, ["06:00:00,22:00:00,600,0"]],
    "beside_exact": [EXPLICIT, ["06:00:00,22:00:00,600,1"]],
    "two_templates": [
        ["01:10:00,02:11:00,1800,1"],
        ["00:00:00,00:30:00,600,0", "04:30:00,22:00:00,600,0"],
    ],
    "one_template": [
        ["00:00:00,00:30:00,600,0", "01:10:00,02:11:00,1800,1", "04:30:00,22:00:00,600,0"]
    ],
    "interleaved": INTERLEAVED,
    "single_runs": [
        ["02:00:00,02:01:00,3600,1", "01:00:00,01:01:00,3600,1"],
        ["02:30:00,02:31:00,3600,1", "01:30:00,01:31:00,3600,1"],
    ],
    "days_out_of_order": [["25:30:00,25:31:00,3600,1"], ["01:00:00,01:01:00,3600,1"]],
    "days_in_order": [["25:00:00,25:31:00,1800,1"], ["02:00:00,02:31:00,1800,1"]],
    "revised_headways": [["00:00:00,24:00:00,3600,0"]],
    "revised_interleaved": INTERLEAVED,
}
"""The frequency rows of each trip of each route. A trip's own times are 01:10, 01:20 and 01:30."""


@pytest.fixture(scope="module")
def feed():
    trips, rows, stops = [], [], ["stop_id,stop_name,stop_lat,stop_lon"]
    for i, (route, templates) in enumerate(CASES.items()):
        stops += [f"{route}{k},{route}{k},{50 + i / 5:.1f},{10 + k / 10}" for k in range(3)]
        for j, own in enumerate(templates):
            trips.append(
                f"{route}-{j} {route} daily: {route}0 01:10, {route}1 01:20, {route}2 01:30"
            )
            rows += [f"{route}-{j},{row}" for row in own]
    files = {"stops": "\n".join(stops), "frequencies": FREQUENCIES + "\n".join(rows)}
    schedule = Schedule(small_feed("\n".join(trips), **files))
    plans = []
    for night in find_nights(schedule, NIGHT, datetime.date(2026, 6, 9)):
        routes = [route for route in CASES if route.startswith("revised")]
        lines = [line_plan(night, route, shift=7, hold={f"{route}1": 3}) for route in routes]
        plans.append((night, Plan(tuple(lines))))
    return checked_revision(schedule, plans)


@pytest.fixture(scope="module")
def server(feed, tmp_path_factory):
    folder = tmp_path_factory.mktemp("otp")
    lay_out(feed, folder)
    with serve(folder) as running:
        yield running


def departures(server, route, stop=0):
    """Return the departures that OpenTripPlanner offers from 00:50 until 03:00."""
    when = datetime.datetime(2026, 6, 10, 0, 50, tzinfo=zoneinfo.ZoneInfo("Europe/Berlin"))
    journeys = server.journeys(f"{route}{stop}", f"{route}2", when, minutes=130)
    return [f"{rides[0].departure:%H:%M}" for rides in journeys]


def test_every_trip_is_loaded(server, feed):
    """So a trip that is hidden below is hidden from the search, with no word from the build."""
    assert server.trip_ids() == set(by_trip(feed, "trip_id"))


def test_frequency_rows_hide_the_explicit_trips_of_their_pattern(server):
    """Hence a frequency-based line never gets explicit trips."""
    assert departures(server, "explicit") == ["01:10"]
    assert departures(server, "beside_headways") == []
    assert departures(server, "beside_exact") == []


@pytest.mark.parametrize("route", ["two_templates", "one_template"])
def test_exact_rows_beside_bare_headways_are_routed_at_their_times(server, route):
    """Hence planned runs are exact rows, and the day's rows stay as they are."""
    assert departures(server, route) == ["01:10", "01:40", "02:10"]


def test_a_row_hides_the_runs_of_another_that_fall_inside_it(server):
    """Hence a row holds only runs that follow each other on their pattern."""
    assert departures(server, "interleaved") == ["01:00", "02:00", "02:30"]
    assert departures(server, "single_runs") == ["01:00", "01:30", "02:00", "02:30"]


def test_a_row_hides_earlier_runs_of_the_next_service_day(server):
    """Hence a later run is never written on an earlier service day."""
    assert departures(server, "days_out_of_order") == ["01:30"]
    assert departures(server, "days_in_order") == ["01:00", "01:30", "02:00", "02:30"]


def test_every_run_that_the_exporter_writes_is_offered_with_its_holding(server):
    """Even on a line whose published rows hid one another."""
    assert departures(server, "revised_headways") == ["01:07", "02:07"]
    assert departures(server, "revised_headways", stop=1) == ["01:20", "02:20"]
    assert departures(server, "revised_interleaved") == ["01:07", "01:37", "02:07", "02:37"]


@pytest.mark.parametrize("kind", "45")
def test_a_same_vehicle_row_without_stops_ends_the_build(tmp_path, kind):
    """Hence the warning when the folder is laid out."""
    timetable = "a N1 daily: A 25:00, B 25:10\nb N2 daily: B 25:15, C 25:30"
    lay_out(small_feed(timetable, transfers=TRANSFERS + f",,a,b,{kind}"), tmp_path)
    with pytest.raises(RuntimeError, match="missing required field: from_stop_id"), serve(tmp_path):
        pass
