"""Zips and folders as people make them, and those that cannot be read."""

import struct
import zipfile

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv import limits
from gtfs_sync.feed.reading import read_feed
from tests.support.feeds import ONE_TRIP, gtfs_files, make_feed, write_gtfs, write_zip

FILES = gtfs_files(**ONE_TRIP)
OLD = {name: data.replace(b"Alder", b"Gone") for name, data in FILES.items()}
LITTER = {"__MACOSX/gtfs/._stops.txt": b"\0\5", "gtfs/.DS_Store": b"\0", "gtfs/._trips.txt": b"\0"}


def inside(folder, files):
    return {folder + name: data for name, data in files.items()}


def contents(feed):
    return {path: feed.raw(path) for path in feed.paths}


def patch_directory(path, offset, form, value):
    """Overwrite a field of the last member's entry in a zip's central directory."""
    data = bytearray(path.read_bytes())
    struct.pack_into(form, data, data.rfind(b"PK\1\2") + offset, value)
    path.write_bytes(data)


@pytest.mark.parametrize(
    ("members", "others"),
    [
        (FILES, {}),
        (inside("gtfs/", FILES) | LITTER, {}),
        (inside("a\\b\\", FILES), {}),
        (inside("./", FILES), {}),
        ({name.upper(): data for name, data in FILES.items()}, {}),
        (inside("old/", OLD) | FILES, inside("old/", OLD)),
        (inside("old/", OLD) | inside("new/gtfs/", FILES), inside("old/", OLD)),
        (
            inside("g/", FILES) | {"g/doc/a.pdf": b"\0", "NOTE": b"n"},
            {"doc/a.pdf": b"\0", "NOTE": b"n"},
        ),
        (inside("g/", FILES) | {"transfers.txt": b"x"}, {"outside/transfers.txt": b"x"}),
        (inside("g/", FILES) | {"a.md": b"2", "g/a.md": b"1"}, {"a.md": b"1", "a-2.md": b"2"}),
    ],
)
def test_the_feed_is_found_wherever_it_lies(tmp_path, members, others):
    """It comes to the root. Metadata is dropped and every other file is kept."""
    assert contents(read_feed(write_zip(tmp_path / "f.zip", members))) == FILES | others


def test_a_folder_reads_like_a_zip(tmp_path, caplog):
    """Version control and links to files that are not tables stay out."""
    folder = write_gtfs(tmp_path / "f", **ONE_TRIP, **{".git/HEAD": b"x", "doc/a.md": b"a"})
    (tmp_path / "private").write_text("private")
    (folder / "link").symlink_to(tmp_path / "private")
    assert contents(read_feed(str(folder))) == FILES | {"doc/a.md": b"a"}
    assert "1 link(s) or special file(s), such as 'link', are skipped" in caplog.text


def test_a_gtfs_kit_feed_is_accepted(tmp_path):
    """Its tables are read as it would write them."""
    import gtfs_kit

    feed = read_feed(gtfs_kit.read_feed(write_gtfs(tmp_path / "f.zip", **ONE_TRIP), "km"))
    assert feed.table("stop_times.txt").times("arrival_time").tolist() == [90000, 90600]


def test_a_like_feed_lends_only_tables_with_the_same_bytes(tmp_path):
    """A file that differs is parsed from its own bytes."""
    like = read_feed(write_zip(tmp_path / "old.zip", OLD))
    feed = read_feed(write_zip(tmp_path / "new.zip", FILES), like=like)
    assert feed.table("stop_times.txt") is like.table("stop_times.txt")
    assert feed.table("stops.txt").strings("stop_name") == ["Alder", "Birch"]


@pytest.mark.parametrize(
    ("members", "message"),
    [
        ({}, "it has no stops.txt, routes.txt, trips.txt, stop_times.txt, calendar.txt or"),
        (gtfs_files(**ONE_TRIP, calendar=None), "no calendar.txt or calendar_dates.txt"),
        (gtfs_files(**ONE_TRIP | {"stops": None}) | inside("old/", OLD), "it has no stops.txt"),
        (gtfs_files(**ONE_TRIP | {"trips": None, "trips.csv": "x"}), "Is 'trips.csv' misnamed"),
        ({"gtfs.zip": b"PK"}, "If 'gtfs.zip' inside it is the feed"),
        (inside("bus/", FILES) | inside("rail/", OLD), r"more than one feed \(bus/, rail/\)"),
        (FILES | {"Stops.txt": OLD["stops.txt"]}, "two different files called stops.txt"),
        (FILES | {"trips.txt": b"trip_id,route_id\n1,2\n"}, "trips.txt has no column service_id"),
        (FILES | {"routes.txt": b""}, "routes.txt has no column route_id"),
    ],
)
def test_an_incomplete_or_doubtful_feed_is_refused(tmp_path, members, message):
    """The message names what is missing or doubled."""
    with pytest.raises(GtfsSyncError, match=message):
        read_feed(write_zip(tmp_path / "f.zip", members))


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda path: path.unlink(), "does not exist"),
        (lambda path: path.write_text("<html>"), "is not a zip"),
        (lambda path: path.write_bytes(b""), "is not a zip"),
        (lambda path: path.write_bytes(path.read_bytes()[:-90]), "damaged or incomplete"),
        (lambda path: patch_directory(path, 16, "<I", 1), "damaged .*Bad CRC"),
        (lambda path: patch_directory(path, 8, "<H", 1), "is encrypted"),
        (lambda path: patch_directory(path, 10, "<H", zipfile.ZIP_LZMA), "other than deflate"),
    ],
)
def test_an_unreadable_zip_is_refused(tmp_path, damage, message):
    """The message names the file and the cause."""
    path = write_zip(tmp_path / "f.zip", FILES)
    damage(path)
    with pytest.raises(GtfsSyncError, match=f"f.zip.*{message}"):
        read_feed(path)


