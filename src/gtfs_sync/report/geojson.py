"""A night's lines, hubs and walking pairs as GeoJSON."""

import json
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import shapely

from gtfs_sync.api.inspect import Inspection, NightInspection, describe_hub
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.report.folders import folder_outputs, make_folder

Feature = dict[str, object]

FILES = ("lines.geojson", "hubs.geojson", "walks.geojson")


def geojson_outputs(path: Path) -> list[Path]:
    """Return the paths to check before writing."""
    return [path] if _is_one_file(path) else folder_outputs(path, FILES)


def write_geojson(inspection: Inspection, path: Path) -> None:
    """Write the main day type as a folder of layers, or as one file if the name says so."""
    layers: list[list[Feature]] = [[], [], []]
    if inspection.inputs and (day_type := inspection.main_night):
        demand = inspection.inputs.demand_origin
        layers = [list(_lines(day_type)), list(_hubs(day_type, demand)), _walks(day_type)]
    if _is_one_file(path):
        _write(path, [feature for layer in layers for feature in layer])
        return
    make_folder(path)
    for name, layer in zip(FILES, layers, strict=True):
        _write(path / name, layer)


def _is_one_file(path: Path) -> bool:
    return path.suffix.lower() in (".geojson", ".json") and not path.is_dir()


def _write(path: Path, features: list[Feature]) -> None:
    collection = {"type": "FeatureCollection", "features": features}
    write_atomically(path, json.dumps(collection, ensure_ascii=False, allow_nan=False).encode())


def _feature(
    layer: str, geometry: shapely.Geometry | None, values: Mapping[str, object]
) -> Feature:
    return {
        "type": "Feature",
        "geometry": None if geometry is None else shapely.geometry.mapping(geometry),
        "properties": {"layer": layer, **values},
    }


def _lines(day_type: NightInspection) -> Iterator[Feature]:
    for line in day_type.lines:
        geometry = day_type.service.shapes.geometry(line.summary.trips)
        yield _feature("lines", geometry, {"date": str(day_type.night.date)} | line.to_dict())


def _hubs(day_type: NightInspection, demand: str) -> Iterator[Feature]:
    for hub in day_type.hubs:
        point = shapely.Point(hub.longitude, hub.latitude) if np.isfinite(hub.latitude) else None
        yield _feature("hubs", point, describe_hub(hub) | {"demand": demand})


def _walks(day_type: NightInspection) -> list[Feature]:
    """Return each pair of stops within a walk once, if both are served in the window."""
    night = day_type.night
    stops, paths, timetable = night.network.stops, night.network.footpaths, night.timetable
    inside = (timetable.departure >= night.window.start) & (timetable.arrival < night.window.end)
    origin = np.repeat(np.arange(len(stops)), np.diff(paths.first))
    served = np.isin(np.arange(len(stops)), timetable.stop[inside])
    kept = (origin < paths.to) & served[origin] & served[paths.to]
    pairs = zip(
        *(column[kept].tolist() for column in (origin, paths.to, paths.seconds)), strict=True
    )
    return [
        _feature(
            "walks",
            shapely.LineString([(stops.longitude[s], stops.latitude[s]) for s in (a, b)]),
            {
                "from_stop_id": stops.ids[a],
                "from_stop": stops.names[a],
                "to_stop_id": stops.ids[b],
                "to_stop": stops.names[b],
                "metres": round(float(stops.metres(a, b))),
                "seconds": seconds,
            },
        )
        for a, b, seconds in pairs
    ]
