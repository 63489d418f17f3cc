import datetime
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.sampling_error import sampling_error
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.demand import gravity
from gtfs_sync.importers.demand.gravity import estimate_demand
from gtfs_sync.importers.demand.loading import open_demand
from gtfs_sync.importers.demand.sampling import inclusion_chances
from gtfs_sync.importers.demand.service import measure_service
from gtfs_sync.importers.gtfs.nights import find_nights, night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.plan import LinePlan, Plan, PlannedTrip
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import NIGHT
from gtfs_sync.optimizer.problem.movable import fixed_reasons
from tests.support.gravity import HALF_HOURLY, grid, make_night, make_stops, riders_of, rows_of

STOPS, LINES = grid(16)
CITY = make_night(STOPS, LINES)


def lengths(demand, stops):
    at = np.array([stops.index[place.id] for place in demand.places])
    return stops.metres(at[demand.origin], at[demand.destination])


def test_the_scale_is_as_stated():
    """Each regular line brings 25 journeys an hour, between real stops, too far apart to walk."""
    demand = estimate_demand(CITY, 0)
    assert demand.estimated
    assert demand.riders.sum() == pytest.approx(25 * len(LINES) * 4, rel=1e-5)
    assert len(set(demand.origin)) > 0.95 * len(STOPS)
    assert len(set(demand.destination)) == pytest.approx(100, rel=0.2)
    assert len(demand) == pytest.approx(4000, rel=0.05)
    assert all(place.stops == (place.id,) for place in demand.places)
    assert lengths(demand, STOPS).min() > 800


def test_the_seed_decides_the_draw():
    """One seed gives one demand, and it is what a job without a file gets."""
    provider = open_demand(None, STOPS, NIGHT, 5)
    assert (provider.kind, provider.excluded_rows(CITY)) == ("estimated", ())
    assert rows_of(provider(CITY)) == rows_of(estimate_demand(CITY, 5))
    assert rows_of(provider(CITY)) != rows_of(estimate_demand(CITY, 6))


def in_common(one, other):
    return len(riders_of(one).keys() & riders_of(other).keys()) / len(one)


def test_day_types_share_their_draw_and_the_search_has_its_own():
    """A night with a route fewer has nearly the same pairs. The search's are those of chance."""
    provider, fewer = open_demand(None, STOPS, NIGHT, 5), make_night(STOPS, LINES[2:])
    assert in_common(provider(CITY), provider(fewer)) > 0.85
    assert in_common(provider(CITY), provider.second_sample(CITY)) < 0.25
    assert in_common(provider.second_sample(CITY), provider.second_sample(fewer)) > 0.85


def test_riders_crowd_where_lines_meet_whether_those_share_a_stop_or_not():
    """Four lines leave the centre, from one stop or from a bay each, and one leaves a village."""
    ends = [(f"end{n}", "", 3000, 1000 * n) for n in range(5)]
    bays = [(f"bay{n}", "", 0, 30 * n) for n in range(4)]
    stops = make_stops([*ends, *bays, ("village", "", 0, 4000)])
    for bay in (0, 0, 0, 0), (0, 1, 2, 3):
        lines = [([f"bay{bay[n]}", f"end{n}"], HALF_HOURLY) for n in range(4)]
        night = make_night(stops, [*lines, (["village", "end4"], HALF_HOURLY)])
        riders = riders_of(estimate_demand(night, 0))
        village = sum(n for (origin, _), n in riders.items() if origin == "village")
        assert sum(riders.values()) / village == pytest.approx(1 + 4**2.25, rel=1e-4)


@pytest.mark.parametrize("seed", range(5))
def test_a_plan_does_not_change_the_estimate(seed):
    """Other headways and times, and another order of stops, lines and trips, change no bit."""
    rng = np.random.default_rng(seed)
    fixed = [(LINES[0][0][2:], [5, 20]), (LINES[5][0][3:], [100]), (LINES[9][0][:9], [-9, 230])]
    retimed = [
        (ids, [int(rng.integers(60, 180)), *rng.integers(0, 240, rng.integers(1, 9))])
        for ids, _ in LINES
    ] + fixed
    order = rng.permutation(len(STOPS))
    shuffled = replace(
        STOPS,
        ids=tuple(STOPS.ids[i] for i in order),
        latitude=STOPS.latitude[order],
        longitude=STOPS.longitude[order],
    )
    after = make_night(shuffled, [retimed[i] for i in rng.permutation(len(retimed))])
    before = make_night(STOPS, LINES + fixed)
    assert rows_of(estimate_demand(after, seed)) == rows_of(estimate_demand(before, seed))


