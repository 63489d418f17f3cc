import pytest

from gtfs_sync import apply
from gtfs_sync.api.diff import compare_days
from gtfs_sync.report.html.timetables import TripMarks, timetable_view
from tests.support.comparisons import HOURLY, trips_at
from tests.support.revisions import small_feed
from tests.support.schedules import feed_of


def view_of(old, new):
    comparison = compare_days(old, new)
    marks = TripMarks(comparison.old.schedule), TripMarks(comparison.new.schedule)
    return timetable_view(comparison.nights[0].lines[0], set(), marks)


def laid_out(old, new):
    view = view_of(feed_of(*old), feed_of(*new))

    def text(cell):
        return f"({cell.was})" * bool(cell.was) + cell.time + "*" * cell.held

    rows = (" ".join([*map(text, row.cells), row.note]).strip() for row in view.rows)
    return [" ".join(view.stops), *rows]


def test_moved_held_added_and_removed_trips():
    """Every trip is in its place, and says what became of it: old times, and holds."""
    old = trips_at("N1/0", ["23:00", *HOURLY[:2]], "A+0", "B+10", "C+20")
    new = [old[1], *trips_at("N1/0", ["26:02", "28:00"], "A+0", "B+10-12", "C+22")]
    assert laid_out(old, new) == [
        "A B C",
        "23:00 23:10 23:20 removed",
        "01:00 01:10 01:20",
        "(02:00)02:02 (02:10)02:12–02:14* (02:20)02:24",
        "04:00 04:10–04:12* 04:22 added",
    ]


def test_a_branch_shows_both_its_ends():
    """A trip of a rarer pattern gets the columns it needs."""
    old = trips_at("N1/0", HOURLY[:2], "B+0", "C+10")
    new = old + trips_at("N1/0", ["27:00"], "A+0", "B+5", "E+30")
    assert laid_out(old, new)[::3] == ["A B C E", "03:00 03:05 · 03:30 added"]


def test_every_hold_has_a_column(tmp_path):
    """There are more of them than the usual columns, and one is on a rarer pattern."""
    main = ", ".join(f"{stop} {{0}}:{5 * i:02d}" for i, stop in enumerate("ABCDEFG"))
    feed = small_feed(
        f"a N1 daily: {main.format(25)}\nb N1 daily: {main.format(26)}\n"
        "c N1 daily: A 27:00, B 27:05, H 27:15, G 27:30"
    )
    holds = ", ".join(f'{{ stop = "{stop}", minutes = 1 }}' for stop in "BCDEFH")
    (tmp_path / "plan.toml").write_text(
        'plan_version = 1\nwindow = "night"\n[settings]\nexpected = false\nrobust = false\n'
        '[[routes]]\nroute = "N1"\ndays = "Mon-Sun"\nfirst_date = 2026-06-01\n'
        f"last_date = 2026-06-28\nlines = [{{ direction = 0, holds = [{holds}] }}]"
    )
    view = view_of(feed, apply(feed, tmp_path / "plan.toml").feed)
    held = [
        "".join(stop for stop, cell in zip(view.stops, row.cells, strict=True) if cell.held)
        for row in view.rows
    ]
    assert ("".join(view.stops), held) == ("ABHCDEFG", ["BCDEF", "BCDEF", "BH"])


def test_a_long_day_keeps_to_what_changes():
    """Runs of unchanged trips are counted, not listed."""
    starts = [f"{hour}:{minute}" for hour in range(6, 24) for minute in ("00", "30")]
    rows = laid_out(*(trips_at("N1/0", own, "A+0", "B+9") for own in (starts, [*starts, "12:15"])))
    assert rows[1:] == [
        *("06:00 06:09", "11 trips as before", "12:00 12:09", "12:15 12:24 added"),
        *("12:30 12:39", "21 trips as before", "23:30 23:39"),
    ]


@pytest.mark.parametrize("marked", [True, False])
def test_the_columns_are_the_timepoints_and_each_trip_has_its_block(marked):
    """A feed marks them in a column, or by leaving the other stops' times out."""

    def feed(block, minute):
        calls = ["trip_id,stop_id,stop_sequence,arrival_time,departure_time,timepoint"]
        for position, stop in enumerate("ABCDEFGH"):
            time = f"25:{minute + 5 * position:02d}:00" * (marked or stop in "ACDH")
            calls.append(f"a,{stop},{position},{time},{time},{str(int(stop in 'ACDH')) * marked}")
        return small_feed(f"a N1 daily {block}: A 1:00, H 1:10", stop_times="\n".join(calls))

    view = view_of(feed("old", 0), feed("new", 2))
    assert (view.stops, view.by_timepoint) == (list("ACDH"), True)
    assert [(row.old_block, row.block, row.times[1]) for row in view.rows] == [
        ("old", "new", "01:12")
    ]
