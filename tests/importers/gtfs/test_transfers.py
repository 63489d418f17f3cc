import datetime

import pytest

from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.model.network import ANY, TransferRule
from gtfs_sync.model.window import NIGHT
from tests.support.schedules import schedule_of, stops_at

A, B, C, D = range(4)
HEADER = (
    "from_stop_id,to_stop_id,transfer_type,min_transfer_time,"
    "from_route_id,to_route_id,from_trip_id,to_trip_id"
)


def with_transfers(*rows):
    return schedule_of(
        "in N1/0 daily A=25:00 B=25:10",
        "out N2/0 daily C=25:20 D=25:30",
        "noon N2/0 daily C=12:20 D=12:30",
        stops=stops_at(A=(0, 0), B=(1000, 0), C=(1400, 0), D=(3000, 0)),
        transfers="\n".join([HEADER, *(row + "," * (7 - row.count(",")) for row in rows)]),
    )


def rules(*rows):
    night = night_on(with_transfers(*rows), NIGHT, datetime.date(2026, 7, 14))
    return list(night.network.transfer_rules)


@pytest.mark.parametrize(
    ("row", "rule"),
    [
        ("B,C,", TransferRule(B, C, 375)),
        ("B,C,0,60", TransferRule(B, C, 375, minimum=60)),
        ("B,C,1,60", TransferRule(B, C, 375, guaranteed=True)),
        ("B,C,2,90", TransferRule(B, C, 375, minimum=90)),
        ("B,B,2,0", TransferRule(B, B, 0)),
        ("B,C,3", TransferRule(B, C, None, seated=False)),
        (",,4,,,,in,out", TransferRule(B, C, 0, True, from_trip=0, to_trip=1, seated=True)),
        (",,5,,N1,N2,in,out", TransferRule(B, C, 375, from_trip=0, to_trip=1, seated=False)),
    ],
)
def test_each_transfer_type(row, rule):
    """B and C are 400 m apart: beyond the radius, and 375 s on foot."""
    assert rules(row) == [rule]


def test_the_most_specific_rule_comes_first():
    """Both trips, trip and route, one trip, both routes, one route, stops alone."""
    rows = [",,,", "N1,,,", "N1,N2,,", ",,in,", ",N2,in,", ",,in,out"]
    found = rules(*(f"B,C,2,{60 - i},{row}" for i, row in enumerate(rows)))
    assert [rule.minimum for rule in found] == [55, 56, 57, 58, 59, 60]
    assert found[1] == TransferRule(B, C, 375, False, ANY, 1, 0, ANY, minimum=56)


def test_of_two_equal_rules_the_stricter_wins():
    """The order of rows does not decide."""
    assert rules("B,C,2,60", "B,C,3") == rules("B,C,3", "B,C,2,60")
    assert rules("B,C,2,60", "B,C,3")[0].walk is None


def test_a_night_keeps_only_rules_whose_trips_run_in_it():
    """The noon trip is no part of the night."""
    assert [rule.to_trip for rule in rules("B,C,1,,,,in,noon", "B,C,1,,,,in,out")] == [1]


def test_faulty_rows_are_counted_and_make_no_rule():
    """An unknown id must not widen a rule to all trips or routes."""
    rows = ["Z,C,3", "B,C,3,,N9", "B,C,3,,,,ghost", ",C,3", "B,C,4", "B,C,9", "B,C,2,-5"]
    schedule = with_transfers(*rows)
    assert schedule.network.transfer_rules == ()
    assert [warning.split(", excluded")[0] for warning in schedule.warnings] == [
        "transfers.txt: rows with an unknown or missing id: 5",
        "transfers.txt: rows with an unreadable type or time: 2",
    ]
