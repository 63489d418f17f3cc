"""How a change falls on groups of people, by where they live."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import geopandas
import numpy as np
import shapely

from gtfs_sync.analysis.pairs import NOTICEABLE, OdCosts
from gtfs_sync.importers.areas.reading import Areas
from gtfs_sync.importers.demand.polygons import WGS84
from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.model.demand import Place
from gtfs_sync.model.network import Stops
from gtfs_sync.model.timetable import Timetable

NEAR_METRES = 400
"""People live near a stop within this straight line: the quarter mile usual for a bus stop."""

_METRES_A_DEGREE = 111_000

Points = frozenset[tuple[float, float]]
"""The longitude and latitude of some stops."""


@dataclass(frozen=True)
class GroupFigures:
    """What one day type's change means for a group. A share of nothing is None.

    Attributes
    ----------
    people, people_share
        In all the areas.
    people_near, people_near_share
        Near a stop that either timetable serves in the window.
    riders_share, gains_share, losses_share
        The group's part of the riders, of all that the better off gain, and of all that the worse
        off lose.
    better_off_share, worse_off_share
        Of the group's own riders.
    trips_before, trips_after
        The trips that stop near one of its ``people_near``, on average.
    """

    group: str
    people: int
    people_share: float | None
    people_near: int
    people_near_share: float | None
    riders_share: float | None
    gains_share: float | None
    losses_share: float | None
    better_off_share: float | None
    worse_off_share: float | None
    trips_before: float | None
    trips_after: float | None
    trips_change: float | None


class Residents:
    """Counts the people who live near stops, taking each area's to be spread evenly over it.

    A count has two rows, and a column for everyone and then for each group. The first row is the
    group's people. The second is everyone in the areas where the group's number is known, so that
    a missing value does not lower the group's share.
    """

    def __init__(self, areas: Areas, stops: Points) -> None:
        self.groups = areas.population.everyone, *areas.population.groups
        people = np.column_stack([group.people for group in self.groups])
        counts = np.nan_to_num([people, people[:, :1] * np.isfinite(people)]).transpose(1, 0, 2)
        self.in_all: Floats = counts.sum(axis=0)
        east, north = np.array(sorted(stops) or [(0.0, 0.0)]).T
        middle = len(east) // 2
        self._crs = f"+proj=laea +lon_0={east[middle]} +lat_0={north[middle]} +datum=WGS84"
        # Only areas about the stops are projected: a file may cover a continent.
        reach = 2 * NEAR_METRES / _METRES_A_DEGREE / np.cos(np.radians(north)).clip(0.01)
        about = shapely.box(east - reach, north - reach, east + reach, north + reach)
        rows = np.unique(areas.shapes.sindex.query(about)[1])
        shapes = shapely.make_valid(areas.shapes.iloc[rows].to_crs(self._crs).to_numpy())
        shapes = shapely.buffer(shapes, 0)  # without the lines that mending leaves
        some = shapely.area(shapes) > 0
        self._shapes, self._counts = shapes[some], counts[rows[some]]
        self._tree = shapely.STRtree(self._shapes)
        points = geopandas.GeoSeries.from_xy(east, north, crs=WGS84).to_crs(self._crs).to_numpy()
        circles = shapely.buffer(points, NEAR_METRES)
        self._circles = dict(
            zip(zip(east.tolist(), north.tolist(), strict=True), circles, strict=True)
        )
        self._known: dict[Points, Floats] = {}

    def near(self, stops: Points) -> Floats:
        """Return the count of those who live near any of these stops."""
        if stops not in self._known:
            reach = shapely.union_all([self._circles[stop] for stop in sorted(stops)])
            shapely.prepare(reach)
            rows = self._tree.query(reach, predicate="intersects")
            shapes, inside = self._shapes[rows], np.ones(len(rows))
            cut = ~shapely.contains_properly(reach, shapes)
            inside[cut] = shapely.area(shapely.intersection(shapes[cut], reach))
            inside[cut] /= shapely.area(shapes[cut])
            self._known[stops] = np.tensordot(inside, self._counts[rows], 1)
        return self._known[stops]


def points_of(stops: Stops, which: Ints | Longs | Sequence[int]) -> Points:
    """Return where some stops are. Those with no coordinates are left out."""
    points = np.column_stack([stops.longitude[which], stops.latitude[which]])
    return frozenset(map(tuple, points[np.isfinite(points).all(axis=1)].tolist()))


def trips_by_stops(trips: Timetable, stops: Stops) -> list[tuple[Points, int]]:
    """Return the stops that each stop pattern serves, and its number of trips."""
    _, examples, counts = np.unique(trips.pattern, return_index=True, return_counts=True)
    serves = trips.can_board | trips.can_alight
    return [
        (points_of(stops, trips.stop[calls][serves[calls]]), count)
        for calls, count in zip(map(trips.calls, examples), counts.tolist(), strict=True)
    ]


def place_points(places: Iterable[Place], stops: Stops) -> dict[str, Points]:
    """Return where the stops of each place are, by its id."""
    members = {
        place.id: [stops.members(stops.index[own]) for own in place.stops if own in stops.index]
        for place in places
    }
    return {
        place: points_of(stops, [stop for station in own for stop in station])
        for place, own in members.items()
    }


def rider_parts(residents: Residents, pairs: OdCosts, places: Mapping[str, Points]) -> Floats:
    """Return each group's part of the riders, the better off, the worse off, gains and losses.

    Nothing says at which end of a journey its riders live, so they are taken to be like all the
    people near either end. The result has a count, as ``Residents`` gives them, for each figure.
    """
    ends = np.array([[residents.near(places[end]) for end in pair] for pair in pairs.ids]).sum(1)
    shares = np.divide(ends, ends[:, 1:], out=np.zeros_like(ends), where=ends[:, 1:] > 0)
    better, worse = pairs.change < -NOTICEABLE, pairs.change > NOTICEABLE
    figures = [np.ones(len(ends)), better, worse, -pairs.change * better, pairs.change * worse]
    return np.tensordot(pairs.riders * np.array(figures), shares, 1)


def group_figures(
    residents: Residents, sides: Sequence[list[tuple[Points, int]]], parts: Floats | None
) -> tuple[GroupFigures, ...]:
    """Return the figures of everyone, then of each group.

    ``sides`` are the ``trips_by_stops`` before and after. ``parts`` are the ``rider_parts``, if
    riders were scored.
    """
    near = residents.near(frozenset().union(*(stops for side in sides for stops, _ in side)))
    nobody = np.zeros_like(near)
    before, after = (
        sum((count * residents.near(stops) for stops, count in side), nobody)[0] for side in sides
    )
    riders, better, worse, gains, losses = [nobody] * 5 if parts is None else parts
    return tuple(
        GroupFigures(
            group=group.name,
            people=round(residents.in_all[0, at]),
            people_share=_ratio(*residents.in_all[:, at]),
            people_near=round(near[0, at]),
            people_near_share=_ratio(*near[:, at]),
            riders_share=_ratio(*riders[:, at]),
            gains_share=_ratio(*gains[:, at]),
            losses_share=_ratio(*losses[:, at]),
            better_off_share=_ratio(better[0, at], riders[0, at]),
            worse_off_share=_ratio(worse[0, at], riders[0, at]),
            trips_before=_ratio(before[at], near[0, at]),
            trips_after=_ratio(after[at], near[0, at]),
            trips_change=_ratio(after[at] - before[at], before[at]),
        )
        for at, group in enumerate(residents.groups)
    )


def _ratio(part: float, whole: float) -> float | None:
    return round(float(part / whole), 6) + 0.0 if whole > 0 else None