def thinned_and_shifted(night, line, rng):
    """Return a plan that drops and shifts trips of a line as far as the optimizer might."""
    timetable = night.timetable
    trips = np.flatnonzero((timetable.line == line) & timetable.starts_in(NIGHT))
    keep = rng.random(len(trips)) < 0.5
    keep[np.unique(timetable.pattern[trips], return_index=True)[1]] = True
    keep[np.argsort(np.abs(timetable.start[trips] - (NIGHT.start + NIGHT.end) // 2))[:2]] = True
    shift = 60 * int(rng.integers(1, 4))
    inside = timetable.start[trips] + shift < NIGHT.end
    planned = [
        PlannedTrip(int(t), shift * int(i)) for t, i in zip(trips[keep], inside[keep], strict=True)
    ]
    return LinePlan(line, tuple(planned))


def test_a_written_feed_gets_the_estimate_of_the_published_one():
    """The estimate survives the exporter and the importer, on the sample city."""
    schedule = Schedule(read_feed(Path(__file__).parents[3] / "sample_feeds/riverton.zip"))
    night = find_nights(schedule, NIGHT)[0]
    rng = np.random.default_rng(0)
    movable = [line for line, why in fixed_reasons(night, Settings()).items() if why is None]
    plan = Plan(tuple(thinned_and_shifted(night, line, rng) for line in movable))
    after = night_on(Schedule(revise_feed(schedule, [(night, plan)])), NIGHT, night.date)
    assert len(after.timetable) < len(night.timetable)
    assert rows_of(estimate_demand(after, 3)) == rows_of(estimate_demand(night, 3))


@pytest.mark.parametrize("starts", [[0, 59], [0, 60], [179, 239], [180, 239], [120]])
def test_regular_lines_are_those_that_may_be_retimed(starts):
    """Only a line that the optimizer leaves alone may be weighed by its times."""
    night = make_night(STOPS, [(LINES[0][0], starts)])
    assert (measure_service(night).lines == 1) == (fixed_reasons(night, Settings())[0] is None)


def test_a_branch_counts_for_less_than_the_trunk():
    """A line's weight is shared evenly among its stop patterns, however many trips each has."""
    night = make_night(STOPS, [(["0/0", "0/1", "0/2"], HALF_HOURLY), (["0/0", "0/1", "1/1"], [5])])
    one_line = replace(night.timetable, line=np.zeros_like(night.timetable.line))
    service = measure_service(replace(night, timetable=one_line))
    assert [STOPS.ids[stop] for stop in service.stop] == ["0/0", "0/1", "0/2", "1/1"]
    assert service.boarding.tolist() == [1, 1, 0, 0]
    assert service.alighting.tolist() == [0, 1, 0.5, 0.5]


def test_lines_at_the_edge_of_the_window_attract_few_riders():
    """One street runs all night and the others only end the evening, unless all of them do."""
    evening = [(ids, [2, 17]) for ids, _ in LINES]
    street = set(LINES[0][0])

    def share_off_the_street(lines):
        riders = riders_of(estimate_demand(make_night(STOPS, lines), 0))
        return sum(n for pair, n in riders.items() if not set(pair) <= street) / sum(
            riders.values()
        )

    assert share_off_the_street(LINES[:2] + evening[2:]) < 0.1
    assert share_off_the_street(evening) > 0.9


def test_decay_follows_the_size_of_the_network():
    """Journeys are shorter than chance would make them, and twice as long in twice the city."""
    means = []
    for spacing in (1000, 2000):
        stops, lines = grid(7, spacing)
        demand = estimate_demand(make_night(stops, lines), 0)
        means.append(np.average(lengths(demand, stops), weights=demand.riders))
    every = np.arange(len(stops))
    assert means[1] < 0.85 * stops.metres(every[:, None], every).mean()
    assert means[1] == pytest.approx(2 * means[0], rel=0.02)


def test_chances_follow_the_weights_and_add_up_to_the_size():
    """A heavy weight is certain, and so is each of too few."""
    weights = np.array([100, 30, 4, 3, 2, 1, 0.0])
    assert inclusion_chances(weights, 3) == pytest.approx([1, 1, 0.4, 0.3, 0.2, 0.1, 0])
    assert inclusion_chances(weights, 6).tolist() == [1, 1, 1, 1, 1, 1, 0]


def test_a_sample_is_right_on_average_and_its_error_is_the_spread_of_the_draws(monkeypatch):
    """For a figure that varies by destination and by pair. The whole matrix has no error."""

    def figure(demand):
        east = np.array([STOPS.longitude[STOPS.index[place.id]] for place in demand.places])
        value = demand.riders * (lengths(demand, STOPS) + 2e4 * east[demand.destination])
        return value.sum() / demand.riders.sum(), sampling_error(demand, value, demand.riders)

    means, errors = np.transpose([figure(estimate_demand(CITY, seed)) for seed in range(60)])
    for name in "FEWEST_DESTINATIONS", "PAIRS_PER_DESTINATION", "MOST_PAIRS":
        monkeypatch.setattr(gravity, name, 10**6)
    whole = estimate_demand(CITY, 0)
    assert not whole.is_sample and figure(whole)[1] == 0
    assert means.mean() == pytest.approx(figure(whole)[0], rel=0.02)
    assert 0.8 * means.std() < errors.mean() < 2 * means.std()


def test_riders_start_only_where_they_can_board():
    """Nobody boards at the end of a one-way line, and a stop without coordinates is passed over."""
    stops = make_stops([("a", "", 0, 0), ("lost", "", np.nan, np.nan), ("b", "", 500, 0)])
    night = make_night(stops, [(["a", "lost", "b"], HALF_HOURLY)])
    assert riders_of(estimate_demand(night, 0)) == {("a", "b"): 100}


@pytest.mark.parametrize(
    ("starts", "message"), [([300], "fewer than two stops"), (HALF_HOURLY, "within a walk")]
)
def test_no_journey_to_make_is_an_error(starts, message):
    """No service, or nothing but a walk, leaves nothing to estimate."""
    stops = make_stops([("a", "", 0, 0), ("b", "", 100, 0)])
    with pytest.raises(GtfsSyncError, match=message):
        estimate_demand(make_night(stops, [(["a", "b"], starts)]), 0)


def test_a_real_night_gets_enough_stops_and_pairs(data):
    """On a real feed the estimate has the intended size."""
    schedule = Schedule(read_feed(data / "feeds/plzen.zip"))
    demand = estimate_demand(night_on(schedule, NIGHT, datetime.date(2026, 2, 13)), 0)
    assert 90 <= len(set(demand.destination)) <= 130 < 190 <= len(set(demand.origin))
    assert 4000 <= len(demand) <= 5000
