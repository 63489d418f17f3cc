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

    An estimate covers the whole window, and is written without ``start`` and ``end``. Places that
    came from a zones or codes file need that file again.
    """
    ids = [escape(place.id) for place in demand.places]
    columns = {
        "origin": [ids[place] for place in demand.origin],
        "destination": [ids[place] for place in demand.destination],
        "riders": [repr(riders) for riders in demand.riders.tolist()],
    }
    if not demand.estimated:
        columns["start"] = [format_time(seconds) for seconds in demand.start.tolist()]
        columns["end"] = [format_time(seconds) for seconds in demand.end.tolist()]
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows([columns, *zip(*columns.values(), strict=True)])
    write_atomically(Path(path), text.getvalue().encode())