def test_no_damaged_byte_ends_in_a_traceback(tmp_path):
    """The zip is refused, or else no file in it has other contents."""
    path = write_zip(tmp_path / "f.zip", FILES)
    data, refused = path.read_bytes(), 0
    for offset in range(0, len(data), 3):
        path.write_bytes(data[:offset] + bytes([data[offset] ^ 0xFF]) + data[offset + 1 :])
        try:
            assert set(contents(read_feed(path)).values()) <= set(FILES.values())
        except GtfsSyncError:
            refused += 1
    assert refused


@pytest.mark.parametrize("name", ["f.zip", "f"])
@pytest.mark.parametrize(
    ("limit", "value", "message"),
    [
        ("MAX_UNZIPPED_BYTES", 300, "limit of 300 bytes"),
        ("MAX_FILES", 5, "limit of 5 files"),
        ("MAX_ROWS", 2, "stops.txt has more than the limit of 2 rows"),
        ("MAX_COLUMNS", 4, "stop_times.txt, line 1: there are more than 4 columns"),
    ],
)
def test_a_feed_past_a_limit_is_refused(tmp_path, monkeypatch, name, limit, value, message):
    """The message states the limit."""
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(GtfsSyncError, match=message):
        read_feed(write_gtfs(tmp_path / name, **ONE_TRIP))


def test_a_zip_that_swells_is_refused_before_it_is_unpacked(tmp_path, monkeypatch):
    """Its declared size is enough."""
    path = write_zip(tmp_path / "f.zip", FILES)
    patch_directory(path, 24, "<I", 2**31)
    monkeypatch.delattr(zipfile.ZipFile, "open")
    with pytest.raises(GtfsSyncError, match="past the limit of 200 times their own size"):
        read_feed(path)


def test_a_zip_that_understates_its_size_is_refused(tmp_path):
    """Even a checksum that fits the declared part does not pass a file off as shorter."""
    path = write_zip(tmp_path / "f.zip", FILES | {"big.txt": b"x" * 10**7})
    patch_directory(path, 24, "<I", 10)
    patch_directory(path, 16, "<I", zipfile.crc32(b"x" * 10))
    with pytest.raises(GtfsSyncError, match=r"damaged .*big\.txt"):
        read_feed(path)


@pytest.mark.parametrize(
    ("zone", "page", "names"),
    [
        ("Europe/Prague", "cp1250", ["Plzeň, Náměstí", "Křimice"]),
        ("Europe/Berlin", "cp1250", ["Łódź Północ", "Białystok", "Elbląg"]),
        ("Europe/Oslo", "cp1252", ["Trøndelag", "Åsveien"]),
        ("Europe/Vilnius", "cp1257", ["Žirmūnai", "Šeškinė"]),
        ("Europe/Sofia", "cp1251", ["Централна гара", "Орлов мост"]),
        ("Europe/Istanbul", "cp1254", ["Kadıköy", "Beşiktaş"]),
        ("Asia/Tokyo", "cp932", ["室蘭駅前", "室蘭港・工大・ろう学校線", "工大～中島～室蘭港"] * 9),
        ("Asia/Seoul", "cp949", ["서울역", "강남"]),
    ],
)
def test_a_code_page_is_guessed_and_named(caplog, zone, page, names):
    """The agency's time zone counts, but the letters can overrule it."""
    stops = "stop_id,stop_name,stop_lat,stop_lon\n" + "".join(f'1,"{n}",0,0\n' for n in names)
    feed = make_feed(agency=f"agency_timezone\n{zone}", stops=stops.encode(page))
    assert feed.table("stops.txt").strings("stop_name") == names
    assert f"stops.txt is not UTF-8; it was read as {page}, which is a guess" in caplog.text


def test_one_code_page_serves_the_whole_feed():
    """An id that alone would pass for cp1252 still matches its stop."""
    stops = "stop_id,stop_name,stop_lat,stop_lon\nRęk,Białystok Północ Elbląg,0,0\n"
    feed = make_feed(stops=stops.encode("cp1250"), transfers="to_stop_id\nRęk".encode("cp1250"))
    assert feed.table("transfers.txt").strings("to_stop_id") == ["Ręk"]


def test_an_ambiguous_decimal_is_not_normalized():
    """Beside decimal commas, a point may set off thousands."""
    feed = make_feed(shapes="shape_id;shape_dist_traveled\ns;2,5\ns;1.234")
    with pytest.raises(GtfsSyncError, match=r"shapes\.txt, line 3: shape_dist_traveled '1\.234'"):
        feed.table("shapes.txt")
