import csv

from gtfs_sync.api.diff import compare_days
from gtfs_sync.report.tables import FILES, write_tables
from tests.support.comparisons import HOURLY, hub_feed, scored, trips_at
from tests.support.revisions import small_feed
from tests.support.schedules import feed_of, stops_at


def read(folder, name, *columns):
    with (folder / name).open(encoding="utf-8-sig", newline="") as file:
        return [tuple(row[column] for column in columns) for row in csv.DictReader(file)]


def test_tables_of_a_mended_connection(tmp_path):
    """Lines, transfers and pairs have their figures before and after."""
    comparison = scored(hub_feed(21), hub_feed(23), tmp_path, "A,E,100,25:20,26:00")
    write_tables(comparison, tmp_path)
    assert read(tmp_path, "lines.csv", "route", "changed", "first_after", "description") == [
        ("one", "no", "01:00", ""),
        ("two", "yes", "01:23", "2 min later"),
    ]
    columns = ("hub", "to_route", "wait_minutes_before", "wait_minutes_after", "made_after")
    assert read(tmp_path, "transfers.csv", *columns) == [("C", "two", "61.0", "3.0", "3")]
    assert read(tmp_path, "od_pairs.csv", "origin", "riders", "cost_change", "demand") == [
        ("A", "100.0", "-116.0", "file")
    ]


def test_holds_for_the_drivers(tmp_path):
    """Each trip has a row with its times, and a stop named like a formula stays text."""
    stops = stops_at(A=(0, 0), B=(1000, 0), C=(2000, 0)).replace("B,B", "B,=1+1 東")
    old = feed_of(*trips_at("N1/0", HOURLY[:2], "A+0", "B+10", "C+20"), stops=stops)
    new = feed_of(*trips_at("N1/0", HOURLY[:2], "A+0", "B+10-13", "C+23"), stops=stops)
    write_tables(compare_days(old, new), tmp_path / "new")
    columns = ("trip_id", "stop", "arrival", "departure", "added_minutes")
    assert read(tmp_path / "new", "holds.csv", *columns) == [
        ("N1/0-25:00", "'=1+1 東", "01:10:00", "01:13:00", "3.0"),
        ("N1/0-26:00", "'=1+1 東", "02:10:00", "02:13:00", "3.0"),
    ]
    assert sorted(path.name for path in (tmp_path / "new").iterdir()) == sorted(FILES)
    assert read(tmp_path / "new", "od_pairs.csv") == []


def test_blocks_before_and_after(tmp_path):
    """Each trip has its bus, and the deadhead and layover before it. An id stays text."""
    old = "a N1 daily =X: A 25:00, B 25:20\nb N2 daily =X: C 25:40, D 25:50"
    new = old.replace("=X: C", "Y: C")
    write_tables(scored(small_feed(old), small_feed(new), tmp_path, "A,B,1,24:30,25:00"), tmp_path)
    columns = "feed", "block", "trip_id", "start", "pull_out", "deadhead_minutes", "layover_minutes"
    assert read(tmp_path, "blocks.csv", *columns) == [
        ("before", "'=X", "a", "01:00:00", "yes", "0.0", "0.0"),
        ("before", "'=X", "b", "01:40:00", "no", "10.33", "9.67"),
        ("after", "'=X", "a", "01:00:00", "yes", "0.0", "0.0"),
        ("after", "Y", "b", "01:40:00", "yes", "0.0", "0.0"),
    ]
