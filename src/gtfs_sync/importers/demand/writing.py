"""Demand as a list of pairs."""

import csv
import io
from pathlib import Path
from typing import Any

from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.importers.demand.sheets import escape
from gtfs_sync.model.demand import Demand


def demand_columns(demand: Demand) -> dict[str, list[Any]]:
    """Return the columns of a list of pairs.

    An estimate covers the whole window, and has no ``start`` and ``end``. Other rows without hours
    have None there. Places that came from a zones or codes file need it again.
    """
    columns: dict[str, list[Any]] = {
        "origin": [demand.places[place].id for place in demand.origin],
        "destination": [demand.places[place].id for place in demand.destination],
        "riders": demand.riders.tolist(),
    }
    if not demand.estimated:
        for name, times in ("start", demand.start), ("end", demand.end):
            rows = zip(times.tolist(), demand.has_hours.tolist(), strict=True)
            columns[name] = [format_time(seconds) if given else None for seconds, given in rows]
    return columns


def write_demand(demand: Demand, path: str | Path) -> None:
    """Write a CSV file that reads back as the same rows, to the last bit."""
    columns = demand_columns(demand)
    columns |= {end: list(map(escape, columns[end])) for end in ("origin", "destination")}
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    write_atomically(Path(path), text.getvalue().encode())
