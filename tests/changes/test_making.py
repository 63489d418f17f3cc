"""What each change does to a timetable, and why one cannot be made."""

import re

import pytest

from gtfs_sync import GtfsSyncError, Settings, Window, load_night
from gtfs_sync.model.window import clock
from tests.support.hub_town import DATE, Town, shuttle_town


def loaded(town, folder, **settings):
    (folder / "od.csv").write_text("origin,destination,riders\nW,H,30\n")
    feed = town.write(folder / "feed.zip")
    return load_night(feed, Settings(date=DATE, **settings), demand=folder / "od.csv")


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    """A leaves W at 00:45 and H at 01:10, B leaves H at 01:20 and E at 00:55; all four times."""
    town = shuttle_town().hourly("Night Owl", 40, "S=0 H=10 N=20", "owl", direction_id="0")
    town.hourly("Night Owl", 65, "N=0 H=10 S=20", "back", direction_id="1")
    return loaded(town.hourly("深夜", 50, "N=0 S=20", "late"), tmp_path_factory.mktemp("town"))


def starts(night, *changes):
    """Return each changed line's departures in a string. An added one has a plus."""
    published = night.night.timetable.start
    return [
        " ".join(clock(published[t.source] + t.shift) + "+" * t.added for t in line.trips)
        for line in night.score(changes).outcome.plan.lines
    ]


@pytest.mark.parametrize(
    ("changes", "wanted"),
    [
        (["A shift +5"], ["00:50 01:50 02:50 03:50", "01:15 02:15 03:15 04:15"]),
        (["a shift -5 towards w"], ["01:05 02:05 03:05 04:05"]),
        (["深夜 shift 1"], ["00:51 01:51 02:51 03:51"]),
        (
            ["A every 30"],
            [
                "00:45 01:15+ 01:45 02:15+ 02:45 03:15+ 03:45",
                "01:10 01:40+ 02:10 02:40+ 03:10 03:40+ 04:10",
            ],
        ),
        (
            ["A every 30 from 01:30 to 02:45"],
            ["00:45 01:45 02:15+ 02:45 03:45", "01:10 01:40+ 02:10 02:40+ 03:10 04:10"],
        ),
        (["A every 40 towards H"], ["01:05 01:45 02:25 03:05+ 03:45"]),
        (["A every 120"], ["01:45 03:45", "02:10 04:10"]),
        (["A add 02:15"], ["00:45 01:45 02:15+ 02:45 03:45", "01:10 02:10 02:40+ 03:10 04:10"]),
        (["A add 02:15 towards W"], ["01:10 02:10 02:15+ 03:10 04:10"]),
        (["A drop 01:45"], ["00:45 02:45 03:45", "01:10 03:10 04:10"]),
        (["A drop 02:10"], ["00:45 01:45 03:45", "01:10 03:10 04:10"]),
        (["A drop 25:45 towards H"], ["00:45 02:45 03:45"]),
        (["A shift +5", "A drop 01:50"], ["00:50 02:50 03:50", "01:15 03:15 04:15"]),
        (["A every 60"], []),
    ],
)
def test_a_change_gives_these_departures(night, changes, wanted):
    """A headway keeps today's minutes and round trips, and a later change sees the earlier ones."""
    assert starts(night, *changes) == wanted


def test_a_hold_is_at_a_stop_on_the_way_in_each_direction(night):
    """It delays the rest of the trip, and no start."""
    both, one = (
        night.score(f"night owl hold 3 at H{towards}").outcome.plan
        for towards in ("", " towards S")
    )
    assert [len(own.lines) for own in (both, one)] == [2, 1]
    trips = one.lines[0].timetable(night.night.timetable)
    assert [clock(time) for time in trips.departure[:3]] == ["01:05", "01:18", "01:28"]


def test_an_added_trip_takes_the_direction_that_has_its_minutes(tmp_path):
    """Both directions end early here, so 03:10 continues the one and 02:45 the other."""
    town = Town().hourly("A", 45, "W=0 H=15", count=2, direction_id="0")
    night = loaded(town.hourly("A", 70, "H=0 W=15", "a", count=2, direction_id="1"), tmp_path)
    assert starts(night, "A add 03:10") == ["00:45 01:45 03:45+", "01:10 02:10 03:10+"]
    assert starts(night, "A add 02:45") == ["00:45 01:45 02:45+", "01:10 02:10 03:10+"]


def test_both_trips_that_leave_at_one_minute_can_be_dropped(tmp_path):
    """The first change takes the one in direction 0 with its return."""
    town = Town().hourly("A", 45, "W=0 H=15", direction_id="0")
    night = loaded(town.hourly("A", 45, "H=0 W=15", "a", direction_id="1"), tmp_path)
    assert starts(night, "A drop 01:45", "A drop 01:45") == ["00:45 03:45", "00:45 03:45"]


