"""What delays do to riders who keep to their plan."""

from dataclasses import replace

import pytest

from gtfs_sync import Costs, Lateness, Settings
from gtfs_sync.evaluation.delays import Delays
from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.evaluation.loads import full_trips
from gtfs_sync.evaluation.simulation import simulate
from gtfs_sync.model.network import TransferRule
from tests.support.towns import ints, random_town, riders, town

LATE = Settings(lateness=Lateness(0.3))


def late_score(night, demand, settings=LATE, seed=0):
    evaluator = Evaluator(night, demand, settings)
    return simulate(evaluator, evaluator.evaluate(), seed)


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


def test_riders_who_come_after_an_early_bus_has_left_take_the_next(monkeypatch):
    """It leaves two minutes early, so a fifth of those who come in its last ten minutes."""
    night = town("red: A 0, B 10 @ 1:10 1:40")
    early = ints([-120, -120, 0, 0])
    times = {name: getattr(night.timetable, name) + early for name in ("arrival", "departure")}
    monkeypatch.setattr(Delays, "draw", lambda self, key: replace(night.timetable, **times))
    score = late_score(night, riders(night, ("A", "B", 1, "1:00", "1:10")))
    assert score.costs[0] == pytest.approx(0.8 * (2 * 4 + 10) + 0.2 * (2 * 31 + 10), abs=0.01)
    assert score.missed_connections == 0


def test_a_late_connection_can_still_be_caught(monkeypatch):
    """What counts is the actual departure."""
    night = town("red: A 0, B 10 @ 1:00\nblue: D 0, B 10, C 20 @ 1:03")
    delay_by(monkeypatch, 6, 4)
    score = late_score(night, riders(night, ("A", "C", 1, "1:00", "1:00")))
    assert (score.costs[0], score.missed_share) == pytest.approx((16 + 5 + 2 * 1 + 10, 0))


def test_riders_who_stay_seated_never_miss():
    """A trip that continues another starts when that one has arrived."""

    def seated(stop):
        return [TransferRule(stop["B"], stop["B"], 0, True, from_trip=0, to_trip=1, seated=True)]

    night = town("red: A 0, B 30 @ 1:00\nblue: B 0, C 10 @ 1:30", rules=seated)
    score = late_score(night, riders(night, ("A", "C", 1, "1:00", "1:00")))
    assert score.missed_share == 0
    assert score.mean_delay_minutes > 1


def test_the_seed_decides_the_nights():
    """The same seed gives the same figures, and another seed other nights."""
    night, demand = random_town(1)
    settings = Settings(lateness=Lateness(0.3, 5))
    first = late_score(night, demand, settings)
    assert first == late_score(night, demand, settings)
    assert first.expected_cost_per_rider > first.on_time_cost_per_rider
    assert not set(first.costs) & set(late_score(night, demand, settings, seed=1).costs)


def test_loads_count_the_riders_on_board_at_once():
    """A trip is over capacity where journeys overlap, not by its boardings."""
    night = town("red: A 0, B 5, C 10, D 15 @ 1:30")
    rows = [("A", "C", 30), ("B", "D", 25), ("C", "D", 20)]
    demand = riders(night, *((*row, "1:00", "1:30") for row in rows))
    journeys = Evaluator(night, demand, Settings()).evaluate().journeys
    (trip,) = full_trips(night, journeys, 40)
    assert (trip.route, trip.start, trip.stop, trip.load) == ("red", "01:30", "B", 55)
    assert full_trips(night, journeys, 55) == ()
