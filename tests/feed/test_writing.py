"""The written zip is faithful, and appears whole or not at all."""

import errno
import os
import signal
import stat
import subprocess
import sys
import zipfile

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import writing
from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import require_writable, write_feed
from tests.support.feeds import ONE_TRIP, gtfs_files, make_feed, write_gtfs, write_zip, zip_members

FILES = gtfs_files(**ONE_TRIP)
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals and modes")

WRITE = """
import resource, signal, sys
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
feed = read_feed(sys.argv[1])
def wait(_):
    print("checking", flush=True)
    signal.pause()
if sys.argv[3] != "wait":
    signal.signal(signal.SIGXFSZ, getattr(signal, sys.argv[3]))
    resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))
write_feed(feed, sys.argv[2], wait)
"""


@pytest.fixture
def earlier(tmp_path):
    """An output path, alone in its folder, that holds the result of an earlier run."""
    (tmp_path / "out").mkdir()
    (tmp_path / "out/out.zip").write_bytes(b"earlier")
    return tmp_path / "out/out.zip"


def start_writer(tmp_path, output, mode):
    command = [sys.executable, "-c", WRITE, write_zip(tmp_path / "in.zip", FILES), output, mode]
    return subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def test_untouched_files_are_copied_byte_for_byte(tmp_path, caplog):
    """Unknown files are never repaired, and irregular but valid text is left alone."""
    files = FILES | {
        "stops.txt": b'\xef\xbb\xbfstop_id, stop_lat,stop_lon,MyNote\r\n"A", 1.50,2,x\r\n\r\n',
        "frequencies.txt": b"trip_id,start_time,end_time,headway_secs\nt1,8:00:00,soon,600",
        "notes.txt": b"A;B\r\xe9;1,5",
        "docs/map.pdf": bytes(range(256)),
        "shapes.txt": b"",
    }
    write_feed(read_feed(write_zip(tmp_path / "in.zip", files)), tmp_path / "out.zip")
    assert zip_members(tmp_path / "out.zip") == files
    assert not caplog.records


def test_invalid_text_is_written_as_valid_gtfs_with_one_notice(tmp_path, caplog):
    """A feed saved by a spreadsheet comes out as the clean feed, in edited files too."""
    files = FILES | {
        "stops.txt": FILES["stops.txt"].replace(b",", b";").replace(b".", b","),
        "stop_times.txt": FILES["stop_times.txt"].replace(b":00,", b",").replace(b"25:10", b"9:10"),
        "calendar.txt": FILES["calendar.txt"].replace(b"20260601", b"2026-06-01") + b" \n",
        "routes.txt": b"Routes\n" + FILES["routes.txt"].replace(b"route_id", b"Route_ID"),
        "trips.txt": FILES["trips.txt"].decode().replace(",", "\t").encode("utf-16"),
    }
    feed = read_feed(write_zip(tmp_path / "in.zip", files))
    edit = TableEdit(feed.table("stop_times.txt"))
    edit.set(1, {"arrival_time": "25:10:00", "departure_time": "25:10:00"})
    write_feed(feed.edited({"stop_times.txt": edit}), tmp_path / "out.zip")
    clean = FILES | {"calendar.txt": FILES["calendar.txt"] + b" \n"}
    assert zip_members(tmp_path / "out.zip") == clean
    (notice,) = caplog.messages
    assert notice.startswith("5 file(s) that were not valid GTFS text")
    assert (
        "stop_times.txt (times not as HH:MM:SS); stops.txt (semicolons, decimal commas)" in notice
    )


def test_an_unreadable_file_that_nothing_needs_is_kept(tmp_path, caplog):
    """The job goes on, with a warning that names the line."""
    fares = b"fare_id,route_id\n1,2,3\n"
    write_feed(make_feed(**ONE_TRIP, fare_rules=fares), tmp_path / "out.zip")
    assert zip_members(tmp_path / "out.zip")["fare_rules.txt"] == fares
    (warning,) = caplog.messages
    assert warning.startswith("fare_rules.txt, line 2: ")


def test_the_same_files_give_the_same_zip(tmp_path):
    """Neither the clock nor the order or form of the input shows in it."""
    sources = [
        write_gtfs(tmp_path / "folder", **ONE_TRIP),
        write_zip(tmp_path / "in.zip", dict(reversed(FILES.items()))),
    ]
    for number, source in enumerate(sources):
        write_feed(read_feed(source), tmp_path / f"{number}.zip")
    assert (tmp_path / "0.zip").read_bytes() == (tmp_path / "1.zip").read_bytes()
    with zipfile.ZipFile(tmp_path / "0.zip") as archive:
        assert {info.date_time for info in archive.infolist()} == {(1980, 1, 1, 0, 0, 0)}


def test_a_file_packed_in_blocks_unzips_whole(tmp_path, monkeypatch):
    """The zip does not depend on the number of cores."""
    monkeypatch.setattr(writing, "_LARGE_FILE_BYTES", 100)
    monkeypatch.setattr(writing, "_BLOCK_BYTES", 50)
    for cores in (1, 4):
        monkeypatch.setattr(os, "cpu_count", lambda cores=cores: cores)
        write_feed(make_feed(**ONE_TRIP), tmp_path / f"{cores}.zip")
    assert zip_members(tmp_path / "4.zip") == FILES
    assert (tmp_path / "1.zip").read_bytes() == (tmp_path / "4.zip").read_bytes()


