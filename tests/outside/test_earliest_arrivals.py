"""With every minute weighed alike, our cheapest journey is pynigiri's earliest arrival.

The two derive walks from coordinates differently, so the stops are moved far apart. Instead,
transfers.txt joins some neighbours by a walk of whole minutes. No stop is in two pairs, since
pynigiri would chain walks, and no journey starts or ends at one, where only pynigiri would walk.
"""

import datetime

import numpy as np
import pytest

from gtfs_sync import Costs, Settings, optimize, read_feed
from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.window import NIGHT
from gtfs_sync.routing.router import Router
from tests.support.nigiri import Nigiri
from tests.support.towns import NOMINAL

DATES = {"plzen": datetime.date(2026, 2, 13), "vilnius": datetime.date(2026, 8, 7)}
MINUTES = Costs(ride=1, stand=1, wait=1, walk=1, transfer=0)
QUERIES = 1500
WALK_SECONDS = 180


def neighbour_pairs(night):
    """Return disjoint pairs of served stops that lie within a walk."""
    paths, free, pairs = night.network.footpaths, set(night.timetable.stop.tolist()), []
    for stop in sorted(free)[::2]:
        near = free.intersection(paths.to[paths.first[stop] : paths.first[stop + 1]].tolist())
        if stop in near and len(near) > 1:
            pairs.append((stop, min(near - {stop})))
            free -= set(pairs[-1])
    return [[night.network.stops.ids[stop] for stop in pair] for pair in pairs]


def on_equal_terms(feed, pairs, seconds):
    """Return the feed with only these walks, and without blocks: pynigiri stays seated on them."""
    transfers, trips = TableEdit(feed.table("transfers.txt")), TableEdit(feed.table("trips.txt"))
    transfers.drop(range(len(feed.table("transfers.txt"))))
    terms = {"transfer_type": "2", "min_transfer_time": str(seconds)}
    for pair in pairs:
        for a, b in pair, pair[::-1]:
            transfers.add({"from_stop_id": a, "to_stop_id": b, **terms})
    for row in range(len(feed.table("trips.txt"))):
        trips.set(row, {"block_id": ""})
    stops = TableEdit(feed.table("stops.txt"))
    for row in range(len(feed.table("stops.txt"))):
        north, east = divmod(row, 50)
        stops.set(row, {"stop_lat": f"{50 + north / 50:.2f}", "stop_lon": f"{10 + east / 50:.2f}"})
    return feed.edited({"transfers.txt": transfers, "trips.txt": trips, "stops.txt": stops})


def random_riders(night, excluded):
    """Return riders who each come at one minute, early enough for the night's trips to suffice."""
    stops, timetable, rng = night.network.stops, night.timetable, np.random.default_rng(0)
    served = np.unique(timetable.stop[timetable.starts_in(NIGHT)[timetable.trip]])
    places = [Place(stops.ids[s], (stops.ids[s],)) for s in served if stops.ids[s] not in excluded]
    ends = np.array([rng.choice(len(places), 2, replace=False) for _ in range(QUERIES)], np.int32)
    when = (NIGHT.start + 60 * rng.integers(0, 180, QUERIES)).astype(np.int32)
    return Demand(tuple(places), ends[:, 0].copy(), ends[:, 1].copy(), np.ones(QUERIES), when, when)


@pytest.mark.parametrize("optimized", [False, True], ids=["published", "optimized"])
@pytest.mark.parametrize("name", DATES)
def test_pynigiri_arrives_when_we_do(data, tmp_path, name, optimized):
    """Every rider arrives at the same minute, or is stranded by both."""
    feed, date, path = read_feed(data / "feeds" / f"{name}.zip"), DATES[name], tmp_path / "f.zip"
    if optimized:
        result = optimize(feed, Settings(date=date, effort=0.02, **NOMINAL))
        assert result.changed
        feed = result.feed
    pairs = neighbour_pairs(night_on(Schedule(feed), NIGHT, date))
    # We add the buffer to a walk; pynigiri takes the time in the file for the whole transfer.
    write_feed(on_equal_terms(feed, pairs, WALK_SECONDS + MINUTES.buffer_seconds), path)
    flying = Walking(speed_kmh=1e6)  # so that the minimum is longer than any walk
    night = night_on(Schedule(on_equal_terms(feed, pairs, WALK_SECONDS), flying), NIGHT, date)
    assert not (night.timetable.departure % 60).any()
    demand = random_riders(night, {stop for pair in pairs for stop in pair})

    journeys = Router(night.network, demand, MINUTES).route(night.timetable)
    ours = np.bincount(journeys.row, journeys.riders * journeys.cost)
    peer, theirs = Nigiri(path, feed, date), []
    for origin, destination, start in zip(
        demand.origin, demand.destination, (demand.start // 60).tolist(), strict=True
    ):
        arrival = peer.earliest_arrival(
            demand.places[origin].id, demand.places[destination].id, start
        )
        theirs.append(np.inf if arrival is None else arrival - start)

    assert len(journeys.transfers.riders) > QUERIES / 5
    assert journeys.walk.any()
    np.testing.assert_allclose(ours, np.minimum(theirs, MINUTES.stranded), atol=0.01)