def test_a_headway_leaves_odd_trips_as_they_are(tmp_path):
    """One comes from the depot, one misses the trunk, and the morning's first stands for 04:15."""
    town = Town().hourly("A", 45, "W=0 H=15 E=30").trip("depot", "A", 33, "H=0 E=15")
    town.trip("branch", "A", 130, "S=0 N=9").trip("morning", "A", 250, "W=0 H=15 N=30")
    assert starts(loaded(town, tmp_path), "A every 30") == [
        "00:33 00:45 01:15+ 01:45 02:10 02:15+ 02:45 03:15+ 03:45 04:10"
    ]


def test_a_headway_runs_on_to_the_trips_beside_the_window(tmp_path):
    """By day the service goes on, so the last gap is halved too."""
    town = Town().hourly("A", 9 * 60 - 24 * 60 + 20, "W=0 H=15", count=5)
    night = loaded(town, tmp_path, window=Window.parse("10:00-12:00"))
    assert starts(night, "A every 30") == ["10:20 10:50+ 11:20 11:50+"]


def test_a_trip_that_would_leave_the_window_stays_and_is_named(night):
    """The warning has the window that would hold it."""
    scored = night.score("A shift +25")
    assert starts(night, "A shift +25")[1] == "01:35 02:35 03:35 04:10"
    assert "leaves the 04:10 where it is" in scored.warnings[0]
    assert "--window 24:30-28:45 would hold it" in scored.warnings[0]


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (["Night Ow every 30"], "no route is called 'Night Ow'; did you mean 'Night Owl'?"),
        (["Z every 30"], "the routes in the window are A, B, Night Owl, 深夜"),
        (["A shift 5 towards Paris"], "route A runs towards H or W"),
        (["Night Owl hold 2 at HH"], "has no stop 'HH'; did you mean 'H'?"),
        (["A hold 2 at H"], "only starts or ends at H"),
        (["A drop 01:47"], "the nearest leaves at 01:45"),
        (["A add 01:45 towards H"], "has a trip at 01:45 already"),
        (["A every 30 from 03:00 to 01:00"], "01:00 is not after 03:00"),
        (["A shift +5", "A shift -2 towards W"], "contradicts 'A shift +5'"),
        (["A every 30", "A every 20 from 01:00 to 02:00"], "contradicts 'A every 30'"),
        (["A add 02:15", "A drop 02:15"], "contradicts 'A add 02:15'"),
        (["A drop 01:45", "A every 30"], "contradicts 'A drop 01:45'"),
        (["Night Owl hold 2 at H", "Night Owl hold 3 at H"], "contradicts"),
        (["深夜 shift +60"], "two of its buses would leave together at 03:50"),
        ([f"深夜 drop 0{hour}:50" for hour in range(4)], "no trip towards S would be left"),
    ],
)
def test_a_change_that_cannot_be_made_is_quoted_with_its_cause(night, changes, cause):
    """And the night is as it was."""
    with pytest.raises(GtfsSyncError) as error:
        night.score(changes)
    assert repr(changes[-1]) in str(error.value)
    assert cause in str(error.value)
    assert night.score([]).saving_on_time == 0


def test_headways_for_different_hours_do_not_contradict(night):
    """They may share the minute at which one ends."""
    changes = "深夜 every 30 from 00:50 to 01:50", "深夜 every 20 from 01:50 to 02:50"
    assert starts(night, *changes) == ["00:50 01:20+ 01:50 02:10+ 02:30+ 02:50 03:50"]


@pytest.mark.parametrize(
    "change", ["A add 04:45", "A add 04:15", "A add 00:05", "A every 30 from 23:45 to 05:00"]
)
def test_the_window_that_an_error_names_holds_the_change(tmp_path, change):
    """That includes the return of an added trip."""
    with pytest.raises(GtfsSyncError, match="is outside the window") as error:
        loaded(shuttle_town(), tmp_path).score(change)
    window = Window.parse(re.search(r"--window (\S+) would hold it", str(error.value))[1])
    wider = loaded(shuttle_town(), tmp_path, window=window)
    assert all("+" in line for line in starts(wider, change))


def test_a_hold_that_lets_the_next_bus_overtake_is_refused(tmp_path):
    """The next bus starts after the window, and so does not hold."""
    town = Town().hourly("A", 88, "W=0 H=15 E=30").trip("day", "A", 271, "W=0 H=15 E=30")
    with pytest.raises(GtfsSyncError, match="the 04:28 and the 04:31 would overtake each other"):
        loaded(town, tmp_path).score("A hold 5 at H")
