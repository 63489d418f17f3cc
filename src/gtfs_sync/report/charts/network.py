"""The map of lines and hubs. It has no tiles, so it needs no network."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from gtfs_sync.analysis.hubs import Hub
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.network import EARTH_RADIUS
from gtfs_sync.report.charts.canvas import BLUE, GREEN, INK, MUTED, ORANGE, canvas, inline, label
from gtfs_sync.report.phrases import wait_trend


class Stroke(NamedTuple):
    """How a kind of change is drawn, and what the legend calls it."""

    legend: str
    colour: str
    width: float
    dashed: bool = False


STROKES = {
    "same": Stroke("Unchanged", "#c3cad2", 1.4),
    "retimed": Stroke("Retimed", BLUE, 2.0),
    "more": Stroke("More trips", GREEN, 4.0),
    "fewer": Stroke("Fewer trips", ORANGE, 2.6, dashed=True),
}
"""In the order of drawing."""

_HUB_COLOURS = {"down": BLUE, "up": ORANGE, "same": INK}
_INCHES = 7
_DETAIL = 900  # points closer than the map's width over this are merged
_MOST_LABELS = 24


class MapLine(NamedTuple):
    """A line on the map. ``stroke`` is a key of ``STROKES``; ``anchor`` is where a click leads."""

    paths: list[Floats]
    stroke: str
    route: str = ""
    anchor: str = ""


def draw_map(name: str, map_lines: Sequence[MapLine], hubs: Sequence[Hub]) -> Markup | None:
    """Draw the lines and number the hubs."""
    map_lines = sorted(
        (t for t in map_lines if t.paths), key=lambda t: list(STROKES).index(t.stroke)
    )
    if not map_lines:
        return None
    origin = map_lines[0].paths[0][0]
    places = _kilometres(np.array([[h.longitude, h.latitude] for h in hubs]).reshape(-1, 2), origin)
    corner, size = _frame(map_lines, places, origin)
    with canvas(name, _INCHES, _INCHES * size[1] / size[0]) as figure:
        axes = figure.add_axes((0, 0, 1, 1))
        axes.set(xlim=(corner[0], corner[0] + size[0]), ylim=(corner[1], corner[1] + size[1]))
        axes.set_axis_off()
        thinning = float(np.clip(np.sqrt(30 / len(map_lines)), 0.45, 1))
        for map_line in map_lines:
            _draw_line(axes, map_line, origin, size[0] / _DETAIL, thinning)
        pins = _spread(places, size[0] / 23)
        _label_routes(axes, map_lines, origin, pins, size[0] / 20)
        for index in np.flatnonzero(np.isfinite(places).all(axis=1)).tolist():
            colour = _HUB_COLOURS[wait_trend(hubs[index].stats)]
            _draw_hub(axes, index + 1, places[index], pins[index], colour)
        _draw_scale(axes, corner + size[0] * 0.03, size[0])
        return inline(figure, "A map of the lines, by kind of change, with the main hubs")


def _kilometres(points: Floats, origin: Floats) -> Floats:
    degrees = (points - origin + 180) % 360 - 180
    scale = EARTH_RADIUS / 1000 * np.array([np.cos(np.radians(origin[1])), 1])
    return np.asarray(np.radians(degrees) * scale)


def _frame(map_lines: Sequence[MapLine], hubs: Floats, origin: Floats) -> tuple[Floats, Floats]:
    """Return the corner and size of the network, or of its changes if they are a small part."""

    def bounds(chosen: Sequence[MapLine]) -> Floats:
        points = np.vstack([hubs, *(_kilometres(p, origin) for t in chosen for p in t.paths)])
        return np.array([np.nanmin(points, axis=0), np.nanmax(points, axis=0)])

    whole, part = (
        bounds(map_lines),
        bounds([t for t in map_lines if t.stroke != "same"] or map_lines),
    )
    low, high = part if np.ptp(part, axis=0).max() < 0.6 * np.ptp(whole, axis=0).max() else whole
    size = np.maximum(high - low, 0.5) * 1.14
    size = np.maximum(size, [size[1] * 1.1, size[0] * 0.6])
    return (low + high - size) / 2, size


def _spread(places: Floats, room: float) -> Floats:
    """Move each pin that would cover a busier one to the nearest free spot around its hub."""
    turns = np.arange(8) * np.pi / 4
    around = np.column_stack([np.cos(turns), np.sin(turns)]) * room
    steps = np.vstack([[0, 0], 1.2 * around, 2.2 * around])
    pins = places.copy()
    for index in range(1, len(pins)):
        spots = places[index] + steps
        covered = (np.linalg.norm(spots[:, None] - pins[:index], axis=2) < room).any(axis=1)
        pins[index] = spots[covered.argmin()]
    return pins


def _draw_hub(axes: Axes, number: int, place: Floats, pin: Floats, colour: str) -> None:
    axes.plot(*np.column_stack([place, pin]), ".-", color=INK, lw=1, zorder=10)
    axes.plot(*pin, "o", ms=20, mfc=colour, mec="white", mew=1.5, zorder=11)
    text = axes.text(pin[0], pin[1], str(number), color="white", size=12, weight="bold")
    text.set(ha="center", va="center_baseline", zorder=12)


def _draw_line(
    axes: Axes, map_line: MapLine, origin: Floats, detail: float, thinning: float
) -> None:
    stroke = STROKES[map_line.stroke]
    lines = [shapely.linestrings(_kilometres(path, origin)) for path in map_line.paths]
    simple = shapely.simplify(lines, detail, preserve_topology=False)
    patch = PathPatch(
        Path.make_compound_path(*(Path(shapely.get_coordinates(line)) for line in simple)),
        fill=False,
        edgecolor=stroke.colour,
        linewidth=stroke.width * thinning,
        linestyle=(0, (2, 1.6)) if stroke.dashed else "solid",
        capstyle="round",
        joinstyle="round",
        url=f"#{map_line.anchor}" if map_line.anchor else None,
    )
    axes.add_artist(patch)


def _label_routes(
    axes: Axes, map_lines: Sequence[MapLine], origin: Floats, hubs: Floats, room: float
) -> None:
    """Name each changed route at its outer end, where there are few enough and there is room."""
    routes = {map_line.route: map_line for map_line in map_lines if map_line.stroke != "same"}
    if not 0 < len(routes) <= _MOST_LABELS:
        return
    ends = {route: _kilometres(map_line.paths[0], origin) for route, map_line in routes.items()}
    centre, taken = np.vstack(list(ends.values())).mean(axis=0), list(hubs)
    for route, path in ends.items():
        for point in path[np.argsort(-np.hypot(*(path - centre).T), kind="stable")]:
            if not any(np.hypot(*(point - other)) < room for other in taken):
                taken.append(point)
                edge = STROKES[routes[route].stroke].colour
                box = {"boxstyle": "round,pad=0.3", "fc": "white", "ec": edge, "lw": 1}
                text = axes.text(point[0], point[1], label(route, 12), size=11, bbox=box)
                text.set(ha="center", va="center")
                break


def _draw_scale(axes: Axes, at: Floats, width: float) -> None:
    unit = 10 ** np.floor(np.log10(width / 5))
    length = max(step * unit for step in (1, 2, 5) if step * unit <= width / 5)
    axes.plot([at[0], at[0] + length], [at[1], at[1]], color=MUTED, lw=1.5)
    axes.text(at[0], at[1] + width / 90, f"{length:g} km", color=MUTED, size=11)
