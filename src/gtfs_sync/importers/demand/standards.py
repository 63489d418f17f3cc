"""The tables of riders that GTFS-ride and TIDES define, and telling them by their headers."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from gtfs_sync.importers.demand.columns import HeadedTable, find_records, plain, require_width
from gtfs_sync.importers.demand.periods import BOARDED, TIME_ROLES
from gtfs_sync.importers.demand.sheets import TITLE_ROWS, Sheet, SheetRow, is_missing

_OF_OTHER_FILES = {"code", "zone", "lookup"}
_PLACES = ("stop", "origin", "destination")
_STOP = ("stop_id", "stop_code")
_TRIP = ("trip_id", "trip_id_scheduled", "trip_id_performed")
_SEQUENCE = ("stop_sequence", "scheduled_stop_sequence")
_TIDES_TIMES = tuple(
    f"{kind}_{event}_time" for kind in ("actual", "schedule") for event in ("departure", "arrival")
)
_VISIT = {
    "stop": _STOP,
    "trip": _TRIP,
    "stop_sequence": _SEQUENCE,
    BOARDED: ("service_departure_time", "service_arrival_time", "board_time", *_TIDES_TIMES),
}
_RIDE = {
    "trip": _TRIP,
    "origin": ("boarding_stop_id",),
    "origin_sequence": ("boarding_stop_sequence",),
    "destination": ("alighting_stop_id",),
    "destination_sequence": ("alighting_stop_sequence",),
    BOARDED: ("boarding_time",),
}


@dataclass(frozen=True)
class Standard:
    """A table's columns by role. Its header has one for each role, or choice of roles, ``needed``.

    Of a role's several columns, counts are added up, and otherwise the first with a value holds.
    """

    needed: tuple[str, ...]
    roles: Mapping[str, tuple[str, ...]]


STANDARDS = (
    # GTFS-ride: board_alight.txt, rider_trip.txt and ridership.txt
    Standard(
        ("stop", "boardings", f"trip|{BOARDED}"),
        _VISIT
        | {"boardings": ("boardings",), "alightings": ("alightings",), "use": ("record_use",)},
    ),
    Standard(("rider", "origin|origin_sequence"), _RIDE | {"rider": ("rider_id",)}),
    Standard(
        ("stop", "boardings"),
        {
            "stop": _STOP,
            "trip": _TRIP,
            "boardings": ("total_boardings",),
            "alightings": ("total_alightings",),
            "start": ("ridership_start_time",),
            "end": ("ridership_end_time",),
        },
    ),
    # TIDES: stop_visits, passenger_events and station_activities
    Standard(
        ("stop|stop_sequence", "boardings"),
        _VISIT
        | {"boardings": ("boarding_1", "boarding_2"), "alightings": ("alighting_1", "alighting_2")},
    ),
    Standard(
        ("stop|stop_sequence", "event"),
        _VISIT
        | {"event": ("event_type",), "count": ("event_count",), BOARDED: ("event_timestamp",)},
    ),
    Standard(
        ("stop", "boardings"),
        {
            "stop": _STOP,
            "boardings": ("total_entries",),
            "alightings": ("total_exits",),
            "start": ("time_period_start",),
            "end": ("time_period_end",),
        },
    ),
)


@dataclass(frozen=True)
class StandardTable(HeadedTable):
    """A table of one of the ``STANDARDS``, with ``every`` column of each role."""

    every: Mapping[str, tuple[int, ...]] = field(default_factory=dict)

    @property
    def used_columns(self) -> set[int]:
        """The columns that are read."""
        return {column for own in self.every.values() for column in own}

    def values(self, row: SheetRow, role: str) -> list[str]:
        """Return a row's cells for a role, but for those with no value. NA may be an id."""
        cells = (row.cell(column) for column in self.every.get(role, ()))
        return [own for own in cells if own and (role in _PLACES or not is_missing(own))]

    def value(self, row: SheetRow, role: str) -> str:
        """Return the first of those, or else ""."""
        return next(iter(self.values(row, role)), "")


def find_standard(sheet: Sheet, named: Mapping[str, str]) -> StandardTable | None:
    """Return the sheet's table of a standard, unless the user or its header gives other roles."""
    if named.keys() - _OF_OTHER_FILES:
        return None
    for position, header in enumerate(sheet.rows[:TITLE_ROWS]):
        names = {plain(cell): column for column, cell in enumerate(header.cells)}
        for standard in STANDARDS:
            found = {
                role: tuple(names[name] for name in own if name in names)
                for role, own in standard.roles.items()
            }
            every = {
                role: own[:1] if role in _PLACES else own for role, own in found.items() if own
            }
            if all(every.keys() & set(choice.split("|")) for choice in standard.needed):
                if _is_plain(sheet, header, every):
                    return None
                rows = [row for row in sheet.rows[position + 1 :] if row.cells != header.cells]
                require_width(sheet, header, rows)
                first = {role: own[0] for role, own in every.items()}
                return StandardTable(sheet, first, rows, header, every)
    return None


def _is_plain(sheet: Sheet, header: SheetRow, every: Mapping[str, tuple[int, ...]]) -> bool:
    """Return whether a header is that of a plain table, which the standard would read less of."""
    used = {column for own in every.values() for column in own}
    only = Sheet(sheet.file, [header], title=sheet.title)
    plain_table = find_records(only, ("origin", "destination", "riders"), TIME_ROLES, {})
    plain_table = plain_table or find_records(
        only, ("stop", "boardings"), ("alightings", *TIME_ROLES), {}
    )
    return plain_table is not None and not plain_table.used_columns <= used
