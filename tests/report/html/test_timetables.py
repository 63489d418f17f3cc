from gtfs_sync.api.diff import compare_days
from gtfs_sync.report.html.timetables import timetable_view
from tests.support.comparisons import HOURLY, trips_at
from tests.support.schedules import feed_of


def laid_out(old, new):
    (line,) = compare_days(feed_of(*old), feed_of(*new)).nights[0].lines
    view = timetable_view(line, set())
    return [" ".join(view.stops), *(" ".join([*r.times, r.note]).strip() for r in view.rows)]


def test_moved_held_added_and_removed_trips():
    """Every trip is in its place, and says what became of it."""
    old = trips_at("N1/0", ["23:00", *HOURLY[:2]], "A+0", "B+10", "C+20")
    new = [old[1], *trips_at("N1/0", ["26:02", "28:00"], "A+0", "B+10-12", "C+22")]
    assert laid_out(old, new) == [
        "A B C",
        "23:00 23:10 23:20 removed",
        "01:00 01:10 01:20",
        "02:02 02:12–02:14 02:24 was 02:00",
        "04:00 04:10–04:12 04:22 added",
    ]


def test_a_branch_shows_both_its_ends():
    """A trip of a rarer pattern gets the columns it needs."""
    old = trips_at("N1/0", HOURLY[:2], "B+0", "C+10")
    new = old + trips_at("N1/0", ["27:00"], "A+0", "B+5", "E+30")
    assert laid_out(old, new)[::3] == ["A B C E", "03:00 03:05 · 03:30 added"]


def test_a_long_day_keeps_to_what_changes():
    """Runs of unchanged trips are counted, not listed."""
    starts = [f"{hour}:{minute}" for hour in range(6, 24) for minute in ("00", "30")]
    rows = laid_out(*(trips_at("N1/0", own, "A+0", "B+9") for own in (starts, [*starts, "12:15"])))
    assert rows[1:] == [
        *("06:00 06:09", "11 trips as before", "12:00 12:09", "12:15 12:24 added"),
        *("12:30 12:39", "21 trips as before", "23:30 23:39"),
    ]
