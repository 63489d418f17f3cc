import datetime

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs.day_types import is_clock_change
from gtfs_sync.importers.gtfs.nights import day_type_hashes, find_nights, night_on
from gtfs_sync.model.window import NIGHT, Window
from tests.support.schedules import calendar_of, format_trips, schedule_of

SATURDAY, SUNDAY = datetime.date(2026, 3, 28), datetime.date(2026, 3, 29)
TRIPS = "late N1/0 daily A=25:00 B=25:10", "early N2/0 daily B=03:15 C=03:25"


def in_zone(zone="Europe/Berlin", span="20260101 20261231"):
    agency = f"agency_name,agency_url,agency_timezone\nT,https://example.com,{zone}"
    return schedule_of(*TRIPS, agency=agency, calendar=calendar_of(daily=f"1111111 {span}"))


@pytest.mark.parametrize(
    ("window", "date", "expected"),
    [
        ("24:30-28:30", SATURDAY, True),
        ("24:30-28:30", SUNDAY, False),
        ("00:30-04:30", SATURDAY, False),
        ("00:30-04:30", SUNDAY, True),
        ("18:00-21:00", SATURDAY, False),
        ("18:00-21:01", SATURDAY, True),
        ("05:59-09:00", SUNDAY, True),
        ("06:00-09:00", SUNDAY, False),
    ],
)
def test_a_window_is_affected_between_nine_and_six(window, date, expected):
    """Berlin's clocks go forward early on Sunday 29 March 2026."""
    assert is_clock_change(in_zone(), Window.parse(window), date) is expected


def test_clock_change_nights_have_no_day_type(caplog):
    """One notice names both, and their hashes match no other night's."""
    schedule = in_zone()
    night = find_nights(schedule, NIGHT)[0]
    assert len(night.dates) == 364 - 2
    assert caplog.messages == [
        "Nights when the clocks change stay as published: 2026-03-28, 2026-10-24"
    ]
    hashes = day_type_hashes(schedule, NIGHT)
    assert list(hashes.values()).count(hashes[SATURDAY]) == 1


def test_either_date_sees_the_same_elapsed_times():
    """Sunday's 03:15 comes 2:15 after midnight, and the trip instances agree."""
    schedule, window = in_zone(), Window.parse("00:30-04:30")
    night = night_on(schedule, window, SUNDAY)
    assert format_trips(schedule, night.timetable) == ["A=01:00 B=01:10", "B=02:15 C=02:25"]
    assert (schedule.trip_instances(SATURDAY, NIGHT).start - 86_400).tolist() == [3600, 8100]


def test_a_change_at_midnight_is_found():
    """Santiago skips the first hour of Sunday 6 September 2026."""
    schedule = in_zone("America/Santiago")
    night = night_on(schedule, Window.parse("00:30-04:30"), datetime.date(2026, 9, 6))
    assert night.dates == ()
    assert format_trips(schedule, night.timetable) == ["A=01:00 B=01:10", "B=02:15 C=02:25"]


def test_a_feed_of_only_such_nights_says_so():
    """It offers the date for scoring."""
    schedule = schedule_of(TRIPS[0], calendar=calendar_of(daily="1111111 20260328 20260328"))
    with pytest.raises(GtfsSyncError, match=r"only on nights when the clocks change.*2026-03-28"):
        find_nights(schedule, NIGHT)


@pytest.mark.parametrize("zone", ["Berlin", "Europe", "/Europe/Berlin"])
def test_an_unknown_zone_is_a_warning(zone):
    """The feed is still usable."""
    schedule = in_zone(zone)
    assert not is_clock_change(schedule, NIGHT, SATURDAY)
    assert schedule.warnings[0].startswith("agency.txt: unknown time zones: 1")
