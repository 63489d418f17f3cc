"""``compare_areas``: how a change falls on the groups of people that a census file counts."""

import datetime
import os
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, field
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from gtfs_sync.analysis.areas import (
    NEAR_METRES,
    GroupFigures,
    Points,
    Residents,
    group_figures,
    place_points,
    points_of,
    rider_parts,
    trips_by_stops,
)
from gtfs_sync.analysis.diff.content import Day
from gtfs_sync.api.comparison import Comparison, NightChange
from gtfs_sync.api.result import Result
from gtfs_sync.api.tables.changes import Row
from gtfs_sync.api.tables.frames import Displayed
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.areas.reading import Areas, read_areas
from gtfs_sync.importers.gtfs.columns import Defects
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.stops import read_stops
from gtfs_sync.model.network import Stops
from gtfs_sync.model.wording import listed

if TYPE_CHECKING:
    import geopandas

AreasLike: TypeAlias = "str | os.PathLike[str] | geopandas.GeoDataFrame | AreaComparison"

_NAMED = 8


@dataclass(frozen=True)
class NightByGroup:
    """One day type's figures: those of everyone, then of each group.

    ``riders_outside_share`` have nobody in the areas near either end of their journey, and are in
    no figure. It is None if riders were not scored.
    """

    date: datetime.date
    dates: tuple[datetime.date, ...] = field(repr=False)
    figures: tuple[GroupFigures, ...]
    riders_outside_share: float | None

    def to_dict(self) -> dict[str, object]:
        """Return this day type's part of the JSON."""
        everyone, *groups = map(asdict, self.figures)
        return {
            "date": self.date.isoformat(),
            "dates": [date.isoformat() for date in self.dates],
            "riders_outside_share": self.riders_outside_share,
            "everyone": everyone,
            "groups": groups,
        }


@dataclass(frozen=True, eq=False)
class AreaComparison(Displayed):
    """What ``compare_areas`` returns: the day types that change, or else the commonest."""

    areas: Areas = field(repr=False)
    nights: tuple[NightByGroup, ...]

    def on(self, date: datetime.date) -> NightByGroup:
        """Return the figures of the day type that is compared on a date."""
        return next(night for night in self.nights if night.date == date)

    def notes(self) -> Iterator[str]:
        """Yield which columns were read and which were not, and what is doubtful in the file."""
        people = self.areas.population
        if people.everyone.columns:
            yield f"Everyone is the column {people.everyone.columns} of {self.areas.name}."
        made = [f"{own.name} is {own.columns}" for own in people.groups if own.name != own.columns]
        if made:
            yield f"{'; '.join(made)}."
        by_content: dict[str, list[str]] = {}
        for column, content in people.left_out.items():
            by_content.setdefault(content, []).append(column)
        if by_content:
            kinds = (f"{listed(names, _NAMED)} ({what})" for what, names in by_content.items())
            yield f"Not taken for groups: {'; '.join(kinds)}. To choose, give --area-group."
        yield from (f"In {self.areas.name}, {warning}." for warning in self.areas.warnings)

    def to_dict(self) -> dict[str, object]:
        """Return what the JSON of a command has under ``areas``."""
        people = self.areas.population
        return {
            "file": self.areas.name,
            "near_metres": NEAR_METRES,
            "total_column": people.everyone.columns or None,
            "group_columns": {group.name: group.columns for group in people.groups},
            "columns_left_out": dict(people.left_out),
            "warnings": list(self.areas.warnings),
            "nights": [night.to_dict() for night in self.nights],
        }

    def _summary_rows(self) -> Iterator[Row]:
        for night in self.nights:
            about: Row = {"date": night.date, "dates": len(night.dates)}
            yield from (about | asdict(own) for own in night.figures)

    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        notes = [note.replace("--area-group", "groups") for note in self.notes()]
        return [f"Gains and losses by group, from {self.areas.name}"], notes


def compare_areas(
    result: Result | Comparison,
    areas: AreasLike,
    *,
    groups: Sequence[str] = (),
    total: str | None = None,
    layer: str | None = None,
) -> AreaComparison:
    """Return each group's share of the people, the gains and the losses, and the trips near it.

    Parameters
    ----------
    result
        What ``optimize``, ``apply`` or ``diff`` returned.
    areas
        Polygons with counts of people, in any projection: a GeoDataFrame, or a file that
        geopandas reads. What this function returned earlier stands for its areas and groups.
    groups
        Each is a column, or a name with a formula, such as ``"Minority=total-white"`` or
        ``"No car=no_car/households"``. By default, every column that seems to count people.
    total
        The column that counts everyone, if its name does not say so.
    layer
        The layer to read, if the file has several with polygons.

    Raises
    ------
    GtfsSyncError
        If no column counts people, or nobody lives near a stop of the feed.
    """
    comparison = result._comparison
    if isinstance(areas, AreaComparison):
        read = areas.areas
    else:
        read = read_areas(areas, [groups] if isinstance(groups, str) else groups, total, layer)
    require_overlap(read, comparison.old.schedule.feed)
    return measure_areas(comparison, read)


def require_overlap(areas: Areas, feed: Feed) -> None:
    """Fail unless somebody in the areas lives near a stop. This needs no search."""
    stops = _all_points(read_stops(feed.table("stops.txt"), Defects()))
    if not stops:
        raise GtfsSyncError(f"{areas.name} cannot be used: no stop of {feed.name} has coordinates")
    residents = Residents(areas, stops)
    if not any(residents.near(frozenset([stop])).any() for stop in stops):
        west, south, east, north = areas.shapes.total_bounds
        longitude, latitude = np.median(list(stops), axis=0)
        raise GtfsSyncError(
            f"{areas.name}: nobody in these areas lives within {NEAR_METRES} m of a stop of "
            f"{feed.name}. The areas span latitude {south:.2f} to {north:.2f} and longitude "
            f"{west:.2f} to {east:.2f}, and the stops lie around {latitude:.2f}, {longitude:.2f}. "
            "Check that the file is for this place, and that it names its projection rightly"
        )


def measure_areas(comparison: Comparison, areas: Areas) -> AreaComparison:
    """Return the figures by group for areas that have been read and checked."""
    stops = [comparison.old.schedule.stops, comparison.new.schedule.stops]
    stops += [comparison.inputs.schedule.network.stops] if comparison.inputs else []
    residents = Residents(areas, frozenset().union(*map(_all_points, stops)))
    nights = (_night_by_group(comparison, night, residents) for night in comparison.featured)
    return AreaComparison(areas, tuple(nights))


def _night_by_group(
    comparison: Comparison, night: NightChange, residents: Residents
) -> NightByGroup:
    window, inputs, sides = comparison.window, comparison.inputs, []
    for side, date in (comparison.old, night.old_date), (comparison.new, night.date):
        trips = side.schedule.timetable(Day(side, date, window).instances)
        sides.append(trips_by_stops(trips, side.schedule.stops))
    parts = outside = None
    if inputs and night.impact:
        published, pairs = night_on(inputs.schedule, window, night.old_date), night.impact.pairs
        places = place_points(inputs.demand(published).places, published.network.stops)
        parts = rider_parts(residents, pairs, places)
        outside = round(1 - float(parts[0, 0, 0] / pairs.riders.sum()), 6) + 0.0
    return NightByGroup(night.date, night.dates, group_figures(residents, sides, parts), outside)


def _all_points(stops: Stops) -> Points:
    return points_of(stops, np.arange(len(stops)))
