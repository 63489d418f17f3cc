"""stops.txt as the model's stops."""

import numpy as np

from gtfs_sync.feed.table import Table
from gtfs_sync.importers.columns import UNKNOWN, index_of, look_up, repeated, whole_numbers
from gtfs_sync.importers.defects import Defects
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.network import Stops


def read_stops(table: Table, defects: Defects) -> Stops:
    """Return one stop for each row. Coordinates that are no place on earth become NaN."""
    ids = table.strings("stop_id")
    twice = np.flatnonzero(repeated(table, "stop_id"))
    defects.note(table, twice, "rows that share an id", "stop_id", "the last of each is used")

    latitude, longitude = table.floats("stop_lat"), table.floats("stop_lon")
    # Exports write 0,0 for "unknown", which would put all such stops within a walk of each other.
    located = (abs(latitude) <= 90) & (abs(longitude) <= 180) & ((latitude != 0) | (longitude != 0))
    lost = np.flatnonzero(~located & is_platform(table))
    defects.note(table, lost, "stops with no coordinates", "stop_id", "given no walks")

    station = look_up(table, "parent_station", index_of(ids))
    orphans = np.flatnonzero(station == UNKNOWN)
    defects.note(table, orphans, "stops of an unknown station", "parent_station", "taken alone")
    station[(station < 0) | (station == np.arange(len(ids)))] = -1
    return Stops(
        tuple(ids),
        tuple(table.strings("stop_name")),
        np.where(located, latitude, np.nan),
        np.where(located, longitude, np.nan),
        station,
    )


def is_platform(table: Table) -> Flags:
    """Return which rows are places to board, and not stations, entrances or nodes."""
    return whole_numbers(table, "location_type") <= 0
