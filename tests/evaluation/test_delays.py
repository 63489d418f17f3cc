"""The delay model."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks import lateness
from gtfs_sync import Lateness, Settings
from gtfs_sync.evaluation.delays import Delays, night_keys
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.network import TransferRule
from gtfs_sync.model.trip_ends import TripEnds
from gtfs_sync.model.window import NIGHT
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.usage import VehicleModel
from tests.support.revisions import small_feed
from tests.support.towns import random_town, town, with_pulse

LATE = Settings(lateness=Lateness(0.3))
PROMPT = Settings(lateness=Lateness(0.3, start_delay_seconds=0, start_spread_seconds=0))


def delays_of(night, settings=LATE, runs=300):
    """Return the delays of arrivals and of departures, with a row a night and a column a call."""
    timetable = night.timetable
    delays = Delays(VehicleModel(night, settings), timetable)
    nights = [delays.draw(key) for key in night_keys(0, runs)]
    comes = np.array([actual.arrival - timetable.arrival for actual in nights])
    return comes, np.array([actual.departure - timetable.departure for actual in nights])


def buses_of(vehicles):
    night = vehicles.night
    return vehicles.with_buses(TripEnds.of(night.timetable, night.network))


@pytest.mark.parametrize("seed", range(4))
def test_delays_follow_the_written_rules(seed):
    """A plain loop over calls and the links of blocks gives the same actual times."""
    night, _ = random_town(seed)
    planned, key = night.timetable, night_keys(seed, 1)[0]
    vehicles = VehicleModel(night, replace(LATE, layover_seconds=0))
    delays, trips = Delays(vehicles, planned), buses_of(vehicles)
    links = block_links(trips)
    empty = links.deadheads(trips, night.network.stops)
    actual, factors = delays.draw(key), delays._factors(key)[delays._segment]
    handed = {
        b: (a, seconds) for a, b, seconds in zip(links.before, links.after, empty, strict=True)
    }
    arrival, departure = planned.arrival.astype(float), planned.departure.astype(float)
    for trip in np.argsort(planned.start):
        calls = planned.calls(trip)
        departure[calls.start] += delays._start_delays(key)[trip]
        if trip in handed:
            before, seconds = handed[trip]
            ready = arrival[planned.calls(before).stop - 1] + seconds
            departure[calls.start] = max(departure[calls.start], ready)
        for call in range(calls.start + 1, calls.stop):
            running = planned.arrival[call] - planned.departure[call - 1]
            arrival[call] = departure[call - 1] + running * factors[call]
            dwell = planned.departure[call] - planned.arrival[call]
            departure[call] = (
                max(departure[call], arrival[call]) if dwell >= 60 else arrival[call] + dwell
            )
    assert actual.end == pytest.approx(arrival[planned.first_call[1:] - 1], abs=4)
    assert actual.departure == pytest.approx(departure, abs=4)
    assert (actual.end > planned.end + 60).any() and (actual.end < planned.end - 60).any()


@pytest.mark.parametrize("layover", [0, 180, 900])
def test_trips_are_chained_onto_the_buses_that_are_counted(layover):
    """There are as many chains as the score has buses."""
    for seed in range(5):
        night, demand = random_town(seed)
        evaluator = Evaluator(night, demand, Settings(layover_seconds=layover))
        blocks = buses_of(evaluator.vehicles).block[night.timetable.starts_in(night.window)]
        assert len(set(blocks.tolist())) == evaluator.evaluate().score.buses


@pytest.mark.parametrize(("block", "handed_on"), [("X", True), ("Y", False)])
def test_delay_follows_the_published_blocks(block, handed_on):
    """Whichever route the bus goes on to, and not where it only could."""
    feed = small_feed(f"a N1 daily X: A 25:00, B 25:40\nb N2 daily {block}: B 25:44, C 26:00")
    night = find_nights(Schedule(feed), NIGHT)[0]
    assert delays_of(night, PROMPT)[1][:, night.timetable.first_call[:-1]].any() == handed_on


def test_starts_and_running_times_have_the_stated_means_and_spreads():
    """And ``Lateness.variance``, by which the search prices a transfer, is that of the draws."""
    night = town("red: A 0, B 10, C 20, D 60 @ 1:00")
    comes, leaves = delays_of(night, Settings(), 4000)
    assert (leaves[:, 0].mean(), leaves[:, 0].std()) == pytest.approx((60, 130), abs=8)
    assert (comes[:, 1] - leaves[:, 0]).std() == pytest.approx(0.15 * 600, rel=0.05)
    assert comes[:, 2].mean() == pytest.approx(60, abs=10)
    assert comes[:, 2].var() == pytest.approx(Lateness().variance(np.array(1200.0)), rel=0.1)


def test_no_variability_is_no_delay_unless_the_start_is_given_one():
    """A variability of 0 means punctual buses."""
    night = town("red: A 0, B 30 @ 1:00")
    assert not np.any(delays_of(night, Settings(lateness=Lateness(0)), 5))
    late = Settings(lateness=Lateness(0, start_delay_seconds=90))
    assert (delays_of(night, late, 5)[1] == 90).all()


def test_holding_and_layover_absorb_delay():
    """A bus leaves a hold, or its terminal, late only by what the slack could not absorb."""
    night = town("red: A 0, B 20/24, C 40 @ 1:00\nred<: C 0, A 40 @ 1:45")
    comes, leaves = delays_of(night, PROMPT)
    assert (leaves[:, 1] == np.maximum(0, comes[:, 1] - 240)).all()
    assert (leaves[:, 3] == np.maximum(0, comes[:, 2] - 300)).all()
    assert 0 < (leaves[:, 3] > 0).sum() < (comes[:, 2] > 0).sum()


@pytest.mark.parametrize("wait", [5, 2])
def test_at_a_pulse_a_bus_waits_for_those_due_but_not_for_ever(wait):
    """It never leaves early, nor waits for a bus that is due after it or long before."""
    text = """
        blue: C 0, H 20, D 30 @ 1:00
        early: E 0, H 14 @ 1:00
        later: F 0, H 21 @ 1:00
        red: A 0, H 18 @ 1:00
    """
    comes, leaves = delays_of(with_pulse(town(text), "H"), replace(LATE, pulse_wait=wait))
    red = comes[:, -1] - 120
    assert (leaves[:, 1] == np.max([comes[:, 1], red * (red <= 60 * wait), 0 * red], axis=0)).all()
    assert (leaves[:, 1] > np.maximum(0, comes[:, 1])).any() and (red > 60 * wait).any()
    comes, leaves = delays_of(town(text))
    assert (leaves[:, 1] == comes[:, 1]).all(), "elsewhere a meeting gets no favour"


@pytest.mark.parametrize("named", [{}, {"from_trip": 1, "to_trip": 0}, {"to_route": 0}])
def test_a_bus_waits_at_a_timed_transfer_for_the_walk_too(named):
    """Whether the row names stops, routes or trips."""
    night = town(
        "blue: C 0, W 20, D 30 @ 1:00\nred: A 0, H 18 @ 1:00",
        rules=lambda at: [TransferRule(at["H"], at["W"], 60, True, **named)],
    )
    comes, leaves = delays_of(night)
    red = comes[:, -1] - 60
    assert (leaves[:, 1] == np.max([comes[:, 1], red * (red <= 300), 0 * red], axis=0)).all()


def test_two_timetables_meet_the_same_delays():
    """A trip keeps its random numbers when it is shifted and when other routes come and go."""
    old = town("red: A 0, B 20, C 40 @ 1:00 1:30")
    new = town("blue: A 0, B 9 @ 1:00\nred: A 0, B 20, C 40 @ 1:07 1:37")
    assert (delays_of(old, runs=20)[1] == delays_of(new, runs=20)[1][:, 2:]).all()


def test_punctual_modes_run_to_time():
    """The train is never late; the bus is."""
    night = town("bus: A 0, B 30 @ 1:00\ntrain: A 0, B 30 @ 1:00", modes={"train": "rail"})
    _, leaves = delays_of(night, Settings(lateness=Lateness(0.3, punctual_modes=("rail",))))
    assert leaves.any(axis=0).tolist() == [True, True, False, False]


@pytest.mark.parametrize("name", lateness.MEASURED)
def test_the_default_resembles_measured_night_buses(data, name):
    """At the same minutes into a trip: in the mean, the spread, and early running."""
    elapsed, delay = lateness.measured(data, name)
    theirs, ours = lateness.figures(elapsed, delay), lateness.figures(*lateness.modelled(elapsed))
    assert ours.mean == pytest.approx(theirs.mean, abs=20)
    assert (ours.spread, ours.start) == pytest.approx((theirs.spread, theirs.start), rel=0.25)
    assert 0.18 < ours.early < 0.35
