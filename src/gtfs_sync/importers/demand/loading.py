"""Opening the demand of a job: the one entry point of this package."""

import logging
from collections.abc import Sequence
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.boardings import find_boardings, read_boardings
from gtfs_sync.importers.demand.columns import HeadedTable, require_records
from gtfs_sync.importers.demand.excluded_rows import warn
from gtfs_sync.importers.demand.feed_lookup import FeedLookup
from gtfs_sync.importers.demand.formats import read_json_text, read_sheets
from gtfs_sync.importers.demand.matrix import Matrix, find_matrix, read_matrix
from gtfs_sync.importers.demand.pairs import find_pairs, match_entries, read_pairs
from gtfs_sync.importers.demand.periods import Clock
from gtfs_sync.importers.demand.places import PlaceIndex
from gtfs_sync.importers.demand.provider import (
    DemandProvider,
    EstimatedProvider,
    FittedProvider,
    ListedProvider,
)
from gtfs_sync.importers.demand.sheets import Sheet, UnsavedFormula
from gtfs_sync.importers.demand.source import DemandSource, Frame
from gtfs_sync.importers.demand.standard_rows import in_plain_form
from gtfs_sync.importers.demand.standards import StandardTable, find_standard
from gtfs_sync.importers.demand.unused_columns import filtered, warn_of_unused_columns
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.network import Stops
from gtfs_sync.model.window import Window


def open_demand(
    source: DemandSource | None,
    stops: Stops,
    window: Window,
    seed: int,
    schedule: Schedule | None = None,
) -> DemandProvider:
    """Read a demand file once, and return the provider of each night's demand.

    Without a source, demand is estimated. ``seed`` matters only then and for stop boardings.
    The ``schedule`` of these stops gives their codes, the time zone and the times of named trips.
    """
    if source is None:
        return EstimatedProvider(seed)
    sheets = _sheets(source.path, "demand", stops, source.sheet, source.columns.get("lookup"))
    feed = FeedLookup(schedule)
    table, places = _choose_table(sheets, source), _place_index(source, stops, feed)
    if isinstance(table, HeadedTable):
        table = filtered(table, source.filter)
        warn_of_unused_columns(table, source.filter)
    elif source.filter:
        raise GtfsSyncError(f"{table.sheet.name} is a matrix, which has no column to filter by")
    if isinstance(table, StandardTable):
        table = in_plain_form(table, places, feed)
    provider = _provider(table, places, source, Clock(window, feed.zone), seed)
    if places.restored:
        logging.getLogger(__name__).warning(
            "%s: ids that lost their leading zeros: %d, matched all the same, such as %r to %r",
            table.sheet.name,
            len(places.restored),
            *min(places.restored.items()),
        )
    return provider


def _sheets(
    file: str | Path | Frame,
    role: str,
    stops: Stops,
    title: str | None = None,
    lookup: str | None = None,
) -> list[Sheet]:
    if isinstance(file, Frame):
        from gtfs_sync.importers.demand.frames import read_frame

        return [read_frame(file, f"the {role} frame")]
    return read_sheets(file, stops.names, title, lookup)


def _geojson(zones: str | Path | Frame) -> str | None:
    if isinstance(zones, Frame):
        from gtfs_sync.importers.demand.frames import zones_as_geojson

        return zones_as_geojson(zones)
    return read_json_text(zones)


def _provider(
    table: HeadedTable | Matrix, places: PlaceIndex, source: DemandSource, local: Clock, seed: int
) -> DemandProvider:
    sheet, ends = table.sheet, ("", "")
    if isinstance(table, Matrix):
        kind, entries = "matrix", read_matrix(table, places, source.matrix_rows)
    elif "riders" in table.columns:
        kind, entries = "pairs", read_pairs(table, places, local)
        ends = table.name("origin"), table.name("destination")
    else:
        counts, exclusions = read_boardings(table, places, local, source.scale)
        return FittedProvider(sheet.name, counts, exclusions, seed)
    demand, excluded = match_entries(entries, sheet, ends, places, local.window, source.scale)
    warn(sheet.name, excluded)
    return ListedProvider(demand, excluded, kind)


def _choose_table(sheets: Sequence[Sheet], source: DemandSource) -> HeadedTable | Matrix:
    if source.sheet is not None:
        sheets = [_sheet_titled(source.sheet, sheets, source)]
    named = source.columns
    found = (
        find_standard(s, named)
        or find_pairs(s, named)
        or find_boardings(s, named)
        or find_matrix(s)
        for s in sheets
    )
    tables = [table for table in found if table]
    if len(tables) > 1:
        titles = ", ".join(repr(table.sheet.title) for table in tables)
        raise GtfsSyncError(f"{source.name}: several sheets hold demand; choose one of {titles}")
    if not tables:
        for row in sheets[0].rows:
            if unsaved := [cell for cell in row.cells if isinstance(cell, UnsavedFormula)]:
                raise sheets[0].error(row, unsaved[0].cause)
        widest = max(sheets[0].rows[:10], key=lambda row: len(row.cells))
        raise sheets[0].error(
            widest,
            "expected the columns origin, destination and riders, or stop_id and boardings, or a "
            f"square matrix, but found {', '.join(map(repr, widest.cells[:12]))}; "
            "rename the columns, or say which is which",
        )
    return tables[0]


def _sheet_titled(title: str, sheets: Sequence[Sheet], source: DemandSource) -> Sheet:
    for sheet in sheets:
        if sheet.title.strip().casefold() == title.strip().casefold():
            return sheet
    titles = ", ".join(repr(sheet.title) for sheet in sheets if sheet.title)
    cause = f"it has {titles}" if titles else "it is not a workbook"
    raise GtfsSyncError(f"{source.name} has no sheet {title!r}: {cause}")


def _place_index(source: DemandSource, stops: Stops, feed: FeedLookup) -> PlaceIndex:
    places = PlaceIndex(stops, feed.stop_codes)
    if source.zones is not None:
        if (text := _geojson(source.zones)) is not None:
            # Only polygons need geopandas, which is slow to import.
            from gtfs_sync.importers.demand.polygons import stops_in_polygons

            name = "the zones frame" if isinstance(source.zones, Frame) else str(source.zones)
            zones = stops_in_polygons(text, name, stops, source.columns.get("zone"))
        else:
            table = require_records(_sheets(source.zones, "zones", stops), "zone", source.columns)
            zones = places.groups(table, "zone")
        places.define_zones(zones)
    if source.codes is not None:
        table = require_records(_sheets(source.codes, "codes", stops), "code", source.columns)
        places.define_codes(places.groups(table, "code"))
    return places
