"""A data frame reads as the file that it would be saved as."""

import datetime

import geopandas
import pandas as pd
import pytest

import gtfs_sync
from gtfs_sync import DemandSource, GtfsSyncError
from tests.support.hub_town import SETTINGS, feeder_town

PAIRS = pd.DataFrame({"origin": ["H", "W"], "destination": ["E", "H"], "riders": [1.234, 30]})


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return gtfs_sync.read_feed(feeder_town().write(tmp_path_factory.mktemp("town") / "feed.zip"))


def rows(feed, demand):
    table = gtfs_sync.demand(feed, SETTINGS, demand=demand).dropna(axis="columns", how="all")
    return sorted(table.to_numpy().tolist())


@pytest.mark.parametrize(
    "table",
    [
        PAIRS,
        PAIRS.set_axis([7, 3]),
        PAIRS.convert_dtypes().astype({"origin": "category"}),
        PAIRS.groupby(["origin", "destination"]).riders.sum(),
        PAIRS.set_index("origin"),
        PAIRS.pivot(index="origin", columns="destination", values="riders"),
        PAIRS.pivot(index="destination", columns="origin", values="riders"),
        PAIRS.pivot(index="origin", columns="destination").rename_axis(
            index=None, columns=[None] * 2
        ),
        DemandSource(PAIRS.rename(columns={"riders": "n"}), columns={"riders": "n"}),
    ],
)
def test_the_shapes_that_pandas_gives_a_list_of_pairs(feed, table):
    """A pivot table's axes say which is the origin."""
    assert rows(feed, table) == PAIRS.to_numpy().tolist()


@pytest.mark.parametrize(
    "time",
    ["01:10", datetime.time(1, 10), pd.Timedelta("25:10:00"), pd.Timestamp("2026-07-15 01:10")],
)
def test_times_of_any_type(feed, time):
    """A row without one has no hours."""
    table = PAIRS.assign(start=[time, None], end=[time, None])
    read = gtfs_sync.demand(feed, SETTINGS, demand=table).set_index("origin")
    assert (read.start["H"], pd.isna(read.start["W"])) == ("25:10:00", True)


def test_ids_that_became_floats(tmp_path):
    """A column with a gap in it makes 1071.0 of 1071."""
    town = feeder_town(platform="1071", **{"1071": (20, 0)})
    table = pd.DataFrame({"origin": [1071, None], "destination": ["E", None], "riders": [2, None]})
    assert rows(town.write(tmp_path / "feed.zip"), table) == [["1071", "E", 2]]


def test_the_estimate_comes_back_as_it_went(feed):
    """So it can be edited and passed on."""
    estimate = gtfs_sync.demand(feed, SETTINGS)
    assert len(estimate) > 1 and rows(feed, estimate) == sorted(estimate.to_numpy().tolist())


def test_zones_as_polygons_and_as_a_table(feed):
    """The polygons are in metres."""
    stops = feed.to_gtfs_kit().get_stops(as_gdf=True, use_utm=True).query("stop_id in ['W', 'E']")
    names = [f"zone {stop}" for stop in stops.stop_id]
    polygons = geopandas.GeoDataFrame(
        {"zone": names}, geometry=stops.buffer(100).to_numpy(), crs=stops.crs
    )
    table = pd.DataFrame({"origin": ["zone W"], "destination": ["zone E"], "riders": [3]})
    direct = gtfs_sync.evaluate(feed, SETTINGS, demand=table.replace("zone ", "", regex=True))
    for zones in polygons, pd.DataFrame({"zone": names, "stop_id": list(stops.stop_id)}):
        scored = gtfs_sync.evaluate(feed, SETTINGS, demand=DemandSource(table, zones=zones))
        assert scored.nights[0].score == direct.nights[0].score


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (PAIRS.assign(riders=[1, -2]), "the demand frame, row 1: "),
        (PAIRS.assign(riders=[[1], 2]), "the demand frame, row 0: "),
        (PAIRS[:0], "the demand frame is empty"),
        (PAIRS.drop(columns="riders"), "expected the columns"),
    ],
)
def test_a_mistake_has_its_row(feed, table, cause):
    """Rows count as iloc does."""
    with pytest.raises(GtfsSyncError, match=cause):
        rows(feed, table)
