"""The columns of a table that play no role, such as a day type: filtering by them, or warning."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

from gtfs_sync.importers.demand.columns import HeadedTable, plain
from gtfs_sync.importers.demand.counts import readings
from gtfs_sync.importers.demand.periods import BOARDED, TIME_ROLES
from gtfs_sync.importers.demand.sheets import SheetRow, fold, is_missing
from gtfs_sync.importers.demand.standards import StandardTable
from gtfs_sync.importers.demand.timestamps import parse_timestamp
from gtfs_sync.model.wording import listed

log = logging.getLogger(__name__)

_COUNTS = ("riders", "boardings", "alightings")
_NAMED = 4
_SAMPLE = 200  # values of a column that tell what it holds
_DAYS = re.compile("(^|_)(date|day|daytype|weekday|dow|month|service_id|saturday|sunday)(_|$)")
_HOURS = re.compile("(^|_)(hours?|hr|period|timeband|daypart)(_|$)")
_RIDERS = re.compile(
    "^(?!bike_|ramp_|stdev_)(?!.*_(id|sequence|code)$)(.*_)?"
    "(boardings?|alightings?|ons|offs|entries|exits|riders|passengers|weight|factor|expansion)"
    "[0-9]?(_|$)"
)


def filtered(table: HeadedTable, wanted: Mapping[str, str]) -> HeadedTable:
    """Return the rows that have, in each named column, one of the values between bars."""
    names = [plain(cell) for cell in table.header.cells]
    for name, values in wanted.items():
        if plain(name) not in names:
            columns = listed(list(map(repr, table.header.cells)), 12)
            raise table.sheet.error(table.header, f"there is no column {name!r}, only {columns}")
        column, allowed = names.index(plain(name)), set(map(_value, values.split("|")))
        cells = sorted({row.cell(column) for row in table.rows})
        if not (kept := {cell for cell in cells if _value(cell) in allowed}) and cells:
            found = listed(list(map(repr, cells)), 12)
            raise table.sheet.error(table.header, f"no row has {name} {values!r}, only {found}")
        table = replace(table, rows=[row for row in table.rows if row.cell(column) in kept])
    return table


def _value(text: str) -> str | float:
    return readings(text).get(".", fold(text))


def warn_of_unused_columns(table: HeadedTable, filters: Mapping[str, str]) -> None:
    """Name the columns that play no role, but would change the demand if they did."""
    names = [plain(name) for name in table.header.cells]
    chosen = set(map(plain, filters))
    unused = [
        i for i, name in enumerate(names) if i not in table.used_columns and name not in chosen
    ]
    keys = [column for role, column in table.columns.items() if role not in _COUNTS]
    if isinstance(table, StandardTable):  # most columns differ from date to date
        keys += [column for column in unused if _DAYS.search(names[column])]
    labels = [column for column in unused if not _RIDERS.search(names[column])]
    named = set() if "event" in table.columns else _warn_of_added_rows(table, keys, labels)
    causes = [_passed_over(table, column) for column in unused if column not in named]
    if not any(map(_DAYS.search, names)):
        causes += [_several_dates(table, role) for role in ("start", "time", BOARDED)]
    for cause in filter(None, causes):
        log.warning("%s: %s", table.sheet.name, cause)


def _passed_over(table: HeadedTable, column: int) -> str | None:
    """Say so if a column has days, times, transfers, or more of the count."""
    name, key = table.header.cells[column], plain(table.header.cells[column])
    values = sorted({row.cell(column) for row in table.rows} - {""})
    shown, several, are_times = f"{name} ({listed(values, _NAMED)})", values[1:], _are_times(values)
    has_times = table.columns.keys() & {*TIME_ROLES, BOARDED, "trip"}
    if not has_times and (are_times or (_HOURS.search(key) and several)):
        return (
            f"{shown} is not read, so the riders of every hour are put in the window. If it has "
            f"their times, give --demand-column time={name}"
        )
    if _DAYS.search(key) and several:
        return (
            f"rows with {len(values):,} values of {shown} are added up. Choose rows with "
            f"--demand-filter {name}=VALUE, and average with --demand-scale"
        )
    if key == "transfer_status" and "1" in values:
        return (
            f"rides with {name} 1 count as journeys of their own, which overstates the hubs. "
            f"Leave them out with --demand-filter {name}=0"
        )
    if _RIDERS.search(key) and _are_counts(values):
        read = " and ".join(table.name(role) for role in _COUNTS if role in table.columns)
        return f"{shown} is not read; riders are counted from {read or 'the rows'} alone"
    return None


def _several_dates(table: HeadedTable, role: str) -> str | None:
    """Say so if the timestamps of a role are of several dates."""
    times = map(parse_timestamp, {table.cell(row, role) for row in table.rows})
    if len(dates := sorted({time.date for time in times if time and time.date})) < 2:
        return None
    return (
        f"rows of {len(dates):,} dates in {table.name(role)} ({listed(dates, _NAMED)}) are added "
        "up. If they are of several nights, average with --demand-scale"
    )


def _are_times(values: Sequence[str]) -> bool:
    """Return whether most values have a time of day. Midnight alone is how dates are exported."""
    times = [parse_timestamp(value) for value in values[:_SAMPLE]]
    return 2 * sum(map(bool, times)) > len(times) and any(time and time.seconds for time in times)


def _are_counts(values: Sequence[str]) -> bool:
    numbers = [readings(value) for value in values[:_SAMPLE] if not is_missing(value)]
    return all(numbers) and any(any(own.values()) for own in numbers)


def _warn_of_added_rows(table: HeadedTable, keys: Sequence[int], unused: Sequence[int]) -> set[int]:
    """Name and return the unused columns that tell apart rows which are added up."""
    first: dict[tuple[str, ...], SheetRow] = {}
    differing: dict[int, dict[str, None]] = {}
    for row in table.rows if unused else ():
        other = first.setdefault(tuple(map(row.cell, keys)), row)
        for column in (own for own in unused if row.cell(own) != other.cell(own)):
            differing.setdefault(column, {}).update(
                {other.cell(column): None, row.cell(column): None}
            )
    if differing:
        columns = (
            f"{table.header.cells[column]} ({listed(list(values), _NAMED)})"
            for column, values in sorted(differing.items())
        )
        log.warning(
            "%s: rows for the same places are added up, but they differ in %s. Name a column of "
            "hours with --demand-column time=NAME, and choose rows with --demand-filter NAME=VALUE",
            table.sheet.name,
            listed(list(columns), _NAMED),
        )
    return set(differing)
