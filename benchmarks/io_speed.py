"""Reading a large feed and writing it with some trips moved, against gtfs-kit.

Run ``python -m benchmarks.io_speed DATA``. Each side imports its library in its own process.
"""

import os
import re
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.isolated import call_isolated
from benchmarks.tables import table

FEED = "nyc-bus-all-merged"
EVERY = 100
TIMES = ("arrival_time", "departure_time")
METHOD = f"""\
Each side reads the zip, moves every {EVERY}th trip by a minute and writes a zip, once, in a
process of its own that may use all {os.cpu_count()} cores. Imports are not timed. gtfs-sync parses
the files that a timetable needs and copies the others; gtfs-kit parses all that it knows. The
self-check that `optimize` runs on its output is left out, as gtfs-kit has none."""


def _later(text):
    hours, minutes, seconds = map(int, text.split(":"))
    hours, minutes = divmod(60 * hours + minutes + 1, 60)
    return f"{hours:02d}:{minutes:02d}:{seconds:02d}"


def _figures(start, read, rows):
    """Return seconds to read, seconds to edit and write, peak GB, and the rows edited."""
    end = time.perf_counter()
    # Unlike getrusage, this does not start from the peak of the parent process. Linux only.
    peak = re.search(r"VmHWM:\s*(\d+) kB", Path("/proc/self/status").read_text())[1]
    return read - start, end - read, int(peak) * 1024 / 1e9, rows


def with_gtfs_sync(source, output):
    """Do the job with our reader and writer."""
    import numpy as np

    from gtfs_sync.feed.csv.editing import TableEdit
    from gtfs_sync.feed.reading import read_feed
    from gtfs_sync.feed.writing import write_feed

    start = time.perf_counter()
    feed = read_feed(source)
    calls = feed.table("stop_times.txt")
    read = time.perf_counter()
    moved = set(feed.table("trips.txt").strings("trip_id")[::EVERY])
    codes, trips = calls.codes("trip_id")
    rows = np.flatnonzero(np.array([trip in moved for trip in trips])[codes]).tolist()
    edit, columns = TableEdit(calls), {name: calls.codes(name) for name in TIMES}
    for row in rows:
        cells = {name: texts[code[row]] for name, (code, texts) in columns.items()}
        edit.set(row, {name: _later(text) for name, text in cells.items() if text})
    write_feed(feed.edited({"stop_times.txt": edit}), Path(output))
    return _figures(start, read, len(rows))


def with_gtfs_kit(source, output):
    """Do the job with gtfs-kit."""
    import gtfs_kit

    start = time.perf_counter()
    feed = gtfs_kit.read_feed(source, dist_units="km")
    read = time.perf_counter()
    calls = feed.stop_times
    rows = calls["trip_id"].isin(feed.trips["trip_id"].iloc[::EVERY])
    for name in TIMES:
        calls.loc[rows, name] = calls.loc[rows, name].map(_later, na_action="ignore")
    feed.to_file(Path(output))
    return _figures(start, read, int(rows.sum()))


def report(data: Path, name: str = FEED) -> str:
    """Return a markdown table of time and peak memory."""
    source = str((data / "feeds" / f"{name}.zip").resolve())
    with tempfile.TemporaryDirectory() as scratch:
        ours, theirs = (
            call_isolated("benchmarks.io_speed", side, source, f"{scratch}/{side}.zip")
            for side in ("with_gtfs_sync", "with_gtfs_kit")
        )
    if ours[3] != theirs[3]:
        raise RuntimeError(f"the two sides edited {ours[3]} and {theirs[3]} rows")
    figures = {
        "Read (s)": (ours[0], theirs[0]),
        f"Edit {ours[3]:,} rows and write (s)": (ours[1], theirs[1]),
        "In all (s)": (sum(ours[:2]), sum(theirs[:2])),
        "Peak memory (GB)": (ours[2], theirs[2]),
    }
    header = [name, "gtfs-sync", "gtfs-kit", "gtfs-kit / gtfs-sync"]
    rows = [(label, f"{a:.2f}", f"{b:.2f}", f"{b / a:.1f}×") for label, (a, b) in figures.items()]
    return f"{table(header, rows)}\n\n{METHOD}"


if __name__ == "__main__":
    print(report(Path(sys.argv[1])))
