"""transfers.txt as the model's transfer rules."""

import datetime
import itertools
import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from gtfs_sync.feed.feed import Feed
from gtfs_sync.importers.gtfs.columns import (
    EMPTY,
    UNKNOWN,
    Defects,
    filled,
    index_of,
    look_up,
    whole_numbers,
)
from gtfs_sync.importers.gtfs.pathways import Walks
from gtfs_sync.importers.gtfs.stops import walking_seconds
from gtfs_sync.model.arrays import Flags
from gtfs_sync.model.costs import Walking
from gtfs_sync.model.network import ANY, Stops, TransferRule
from gtfs_sync.model.timetable import Timetable
from gtfs_sync.model.window import DAY

TIMED, FORBIDDEN, STAY_SEATED, REBOARD = 1, 3, 4, 5
"""Values of transfer_type."""
_MINIMUM_TIME = 2
_ABOUT_WHEN = re.compile(
    "(^|_)(date|dates|day|days|start|end|valid|period|timeframe|calendar)(_|$)"
)

_Pieces = Mapping[int, tuple[int, ...]]


class _TransferRow(NamedTuple):
    """A row with its ids looked up. What it leaves blank is ``EMPTY``."""

    from_stop: int
    to_stop: int
    from_route: int
    to_route: int
    from_trip: int
    to_trip: int
    kind: int
    seconds: int
    service: int


def read_transfer_rules(
    feed: Feed,
    stops: Stops,
    boardable: Flags,
    trips: Timetable,
    pieces: _Pieces,
    services: Mapping[str, frozenset[datetime.date]],
    pathways: Walks,
    walking: Walking,
    defects: Defects,
) -> tuple[TransferRule, ...]:
    """Return the rules between boardable stops, the most specific first, and pathways last."""
    ranked, dates = [], list(services.values())

    def on_foot(origin: int, destination: int) -> int | None:
        if origin == destination or (origin, destination) in pathways:
            return pathways.get((origin, destination), 0)
        seconds = float(walking_seconds(stops.metres(origin, destination), walking))
        return None if math.isnan(seconds) else int(seconds)

    for row in _valid_rows(feed, stops, trips, pieces, list(services), defects):
        for origin, destination in itertools.product(
            stops.members(row.from_stop), stops.members(row.to_stop)
        ):
            if boardable[origin] and boardable[destination]:
                inherited = (origin != row.from_stop) + (destination != row.to_stop)
                if rule := _rule(row, origin, destination, on_foot(origin, destination)):
                    rule = replace(rule, dates=dates[row.service]) if row.service >= 0 else rule
                    ranked.append((_precedence(rule, inherited), rule))
    rules = [rule for _, rule in sorted(ranked, key=lambda pair: pair[0])]
    return (*rules, *(TransferRule(*pair, seconds) for pair, seconds in pathways.items()))


def _read_rows(feed: Feed, stops: Stops, services: list[str]) -> Iterator[_TransferRow]:
    table = feed.table("transfers.txt")
    indices = {
        "stop": stops.index,
        "route": index_of(feed.table("routes.txt").strings("route_id")),
        "trip": index_of(feed.table("trips.txt").strings("trip_id")),
    }
    columns = [
        look_up(table, f"{side}_{noun}_id", index)
        for noun, index in indices.items()
        for side in ("from", "to")
    ]
    columns += [whole_numbers(table, name) for name in ("transfer_type", "min_transfer_time")]
    columns.append(look_up(table, "service_id", index_of(services)))
    return map(_TransferRow._make, np.column_stack(columns).tolist())


def _valid_rows(
    feed: Feed,
    stops: Stops,
    trips: Timetable,
    pieces: _Pieces,
    services: list[str],
    defects: Defects,
) -> Iterator[_TransferRow]:
    """Yield the rows that can be modelled, with the stops that their trips imply.

    A row that names a piece of a trip applies to the whole.
    """
    table = feed.table("transfers.txt")
    if len(table) == 0:
        return
    ends = zip(trips.stop[trips.first_call[:-1]], trips.stop[trips.first_call[1:] - 1], strict=True)
    termini = dict(zip(trips.identity.tolist(), ends, strict=True))
    whole = {piece: trip for trip, own in pieces.items() for piece in own}
    dangling, unreadable = [], []
    for number, row in enumerate(_read_rows(feed, stops, services)):
        a, b = (whole.get(trip, trip) for trip in (row.from_trip, row.to_trip))
        if a == b and row.from_trip != row.to_trip:
            continue
        row = row._replace(from_trip=a, to_trip=b)
        named_trips = [trip for trip in (row.from_trip, row.to_trip) if trip != EMPTY]
        if UNKNOWN in (row.kind, row.seconds) or row.kind > REBOARD:
            unreadable.append(number)
        elif UNKNOWN in row or (
            len(named_trips) < 2
            and (row.kind >= STAY_SEATED or EMPTY in (row.from_stop, row.to_stop))
        ):
            dangling.append(number)
        elif all(trip in termini for trip in named_trips):
            if row.from_stop == EMPTY:
                row = row._replace(from_stop=int(termini[row.from_trip][1]))
            if row.to_stop == EMPTY:
                row = row._replace(to_stop=int(termini[row.to_trip][0]))
            yield row
    defects.note(table, dangling, "rows with an unknown or missing id", "from_stop_id")
    defects.note(table, unreadable, "rows with an unreadable type or time", "from_stop_id")
    for column in filter(_ABOUT_WHEN.search, table.columns):
        rows = np.flatnonzero(filled(table, column))
        outcome = "applied at all times, as that column is not read"
        defects.note(table, rows, f"rows with a {column}", column, outcome)


def _rule(
    row: _TransferRow, origin: int, destination: int, on_foot: int | None
) -> TransferRule | None:
    """Return what a row says of two platforms; None if it needs a walk that is unknown."""
    if on_foot is None and row.seconds == EMPTY and row.kind in (EMPTY, 0, _MINIMUM_TIME):
        return None
    walk = {FORBIDDEN: None, STAY_SEATED: 0}.get(row.kind, on_foot or 0)
    return TransferRule(
        origin,
        destination,
        walk,
        guaranteed=row.kind in (TIMED, STAY_SEATED),
        # Where a row gives both a trip and a route, the trip decides.
        from_route=row.from_route if row.from_route >= 0 and row.from_trip < 0 else ANY,
        to_route=row.to_route if row.to_route >= 0 and row.to_trip < 0 else ANY,
        from_trip=row.from_trip if row.from_trip >= 0 else ANY,
        to_trip=row.to_trip if row.to_trip >= 0 else ANY,
        seated={STAY_SEATED: True, REBOARD: False, FORBIDDEN: False}.get(row.kind),
        minimum=0 if row.kind in (TIMED, FORBIDDEN, STAY_SEATED) else min(max(row.seconds, 0), DAY),
    )


def _precedence(rule: TransferRule, inherited: int) -> tuple[float, ...]:
    """Rank by trips named, then routes, then stops named rather than inherited from a station.

    The reference allows no ties. Where a feed has them a rule for some dates wins, and then the
    stricter one, whatever the order of the rows.
    """
    return (
        (rule.from_trip == ANY) + (rule.to_trip == ANY),
        (rule.from_route == ANY) + (rule.to_route == ANY),
        inherited,
        rule.dates is None,
        -math.inf if rule.walk is None else -max(rule.walk, rule.minimum),
        rule.guaranteed,
    )
