"""The map, the routes, the timetables, the hubs and the suggestions, as the page draws them."""

import threading
from collections.abc import Sequence

import numpy as np
import shapely

from gtfs_sync.analysis.geometry import Shapes
from gtfs_sync.analysis.hubs import Hub, TransferStats
from gtfs_sync.analysis.line_summary import LineSummary
from gtfs_sync.analysis.line_wording import headway
from gtfs_sync.api.night_views import NightRoute, NightView
from gtfs_sync.api.suggestions import Suggestion
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.changes import Change
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.timetable import NO_BLOCK, Timetable
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted, share
from gtfs_sync.report import diagnosis, phrases
from gtfs_sync.report.charts.network import STROKES
from gtfs_sync.report.charts.timeline import draw_timeline
from gtfs_sync.report.html.timetables import TripMarks, timetable_view
from gtfs_sync.workbench.open_night import Json, OpenNight

DRAWING = threading.Lock()
"""Held while a chart is drawn: Matplotlib has one style for the whole process."""

_DETAIL = 1e-4  # degrees, about ten metres
_PINNED_HUBS = 6


class _PlannedMarks(TripMarks):
    """Marks for planned trips, whose blocks may be new ones that the feed has no name for."""

    def block(self, trips: Timetable, trip: int) -> str:
        block, names = int(trips.block[trip]), self._schedule.blocks
        if block >= len(names):
            return f"new {block - len(names) + 1}"
        return "" if block == NO_BLOCK else names[block]


def route_list(night: OpenNight) -> list[Json]:
    """Return the routes with their published service."""
    view = night.today

    def service(own: NightRoute) -> str:
        busiest = max(own.lines, key=lambda line: len(view.names.trips[line]))
        summary = LineSummary.of(view.night, busiest)
        regular = summary.headway and own.runs_throughout
        trips = sum(len(view.names.trips[line]) for line in own.lines)
        return f"every {headway(summary)} min" if regular else counted(trips, "trip")

    return [
        {
            "name": own.route.name,
            "longName": own.route.long_name if own.route.short_name else "",
            "called": own.called,
            "lockedAs": own.locked_as,
            "names": sorted(own.route.names),
            "throughout": own.runs_throughout,
            "service": service(own),
            "directions": list(dict.fromkeys(map(view.names.heading, own.lines))),
        }
        for own in view.routes
    ]


def network_map(night: OpenNight) -> Json:
    """Return each route's paths and the main hubs, in longitude and latitude."""
    view, shapes = night.today, Shapes(night.loaded.inputs.schedule)

    def paths(own: NightRoute) -> list[list[list[float]]]:
        trips = np.array([trip for line in own.lines for trip in view.names.trips[line]])
        lines = map(shapely.linestrings, shapes.of(view.night.timetable.take(trips)))
        simple = (shapely.simplify(line, _DETAIL, preserve_topology=False) for line in lines)
        return [shapely.get_coordinates(line).round(5).tolist() for line in simple]

    hubs = [
        {"id": hub.stop_id, "name": hub.name, "pin": pin, "at": [hub.longitude, hub.latitude]}
        for pin, hub in enumerate(view.hubs[:_PINNED_HUBS], 1)
        if np.isfinite(hub.longitude + hub.latitude)
    ]
    return {
        "paths": [paths(own) for own in view.routes],
        "hubs": hubs,
        "strokes": {kind: stroke._asdict() for kind, stroke in STROKES.items()},
    }


def changed_routes(night: OpenNight, view: NightView) -> dict[int, str]:
    """Return the kind of change of each route that has one, as the map's strokes name it."""
    more: dict[int, int] = {}
    for own in view.scored.outcome.plan.lines:
        route = night.route_of_line[own.line]
        more[route] = more.get(route, 0) + len(own.trips) - len(view.names.trips[own.line])
    return {k: "more" if n > 0 else "fewer" if n < 0 else "retimed" for k, n in more.items()}


