"""Rosters beside a feed, such as those of TODS, that a plan makes stale."""

import pytest

from tests.support.revisions import SATURDAY, revise, small_feed

TIMETABLE = """
    a N1 daily X: A 25:00, B 25:20
    b N1 daily X: B 25:30, A 25:50
    c N2 end Y: C 25:00, D 25:10
"""


@pytest.mark.parametrize(
    ("rows", "warning"),
    [
        ("date,service_id,block_id,vehicle_id\n20260606,daily,X,7", "1 blocks that have new trips"),
        ("date,service_id,block_id,vehicle_id\n20260606,daily,Y,7", ""),
        ("date,service_id,run_id,employee_id\n20260606,daily,1,7", "1 services that have lost"),
        ("service_id,block_id,trip_id\ndaily,X,a", "1 trips that have new times"),
        ("service_id,block_id,trip_id\ndaily,X,", "1 blocks that have new trips"),
    ],
    ids=["vehicles", "another block", "employees", "trips", "a pull-out"],
)
def test_a_roster_that_names_what_changes_gets_one_warning(caplog, rows, warning):
    """It goes by the most telling column, and is copied as it is."""
    feed = small_feed(TIMETABLE, vehicle_assignments=rows)
    revised = revise(feed, date=SATURDAY, shift=2)
    text = f"vehicle_assignments.txt is copied as it is, but names {warning}"
    assert [message[: len(text)] for message in caplog.messages] == [text] * bool(warning)
    assert revised.raw("vehicle_assignments.txt") == feed.raw("vehicle_assignments.txt")
