"""Optimized feeds in the real OpenTripPlanner. Nothing here depends on which plan is found."""

import datetime
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from gtfs_sync import Settings, demand, optimize, read_feed
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.exporters.otp import lay_out
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from tests.support.clocks import after, midnight_of
from tests.support.otp import Server, find_jar, serve
from tests.support.towns import NOMINAL

pytestmark = pytest.mark.otp

SAMPLE = Path(__file__).parents[2] / "sample_feeds" / "riverton.zip"
DATES = {
    "sample": "2027-04-05",
    "sample-timed": "2027-04-05",
    "plzen": "2026-02-13",
    "mexico-city": "2018-01-09",
}
ENDS = "origin", "destination"
MOST_JOURNEYS = 40
TIGHT_SECONDS = 300
SHORT_WALKS = '{"maxTransferDuration": "6m"}'
"""Longer than any walk of ours. The default of 30 minutes makes a large city slow to build."""


@dataclass(frozen=True)
class Served:
    """An optimized feed on a server, with the journeys that gtfs-sync expects of its plan."""

    server: Server
    feed: object
    night: object
    changed_lines: list
    journeys: object

    def ride(self, board, alight):
        """Return the ride between two calls of the plan, in the terms of `as_ride`."""
        network, timetable = self.night.network, self.journeys.timetable
        midnight = midnight_of(self.feed, self.night.date)
        return (
            network.route_of(timetable.line[timetable.trip[board]]).id,
            network.stops.ids[timetable.stop[board]],
            after(midnight, timetable.departure[board]),
            network.stops.ids[timetable.stop[alight]],
            after(midnight, timetable.arrival[alight]),
        )

    def connections(self):
        """Yield the two rides of journeys over a tight connection of a changed line, busiest first.

        Each pair of trips comes once. Both must have exact times: for a bare headway,
        OpenTripPlanner assumes the longest wait.
        """
        journeys, timetable = self.journeys, self.journeys.timetable
        transfers, seen = journeys.transfers, set()
        in_window = timetable.starts_in(self.night.window)
        changed = np.isin(timetable.line, self.changed_lines) & in_window
        written = night_on(Schedule(self.feed), self.night.window, self.night.date)
        bare = {written.network.lines[line] for line in written.assumed_phase}
        exact = (
            in_window & np.array([n not in bare for n in self.night.network.lines])[timetable.line]
        )
        for transfer in np.argsort(-transfers.riders, kind="stable"):
            board, alight = (
                c[transfers.journey[transfer]] for c in (journeys.board, journeys.alight)
            )
            trips = timetable.trip[board[board >= 0]]
            planned = changed[trips].any() and transfers.slack[transfer] <= TIGHT_SECONDS
            if len(trips) == 2 and planned and exact[trips].all() and tuple(trips) not in seen:
                seen.add(tuple(trips))
                yield [self.ride(board[leg], alight[leg]) for leg in (0, 1)]
            if len(seen) == MOST_JOURNEYS:
                return

    def offers(self, rides, **options):
        """Return OpenTripPlanner's itineraries for a rider who comes a minute early.

        It takes two runs of one template for the same trip if they overlap in time, and shows only
        one. So for frequency-based feeds that filter is off.
        """
        options["similar"] = bool(len(self.feed.table("frequencies.txt")))
        (_, origin, leaves, _, _), (*_, destination, _) = rides
        when = leaves - datetime.timedelta(minutes=1)
        found = self.server.journeys(origin, destination, when, minutes=10, **options)
        return [[as_ride(leg) for leg in legs] for legs in found]


def as_ride(leg):
    return leg.route, leg.origin, leg.departure, leg.destination, leg.arrival


def on_the_same_trips(offer, rides):
    """Where two trips share several stops, the change may be at any of them."""
    ends = [(first[:3], last[0], last[3:]) for first, last in (rides, (offer[0], offer[-1]))]
    return len(offer) == 2 and ends[0] == ends[1]


def long_journeys(source, settings):
    """Return the longest quarter of the estimate's pairs.

    On short ones a walk often replaces a ride, which shows nothing of the planned connection.
    """
    feed = read_feed(source)
    rows, stops = demand(feed, settings), Schedule(feed).stops
    metres = stops.metres(*(rows[end].map(stops.index).to_numpy() for end in ENDS))
    return rows[metres > np.quantile(metres, 0.75)]


@pytest.fixture(scope="module", params=list(DATES))
def served(request, tmp_path_factory):
    find_jar()
    name, folder = request.param, tmp_path_factory.mktemp(request.param)
    real = not name.startswith("sample")
    source = request.getfixturevalue("data") / "feeds" / f"{name}.zip" if real else SAMPLE
    date = datetime.date.fromisoformat(DATES[name])
    # Under today's caps, so little effort would leave the large city with no planned connection.
    budget, timed = "priced" if name == "mexico-city" else "today", name == "sample-timed"
    settings = Settings(date=date, effort=0.05, budget=budget, timed_transfers=timed, **NOMINAL)
    result = optimize(source, settings, demand=long_journeys(source, settings))
    assert result.changed
    result.write(folder / "optimized.zip")
    feed, (outcome,) = read_feed(folder / "optimized.zip"), result.nights
    (folder / "otp").mkdir()
    (folder / "otp" / "build-config.json").write_text(SHORT_WALKS)
    lay_out(feed, folder / "otp")
    night, plan = outcome.night, outcome.plan
    evaluator = Evaluator(night, result.inputs.demand(night), settings)
    journeys = evaluator.evaluate(plan.timetable(night)).journeys
    with serve(folder / "otp") as server:
        yield Served(server, feed, night, [line.line for line in plan.lines], journeys)


def test_no_trip_is_dropped(served):
    """Every trip of the written feed is in a pattern of the graph."""
    assert served.server.trip_ids() == set(served.feed.table("trips.txt").strings("trip_id"))


def test_itineraries_use_the_planned_connections(served):
    """The plan's trips come at the plan's times, unless OpenTripPlanner has a way no slower."""
    connections, used, missed = list(served.connections()), 0, []
    for rides in connections:
        offers = served.offers(rides)
        if any(on_the_same_trips(offer, rides) for offer in offers):
            used += 1
        elif not any(offer[-1][-1] <= rides[-1][-1] for offer in offers):
            missed.append((rides, offers[:1]))
    print(f"{used} of {len(connections)} connections are offered as planned")
    assert not missed
    assert used >= max(3, len(connections) * 2 / 3)


def test_only_timed_transfers_need_no_slack(served):
    """Asked for more slack than a connection has, it offers those that were written as timed."""
    table = served.feed.table("transfers.txt")
    columns = map(table.strings, ("transfer_type", "from_trip_id", "from_stop_id", "to_stop_id"))
    timed = {(a, b) for kind, trip, a, b in zip(*columns, strict=True) if kind == "1" and trip}
    connections = [rides for rides in served.connections() if rides[0][0] != rides[1][0]]
    kept = [rides for rides in connections if rides in served.offers(rides, slack=20)]
    print(f"{len(kept)} of {len(connections)} connections are offered with 20 minutes of slack")
    if timed:
        assert {(first[3], second[1]) for first, second in connections} <= timed
        assert len(kept) >= max(3, len(connections) / 2)
    else:
        assert connections
        assert not kept
