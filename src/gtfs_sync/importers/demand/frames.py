"""Reading a data frame as a sheet."""

import pandas as pd

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.sheets import MAX_CELLS, Sheet, filled_rows
from gtfs_sync.importers.demand.workbooks import cell_text

_MAX_FRAME_CELLS = 5 * MAX_CELLS


def read_frame(table: pd.DataFrame | pd.Series, name: str) -> Sheet:
    """Return a frame's cells under its column names. Its rows count from 0, as for ``iloc``.

    The index is read too if it has a name, as after ``groupby``, or labels a matrix's rows.
    """
    table = table.to_frame(table.name or "riders") if isinstance(table, pd.Series) else table
    if table.size > _MAX_FRAME_CELLS:
        raise GtfsSyncError(f"{name} has more than the limit of {_MAX_FRAME_CELLS:,} cells")
    if table.empty:
        raise GtfsSyncError(f"{name} is empty")
    header = [_text(label) for label in table.columns.get_level_values(-1)]
    columns = [table.iloc[:, index] for index in range(len(header))]
    index = [table.index.get_level_values(level) for level in range(table.index.nlevels)]
    down = list(map(_text, index[0]))
    is_matrix = len(index) == 1 and bool(table.columns.names[-1] or set(header) & set(down))
    if is_matrix or any(table.index.names):
        header, columns = [*(_text(own.name) for own in index), *header], [*index, *columns]
    rows = [list(row) for row in zip(*(map(_text, own.tolist()) for own in columns), strict=True)]
    if is_matrix:  # a pivot table lacks the places with no riders, and names its axes
        across = header[1:]
        header[0] = "/".join(_text(axis.names[-1]) for axis in (table.index, table.columns))
        header += sorted(set(down) - set(across))
        rows += [[label, "0"] for label in sorted(set(across) - set(down))]
    return Sheet(name, filled_rows([(0, header), *enumerate(rows)]))


def zones_as_geojson(zones: pd.DataFrame) -> str | None:
    """Return a GeoDataFrame of polygons as GeoJSON, or None for any other frame."""
    if not hasattr(zones, "to_crs") or "stop_id" in zones:
        return None
    zones = zones.reset_index() if any(zones.index.names) else zones
    return str(zones.to_json(default=str, to_wgs84=zones.crs is not None))


def _text(value: object) -> str:
    return "" if pd.isna(value) is True else cell_text(value)
