from itertools import pairwise

import numpy as np
import pytest

from gtfs_sync.model.costs import Costs
from gtfs_sync.model.network import ANY, TransferRule
from gtfs_sync.routing.router import Router
from tests.support.brute_force import BruteForce
from tests.support.towns import describe, interlined, random_town, riders, town, with_pulse


def journey(night, origin, destination, time, **costs):
    demand = riders(night, (origin, destination, 1, time, time))
    journeys = Router(night.network, demand, Costs(**costs)).route(night.timetable)
    assert len(journeys) == 1
    return describe(night, journeys, 0), pytest.approx(journeys.cost[0])


def test_a_connection_needs_the_whole_buffer():
    """120 seconds are enough and 119 are not."""
    text = "red: A 0, B 10 @ 1:00\nblue: B 0, C 10 @ {} 1:42"
    made = journey(town(text.format("1:12:00")), "A", "C", "1:00")
    missed = journey(town(text.format("1:11:59")), "A", "C", "1:00")
    assert made == ("A 01:00 red B 01:10 ~ B 01:12 blue C 01:22", 10 + 5 + 2 * 2 + 10)
    assert missed == ("A 01:00 red B 01:10 ~ B 01:42 blue C 01:52", 10 + 5 + 2 * 32 + 10)


def test_standing_costs_except_where_the_rider_gets_off():
    """A dwell is paid by those who ride through it or board into it."""
    night = town("red: A 0, B 10/14, C 20 @ 1:00")
    assert journey(night, "A", "B", "1:00")[1] == 10
    assert journey(night, "A", "C", "1:00")[1] == 16 + 1.5 * 4
    assert journey(night, "B", "C", "1:07")[1] == 2 * 3 + 1.5 * 4 + 6
    assert journey(night, "B", "C", "1:13")[1] == 1.5 * 1 + 6


def test_a_rider_boards_a_standing_bus_without_waiting():
    """The buffer decides whether a connection holds; the time on board costs as standing."""
    night = town("red: A 0, B 10 @ 1:00\nblue: X 0, B 9/13, C 23 @ 1:00")
    assert journey(night, "A", "C", "1:00")[1] == 10 + 5 + 1.5 * 3 + 10


def test_one_walk_before_between_and_after():
    """Walks cost 1.5 a minute and are never chained."""
    walks = [("O", "A", 60), ("B", "C", 120), ("D", "E", 180), ("E", "F", 60)]
    night = town("red: A 0, B 10 @ 1:01\nblue: C 0, D 10 @ 1:15", walks=walks)
    assert journey(night, "O", "E", "1:00")[1] == 1.5 * 6 + 20 + 5 + 2 * 2
    assert journey(night, "O", "F", "1:00") == ("stranded", 240)


def test_a_fourth_leg_is_not_taken():
    """Three legs are the most, unless the costs say otherwise."""
    night = town(
        "a: A 0, B 5 @ 1:00\nb: B 0, C 5 @ 1:07\nc: C 0, D 5 @ 1:14\nd: D 0, E 5 @ 1:21",
    )
    assert journey(night, "A", "D", "1:00")[1] == 15 + 2 * 9
    assert journey(night, "A", "E", "1:00") == ("stranded", 240)
    assert journey(night, "A", "E", "1:00", legs=4)[1] == 20 + 3 * 9


def test_a_later_express_beats_the_first_bus():
    """Riders take the cheapest journey, not the first departure."""
    night = town("slow: A 0, B 50 @ 1:00\nfast: A 0, B 10 @ 1:10")
    assert journey(night, "A", "B", "1:00") == ("A 01:10 fast B 01:20", 30)


def test_boarding_rules_are_respected():
    """Nobody gets on or off where the feed forbids it."""
    night = town("red: A 0, -B 5, C- 10, D 15 @ 1:00")
    assert journey(night, "B", "D", "1:00")[0] == "stranded"
    assert journey(night, "A", "C", "1:00")[0] == "stranded"
    assert journey(night, "A", "B", "1:00")[1] == 5


@pytest.mark.parametrize(
    ("rule", "cost"),
    [
        ({"walk": None}, 240),
        ({"walk": 0, "guaranteed": True}, 25 + 2 * 1),
        ({"walk": 0, "guaranteed": True, "from_trip": 0, "to_trip": 2}, 25 + 2 * 4),
        ({"walk": 300}, 25 + 1.5 * 5 + 2 * 25),
    ],
)
def test_transfer_rules_override_geometry(rule, cost):
    """A rule forbids, waives the buffer, or replaces the walk."""
    night = town(
        "red: A 0, B 10 @ 1:00\nblue: B 0, C 10 @ 1:11 1:14 1:40",
        rules=lambda stop: [TransferRule(stop["B"], stop["B"], **rule)],
    )
    assert journey(night, "A", "C", "1:00")[1] == cost