def describe_change(night: OpenNight, text: str) -> Json:
    """Return a change with its route and its directions, if the night has them."""
    change, names = Change.parse(text), night.today.names
    found: Json = {"text": text, "verb": change.verb, "minutes": change.seconds // 60}
    try:
        lines = names.lines(change)
    except GtfsSyncError:
        return found
    directions = list(dict.fromkeys(map(names.heading, lines)))
    return found | {"route": night.route_of_line[lines[0]], "directions": directions}


def timetables(night: OpenNight, view: NightView, route: NightRoute) -> list[Json]:
    """Return the timetable of each of a route's lines, as the report has it."""
    marks, found = _PlannedMarks(night.loaded.inputs.schedule), list[Json]()
    for line in route.lines:
        change = view.line_change(line)
        assert change.before and change.after
        flows = (flow for hub in night.today.hubs[:_PINNED_HUBS] for flow in hub.flows[:12])
        at_hubs = {
            stop
            for pair in (flow.main_pair for flow in flows)
            for key, stop in ((pair.from_line, pair.from_stop), (pair.to_line, pair.to_stop))
            if key == change.name.key
        }
        table = timetable_view(change, at_hubs, (marks, marks), whole=True)
        places, hub_names = view.holding_places(line), (hub.name for hub in night.today.hubs)
        starts = iter(change.after.trips.start.tolist())
        rows = [
            {
                "style": row.style,
                "start": None if row.style == "removed" else clock(next(starts)),
                "cells": [cell._asdict() for cell in row.cells],
                "block": row.block,
                "oldBlock": row.old_block,
            }
            for row in table.rows
        ]
        found.append(
            {
                "heading": change.name.heading,
                "towards": view.names.heading(line),
                "figures": list(phrases.line_figures(change)),
                "headway": change.after.headway and round(change.after.headway / 60),
                "stops": table.stops,
                "hasBlocks": table.has_blocks,
                "holdingPlaces": places,
                "hubPlaces": [name for name in hub_names if name in places],
                "rows": rows,
            }
        )
    return found


def hub_connections(night: OpenNight, view: NightView, stop_id: str | None) -> Json:
    """Return the hubs, with the report's chart and the connections of the one that is asked for."""
    if not view.hubs:
        return {"hubs": []}
    hub = next((own for own in view.hubs if own.stop_id == stop_id), view.hubs[0])
    sides = ("Today", "With this option") if view.scored.outcome.plan.lines else ("Today",)
    timeline = view.timeline(hub)
    with DRAWING:
        chart = draw_timeline("hub", timeline, sides)
    flows = [
        {"from": str(own.from_line), "to": str(own.to_line)} | _transfers(own.stats, hub)
        for own in timeline.flows
    ]
    pins = {own.stop_id: pin for pin, own in enumerate(night.today.hubs[:_PINNED_HUBS], 1)}
    hubs = [
        {"id": own.stop_id, "name": own.name, "pin": pins.get(own.stop_id)}
        | _transfers(own.stats, own)
        for own in sorted(view.hubs, key=lambda own: pins.get(own.stop_id, _PINNED_HUBS + 1))
    ]
    return {"hubs": hubs, "shown": hub.stop_id, "chart": str(chart), "flows": flows}


def describe_suggestion(suggestion: Suggestion, settings: Settings) -> Json:
    """Return a suggestion in the words of ``suggest``."""
    journeys = diagnosis.new_journeys(suggestion)
    affected = f"It affects {share(suggestion.riders_affected_share)} of them.{journeys}"
    return {
        "kind": suggestion.kind,
        "change": suggestion.change,
        "words": diagnosis.in_words(suggestion.change),
        "worth": f"{diagnosis.worth(suggestion, settings)}. {affected}",
        "caveat": diagnosis.caveat(suggestion),
    }


def _transfers(stats: Sequence[TransferStats], hub: Hub) -> Json:
    before, after = stats
    return {
        "share": share(after.riders / (hub.stats[1].riders or 1)),
        "wait": phrases.waits(stats),
        "trend": phrases.wait_trend(stats),
        "made": phrases.before_after(before.made, after.made, " → "),
        "missed": phrases.before_after(before.missed, after.missed, " → "),
    }
