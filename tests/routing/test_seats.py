"""Riders stay on board where their bus goes on as another trip."""

from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync import Costs, Settings, evaluate, optimize
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.network import TransferRule
from gtfs_sync.model.settings import paper_preset
from gtfs_sync.model.window import NIGHT
from gtfs_sync.routing.router import Router
from gtfs_sync.routing.seats import SeatRules
from tests.support.crossing import trips, write_city
from tests.support.hub_town import DATE
from tests.support.revisions import MONDAY, TRANSFERS, small_feed
from tests.support.towns import in_blocks, interlined, random_town, riders, town
from tests.support.transfer_towns import seat_town

THROUGH = "red: A 0, B 10 @ 1:00\nblue: B 0, C 10 @ 1:11 1:41"
SEATED, CHANGING = 20 + 1.5 * 1, 20 + 5 + 2 * 31


def cost(night, origin="A", destination="C", **costs):
    demand = riders(night, (origin, destination, 1, "1:00", "1:00"))
    return Router(night.network, demand, Costs(**costs)).route(night.timetable).cost.item()


def test_a_block_carries_riders_on_to_another_route():
    """They need no slack, and pay for the layover as time on board. The setting turns it off."""
    night = in_blocks(town(THROUGH), [0, 1])
    assert (cost(night), cost(night, legs=1)) == (SEATED, SEATED)
    assert cost(town(THROUGH)) == cost(night, stay_seated=False) == CHANGING
    assert cost(in_blocks(town(THROUGH), [0, 2])) == 20 + 1.5 * 31


def test_riders_pass_a_terminal_where_nobody_may_get_on_or_off():
    """Through trips are often published that way."""
    assert (
        cost(in_blocks(town("red: A 0, B- 10 @ 1:00\nblue: -B 0, C 10 @ 1:11"), [0, 1])) == SEATED
    )


def test_a_ring_goes_on_but_a_bus_that_turns_back_does_not():
    """The next lap seats riders. The way back on the same route is a new boarding."""
    ring = in_blocks(town("ring: A 0, B 5, C 10, A 15 @ 0:50 1:05"), [0, 1])
    assert cost(ring, "C", "B") == 10
    back = in_blocks(town("red: A 0, B 10 @ 1:00\nred<: B 0, C 10 @ 1:13"), [0, 1])
    assert cost(back) == 20 + 5 + 2 * 3


@pytest.mark.parametrize(("metres", "expected"), [(190, SEATED), (210, 240)])
def test_the_bus_must_go_on_from_the_same_place(metres, expected):
    """That is within 200 m."""
    night = in_blocks(town("red: A 0, B 10 @ 1:00\nblue: D 0, C 10 @ 1:11"), [0, 1])
    latitude = night.network.stops.latitude.copy()
    latitude[3] = latitude[1] + metres / 111_195
    stops = replace(night.network.stops, latitude=latitude)
    assert cost(replace(night, network=replace(night.network, stops=stops))) == expected


def test_a_journey_may_stay_seated_more_often_than_it_has_legs():
    """Nine routes in a row on one bus are one ride."""
    names = "ABCDEFGHIJ"
    rows = [f"r{i}: {names[i]} 0, {names[i + 1]} 5 @ 1:{5 * i:02d}" for i in range(9)]
    assert cost(in_blocks(town("\n".join(rows)), range(9)), "A", "J") == 45


def test_a_rule_between_two_trips_beats_their_block():
    """It may seat riders on a trip of no block, or make them get off."""

    def rule(seated):
        return lambda at: [
            TransferRule(at["B"], at["B"], 0, seated, from_trip=0, to_trip=1, seated=seated)
        ]

    assert cost(town(THROUGH, rules=rule(True))) == SEATED
    assert cost(in_blocks(town(THROUGH, rules=rule(False)), [0, 1])) == CHANGING


@pytest.mark.parametrize(
    ("block", "kind", "stays"),
    [("X", "", True), ("", "4", True), ("X", "5", False), ("", "1", False)],
)
def test_seats_are_read_from_block_id_and_transfer_type(tmp_path, block, kind, stays):
    """A seated rider makes no transfer. The paper's model has none."""
    rows = {"transfers": f"{TRANSFERS}B,B,a,b,{kind}"} if kind else {}
    feed = small_feed(
        f"a N1 daily {block}: A 25:00, B 25:10\nb N2 daily {block}: B 25:13, C 25:23", **rows
    )
    (demand := tmp_path / "od.csv").write_text(
        "origin,destination,riders,start,end\nA,C,1,25:00,25:00"
    )
    score = evaluate(feed, demand=demand).nights[0].score
    expected = (20 + 1.5 * 3, 0) if stays else (20 + 5 + 2 * 3, 1)
    assert (score.cost_per_rider, score.transfers_per_rider) == expected
    paper = evaluate(feed, paper_preset(Settings()), demand=demand).nights[0].score
    assert paper.transfers_per_rider == 1


@pytest.mark.parametrize(
    ("trait", "onward"),
    [("plain", "B"), ("layover", "B"), ("overlap", ""), ("days", ""), ("linked", "C")],
)
def test_a_block_seats_riders_only_as_the_feed_and_trip_planners_allow(tmp_path, trait, onward):
    """Not onto another service day, nor against a type 4 row, nor where the trips overlap."""
    schedule = Schedule(read_feed(seat_town(trait).write(tmp_path / "feed.zip")))
    night = night_on(schedule, NIGHT, DATE)
    after = SeatRules(night.network).pairs(night.timetable)[1]
    assert [night.network.route_of(n).id for n in night.timetable.line[after]] == [*onward * 4]


def test_dwell_at_the_ends_that_overlaps_seats_nobody():
    """The first trip leaves its last stop at 01:12, and the second is at its first by 01:11."""
    trips = "a N1 daily X: A 25:00, B 25:10/25:12\nb N2 daily X: B 25:{}/25:14, C 25:23"
    nights = (night_on(Schedule(small_feed(trips.format(m))), NIGHT, MONDAY) for m in (11, 13))
    assert [len(SeatRules(n.network).pairs(n.timetable)[0]) for n in nights] == [0, 1]


def test_written_inferred_blocks_seat_nobody(tmp_path, caplog):
    """Guessing that a bus goes on as another route must not look like a saving."""
    feed = write_city(tmp_path, trips("N1", "AB") + trips("N2", "BC", 24 * 60 + 58), "A,C,10")
    settings = Settings(write_blocks=True, lock=("N1", "N2"))
    result = optimize(feed, settings, demand=tmp_path / "od.csv")
    table = result.feed.table("trips.txt")
    rows = set(zip(table.strings("block_id"), table.strings("route_id"), strict=True))
    assert len(rows) > len(dict(rows)), "no bus changes route"
    assert "Turn blockBasedInterlining off" in caplog.text
    again = evaluate(result.feed, demand=tmp_path / "od.csv").nights[0].score
    assert again.cost_per_rider == result.nights[0].before.cost_per_rider


def test_the_random_towns_of_the_brute_force_have_seated_riders():
    """Otherwise that comparison would prove nothing about them."""
    towns = [random_town(seed) for seed in range(18, 24)]
    nights = [(interlined(night), demand) for night, demand in towns]
    seated = [Router(n.network, d, Costs()).route(n.timetable).seated.any() for n, d in nights]
    assert np.sum(seated) >= 2