def test_at_a_pulse_a_connection_needs_no_slack_and_no_time_to_walk():
    """The walk still costs. Only between two stops of the pulse, and never against a ban."""
    text, walks = "red: A 0, B 10 @ 1:00\nblue: W 0, C 10 @ 1:10 1:40", [("B", "W", 60)]
    night = town(text, walks=walks)
    assert journey(with_pulse(night, "B", "W"), "A", "C", "1:00")[1] == 20 + 5 + 1.5
    assert journey(with_pulse(night, "B"), "A", "C", "1:00")[1] == 20 + 5 + 1.5 + 2 * 29
    banned = town(text, walks=walks, rules=lambda at: [TransferRule(at["B"], at["W"], None)])
    assert journey(with_pulse(banned, "B", "W"), "A", "C", "1:00")[0] == "stranded"


def test_arrivals_are_integrated_exactly():
    """Riders wait half a headway, and are stranded from the moment the cost reaches 240."""
    night = town("red: A 0, B 10 @ 1:00 1:30 2:00 2:30 3:00\nrare: C 0, D 40 @ 3:00")
    demand = riders(night, ("A", "B", 1), ("C", "D", 120))
    journeys = Router(night.network, demand, Costs()).route(night.timetable)
    costs = np.bincount(journeys.row, journeys.riders * journeys.cost)
    assert costs == pytest.approx([2 * 15 + 10, 20 * 240 + 100 * (2 * 50 + 40)])
    assert journeys.riders[journeys.stranded].sum() == pytest.approx(20)


def random_rules(seed):
    def rules(index):
        rng = np.random.default_rng(seed)
        for _ in range(30):
            a = int(rng.integers(len(index)))
            b = a if rng.random() < 0.7 else int(rng.integers(len(index)))
            routes = [int(rng.integers(4)) if rng.random() < 0.4 else ANY for _ in range(2)]
            trips = [int(rng.integers(45)) if rng.random() < 0.2 else ANY for _ in range(2)]
            walk = None if rng.random() < 0.3 else int(rng.integers(300))
            yield TransferRule(a, b, walk, bool(rng.random() < 0.4), *routes, *trips)

    return rules


ODD_COSTS = Costs(ride=1.1, stand=2.3, wait=1.7, walk=2.9, transfer=0, stranded=110, legs=2)


@pytest.mark.parametrize("seed", range(24))
def test_matches_brute_force_on_random_towns(seed):
    """Within every interval, the journey found costs what the cheapest of all journeys costs."""
    costs = [Costs(), ODD_COSTS, Costs(first_wait_share=0.3, buffer_seconds=0)][seed % 3]
    stops = 20 if 14 < seed < 18 else 9  # more destinations than lanes
    night, demand = random_town(seed, stops, rules=random_rules(seed) if seed % 2 else ())
    if seed >= 18:
        night = with_pulse(interlined(night), "S0", "S1", "S2", "S3")
    router = Router(night.network, demand, costs)
    journeys = router.route(night.timetable)
    assert router.rider_minutes(night.timetable) == pytest.approx(journeys.riders @ journeys.cost)
    brute, index = BruteForce(night, night.timetable, costs), night.network.stops.index
    assert np.bincount(journeys.row, journeys.riders) == pytest.approx(demand.riders)
    assert len(journeys.transfers.riders) > 0
    for i, row in enumerate(journeys.row):
        ends = [index[demand.places[p].id] for p in (demand.origin[row], demand.destination[row])]
        start, end = journeys.start[i], journeys.end[i]
        cuts = [start, end]
        if not journeys.stranded[i]:
            comes = night.timetable.arrival[journeys.board[i, 0]] - journeys.walk[i, 0]
            cuts.insert(1, min(max(comes, start), end))
        # The cost is linear between cuts, so points near both ends give its mean.
        mean = sum(
            (b - a)
            * (brute.cost(*ends, a + (b - a) * 1e-3) + brute.cost(*ends, b - (b - a) * 1e-3))
            for a, b in pairwise(cuts)
        ) / (2 * (end - start))
        assert journeys.cost[i] == pytest.approx(mean, abs=2e-3)
