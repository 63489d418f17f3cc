"""Delays, and what they do to riders."""

from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync import Costs, Lateness, Settings
from gtfs_sync.evaluation.delays import REPORTING, TRAINING, Delays, night_keys
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.loads import full_trips
from gtfs_sync.evaluation.simulation import simulate
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.network import TransferRule
from gtfs_sync.model.trip_ends import TripEnds
from gtfs_sync.model.window import NIGHT
from gtfs_sync.vehicles.blocks import block_links
from gtfs_sync.vehicles.usage import VehicleModel
from tests.support.revisions import small_feed
from tests.support.towns import ints, random_town, riders, town

LATE = Settings(lateness=Lateness(0.3))


def draws(night, settings=LATE, runs=300):
    delays = Delays(VehicleModel(night, settings), night.timetable)
    return [delays.draw(key) for key in night_keys(0, REPORTING, runs)]


def buses_of(vehicles):
    night = vehicles.night
    return vehicles.with_buses(TripEnds.of(night.timetable, night.network.line_route))


def late_score(night, demand, settings=LATE, seed=0, purpose=REPORTING):
    evaluator = Evaluator(night, demand, settings)
    return simulate(evaluator, evaluator.evaluate(), seed, purpose)


def delay_by(monkeypatch, *minutes):
    """Make each trip that much later from its second stop on, on every simulated night."""

    def draw(self, key):
        timetable = self._timetable
        late = 60 * ints(minutes)[timetable.identity][timetable.trip]
        late[timetable.first_call[:-1]] = 0
        return replace(
            timetable, arrival=timetable.arrival + late, departure=timetable.departure + late
        )

    monkeypatch.setattr(Delays, "draw", draw)


@pytest.mark.parametrize("seed", range(6))
def test_no_variability_reproduces_the_evaluator(seed):
    """With nothing late, the simulation gives the evaluator's figures and nobody misses."""
    night, demand = random_town(seed)
    costs = Costs(buffer_seconds=60 * (seed % 3), first_wait_share=1 / (1 + seed % 2), stranded=150)
    settings = Settings(lateness=Lateness(0, 2), costs=costs, instants=10 if seed == 4 else None)
    score = Evaluator(night, demand, settings).evaluate().score
    late = late_score(night, demand, settings)
    assert late.expected_cost_per_rider == pytest.approx(score.cost_per_rider, rel=1e-7)
    assert late.stranded_share == pytest.approx(score.stranded_share, abs=1e-5)
    assert (late.missed_connections, late.mean_delay_minutes) == (0, 0)


@pytest.mark.parametrize("seed", range(4))
def test_delays_follow_the_written_rules(seed):
    """A plain loop over calls and handovers gives the same actual times."""
    night, _ = random_town(seed)
    planned, key = night.timetable, night_keys(seed, REPORTING, 1)[0]
    vehicles = VehicleModel(night, replace(LATE, layover_seconds=0))
    delays, trips = Delays(vehicles, planned), buses_of(vehicles)
    links = block_links(trips)
    spare = links.gap - links.deadheads(trips, night.network.stops)
    actual, factors = delays.draw(key), delays._factors(key)
    handed = {b: (a, slack) for a, b, slack in zip(links.before, links.after, spare, strict=True)}
    arrival, departure = planned.arrival.astype(float), planned.departure.astype(float)
    for trip in np.argsort(planned.start):
        calls = planned.calls(trip)
        if trip in handed:
            before, slack = handed[trip]
            late = arrival[planned.calls(before).stop - 1] - planned.end[before]
            departure[calls.start] += max(0, late - slack)
        for call in range(calls.start + 1, calls.stop):
            running = planned.arrival[call] - planned.departure[call - 1]
            arrival[call] = max(arrival[call], departure[call - 1] + running * factors[call])
            departure[call] = max(departure[call], arrival[call])
    ends = planned.first_call[1:] - 1
    assert actual.end == pytest.approx(arrival[ends], abs=4)
    assert np.delete(actual.departure, ends) == pytest.approx(np.delete(departure, ends), abs=4)
    assert (actual.departure >= planned.departure).all()
    assert (actual.arrival >= planned.arrival).all()
    assert (actual.end > planned.end + 60).any()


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
    assert any((actual.start > night.timetable.start).any() for actual in draws(night)) == handed_on


def test_running_times_have_the_stated_spread_and_correlation():
    """Mean 1 and the variability; alike along a trip, less on a route, least across routes."""
    night = town("red: A 0, B 5, C 10 @ 1:00 2:00\nblue: A 0, B 5 @ 1:00")
    delays = Delays(VehicleModel(night, LATE), night.timetable)
    factors = np.array([delays._factors(key) for key in night_keys(0, REPORTING, 4000)])
    blue, first, second, later = 1, 3, 4, 6
    assert factors[:, first].mean() == pytest.approx(1, abs=0.02)
    assert factors[:, first].std() == pytest.approx(0.3, abs=0.02)
    alike = np.corrcoef(np.log(factors.T))[first, [second, later, blue]]
    assert alike == pytest.approx([0.6, 0.3, 0.1], abs=0.05)


def test_holding_and_layover_absorb_delay():
    """A bus leaves a hold, or its terminal, late only by what the slack could not absorb."""
    night = town("red: A 0, B 20/24, C 40 @ 1:00\nred<: C 0, A 40 @ 1:45")
    nights = draws(night)
    comes = np.array([actual.arrival - night.timetable.arrival for actual in nights])
    leaves = np.array([actual.departure - night.timetable.departure for actual in nights])
    assert (leaves[:, 1] == np.maximum(0, comes[:, 1] - 240)).all()
    assert (leaves[:, 3] == np.maximum(0, comes[:, 2] - 300)).all()
    assert 0 < (leaves[:, 3] > 0).sum() < (comes[:, 2] > 0).sum()


