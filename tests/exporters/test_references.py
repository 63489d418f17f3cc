"""Whatever names a trip follows it."""

import pytest

from gtfs_sync.importers.gtfs.schedule import Schedule
from tests.support.revisions import (
    FREQUENCIES,
    SATURDAY,
    TRANSFERS,
    checked_revision,
    lines,
    plans_for,
    revise,
    small_feed,
)

MEETING = """
    a N1 daily: A 25:00, B 25:10
    b N1 daily: A 26:00, B 26:10
    c N2 daily: B 25:15, C 25:30
    x N3 end: D 25:00, E 25:10
"""
TRANSLATIONS = "table_name,field_name,language,translation,record_id,record_sub_id\n"


def transfers(rows, timetable=MEETING, **change):
    feed = small_feed(timetable, transfers=TRANSFERS + "\n".join(rows))
    return lines(revise(feed, **change), "transfers")


def test_variants_inherit_transfers_and_added_trips_do_not():
    """That goes for rows with one trip too. Rows about stops alone are untouched."""
    rows = ["B,B,a,c,1", "B,B,a,,3", "B,C,,,0"]
    found = transfers(rows, date=SATURDAY, shift=2, add=[("25:00", 3)])
    assert found == [*rows, "B,B,a_sync1,c,1", "B,B,a_sync1,,3"]


def test_only_variants_that_meet_are_joined():
    """The weekday variant has nothing to do with a weekend trip."""
    assert transfers(["B,D,a,x,3"], date=SATURDAY, shift=2) == ["B,D,a_sync1,x,3"]


@pytest.mark.parametrize("row", ["B,B,a,c,1", "B,B,a,c,4", ",,a,c,4", ",,a,c,5"])
def test_a_guaranteed_transfer_is_dropped_just_for_the_pair_that_misses_it(row, caplog):
    """The published pair keeps it on weekdays."""
    assert transfers([row], date=SATURDAY, shift=6) == [row]
    assert "dropped 1 timed or stay-seated transfers" in caplog.text
    assert "'a_sync1' to 'c'" in caplog.text


@pytest.mark.parametrize("kind", ["1.0", "4.0", "05"])
def test_a_guaranteed_transfer_is_known_however_its_type_is_written(kind):
    """A data frame writes 1.0 in a column that has blanks, and the importer reads that as 1."""
    assert transfers([f"B,B,a,c,{kind}"], shift=5) == [f"B,B,a,c,{kind}"]
    assert transfers([f"B,B,a,c,{kind}"], shift=6) == []


def test_a_timed_transfer_on_foot_needs_its_walk_or_its_published_time():
    """Five published minutes from B to C count as enough, and four do not."""
    timetable = MEETING.replace("B 25:15, C", "C 25:15, D")
    assert transfers(["B,C,a,c,1"], timetable, shift=-1) == ["B,C,a,c,1"]
    assert transfers(["B,C,a,c,1"], timetable, shift=1) == []


def test_a_guaranteed_transfer_that_was_impossible_already_is_passed_through():
    """It is not ours to mend."""
    assert transfers(["B,B,b,c,1"], shift=1) == ["B,B,b,c,1"]


def test_a_transfer_to_the_next_service_day_follows_too():
    """25:12 is before 01:15, and 25:16 is not."""
    timetable = "a N1 week: A 25:00, B 25:10\nc N2 daily: B 01:15, C 01:30"
    change = {"timetable": timetable, "date": SATURDAY.replace(day=2)}
    assert transfers(["B,B,a,c,4"], **change, shift=2) == ["B,B,a,c,4"]
    assert transfers(["B,B,a,c,4"], **change, shift=6) == []


def test_a_guaranteed_transfer_to_an_ignored_route_is_checked():
    """The optimizer cannot see it."""
    schedule = Schedule(small_feed(MEETING, transfers=TRANSFERS + "B,B,a,c,1"), ignored=["N2"])
    assert lines(checked_revision(schedule, plans_for(schedule, shift=6)), "transfers") == []


def test_attributions_and_their_translations_follow():
    """A copy gets an id of its own."""
    feed = small_feed(
        MEETING,
        attributions="attribution_id,trip_id,organization_name\n1,a,Owl\n2,b,Lark\n,a,Wren\n3,,All",
        translations=TRANSLATIONS
        + "attributions,organization_name,de,Eule,1,\nattributions,organization_name,de,Lerche,2,",
    )
    revised = revise(feed, remove=["26:00"], add=[("25:00", 30)])
    assert lines(revised, "attributions") == [
        *("1,a,Owl", ",a,Wren", "3,,All"),
        *("1_sync1,a_sync1,Owl", ",a_sync1,Wren"),
    ]
    assert lines(revised, "translations") == [
        "attributions,organization_name,de,Eule,1,",
        "attributions,organization_name,de,Eule,1_sync1,",
    ]


def test_translations_of_trips_and_calls_follow():
    """A stop that happens to share a removed trip's id keeps its translation."""
    rows = [
        "trips,trip_headsign,de,Nord,a,",
        "trips,trip_short_name,de,Sieben,a,",
        "stop_times,stop_headsign,de,Ost,a,20",
        "stops,stop_name,de,Birke,b,",
        "trips,trip_headsign,de,Nord,b,",
    ]
    feed = small_feed(MEETING, translations=TRANSLATIONS + "\n".join(rows))
    assert lines(revise(feed, remove=["26:00"], add=[("25:00", 30)]), "translations") == [
        *rows[:4],
        "trips,trip_headsign,de,Nord,a_sync1,",
        "stop_times,stop_headsign,de,Ost,a_sync1,20",
    ]


def test_translations_of_a_frequency_row_follow_its_parts():
    """Their key is the row's start_time."""
    feed = small_feed(
        "f N1 daily: A 08:00, B 08:10",
        frequencies=FREQUENCIES + "f,0:00:00,06:00:00,3600,0",
        translations=TRANSLATIONS + "frequencies,note,de,Takt,f,0:00:00",
    )
    starts = [row.split(",")[-1] for row in lines(revise(feed, shift=5), "translations")]
    assert starts == ["0:00:00", "01:05:00", "05:00:00"]


def test_an_unknown_file_that_names_a_removed_trip_is_kept_with_a_warning(caplog):
    """So is one that names a retimed trip."""
    feed = small_feed(MEETING, patterns="id,representative_trip_id\n1,b", loads="trip_id,n\na,3")
    revised = revise(feed, remove=["26:00"], shift=1)
    assert revised.raw("patterns.txt") == feed.raw("patterns.txt")
    assert caplog.messages == [
        "loads.txt is copied as it is, but names 1 trips that have new times, dates or blocks, "
        "such as 'a'",
        "patterns.txt is copied as it is, but names 1 trips that were removed, such as 'b'",
    ]


@pytest.mark.parametrize("name", ["attributions", "translations", "timeframes", "booking_rules"])
def test_a_file_that_cannot_be_read_is_passed_through_with_a_warning(name, caplog):
    """The night's model did not need it."""
    broken = b'trip_id,note\na,"never closed\n'
    revised = revise(small_feed(MEETING, **{name: broken}), date=SATURDAY, shift=1)
    assert revised.raw(f"{name}.txt") == broken
    assert f"{name}.txt, line 2" in caplog.text
