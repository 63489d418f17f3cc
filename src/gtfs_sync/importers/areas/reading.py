"""Reading areas from any file that geopandas opens, or from a frame."""

import logging
import os
import re
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas
import numpy as np
import pandas as pd
import shapely

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.areas.groups import Population, find_population
from gtfs_sync.importers.demand.polygons import in_degrees
from gtfs_sync.model.wording import counted, listed, suggest

_ARROW = {
    ".parquet": geopandas.read_parquet,
    ".geoparquet": geopandas.read_parquet,
    ".feather": geopandas.read_feather,
}
_NAMED = 12


@dataclass(frozen=True, eq=False)
class Areas:
    """Valid polygons in longitude and latitude, and who lives in each."""

    name: str
    shapes: geopandas.GeoSeries = field(repr=False)
    population: Population
    warnings: tuple[str, ...]


def read_areas(
    source: "str | os.PathLike[str] | geopandas.GeoDataFrame",
    groups: Sequence[str] = (),
    total: str | None = None,
    layer: str | None = None,
) -> Areas:
    """Read areas, and log what is doubtful in them. Messages count rows from 1."""
    if isinstance(source, pd.DataFrame):
        name, table = "the areas frame", source
    else:
        name, table = os.fspath(source), _read_file(Path(source), layer)
    table = _with_geometry(table.set_axis(range(1, len(table) + 1)), name)
    shapes = table.geometry
    kept = shapes.geom_type.isin(["Polygon", "MultiPolygon", "GeometryCollection"])
    kept &= ~shapes.is_empty
    if not kept.any():
        kinds = ", ".join(shapes.geom_type.dropna().unique()) or "no"
        raise GtfsSyncError(f"{name}: areas must be polygons, and it has {kinds} features")
    shapes = in_degrees(shapes[kept].force_2d(), name)
    if 2 * (repeated := shapes.to_wkb().duplicated()).sum() >= len(shapes):
        raise GtfsSyncError(
            f"{name}, row {repeated.idxmax()}: this polygon, like many, repeats an earlier one; "
            "give each area one row, with a column for each group"
        )
    try:
        population = find_population(table.drop(columns=table.geometry.name)[kept], groups, total)
    except GtfsSyncError as error:
        raise GtfsSyncError(f"{name}: {error}") from None
    doubts = (*_doubts(shapes, table.index[~kept]), *population.warnings)
    for doubt in doubts:
        logging.getLogger(__name__).warning("%s: %s", name, doubt)
    return Areas(Path(name).name, shapes, population, doubts)


def _read_file(path: Path, layer: str | None) -> pd.DataFrame:
    if not path.exists():
        raise GtfsSyncError(f"cannot read {path}: there is no such file")
    try:
        with warnings.catch_warnings(action="ignore"):  # GDAL's, on faults that are mended later
            if reader := _ARROW.get(path.suffix.lower()):
                return reader(path)
            sources = _layers(path)
            where, own = sources[_choose_layer(list(sources), layer, path)]
            return geopandas.read_file(where, layer=own)
    except (OSError, RuntimeError, ValueError, shapely.errors.ShapelyError) as error:
        cause = str(error).partition("; It might help")[0].rstrip(".")
        if path.suffix.lower() == ".shp":
            cause = "a shapefile needs its .shx, .dbf and .prj files beside it, all undamaged"
        raise GtfsSyncError(
            f"cannot read {path} as areas ({cause}); give GeoJSON, a GeoPackage or a shapefile"
        ) from None


def _layers(path: Path) -> dict[str, tuple[str, str]]:
    """Return where each layer is by its name, only those with polygons if there are any."""
    places = [str(path.absolute())]
    if path.suffix.lower() == ".zip" and zipfile.is_zipfile(path):
        # GDAL looks into none of a zip's folders, and a zipped folder is how shapefiles are sent.
        with zipfile.ZipFile(path) as archive:
            members = [own for own in archive.namelist() if not own.startswith("__MACOSX")]
        inner = [own for own in members if own.lower().endswith((".shp", ".gpkg", ".geojson"))]
        places = [f"/vsizip/{places[0]}/{own}" for own in inner] or places
    found = [
        (name, str(kind), where)
        for where in places
        for name, kind in geopandas.list_layers(where).itertuples(index=False)
    ]
    areas = [own for own in found if "Polygon" in own[1] or own[1] == "Unknown"]
    return {name: (where, name) for name, _, where in areas or found}


def _choose_layer(names: list[str], layer: str | None, path: Path) -> str:
    if layer in names or (layer is None and len(names) == 1):
        return layer or names[0]
    known = listed(names, _NAMED) or "none"
    if layer is None:
        raise GtfsSyncError(f"{path} has the layers {known}; choose one with --area-layer")
    hint = suggest(layer, names) or f"; it has {known}"
    raise GtfsSyncError(f"{path} has no layer of polygons called {layer!r}{hint}")


def _with_geometry(table: Any, name: str) -> geopandas.GeoDataFrame:
    """Return a table with its geometry, which a CSV file has as well-known text in some column."""
    if table.empty:
        raise GtfsSyncError(f"{name} has no areas in it")
    if isinstance(table, geopandas.GeoDataFrame) and table.active_geometry_name:
        return table
    for column, cells in table.items():
        if cells.astype(str).str.match(r"\s*(MULTI)?POLYGON", case=False).any():
            if re.fullmatch(r"field_\d+", str(column), re.IGNORECASE):  # GDAL's name for none
                raise GtfsSyncError(f"{name}: the first row must have the names of the columns")
            shapes = geopandas.GeoSeries.from_wkt(cells, on_invalid="ignore")
            return geopandas.GeoDataFrame(table.drop(columns=column), geometry=shapes)
    raise GtfsSyncError(
        f"{name} is a table with no polygons, in the columns "
        f"{listed(list(map(str, table.columns)), _NAMED)}; join it to the areas' boundaries"
    )


def _doubts(shapes: geopandas.GeoSeries, without: pd.Index) -> Iterator[str]:
    if len(without):
        rows = counted(len(without), "row")
        yield f"the figures leave out {rows} with no polygon (the first is row {without[0]})"
    inner, outer = shapes.sindex.query(shapes.representative_point(), predicate="within")
    if len(at := np.flatnonzero(inner != outer)):
        rows = " and ".join(map(str, sorted(shapes.index[[inner[at[0]], outer[at[0]]]])))
        yield f"some areas overlap, such as rows {rows}; people who are in both count twice"
