import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.gravity import estimate_demand
from gtfs_sync.importers.demand.writing import write_demand
from tests.support.gravity import (
    HALF_HOURLY,
    grid,
    make_night,
    make_stops,
    provider_of,
    rows_of,
    save,
)

AWKWARD = ["007", "7", "NA", "1e3", "=1+1", "'=1+1", "-5", "@x", 'a,"b"', "c;d;e;f", "Total", "駅"]


def awkward_city():
    stops = make_stops([(stop, "", 1000 * n, 0) for n, stop in enumerate(AWKWARD)])
    return stops, [(AWKWARD, HALF_HOURLY), (AWKWARD[::-1], HALF_HOURLY)]


@pytest.mark.parametrize(("stops", "lines"), [grid(16), awkward_city()])
def test_an_estimate_reads_back_exactly(tmp_path, stops, lines):
    """Places, order and riders all survive, whatever the ids look like."""
    demand = estimate_demand(make_night(stops, lines), 1)
    write_demand(demand, tmp_path / "od.csv")
    again = provider_of(tmp_path / "od.csv", stops)(None)
    assert again.places == demand.places
    assert rows_of(again) == rows_of(demand)
    text = (tmp_path / "od.csv").read_text(encoding="utf-8")
    assert text.startswith("origin,destination,riders\n")
    assert not any(before + sign in text for before in '\n,"' for sign in "=+-@")


def test_times_read_back_exactly(tmp_path):
    """Periods, instants and shares of rows survive."""
    rows = "A,B,1,23:00,01:20:07\nA,B,1.234,02:00,02:00\nB,Market,2,,\n"
    demand = provider_of(save(tmp_path, "origin,destination,riders,start,end\n" + rows))(None)
    write_demand(demand, tmp_path / "again.csv")
    assert rows_of(provider_of(tmp_path / "again.csv")(None)) == rows_of(demand)


def test_a_failed_write_leaves_nothing(tmp_path):
    """The error names the path, and no partial file stays."""
    (tmp_path / "od.csv").mkdir()
    with pytest.raises(GtfsSyncError, match=r"od\.csv"):
        write_demand(estimate_demand(make_night(*grid(4)), 0), tmp_path / "od.csv")
    assert [path.name for path in tmp_path.iterdir()] == ["od.csv"]