def test_two_timetables_meet_the_same_delays():
    """A trip keeps its random numbers when it is shifted and when other routes come and go."""
    old = town("red: A 0, B 20, C 40 @ 1:00 1:30")
    new = town("blue: A 0, B 9 @ 1:00\nred: A 0, B 20, C 40 @ 1:07 1:37")
    for a, b in zip(draws(old, runs=20), draws(new, runs=20), strict=True):
        assert (a.end + 7 * 60).tolist() == b.end[1:].tolist()


def test_punctual_modes_run_to_time():
    """The train is never late; the bus is."""
    night = town("bus: A 0, B 30 @ 1:00\ntrain: A 0, B 30 @ 1:00", modes={"train": "rail"})
    nights = draws(night, Settings(lateness=Lateness(0.3, punctual_modes=("rail",))))
    assert np.any([a.end > night.timetable.end for a in nights], axis=0).tolist() == [True, False]


CHANGE = """
    red: A 0, B 10 @ 1:00
    blue: B 0, C 10 @ 1:13 1:43
"""


@pytest.mark.parametrize(
    ("late", "cost", "missed"),
    [
        ((3, 0, 0), 13 + 5 + 10, 0),
        ((4, 0, 0), 14 + 5 + 2 * 29 + 10, 1),
        ((4, 0, 2), 14 + 5 + 2 * 29 + 12, 1),
        ((34, 0, 0), 240, 1),
    ],
)
def test_a_rider_who_misses_takes_the_next_bus(monkeypatch, late, cost, missed):
    """The buffer may be used up; a minute more costs a headway, and the last bus strands."""
    night = town(CHANGE)
    delay_by(monkeypatch, *late)
    score = late_score(night, riders(night, ("A", "C", 10, "1:00", "1:00")))
    assert score.expected_cost_per_rider == pytest.approx(cost)
    assert (score.missed_connections, score.missed_share) == pytest.approx((10 * missed, missed))
    assert score.stranded_share == pytest.approx(float(cost == 240))


def test_a_rider_who_misses_may_go_another_way_and_miss_again(monkeypatch):
    """After the walk and the miss, the new plan is followed through the delays too."""
    text = """
        red: A 0, B 10 @ 1:00
        blue: W 0, C 10 @ 1:13
        green: W 0, D 5 @ 1:20
        pink: D 0, C 5 @ 1:28 1:48
    """
    night = town(text, walks=[("B", "W", 60)])
    demand, to_green = riders(night, ("A", "C", 1, "1:00", "1:00")), 14 + 1.5 + 5 + 2 * 5
    delay_by(monkeypatch, 4, 0, 0, 0, 0)
    assert late_score(night, demand).costs[0] == pytest.approx(to_green + 5 + 5 + 2 * 3 + 5)
    delay_by(monkeypatch, 4, 0, 4, 0, 0)
    assert late_score(night, demand).costs[0] == pytest.approx(to_green + 9 + 5 + 2 * 19 + 5)


def test_a_late_connection_can_still_be_caught(monkeypatch):
    """What counts is the actual departure."""
    night = town("red: A 0, B 10 @ 1:00\nblue: D 0, B 10, C 20 @ 1:03")
    delay_by(monkeypatch, 6, 4)
    score = late_score(night, riders(night, ("A", "C", 1, "1:00", "1:00")))
    assert (score.costs[0], score.missed_share) == pytest.approx((16 + 5 + 2 * 1 + 10, 0))


def test_riders_who_stay_seated_never_miss():
    """A trip that continues another starts when that one has arrived."""

    def seated(stop):
        return [TransferRule(stop["B"], stop["B"], 0, True, from_trip=0, to_trip=1)]

    night = town("red: A 0, B 30 @ 1:00\nblue: B 0, C 10 @ 1:30", rules=seated)
    score = late_score(night, riders(night, ("A", "C", 1, "1:00", "1:00")))
    assert score.missed_share == 0
    assert score.mean_delay_minutes > 1


def test_the_seed_and_the_purpose_decide_the_nights():
    """The same seed gives the same figures; training never sees the nights that are reported."""
    night, demand = random_town(1)
    settings = Settings(lateness=Lateness(0.3, 5))
    first = late_score(night, demand, settings)
    assert first == late_score(night, demand, settings)
    assert first.expected_cost_per_rider > first.on_time_cost_per_rider
    for other in {"seed": 1}, {"purpose": TRAINING}:
        assert not set(first.costs) & set(late_score(night, demand, settings, **other).costs)


def test_loads_count_the_riders_on_board_at_once():
    """A trip is over capacity where journeys overlap, not by its boardings."""
    night = town("red: A 0, B 5, C 10, D 15 @ 1:30")
    rows = [("A", "C", 30), ("B", "D", 25), ("C", "D", 20)]
    demand = riders(night, *((*row, "1:00", "1:30") for row in rows))
    journeys = Evaluator(night, demand, Settings()).evaluate().journeys
    (trip,) = full_trips(night, journeys, 40)
    assert (trip.route, trip.start, trip.stop, trip.load) == ("red", "01:30", "B", 55)
    assert full_trips(night, journeys, 55) == ()
