"""Small feeds written as a few lines of CSV."""

import textwrap
import zipfile
from pathlib import Path

from gtfs_sync.feed.feed import Feed

DEFAULTS = {
    "agency": """
        agency_id,agency_name,agency_url,agency_timezone
        A,Test Transit,https://example.com,Europe/Berlin
    """,
    "calendar": """
        service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date
        daily,1,1,1,1,1,1,1,20260601,20260831
    """,
}

ONE_TRIP = {
    "stops": """
        stop_id,stop_name,stop_lat,stop_lon
        A,Alder,52.5,13.4
        B,Birch,52.51,13.41
    """,
    "routes": """
        route_id,agency_id,route_short_name,route_type
        N1,A,N1,3
    """,
    "trips": """
        route_id,service_id,trip_id
        N1,daily,t1
    """,
    "stop_times": """
        trip_id,arrival_time,departure_time,stop_id,stop_sequence
        t1,25:00:00,25:00:00,A,1
        t1,25:10:00,25:10:00,B,2
    """,
}
"""The rest of the smallest valid feed: ``write_gtfs(path, **ONE_TRIP | {"stops": ...})``."""


def gtfs_files(**files):
    """Return bytes by file name.

    ``stops="..."`` is dedented into stops.txt, bytes are taken as they are, and None leaves a
    file out. A key with a dot is a whole file name. By default there is an agency ``A`` and a
    service ``daily`` that runs from June to August 2026.
    """
    return {
        name if "." in name else f"{name}.txt": _encoded(text)
        for name, text in (DEFAULTS | files).items()
        if text is not None
    }


def make_feed(**files):
    """Return a feed in memory. See `gtfs_files` for the arguments."""
    return Feed("test feed", gtfs_files(**files))


def write_gtfs(path, **files):
    """Write a zip if the path ends in .zip, or else a folder, and return the path."""
    path = Path(path)
    if path.suffix == ".zip":
        return write_zip(path, gtfs_files(**files))
    for name, data in gtfs_files(**files).items():
        (path / name).parent.mkdir(parents=True, exist_ok=True)
        (path / name).write_bytes(data)
    return path


def write_zip(path, members):
    """Write bytes by member name as a zip, and return the path."""
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(zipfile.ZipInfo(name), data, zipfile.ZIP_DEFLATED)
    return path


def zip_members(path):
    """Return a zip's bytes by member name."""
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def _encoded(text):
    return text if isinstance(text, bytes) else (textwrap.dedent(text).strip() + "\n").encode()
