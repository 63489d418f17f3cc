"""The matrices of transport models: Visum's text formats, and OMX."""

import gzip
import sys

import h5py
import numpy as np
import pytest

from gtfs_sync.errors import GtfsSyncError
from tests.support.gravity import provider_of, riders_of, rows_of, save

ZONES = "zone,stop_id\n10,A\n20,B\n30,NA\n"
RIDERS = {("10", "20"): 1, ("10", "30"): 2, ("20", "10"): 3, ("20", "30"): 4.5}
CELLS = [[0, 1, 2], [3, 0, 4.5], [0, 0, 0]]
SQUARE = "* Zones\n3\n10 20\n30\n* 10\n0 1\n 2\n* 20\n3 0 4.5\n0 0 0\n"
PAIRS = "10 20 1\n10 30 2\n 20\t10 3\n20 30 4.5\n"
NAMES = '* Names\n$NAMES\n10 "Old Town"\n'


def read(folder, content, **options):
    (folder / "zones.csv").write_text(ZONES)
    return provider_of(save(folder, content), zones=folder / "zones.csv", **options).demand


def omx(folder, matrices=None, lookups=None):
    with h5py.File(folder / "od.omx", "w") as file:
        for name, cells in (matrices or {"night": CELLS}).items():
            file.create_dataset(f"data/{name}", data=cells, compression="gzip")
        for name, zones in ({"zone": [10, 20, 30]} if lookups is None else lookups).items():
            file[f"lookup/{name}"] = zones
    return (folder / "od.omx").read_bytes()


@pytest.mark.parametrize(
    "content",
    [
        f"$V\n* From To\n0.00 0.00\n* Factor\n1.00\n{SQUARE}{NAMES}",
        f"$VMR;D3\n* Mode\n4\n- -\n1\n{SQUARE}",
        f"$VN\n{SQUARE}".replace(".", ","),
        f"$O;D3\n0.30 4.30\n1.0\n{PAIRS}{NAMES}".replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(f"\ufeff\n$ON\n{PAIRS}".encode()),
        "$OM\n1\n0 0\n0.5\n10 20 2\n10 30 4\n20 10 6\n20 30 9",
    ],
)
def test_visum_matrices(tmp_path, content):
    """Both formats, with a mode or not, a factor, names, decimal commas, or saved on Windows."""
    assert riders_of(read(tmp_path, content)) == RIDERS


def test_a_visum_interval_is_hours_and_minutes(tmp_path):
    """Half of 3.3 to 5.30 lies in the window."""
    assert rows_of(read(tmp_path, "$O\n3.3 5.30\n1\n10 20 8")) == [
        ("10", "20", 27.5 * 3600, 28.5 * 3600, 4)
    ]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("$V\n0 0\n1\n2\n10 20\n0 1\n2", "ends where the riders from zone 20 should be"),
        ("$VN\n1\n10\n0\n7", "row 5: there are more cells than 1 zones have"),
        ("$VN\n50000", "row 2: 50000 zones are over the limit of 9,000,000 cells"),
        ("$ON\n10 20\n10 30 2", "row 2: expected an origin, a destination and riders"),
        ("$ON\n10 20 many", "row 2: riders: 'many' is not a number"),
        ("$ON\n10 20 1\n20 10 -1", "row 3: riders: -1.0 is negative"),
        ("$O\n0.75 4\n1", "row 2: '0.75' is not a time"),
        (b"\x03\x00$BK", "binary Visum matrix"),
        (b"\x89HDF\r\n\x1a\n", "not a readable OMX file"),
    ],
)
def test_a_faulty_matrix_is_refused_with_its_row(tmp_path, content, message):
    """Nothing is guessed."""
    with pytest.raises(GtfsSyncError, match=message):
        read(tmp_path, content)


def test_omx_with_its_one_matrix_and_lookup(tmp_path):
    """Zones are numbers or text, and NaN is no riders."""
    holes = {"night": np.where(np.array(CELLS) > 0, CELLS, np.nan)}
    for content in omx(tmp_path), omx(tmp_path, holes, {"taz": [b"10", b"20", b"30"]}):
        assert riders_of(read(tmp_path, content)) == RIDERS


def test_without_h5py_an_omx_file_says_what_to_install(tmp_path, monkeypatch):
    """An ordinary install has it wherever it has a wheel."""
    path = omx(tmp_path)
    monkeypatch.setitem(sys.modules, "h5py", None)
    monkeypatch.delitem(sys.modules, "gtfs_sync.importers.demand.omx", raising=False)
    with pytest.raises(GtfsSyncError, match=r"is an OMX file.*pip install 'gtfs-sync\[omx\]'"):
        read(tmp_path, path)


def test_omx_with_several_asks_which(tmp_path):
    """Each error lists the names, and the option that chooses."""
    content = omx(
        tmp_path,
        {"am": np.ones((3, 3)), "night": CELLS},
        {"district": [1, 1, 2], "taz": [10, 20, 30]},
    )
    with pytest.raises(GtfsSyncError, match="--demand-sheet; it has 'am'"):
        read(tmp_path, content)
    with pytest.raises(GtfsSyncError, match="lookup=NAME; it has 'district'"):
        read(tmp_path, content, sheet="Night")
    assert riders_of(read(tmp_path, content, sheet="Night", columns={"lookup": "taz"})) == RIDERS


def test_omx_without_a_lookup_counts_zones_from_one(tmp_path):
    """Here the zones file has none of them."""
    with pytest.raises(GtfsSyncError, match="does not have, such as '2', '1'"):
        read(tmp_path, omx(tmp_path, lookups={}))


def test_a_damaged_length_of_text_is_refused_unread(tmp_path):
    """It would claim gigabytes."""
    content = bytearray(omx(tmp_path, lookups={"zone": ["10", "20", "30"]}))
    with h5py.File(tmp_path / "od.omx") as file:
        content[file["lookup/zone"].id.get_offset() + 3] = 232
    with pytest.raises(GtfsSyncError, match="a zone of 'zone' has over 1000 characters"):
        read(tmp_path, bytes(content))


def test_a_huge_or_external_omx_matrix_is_refused_unread(tmp_path):
    """Either is a small file."""
    for options, message in (
        ({"shape": (10**5,) * 2, "chunks": (9, 9)}, "100,000 zones are over the limit"),
        ({"shape": (3, 3), "external": [("zones.csv", 0, 72)]}, "has no matrix"),
    ):
        with h5py.File(tmp_path / "od.omx", "w") as file:
            file.create_dataset("data/night", dtype="f8", **options)
        with pytest.raises(GtfsSyncError, match=message):
            read(tmp_path, (tmp_path / "od.omx").read_bytes())
