import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_bipartite_matching

from gtfs_sync.vehicles.usage import RUNNING_TIME
from tests.support.towns import random_town, town


def usage(night):
    return route_usage(night.network, night.timetable, night.window, 180)


def test_a_layover_of_three_minutes_can_cost_a_bus():
    """Two minutes at the terminus are enough only for the count without layover."""
    night = town("red: A 0, B 28 @ 1:00 2:00\nred<: B 0, A 20 @ 1:30")
    assert usage(night)[0, :RUNNING_TIME].tolist() == [2, 1]


@pytest.mark.parametrize(("second", "buses"), [("1:16:07", 1), ("1:16:05", 2)])
def test_a_bus_runs_empty_between_terminals(second, buses):
    """A kilometre back takes 1.3 km at 7 m/s, on top of the layover."""
    assert usage(town(f"red: A 0, B 10 @ 1:00 {second}"))[0, 0] == buses


def test_driving_leaves_out_standing_and_other_hours():
    """Only time between stops counts, of trips that start in the window."""
    night = town("red: A 0, B 10/15, C 20 @ 0:59 1:00 2:59 3:00")
    assert usage(night)[0, RUNNING_TIME] == 2 * 15 * 60


@pytest.mark.parametrize("seed", range(10))
def test_buses_are_a_minimum_path_cover(seed):
    """The kernel agrees with SciPy's matching."""
    night, _ = random_town(seed, stops=6)
    timetable, stops = night.timetable, night.network.stops
    for route, counted in enumerate(usage(night)):
        own = night.network.line_route[timetable.line] == route
        trips = timetable.take(np.flatnonzero(own & timetable.starts_in(night.window)))
        first, last = trips.stop[trips.first_call[:-1]], trips.stop[trips.first_call[1:] - 1]
        metres = stops.metres(last[:, None], first)
        ready = trips.end[:, None] + np.where(metres > 400, 1.3 * metres / 7, 0)
        for layover, buses in zip((180, 0), counted, strict=False):
            matched = maximum_bipartite_matching(csr_array(ready + layover <= trips.start))
            assert buses == np.sum(matched < 0)
