"""The nominal score of real timetables, which an independent evaluator gave to within 0.5%."""

import datetime

import pytest

from benchmarks.commands import DATES
from gtfs_sync import Settings, evaluate, read_feed
from gtfs_sync.feed.csv.editing import TableEdit

KNOWN = {
    "santiago-2026-rebuilt": (1190, 561, 91.05),
    "nyc-bus-brooklyn": (513, 122, 101.39),
    "vilnius": (162, 26, 84.39),
    "plzen": (63, 32, 107.03),
    "mannheim-rnv": (217, 78, 122.46),
}
"""Trips, buses and cost. An independent count gave the first three numbers of buses too."""


def without_transfer_rules(feed):
    """The reference ignores transfers.txt."""
    if not len(table := feed.table("transfers.txt")):
        return feed
    edit = TableEdit(table)
    edit.drop(range(len(table)))
    return feed.edited({"transfers.txt": edit})


@pytest.mark.parametrize("name", KNOWN)
def test_the_published_timetable_keeps_its_nominal_score(data, name):
    """It has every rider of the file in every minute, whoever the expected figures count."""
    feed = without_transfer_rules(read_feed(data / "feeds" / f"{name}.zip"))
    settings = Settings(date=datetime.date.fromisoformat(DATES[name]))
    (night,) = evaluate(feed, settings, demand=data / "demand" / f"{name}-night.csv").nights
    found = night.score.trips_in_window, night.score.buses, night.score.cost_per_rider
    assert found == pytest.approx(KNOWN[name], abs=0.005)
