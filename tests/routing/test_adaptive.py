"""Riders who plan by the timetable, and see the actual departures where they stand."""

import functools
import math
from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync import Costs, Settings
from gtfs_sync.evaluation.delays import Delays, night_keys
from gtfs_sync.evaluation.ridership import following_service
from gtfs_sync.routing.adaptive import AdaptiveRouter
from gtfs_sync.vehicles.usage import VehicleModel
from tests.support.brute_force import BruteForce
from tests.support.towns import interlined, ints, random_town, riders, town, with_pulse

CHANGE = "red: A 0, B 10 @ 1:00\nblue: B 0, C 10 @ 1:09 1:13 1:43"


def realized(night, *minutes, time="1:00"):
    """Return the cost from A to C if each trip is that late; the first, once under way."""
    timetable = night.timetable
    late = 60 * ints(minutes)[timetable.identity][timetable.trip]
    late[timetable.first_call[:-1][timetable.identity == 0]] = 0
    actual = replace(
        timetable, arrival=timetable.arrival + late, departure=timetable.departure + late
    )
    router = AdaptiveRouter(night.network, riders(night, ("A", "C", 1, time, time)), Costs())
    cost = router.realize(timetable, [actual])[0, 0, 0] / 60
    assert router.follow(timetable, actual).cost == pytest.approx([cost], abs=1e-3)
    return pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize(
    ("late", "cost"),
    [
        ((0, 0, 0, 0), 10 + 5 + 2 * 3 + 10),
        ((3, 0, 0, 0), 13 + 5 + 10),
        ((4, 0, 0, 0), 14 + 5 + 2 * 29 + 10),
        ((0, 2, 0, 0), 10 + 5 + 2 * 1 + 10),
        ((34, 0, 0, 0), 240),
    ],
)
def test_riders_miss_connections_and_catch_late_buses(late, cost):
    """The slack may be used up, and a bus that should have gone is taken if it is still there."""
    assert realized(town(CHANGE), *late) == cost


def test_riders_cannot_see_ahead():
    """They take the way that the timetable favours, though the slow bus would have been better."""
    night = town(f"{CHANGE}\nslow: A 0, C 40 @ 1:00")
    assert realized(night, 4, 0, 0, 0, 0) == 14 + 5 + 2 * 29 + 10


def test_a_rider_who_misses_takes_the_best_bus_that_is_left():
    """It need not be the next of the same route."""
    night = town(f"{CHANGE}\ngreen: B 0, C 20 @ 1:16")
    assert realized(night, 4, 0, 0, 0, 0) == 14 + 5 + 2 * 2 + 20


class Walkthrough:
    """One rider at a time, by the written rules."""

    def __init__(self, night, actual, costs):
        self.plan = BruteForce(night, night.timetable, costs)
        self.real, self.costs = BruteForce(night, actual, costs), costs
        self.ride = functools.cache(self._ride)

    def cost(self, origin, destination, time):
        costs, offers = self.costs, []
        for trip, i in self.real.near[origin]:
            call = self.real.trips[trip][i]
            if (walk := self.real.walks.get((origin, call[0]))) is not None and call[
                2
            ] >= time + walk:
                first = costs.first_wait_share * self.real.until_departure(time + walk, call)
                offers.append((costs.walk * walk + first, trip, i))
        promised, cost = self._best(offers, costs.legs, destination)
        return min(cost / 60, costs.stranded) if promised < 60 * costs.stranded else costs.stranded

    def _best(self, offers, legs, destination):
        ranked = [(c + self.plan.aboard(t, i, legs, destination), c, t, i) for c, t, i in offers]
        promised, cost, trip, i = min(ranked, default=(math.inf, 0, 0, 0))
        if promised == math.inf:
            return promised, promised
        return promised, cost + self.ride(trip, i, legs, destination)

    def _ride(self, trip, position, legs, destination):
        costs, plan, real = self.costs, self.plan, self.real
        (before, due), (left, call) = (
            own.trips[trip][position : position + 2] for own in (plan, real)
        )
        rest = plan.aboard(trip, position, legs, destination) - costs.ride * (due[1] - before[2])
        spent, on = costs.ride * (call[1] - left[2]), (trip, position + 1)
        if position + 2 == len(plan.trips[trip]):
            on = (plan.goes_on[trip], 0) if trip in plan.goes_on else None
        if on:
            stays = costs.stand * (plan.trips[on[0]][on[1]][2] - due[1])
            if stays + plan.aboard(*on, legs, destination) <= rest + 0.02:
                spent += costs.stand * (real.trips[on[0]][on[1]][2] - call[1])
                return spent + self.ride(*on, legs, destination)
        finish = costs.walk * real.walks.get((call[0], destination), math.inf)
        if finish <= rest + 0.02:
            return spent + finish
        offers = []
        for onward, i in real.near[call[0]]:
            boarded = real.trips[onward][i]
            walk, there, ready = real.ready(call[1], call[0], trip, boarded[0], onward, buffer=0)
            if boarded[2] >= ready:
                change = 60 * costs.transfer + costs.walk * walk
                offers.append((change + real.until_departure(there, boarded), onward, i))
        promised, cost = self._best(offers, legs - 1, destination)
        return spent + (finish if finish <= promised else cost)


@pytest.mark.parametrize("seed", range(18, 24))
def test_matches_a_rider_by_rider_walkthrough_on_random_towns(seed):
    """With blocks, pulses and delays, for riders at single instants."""
    night, demand = random_town(seed)
    night = with_pulse(interlined(night), "S0", "S1") if seed % 3 else night
    costs = Costs(first_wait_share=0.5, legs=2) if seed % 2 else Costs()
    actual = Delays(VehicleModel(night, Settings()), night.timetable).draw(night_keys(seed, 1)[0])
    demand, walkthrough = demand.at_instants(1111), Walkthrough(night, actual, costs)
    stop = [night.network.stops.index[place.id] for place in demand.places]
    rows = zip(demand.origin, demand.destination, demand.start.tolist(), strict=True)
    each = np.array([walkthrough.cost(stop[a], stop[b], time) for a, b, time in rows])
    router = AdaptiveRouter(night.network, demand, costs)
    (cost, unserved), on_time = router.realize(night.timetable, [actual, night.timetable]).sum(1)
    assert cost / 60 == pytest.approx(each @ demand.riders, rel=1e-5)
    assert unserved == pytest.approx((each == 240) @ demand.riders, rel=1e-5)
    assert abs(cost / on_time[0] - 1) > 1e-4
    traced = router.follow(night.timetable, actual)
    assert np.minimum(traced.cost, 240) == pytest.approx(each, rel=1e-5)


@pytest.mark.parametrize("seed", range(4))
def test_on_time_with_no_slack_it_is_the_exact_router(seed):
    """In continuous time, for even arrivals and for riders who follow the service."""
    night, demand = random_town(seed)
    demand = following_service(night, demand) if seed % 2 else demand
    router = AdaptiveRouter(night.network, demand, Costs(buffer_seconds=0, stranded=100))
    journeys = router.route(night.timetable)
    exact = 60 * journeys.cost @ journeys.riders, journeys.stranded @ journeys.riders
    assert router.realize(night.timetable, [night.timetable]).sum(axis=(0, 1)) == pytest.approx(
        exact, rel=1e-5
    )