def test_unsafe_member_names_reach_neither_the_disk_nor_the_output(tmp_path, caplog):
    """Their contents are kept under names that stay inside the feed."""
    unsafe = {"../up.txt": b"1", "/root.txt": b"2", "C:\\w.txt": b"3", "../stops.txt": b"4"}
    write_feed(read_feed(write_zip(tmp_path / "in.zip", FILES | unsafe)), tmp_path / "out.zip")
    safe = {"_/up.txt": b"1", "root.txt": b"2", "C_/w.txt": b"3", "_/stops.txt": b"4"}
    assert zip_members(tmp_path / "out.zip") == FILES | safe
    assert sorted(path.name for path in tmp_path.iterdir()) == ["in.zip", "out.zip"]
    assert "4 file(s) with an unsafe or clashing name" in caplog.text


def test_a_failed_check_writes_nothing(earlier):
    """The check sees the whole zip before the output path does."""

    def check(path):
        assert zip_members(path) == FILES
        raise GtfsSyncError("overtaking")

    with pytest.raises(GtfsSyncError, match="overtaking"):
        write_feed(make_feed(**ONE_TRIP), earlier, check)
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"earlier"]


def test_a_disk_that_is_full_when_flushed_leaves_nothing(earlier, monkeypatch):
    """Some file systems report a full disk only then."""

    def fail(_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(GtfsSyncError, match=r"cannot write .*out\.zip: No space left"):
        write_feed(make_feed(**ONE_TRIP), earlier)
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"earlier"]


@posix
def test_a_write_that_the_system_cuts_short_leaves_nothing(tmp_path, earlier):
    """A real limit on file size stands in for a disk that fills up midway."""
    _, errors = start_writer(tmp_path, earlier, "SIG_IGN").communicate()
    assert f"GtfsSyncError: cannot write {earlier}: File too large" in errors
    assert [path.read_bytes() for path in earlier.parent.iterdir()] == [b"earlier"]


@posix
def test_a_kill_in_the_middle_of_writing_leaves_the_output_as_it_was(tmp_path, earlier):
    """The system ends the process after 300 bytes, with no chance to clean up."""
    writer = start_writer(tmp_path, earlier, "SIG_DFL")
    writer.communicate()
    assert writer.returncode == -signal.SIGXFSZ
    assert [path.stat().st_size for path in earlier.parent.glob(".*.part")] == [300]
    assert earlier.read_bytes() == b"earlier"


@posix
def test_a_kill_during_the_check_leaves_no_output(tmp_path):
    """The next run is not hindered by what the killed one left."""
    with start_writer(tmp_path, tmp_path / "out.zip", "wait") as writer:
        said = writer.stdout.readline()
        writer.kill()
    assert said == "checking\n"
    assert not (tmp_path / "out.zip").exists()
    write_feed(make_feed(**ONE_TRIP), tmp_path / "out.zip")
    assert zip_members(tmp_path / "out.zip") == FILES


@posix
def test_the_output_has_ordinary_permissions(tmp_path, earlier):
    """A new file gets those of any new file, and a replaced one keeps its own."""
    (tmp_path / "plain").touch()
    earlier.chmod(0o640)
    for path in (tmp_path / "new.zip", earlier):
        write_feed(make_feed(**ONE_TRIP), path)
    assert (tmp_path / "new.zip").stat().st_mode == (tmp_path / "plain").stat().st_mode
    assert stat.S_IMODE(earlier.stat().st_mode) == 0o640


@pytest.mark.parametrize("alias", ["in.zip", "sub/../in.zip", "soft.zip", "hard.zip"])
def test_the_input_is_never_overwritten(tmp_path, monkeypatch, alias):
    """No other name for it gets past the check."""
    source = write_zip(tmp_path / "in.zip", FILES)
    before = source.read_bytes()
    (tmp_path / "sub").mkdir()
    (tmp_path / "soft.zip").symlink_to(source)
    (tmp_path / "hard.zip").hardlink_to(source)
    monkeypatch.chdir(tmp_path)
    with pytest.raises(GtfsSyncError, match="it is the input"):
        write_feed(read_feed(source).edited({}), alias)
    assert source.read_bytes() == before


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ("in/out.zip", "inside the input folder"),
        ("link/stops.txt", "inside the input folder"),
        ("missing/out.zip", "the folder .*missing does not exist"),
        (".", "it is a folder"),
        ("x" * 300, "name too long"),
    ],
)
def test_a_bad_output_path_is_known_before_any_work(tmp_path, output, message):
    """The message names the cause."""
    feed = read_feed(write_gtfs(tmp_path / "in", **ONE_TRIP))
    (tmp_path / "link").symlink_to(tmp_path / "in")
    with pytest.raises(GtfsSyncError, match=message):
        require_writable(feed, tmp_path / output)


def test_a_read_only_folder_is_known_before_any_work(tmp_path, monkeypatch):
    """The refusal is staged, because permissions do not bind a test that runs as root."""

    def refuse(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    with monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        with pytest.raises(GtfsSyncError, match=r"cannot write .*: Permission denied"):
            require_writable(make_feed(), tmp_path / "out.zip")
