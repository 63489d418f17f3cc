"""Measuring the service at each stop, in terms that no plan can change.

A feed must get the same estimated demand before and after it is retimed, or the two could not be
compared. A plan changes the number and times of a line's trips. It keeps the line's stop patterns,
and it retimes only lines with two trips in the window and one in its middle half, which they still
have afterwards. Nothing else is used here.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial import KDTree

from gtfs_sync.model.arrays import Flags, Floats, Ints
from gtfs_sync.model.network import Network
from gtfs_sync.model.night import Night
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import Window

SINGLE_TRIP_WEIGHT = 0.25
"""A line whose only trip is in the middle half of the window, against 1 for a regular line."""
FRINGE_WEIGHT = 0.02
"""A line with no trip in the middle half, such as the last trips of the evening."""
FRINGE_SHARE = 0.005
"""All such lines together weigh at most this share of the others, where there are others."""
NEARBY_METRES = 150
"""Lines meet within this distance, whether the feed gives them one stop or a bay each."""


@dataclass(frozen=True, eq=False)
class StopService:
    """The stops with coordinates that trips starting in the window serve, sorted by id.

    Attributes
    ----------
    stop
        Their indices.
    boarding, alighting
        The weight of the lines that pick up and set down at each.
    nearby
        The sum of that weight over the stops within ``NEARBY_METRES`` of each, for picking up.
    lines
        The weight of all the feed's own lines.
    """

    stop: Ints
    boarding: Floats
    alighting: Floats
    nearby: Floats
    lines: float


def measure_service(night: Night) -> StopService:
    """Return the service at each stop in the night's window."""
    stops = night.network.stops
    trips = _serving_trips(night)
    can_board, can_alight = trips.can_board.copy(), trips.can_alight.copy()
    can_board[trips.first_call[1:] - 1] = False
    can_alight[trips.first_call[:-1]] = False

    line_weight = _weigh_lines(trips, night.window)
    _, example = np.unique(trips.pattern, return_index=True)
    patterns = np.bincount(trips.line[example])
    # A line's weight is shared among its patterns, so a branch or a depot trip counts for less.
    trip_weight = np.zeros(len(trips))
    trip_weight[example] = line_weight[trips.line[example]] / patterns[trips.line[example]]
    lines_at_stop = _sum_at_stops(trips, trip_weight, can_board, len(stops))
    if (others := trips.of_other_feed).any() and not others.all():
        # A railway has few stations, and its line carries as many riders as a bus line.
        usual = np.median(trips.lengths[example[~others[example]]])
        trip_weight[others] *= usual / trips.lengths[others]
    boarding = _sum_at_stops(trips, trip_weight, can_board, len(stops))
    alighting = _sum_at_stops(trips, trip_weight, can_alight, len(stops))

    located = np.isfinite(stops.latitude) & np.isfinite(stops.longitude)
    served = np.flatnonzero(located & (boarding + alighting > 0))
    stop = np.array(sorted(served.tolist(), key=stops.ids.__getitem__), dtype=np.int32)
    own = np.unique(trips.line[~trips.of_other_feed])
    tree = KDTree(stops.points(stop))
    near = tree.query_ball_point(tree.data, NEARBY_METRES, return_sorted=True)
    nearby = np.array([lines_at_stop[stop[own]].sum() for own in near])
    return StopService(stop, boarding[stop], alighting[stop], nearby, math.fsum(line_weight[own]))


def within_a_walk(network: Network, stops: Flags) -> Flags:
    """Return the stops from which riders can walk to one of these."""
    paths = network.footpaths
    return np.asarray(np.logical_or.reduceat(stops[paths.to], paths.first[:-1]))


def _serving_trips(night: Night) -> Timetable:
    """Return the window's trips, with those of other feeds' lines that meet them."""
    timetable, served = night.timetable, np.zeros(len(night.network.stops), dtype=bool)
    served[night.inside.stop] = True
    meeting = timetable.line[timetable.trip[within_a_walk(night.network, served)[timetable.stop]]]
    under_way = (timetable.start < night.window.end) & (timetable.end > night.window.start)
    others = timetable.of_other_feed & under_way & np.isin(timetable.line, meeting)
    return timetable.take(np.flatnonzero(timetable.starts_in(night.window) | others))


def _weigh_lines(trips: Timetable, window: Window) -> Floats:
    in_middle = trips.any_start_in(window.core)
    count = np.bincount(trips.line)
    central = np.bincount(trips.line[in_middle], minlength=len(count)) > 0
    regular, single, fringe = central & (count > 1), central & (count == 1), ~central & (count > 0)
    others = float(regular.sum() + SINGLE_TRIP_WEIGHT * single.sum())
    fringe_weight = FRINGE_WEIGHT
    if others and fringe.any():
        fringe_weight = min(FRINGE_WEIGHT, FRINGE_SHARE * others / int(fringe.sum()))
    return np.select([regular, single, fringe], [1.0, SINGLE_TRIP_WEIGHT, fringe_weight], 0.0)


def _sum_at_stops(trips: Timetable, weight: Floats, calls: Flags, stop_count: int) -> Floats:
    """Return the weight of the trips that make one of ``calls`` at each stop."""
    visits = np.unique(trips.trip[calls].astype(np.int64) * stop_count + trips.stop[calls])
    trip, stop = np.divmod(visits, stop_count)
    # Adding from the lightest up makes the rounding independent of the order of the trips.
    order = np.argsort(weight[trip])
    return np.bincount(stop[order], weight[trip[order]], stop_count).astype(np.float64)
