import collections
import datetime
import random

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.gtfs.nights import day_type_hashes, find_nights, night_on
from gtfs_sync.model.window import NIGHT, Window
from tests.support.schedules import calendar_of, format_trips, schedule_of

WEEK = calendar_of(
    daily="1111111 20260601 20260607",
    weekday="1111100 20260601 20260607",
    weekend="0000011 20260601 20260607",
    monday="1000000 20260601 20260607",
    sunday="0000001 20260601 20260607",
)
"""Monday 1 to Sunday 7 June 2026."""


def june(day):
    return datetime.date(2026, 6, 1) + datetime.timedelta(day - 1)


def week_of(*trips, **files):
    return schedule_of(*trips, calendar=WEEK, **files)


def days(night):
    return [(date - june(0)).days for date in night.dates]


def test_a_night_has_its_own_trips_first_then_those_around_it():
    """The window includes its start and not its end; the lookahead is three hours."""
    schedule = week_of(
        "over N1/0 daily A=24:00 B=24:20",
        "running N1/0 daily A=24:29 B=24:40",
        "end N1/0 daily A=04:30 B=04:40",
        "late N1/0 daily A=07:29 B=07:40",
        "too-late N1/0 daily A=07:30 B=07:40",
        "other N2/0 daily C=00:30 D=00:40",
        "last N1/0 daily A=28:29 B=28:40",
    )
    assert format_trips(schedule, night_on(schedule, NIGHT, june(2)).timetable) == [
        "A=28:29 B=28:40",
        "C=24:30 D=24:40",
        "A=24:29 B=24:40",
        "A=28:30 B=28:40",
        "A=31:29 B=31:40",
    ]


def test_a_day_type_is_its_content_however_it_is_encoded():
    """Service days, ids and frequency rows differ, but every night has the same one trip."""
    schedule = schedule_of(
        "a N1/0 one A=25:00 B=25:10",
        "b N1/0 two A=01:00 B=01:10",
        "c N1/0 three A=09:00 B=09:10",
        frequencies="trip_id,start_time,end_time,headway_secs\nc,49:00:00,49:30:00,1800",
        calendar=None,
        calendar_dates="service_id,date,exception_type\n"
        "one,20260601,1\ntwo,20260603,1\nthree,20260602,1",
    )
    assert [days(night) for night in find_nights(schedule, NIGHT)] == [[1, 2, 3]]


@pytest.mark.parametrize(
    "weekend",
    [
        ["N2/0 weekend A=25:00 B=25:05 C=25:10"],
        ["N1/1 weekend A=25:00 B=25:05 C=25:10"],
        ["N1/0 weekend A=25:00 D=25:05 C=25:10"],
        ["N1/0 weekend A=25:01 B=25:06 C=25:11"],
        ["N1/0 weekend A=25:00 B=25:04-25:05 C=25:10"],
        ["N1/0 weekend A=25:00 B=25:05 C=25:10", "N1/0 weekend A=25:30 B=25:35 C=25:40"],
    ],
    ids=["route", "direction", "stop", "start", "dwell", "one more"],
)
def test_any_difference_makes_another_day_type(weekend):
    """The day type with most dates comes first."""
    trips = [*weekend, "N1/0 weekday A=25:00 B=25:05 C=25:10"]
    nights = find_nights(week_of(*(f"t{i} {trip}" for i, trip in enumerate(trips))), NIGHT)
    assert [days(night) for night in nights] == [[1, 2, 3, 4, 5], [6, 7]]


def test_the_typical_date_has_the_most_common_surroundings():
    """Other dates' trips near the window are its neighbours, each once."""
    schedule = week_of(
        "night N1/0 daily A=25:00 B=25:10",
        "extra N1/0 monday A=29:00 B=29:10",
        "twin N1/0 sunday A=29:00 B=29:10",
        "evening N1/0 sunday A=23:00 B=23:10",
        "far N1/0 sunday A=21:00 B=21:10",
    )
    (night,) = find_nights(schedule, NIGHT)
    assert (night.date, len(night.timetable)) == (june(2), 1)
    assert format_trips(schedule, night.neighbours) == ["A=23:00 B=23:10", "A=29:00 B=29:10"]
    (monday,) = find_nights(schedule, NIGHT, june(1))
    assert (monday.date, monday.dates) == (june(1), night.dates)
    assert format_trips(schedule, monday.neighbours) == ["A=23:00 B=23:10"]


