"""Writing demand as a list of pairs."""

import csv
import io
from pathlib import Path

from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.feed.csv.times import format_time
from gtfs_sync.importers.demand.sheets import escape
from gtfs_sync.model.demand import Demand


def write_demand(demand: Demand, path: str | Path) -> None:
    """Write a CSV file that reads back as the same rows, to the last bit.

    An estimate covers the whole window, and is written without ``start`` and ``end``. Other rows
    without hours leave them blank. Places that came from a zones or codes file need it again.
    """
    ids = [escape(place.id) for place in demand.places]
    columns = {
        "origin": [ids[place] for place in demand.origin],
        "destination": [ids[place] for place in demand.destination],
        "riders": [repr(riders) for riders in demand.riders.tolist()],
    }
    if not demand.estimated:
        for name, times in ("start", demand.start), ("end", demand.end):
            rows = zip(times.tolist(), demand.has_hours.tolist(), strict=True)
            columns[name] = [format_time(seconds) if given else "" for seconds, given in rows]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    write_atomically(Path(path), text.getvalue().encode())
