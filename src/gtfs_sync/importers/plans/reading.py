"""Reading a plan file. Every mistake is named with its line and cause."""

import datetime
import os
import re
from collections.abc import Hashable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.config import values
from gtfs_sync.importers.config.reading import config_of
from gtfs_sync.importers.config.toml_text import parse_toml, read_text, require_version
from gtfs_sync.importers.config.values import Unexpected, text, whole
from gtfs_sync.importers.plans.located import LocatedTable
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.stored_plan import (
    OF_THE_SEARCH,
    PLAN_VERSION,
    BlockMove,
    CallName,
    Dates,
    StoredDayType,
    StoredHold,
    StoredLine,
    StoredPlan,
    StoredRoute,
    StoredTrip,
    TripName,
)
from gtfs_sync.model.window import DAY, Window, exact_clock, parse_clock
from gtfs_sync.model.wording import WEEKDAYS

_TOP = "plan_version", "window", "made_for", "settings", "routes", "day_types"
_DATES = "days", "first_date", "last_date", "except_dates", "extra_dates"
_TRIP_NAME = "route", "direction", "departs", "nth"
_LONGEST_HOLD = 240  # minutes
_OF_THE_COMMAND = "demand", "other_feeds", "scheduler"
_DAY_NAME = re.compile("|".join(WEEKDAYS), re.IGNORECASE)


def read_plan(path: str | os.PathLike[str]) -> StoredPlan:
    """Read a plan file.

    Raises
    ------
    GtfsSyncError
        Naming the file, the line and the cause, if a key or a value is wrong.
    """
    content = read_text(path, "plan")
    document = parse_toml(content, path)
    top = LocatedTable.parse(content, str(path))
    if "plan_version" not in top:
        raise top.error("plan_version is missing, so this is not a file from optimize --plan")
    try:
        require_version(document["plan_version"], PLAN_VERSION)
    except GtfsSyncError as error:
        raise top.error(str(error), "plan_version") from None
    top.allow(_TOP)
    window = top.get("window", values.window)
    day_types = tuple(map(_day_type, top.tables("day_types")))
    _require_distinct(top.tables("day_types"), [own.date for own in day_types], "date")
    plan = StoredPlan(
        replace(_settings(top, document, Path(path).parent), window=window, changes=()),
        tuple(_route(table, window) for table in top.tables("routes")),
        day_types,
        source=str(path),
        idle_settings=_idle_settings(top, window),
    )
    return _with_origin(plan, top.table("made_for")) if "made_for" in top else plan


def _with_origin(plan: StoredPlan, table: LocatedTable) -> StoredPlan:
    table.allow(("feed", "digest", "first_date", "last_date", "demand", "other_feeds", "changes"))
    first, last = (table.get(key, values.date, None) for key in ("first_date", "last_date"))
    return replace(
        plan,
        calendar=(first, last) if first and last else None,
        feed_digest=table.get("digest", text, None),
        demand=table.get("demand", text, None),
        other_feeds=table.get("other_feeds", values.texts, ()),
        changes=table.get("changes", values.texts, ()),
    )


def _settings(top: LocatedTable, document: dict[str, Any], folder: Path) -> Settings:
    if "settings" not in top:
        return Settings()
    table = top.table("settings")
    try:
        return config_of(document["settings"], folder).settings
    except GtfsSyncError as error:
        named = re.match(r"(?:\[.*?: )?(?:unknown key ')?(\w+)", str(error))
        raise table.error(f"[settings]: {error}", named[1] if named else None) from None


def _idle_settings(top: LocatedTable, window: Window) -> tuple[tuple[str, int], ...]:
    if "settings" not in top:
        return ()
    table, keys = top.table("settings"), [*OF_THE_SEARCH, *_OF_THE_COMMAND]
    keys += ["window"] * (table.get("window", values.window, window) != window)
    return tuple((key, table.line_of(key)) for key in keys if key in table)


def _require_distinct(tables: Sequence[LocatedTable], keys: Sequence[Hashable], what: str) -> None:
    first: dict[Hashable, LocatedTable] = {}
    for table, key in zip(tables, keys, strict=True):
        if first.setdefault(key, table) is not table:
            raise table.error(f"this {what} is given twice, first on line {first[key].line}")


def _route(table: LocatedTable, window: Window) -> StoredRoute:
    table.allow(("route", "agency", *_DATES, "lines"))
    dates = Dates(
        table.get("first_date", values.date),
        table.get("last_date", values.date),
        table.get("days", _weekdays),
        table.get("except_dates", _dates, ()),
        table.get("extra_dates", _dates, ()),
    )
    if dates.last < dates.first:
        raise table.error(f"last_date is before first_date, {dates.first}", "last_date")
    lines = tuple(_line(own, window) for own in table.tables("lines"))
    name, agency = table.get("route", text), table.get("agency", text, None)
    return StoredRoute(name, agency, dates, lines, table.line)


