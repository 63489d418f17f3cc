"""Zones drawn as GeoJSON polygons, and polygons of any projection in longitude and latitude."""

import json
from collections import defaultdict
from typing import Any

import geopandas
import numpy as np
import shapely
from shapely.geometry import shape

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import plain
from gtfs_sync.model.network import Stops

NAMING_PROPERTIES = ("zone", "zone_id", "id", "name")
WGS84 = "OGC:CRS84"


def stops_in_polygons(text: str, name: str, stops: Stops, key: str | None) -> dict[str, list[str]]:
    """Return the ids of the stops in each zone of a GeoJSON file called ``name``.

    ``key`` is the property that names a zone. A stop on a border, or in two polygons, goes to the
    zone whose name sorts first. A platform goes where its station is.
    """
    document = _parse(text, name)
    features = document["features"]
    labels = [_label(f, key, f"{name}, feature {n}") for n, f in enumerate(features, 1)]
    shapes = [_polygon(f, f"{name}, feature {n}") for n, f in enumerate(features, 1)]
    tree = shapely.STRtree(in_degrees(_with_crs(shapes, document.get("crs"), name), name).array)

    top = np.flatnonzero((stops.station < 0) & np.isfinite(stops.latitude + stops.longitude))
    points = shapely.points(stops.longitude[top], stops.latitude[top])
    zones_of_stop = defaultdict(list)
    for point, polygon in tree.query(points, predicate="intersects").T:
        zones_of_stop[stops.ids[top[point]]].append(labels[polygon])
    if not zones_of_stop:
        raise GtfsSyncError(
            f"{name}: no stop lies in any zone; GeoJSON gives longitude first, then latitude"
        )
    zones: dict[str, list[str]] = {label: [] for label in labels}
    for stop_id, candidates in zones_of_stop.items():
        zones[min(candidates)].append(stop_id)
    return zones


def in_degrees(shapes: geopandas.GeoSeries, name: str) -> geopandas.GeoSeries:
    """Return polygons in longitude and latitude, mended where they cross themselves.

    Those that name no coordinate system are taken to be in degrees, if they can be.
    """
    try:
        shapes = shapes.to_crs(WGS84) if shapes.crs else shapes.set_crs(WGS84)
    except (ValueError, RuntimeError):
        raise GtfsSyncError(f"{name}: unknown coordinate system {shapes.crs.name!r}") from None
    if not (np.abs(shapes.total_bounds).round(3) <= (180, 90, 180, 90)).all():
        raise GtfsSyncError(
            f"{name}: coordinates are not longitude and latitude, and the file does not say what "
            "they are, as a shapefile's .prj does; export as WGS 84"
        )
    return shapes.make_valid()


def _parse(text: str, name: str) -> dict[str, Any]:
    try:
        document: dict[str, Any] = json.loads(text)
    except json.JSONDecodeError as error:
        raise GtfsSyncError(f"{name}, line {error.lineno}: not JSON: {error.msg}") from None
    except RecursionError:
        raise GtfsSyncError(f"{name}: nested too deeply to be GeoJSON") from None
    features = document.get("features")
    if not (isinstance(features, list) and features and all(isinstance(f, dict) for f in features)):
        raise GtfsSyncError(f"{name}: not a GeoJSON FeatureCollection with a feature for each zone")
    return document


def _label(feature: dict[str, Any], key: str | None, where: str) -> str:
    given = feature.get("properties")
    properties = {plain(k): v for k, v in given.items()} if isinstance(given, dict) else {}
    values = [properties.get(plain(k)) for k in ((key,) if key else NAMING_PROPERTIES)]
    for value in values if key else [*values, feature.get("id")]:
        if value not in (None, ""):
            whole = isinstance(value, float) and value.is_integer()
            return str(int(value) if whole else value).strip()
    raise GtfsSyncError(
        f"{where}: no property {key or ' or '.join(NAMING_PROPERTIES)} names the zone "
        f"(it has {', '.join(map(repr, properties)) or 'none'})"
    )


def _polygon(feature: dict[str, Any], where: str) -> Any:
    geometry = feature.get("geometry")
    if not isinstance(geometry, dict) or geometry.get("type") not in ("Polygon", "MultiPolygon"):
        raise GtfsSyncError(f"{where}: a zone must be a Polygon or a MultiPolygon")
    try:
        return shape(geometry)
    except (LookupError, TypeError, ValueError, shapely.errors.ShapelyError) as error:
        raise GtfsSyncError(f"{where}: unreadable coordinates ({error})") from None


def _with_crs(shapes: list[Any], crs: Any, name: str) -> geopandas.GeoSeries:
    """GIS programs still export GeoJSON in other systems than WGS 84, and name them."""
    try:
        return geopandas.GeoSeries(shapes, crs=crs["properties"]["name"] if crs else None)
    except (LookupError, TypeError, ValueError, RuntimeError):
        raise GtfsSyncError(f"{name}: unknown coordinate system {crs!r}") from None
