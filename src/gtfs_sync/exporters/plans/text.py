"""The text of a plan file: TOML with one trip on each line, for a planner to read and edit."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping

from gtfs_sync.importers.config.keys import LISTS, TABLES, TOP
from gtfs_sync.importers.config.values import spell
from gtfs_sync.model.declaration import Key
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.stored_plan import (
    OF_THE_SEARCH,
    PLAN_VERSION,
    BlockMove,
    CallName,
    StoredDayType,
    StoredHold,
    StoredPlan,
    StoredRoute,
    StoredTrip,
    TripName,
)
from gtfs_sync.model.window import exact_clock
from gtfs_sync.model.wording import WEEKDAYS

_INTRODUCTION = """\
# A plan by gtfs-sync. Write the feed from it with: gtfs-sync apply FEED THIS_FILE
# To move a trip, change its `departs`. To leave a route as published, delete its section
# with its lines. Dates count as --date does: with --night, a date is the evening before.
"""
_DAY_TYPES = """
# What follows is worked out from the times above. After an edit, apply redoes it as needed."""

_Row = Mapping[str, object]


def plan_text(plan: StoredPlan, feed_name: str) -> str:
    """Return the text of a file that reads back as this plan. Write it as UTF-8."""
    first, last = plan.calendar or (None, None)
    origin: dict[str, object] = {
        "feed": feed_name,
        "digest": plan.feed_digest,
        "demand": plan.demand,
    }
    origin |= {"other_feeds": plan.other_feeds or None, "changes": plan.changes or None}
    lines = [_INTRODUCTION, *_keys({"plan_version": PLAN_VERSION, "window": plan.settings.window})]
    lines += ["", "[made_for]", *_keys(origin | {"first_date": first, "last_date": last})]
    lines += _settings(plan.settings)
    for route in plan.routes:
        lines += _route(route)
    lines += [_DAY_TYPES] if plan.day_types else []
    for day_type in plan.day_types:
        lines += _day_type(day_type)
    return "\n".join([*lines, ""])


def _keys(row: _Row) -> list[str]:
    """Return ``key = value`` for each value that is not None."""
    return [
        f"{key} = {_inline(value) if isinstance(value, Mapping) else spell(value)}"
        for key, value in row.items()
        if value is not None
    ]


def _inline(row: _Row) -> str:
    return f"{{ {', '.join(_keys(row))} }}"


def _list(key: str, rows: Iterable[_Row]) -> list[str]:
    lines = [f"  {_inline(row)}," for row in rows]
    return [f"{key} = [", *lines, "]"] if lines else []


def _settings(settings: Settings) -> Iterator[str]:
    """Yield the settings that differ from the defaults, but for those of the search alone."""

    def changed(own: object, keys: Mapping[str, Key]) -> list[str]:
        values = ((name, getattr(own, name, key.default), key) for name, key in keys.items())
        return _keys({name: value for name, value, key in values if value != key.default})

    top = {name: key for name, key in TOP.items() if name not in ("window", *OF_THE_SEARCH)}
    yield from ("", "[settings]", *changed(settings, top))
    for name, keys in TABLES.items():
        if name != "demand" and (lines := changed(getattr(settings, name), keys)):
            yield from ("", f"[settings.{name}]", *lines)
    for name, keys in LISTS.items():
        for rule in getattr(settings, name):
            yield from ("", f"[[settings.{name}]]", *changed(rule, keys))


def _route(route: StoredRoute) -> Iterator[str]:
    dates = route.dates
    yield from ("", "[[routes]]", *_keys({"route": route.name, "agency": route.agency}))
    days = [WEEKDAYS[day] for day in dates.weekdays]
    yield from _keys({"days": days, "first_date": dates.first, "last_date": dates.last})
    for key, listed in ("except_dates", dates.without), ("extra_dates", dates.extra):
        if listed:
            text = f"{key} = {spell(listed)}"
            yield textwrap.fill(text, 100, subsequent_indent="  ", break_on_hyphens=False)
    for line in route.lines:
        yield from ("", "[[routes.lines]]")
        yield from _keys(
            {"direction": line.direction, "from": line.origin, "route_id": line.route_id}
        )
        yield from _list("holds", map(_hold, line.holds))
        yield from _list("trips", map(_trip, line.trips))


def _hold(hold: StoredHold) -> _Row:
    minutes = hold.seconds / 60 if hold.seconds % 60 else hold.seconds // 60
    visit = _unless_first(hold.visit)
    return {"stop": hold.stop, "stop_id": hold.stop_id, "visit": visit, "minutes": minutes}


def _trip(trip: StoredTrip) -> _Row:
    becomes = {"removed": True} if trip.departs is None else {"departs": exact_clock(trip.departs)}
    return {
        "copy_of" if trip.added else "published": exact_clock(trip.published),
        **becomes,
        "from": trip.origin,
        "to": trip.destination,
        "nth": _unless_first(trip.nth),
    }


def _day_type(day_type: StoredDayType) -> Iterator[str]:
    yield from ("", "[[day_types]]", f"date = {day_type.date}")
    yield from _list("blocks", map(_block_move, day_type.blocks))
    transfers = ({"from": _call(a), "to": _call(b)} for a, b in day_type.timed_transfers)
    yield from _list("timed_transfers", transfers)


def _block_move(move: BlockMove) -> _Row:
    return {
        **_trip_name(move.trip),
        "new_block" if isinstance(move.block, int) else "block": move.block,
    }


def _call(call: CallName) -> _Row:
    return {**_trip_name(call.trip), "stop_id": call.stop_id, "visit": _unless_first(call.visit)}


def _trip_name(trip: TripName) -> _Row:
    return trip._asdict() | {"departs": exact_clock(trip.departs), "nth": _unless_first(trip.nth)}


def _unless_first(number: int) -> int | None:
    return None if number == 1 else number