def test_a_date_outside_the_feed_names_the_range():
    """The evening before the first day is inside, as its small hours have trips."""
    schedule = week_of("t N1/0 daily A=01:00 B=01:10")
    assert days(find_nights(schedule, NIGHT, june(0))[0]) == list(range(7))
    for date in (june(-1), june(8), datetime.date.min, datetime.date.max):
        with pytest.raises(GtfsSyncError, match=r"outside .* from 2026-06-01 to 2026-06-07"):
            find_nights(schedule, NIGHT, date)


def test_a_date_without_service_points_to_one_with():
    """Weekend-only night buses are common."""
    schedule = week_of("t N1/0 weekend A=25:00 B=25:10", "u N1/0 daily A=05:00 B=05:10")
    with pytest.raises(GtfsSyncError, match=r"Tuesday 2026-06-02.*2 in all.*--date 2026-06-06"):
        find_nights(schedule, NIGHT, june(2))


def test_a_date_with_trips_only_under_way_stands_alone():
    """It has no day type, but it can be scored."""
    schedule = week_of("t N1/0 daily A=24:00 B=25:00")
    assert days(find_nights(schedule, NIGHT, june(3))[0]) == [3]
    assert day_type_hashes(schedule, NIGHT) == {}


@pytest.mark.parametrize("date", [None, june(2)])
def test_no_night_service_names_the_hours_and_a_window_that_works(date):
    """The suggestion is in the form that the command line takes."""
    schedule = week_of(*(f"t{h} N1/0 daily A={h}:15 B={h}:40" for h in (6, 7, *range(15, 21))))
    with pytest.raises(GtfsSyncError) as error:
        find_nights(schedule, NIGHT, date)
    assert "06:15–07:15 and 15:15–20:15; try --window 17:00-21:00" in str(error.value)
    assert len(find_nights(schedule, Window.parse("17:00-21:00"))[0].timetable) == 4


def test_decades_of_an_expired_feed_are_one_day_type():
    """Today's date plays no part."""
    schedule = schedule_of(
        "t N1/0 daily A=12:00 B=12:10", calendar=calendar_of(daily="1111111 19900101 20091231")
    )
    (night,) = find_nights(schedule, Window.parse("09:00-15:00"))
    assert (night.date, len(night.dates)) == (datetime.date(1990, 1, 1), 7305)


@pytest.mark.parametrize("seed", range(25))
def test_day_types_match_a_date_by_date_count(seed):
    """On random calendars and windows, day types are the dates with equal trips, each once."""
    rng = random.Random(seed)
    calendar = {service: rng.sample(range(1, 15), 7) for service in "pqrs"}
    trips = [
        (rng.choice("pqrs"), rng.choice(["AB", "CD"]), rng.randrange(1, 60, 6)) for _ in range(14)
    ]
    first = rng.randrange(30)
    window = Window(first * 3600, (first + rng.randint(12, 24)) * 3600)
    schedule = schedule_of(
        *(f"t{i} N1/0 {s} {a}={h}:00 {b}={h}:30" for i, (s, (a, b), h) in enumerate(trips)),
        calendar=None,
        calendar_dates="service_id,date,exception_type\n"
        + "\n".join(f"{s},{june(day):%Y%m%d},1" for s, own in calendar.items() for day in own),
    )
    expected = collections.defaultdict(list)
    for date in range(-3, 20):
        starts = [((a, b), h + 24 * (day - date)) for s, (a, b), h in trips for day in calendar[s]]
        inside = [(stops, h) for stops, h in starts if window.start <= h * 3600 < window.end]
        if inside:
            words = sorted({f"{a}={h:02d}:00 {b}={h:02d}:30" for (a, b), h in inside})
            expected[tuple(words)].append(date)

    found, hashes = {}, day_type_hashes(schedule, window)
    for night in find_nights(schedule, window):
        count = night.timetable.starts_in(window).sum()
        words = format_trips(schedule, night.timetable)[:count]
        found[tuple(sorted(words))] = days(night)
        for date in night.dates:
            assert (
                format_trips(schedule, schedule.timetable(schedule.trip_instances(date, window)))
                == words
            )
        assert tuple(d for d in hashes if hashes[d] == hashes[night.date]) == night.dates
    assert found == expected
