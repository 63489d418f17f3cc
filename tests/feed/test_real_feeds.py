"""Published feeds come back intact, and their calendars agree with partridge."""

import pytest

from gtfs_sync.feed.calendars import service_dates
from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from tests.support.feeds import zip_members

SMALL = [
    "bart-2018",
    "cairns",
    "dubuque",
    "malopolska",
    "mannheim-rnv",
    "mexico-city",
    "muroran-donan",
    "nyc-lirr",
    "plzen",
    "porto-alegre-subset",
    "saginaw",
    "santiago-2026-rebuilt",
    "transjakarta",
    "trondelag-atb",
    "vilnius",
]
LARGE = [pytest.param(f"nyc-bus-{n}", marks=pytest.mark.slow) for n in ("brooklyn", "all-merged")]


@pytest.mark.parametrize("name", SMALL + LARGE)
def test_one_edited_cell_is_the_only_change(data, tmp_path, name):
    """Every other byte of every file survives, but for one file that is not UTF-8."""
    source = data / f"feeds/{name}.zip"
    feed = read_feed(source)
    table = feed.table("stop_times.txt")
    row = len(table) // 2
    edit = TableEdit(table)
    edit.set(row, {"stop_id": "<moved>"})
    write_feed(feed.edited({"stop_times.txt": edit}), tmp_path / "out.zip")

    expected = {
        path.removeprefix("GTFS/"): content
        for path, content in zip_members(source).items()
        if not path.endswith(("/", ".DS_Store")) and not path.startswith("__MACOSX")
    }
    if name == "trondelag-atb":
        expected["stops.txt"] = expected["stops.txt"].decode("cp1252").encode()
    written = zip_members(tmp_path / "out.zip")
    before, after = written["stop_times.txt"].split(b"<moved>")
    assert before.count(b"\n") + 1 == table.line_number(row)
    written["stop_times.txt"] = before + table.column("stop_id")[row].as_py().encode() + after
    assert written.keys() == expected.keys()
    assert [path for path in expected if written[path] != expected[path]] == []


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("name", SMALL)
def test_service_dates_agree_with_partridge(data, tmp_path, name):
    """partridge lists only the services that have trips."""
    import partridge

    feed = read_feed(data / f"feeds/{name}.zip")
    source = zip_members(data / f"feeds/{name}.zip")
    for path in source.keys() & {
        f"{folder}{file}.txt"
        for folder in ("", "GTFS/")
        for file in ("trips", "calendar", "calendar_dates")
    }:
        (tmp_path / path.removeprefix("GTFS/")).write_bytes(source[path])
    theirs = partridge.read_service_ids_by_date(str(tmp_path))
    used = set(feed.table("trips.txt").strings("service_id"))
    ours = {(s, day) for s, days in service_dates(feed).items() if s in used for day in days}
    assert ours == {(service, day) for day, services in theirs.items() for service in services}