def _line(table: LocatedTable, window: Window) -> StoredLine:
    table.allow(("direction", "from", "route_id", "holds", "trips"))
    rows, most = table.tables("trips"), window.seconds // 60
    for row in [row for row in rows if "copy_of" in row][most:]:
        raise row.error(f"a direction can add {most} trips at most, one a minute of the window")
    return StoredLine(
        table.get("direction", whole),
        table.get("from", text, None),
        tuple(_trip(row, window) for row in rows),
        tuple(map(_hold, table.tables("holds"))),
        table.get("route_id", text, None),
        table.line,
    )


def _trip(table: LocatedTable, window: Window) -> StoredTrip:
    table.allow(("published", "copy_of", "departs", "removed", "from", "to", "nth"))
    added, removed = "copy_of" in table, table.get("removed", values.flag, False)
    if added == ("published" in table):
        raise table.error("a trip has either published, or copy_of if it is added")
    if removed and (added or "departs" in table):
        raise table.error("a removed trip has published, and no departs")

    def in_window(key: str) -> int:
        time = window.start + (table.get(key, _time) - window.start) % DAY
        if time >= window.end:
            raise table.error(f"{key} is {exact_clock(time)}, outside the plan's window, {window}")
        return int(time)

    return StoredTrip(
        in_window("copy_of" if added else "published"),
        None if removed else in_window("departs"),
        added,
        table.get("from", text, None),
        table.get("to", text, None),
        table.get("nth", _ordinal, 1),
        table.line,
    )


def _hold(table: LocatedTable) -> StoredHold:
    table.allow(("stop", "stop_id", "minutes", "visit"))
    stop_id = table.get("stop_id", text, None)
    stop = table.get("stop", text) if stop_id is None else table.get("stop", text, stop_id)
    visit = table.get("visit", _ordinal, 1)
    return StoredHold(stop, stop_id, table.get("minutes", _seconds), visit, table.line)


def _day_type(table: LocatedTable) -> StoredDayType:
    table.allow(("date", "blocks", "timed_transfers"))
    transfers = []
    for own in table.tables("timed_transfers"):
        own.allow(("from", "to"))
        transfers.append((_call(own.table("from")), _call(own.table("to"))))
        if transfers[-1][0].trip == transfers[-1][1].trip:
            raise own.error("a timed transfer is from one trip to another")
    blocks = tuple(map(_block_move, table.tables("blocks")))
    _require_distinct(table.tables("blocks"), [move.trip for move in blocks], "trip")
    calls = [(a._replace(line=0), b._replace(line=0)) for a, b in transfers]
    _require_distinct(table.tables("timed_transfers"), calls, "timed transfer")
    date = table.get("date", values.date)
    return StoredDayType(date, blocks, tuple(transfers), table.line_of("date"))


def _block_move(table: LocatedTable) -> BlockMove:
    table.allow((*_TRIP_NAME, "block", "new_block"))
    if ("block" in table) == ("new_block" in table):
        raise table.error("a trip goes to either a block or a new_block")
    block = table.get("block", text) if "block" in table else table.get("new_block", _ordinal)
    return BlockMove(_trip_name(table), block, table.line)


def _call(table: LocatedTable) -> CallName:
    table.allow((*_TRIP_NAME, "stop_id", "visit"))
    stop_id, visit = table.get("stop_id", text), table.get("visit", _ordinal, 1)
    return CallName(_trip_name(table), stop_id, visit, table.line)


def _trip_name(table: LocatedTable) -> TripName:
    return TripName(
        table.get("route", text),
        table.get("direction", whole),
        table.get("departs", _time) % DAY,
        table.get("nth", _ordinal, 1),
    )


def _time(value: object) -> int:
    try:
        return parse_clock(str(value))
    except GtfsSyncError:
        raise Unexpected('a time such as "01:45"') from None


def _seconds(value: object) -> int:
    if not 0 <= (minutes := values.number(value)) <= _LONGEST_HOLD:
        raise Unexpected(f"from 0 to {_LONGEST_HOLD}")
    return round(60 * minutes)


def _ordinal(value: object) -> int:
    if not 1 <= (number := whole(value)) <= 10**6:
        raise Unexpected("a whole number from 1 to a million")
    return number


def _dates(value: object) -> tuple[datetime.date, ...]:
    try:
        return tuple(map(values.date, value if isinstance(value, list) else [value]))
    except Unexpected:
        raise Unexpected("a list of dates such as [2026-07-14]") from None


def _weekdays(value: object) -> tuple[int, ...]:
    """Read days such as ``["Fri", "Sat"]``, ``"Friday, Saturday"`` or ``"Mon-Thu"``."""
    days: set[int] = set()
    for entry in values.texts(value):
        ranged = re.sub(r"(?i)\s*[-–]\s*|\s+(to|through)\s+", "-", entry)
        for part in re.split(r"(?i)(?:[\s,;/|&+]|\band\b)+", ranged):
            ends = part.split("-")
            if len(ends) > 2 or not all(map(_is_a_day, ends)):
                raise Unexpected(f"a list of {', '.join(WEEKDAYS)}")
            first, last = (WEEKDAYS.index(ends[end][:3].title()) for end in (0, -1))
            days.update((first + step) % 7 for step in range((last - first) % 7 + 1))
    return tuple(sorted(days))


def _is_a_day(word: str) -> bool:
    return bool(_DAY_NAME.match(word)) and not _DAY_NAME.search(word, 3)
