"""``evaluate`` against the figures of an independent evaluator, which come with the data."""

import datetime
import re

import pytest

from gtfs_sync import Settings, evaluate, read_feed
from gtfs_sync.feed.csv.editing import TableEdit

BUSES = {
    "santiago-2026-rebuilt": 561,
    "nyc-bus-brooklyn": 122,
    "vilnius": 26,
    "plzen": 32,
    "mannheim-rnv": 78,
}
"""The first three are also those of an independent count."""
FEEDS = list(BUSES)


def reference_rows(data):
    """Return the cells of the first table of targets.md by feed."""
    table = re.search(r"(?m)(^\|.*\n)+", (data / "targets.md").read_text(encoding="utf-8"))[0]
    rows = [[cell.strip() for cell in row.strip("|").split("|")] for row in table.splitlines()[2:]]
    return {name: cells for name, *cells in rows}


def without_transfer_rules(feed):
    """The reference ignores transfers.txt."""
    if not len(table := feed.table("transfers.txt")):
        return feed
    edit = TableEdit(table)
    edit.drop(range(len(table)))
    return feed.edited({"transfers.txt": edit})


def test_every_reference_row_is_checked(data):
    """The table names the feeds that the test below runs."""
    assert sorted(reference_rows(data)) == sorted(FEEDS)


@pytest.mark.parametrize("name", FEEDS)
def test_the_published_timetable_scores_as_the_reference_says(data, name):
    """Cost agrees within 0.5%; trips agree exactly. The table counts buses route by route."""
    date, trips, cost, _, by_route = reference_rows(data)[name]
    feed = without_transfer_rules(read_feed(data / "feeds" / f"{name}.zip"))
    settings = Settings(date=datetime.date.fromisoformat(date))
    (night,) = evaluate(feed, settings, demand=data / "demand" / f"{name}-night.csv").nights
    print(f"{name}: {night.score.cost_per_rider:.2f} against {cost}")
    assert night.score.trips_in_window == int(trips.replace(",", ""))
    assert night.score.buses == BUSES[name] < int(by_route.split("/")[0])
    assert night.score.cost_per_rider == pytest.approx(float(cost), rel=0.005)
