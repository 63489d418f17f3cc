"""A settings file to start from, with every key explained."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from gtfs_sync.importers.config.keys import KEYS, LISTS, TABLES, TOP, VERSION
from gtfs_sync.importers.config.values import spell
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.declaration import Key, without_links
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings

_INTRODUCTION = """\
# Settings and rules for gtfs-sync. Use them with --config; flags override them.
# Remove the # before a line to set it. It shows the default, or an example where there is none.
"""
_COMMENT_COLUMN = 34


def starter_config(schedule: Schedule, nights: Sequence[Night], settings: Settings) -> str:
    """Return the text of a file that reads back as ``settings``. Write it as UTF-8.

    The window and whatever differs from the defaults are set; all other keys are comments, with
    examples from the routes and stops of ``nights``, which may be empty.
    """
    examples, defaults = _examples(schedule, nights), Settings()
    lines = [_INTRODUCTION, _line("version", VERSION, TOP), _line("window", settings.window, TOP)]
    others = {name: key for name, key in TOP.items() if name not in ("version", "window")}
    lines += _lines(others, settings, defaults, examples)
    for name, keys in TABLES.items():
        lines += ["", _title(name), f"[{name}]"]
        lines += _lines(keys, getattr(settings, name, None), getattr(defaults, name, None), {})
    for name, keys in LISTS.items():
        lines += ["", f"{_title(name)} Repeat the block for each.", f"# [[{name}]]"]
        lines += _lines(keys, None, None, examples)
        for rule in getattr(settings, name):
            given = {key: value for key, value in vars(rule).items() if value is not None}
            lines += ["", f"[[{name}]]", *(_line(key, given[key], keys) for key in given)]
    return "\n".join([*lines, *_route_list(schedule, nights), ""])


def _summary(key: Key) -> str:
    return without_links(key.meaning.summary).replace("`", "")


def _title(table: str) -> str:
    summary = _summary(KEYS[table])
    return f"# {summary[0].upper()}{summary[1:]}."


def _line(name: str, value: object, keys: Mapping[str, Key], prefix: str = "") -> str:
    return f"{f'{prefix}{name} = {spell(value)}':{_COMMENT_COLUMN}}  # {_summary(keys[name])}"


def _lines(
    keys: Mapping[str, Key], given: object, defaults: object, examples: Mapping[str, object]
) -> Iterator[str]:
    for name, key in keys.items():
        value = getattr(given, name, None)
        prefix = "# " if value == getattr(defaults, name, None) else ""
        example = key.default if key.meaning.example is None else key.meaning.example
        yield _line(name, examples.get(name, example) if value is None else value, keys, prefix)


def _examples(schedule: Schedule, nights: Sequence[Night]) -> dict[str, object]:
    """Return the stop or station with most routes, and two of them."""
    date, stop, routes = "2026-07-14", "STOP", ["ROUTE"]
    if nights and len(nights[0].timetable):
        night, station = nights[0], schedule.network.stops.station
        date, timetable = night.date.isoformat(), night.timetable
        place = np.where(station >= 0, station, np.arange(len(station)))[timetable.stop]
        route = night.network.line_route[timetable.line[timetable.trip]]
        inside = (timetable.arrival < night.window.end) & ~timetable.of_other_feed[timetable.trip]
        if inside.any():
            places, served = np.unique(np.stack([place[inside], route[inside]]), axis=1)
            hub = np.bincount(places).argmax()
            stop = schedule.stops.ids[hub]
            routes = [schedule.routes[index].id for index in served[places == hub]]
    stops = {"hold_at": [stop], "timed_transfer_stops": [stop], "from_stop": stop, "to_stop": stop}
    return stops | {
        "date": date,
        "route": routes[0],
        "from_route": routes[-1],
        "to_route": routes[0],
    }


def _route_list(schedule: Schedule, nights: Sequence[Night]) -> Iterator[str]:
    running = {
        route
        for night in nights
        for route in night.network.line_route[
            night.timetable.line[night.timetable.starts_in(night.window)]
        ].tolist()
    }
    if running:
        yield "\n# The routes that run in the window: id, name and mode."
    for route in (schedule.routes[index] for index in sorted(running)):
        yield f"#   {spell(route.id):14} {spell(route.name):14} {route.mode}"
