"""Feeds come from gtfs-kit and partridge, and go to them, with their meaning whole."""

import datetime
from dataclasses import replace

import gtfs_kit
import pandas as pd
import partridge
import pytest

from gtfs_sync import evaluate, optimize, read_feed, sample_city
from tests.support.feeds import zip_members
from tests.support.hub_town import SETTINGS, Written, feeder_town
from tests.support.revisions import validator_errors
from tests.support.transfer_towns import HEADER, linked, pathway_town

FEED, _ = sample_city()
LOADERS = {
    "typed": partridge.load_feed,
    "raw": partridge.load_raw_feed,
    "geo": partridge.load_geo_feed,
    "gtfs-kit": gtfs_kit.read_feed,
}
RIDERS = pd.DataFrame({"origin": ["W"], "destination": ["E"], "riders": [30]})

pytestmark = pytest.mark.filterwarnings("ignore:'.init=")  # partridge's way to name a CRS


def station_town():
    """A station with ten minutes between its platforms, and a route C that is linked to A."""
    town = pathway_town().hourly("C", 65, "H=0 S=15")
    return linked(town.add("transfers", f"{HEADER}\nST,ST,2,900"), 1, "AC")


def score(feed):
    return evaluate(feed, SETTINGS, demand=RIDERS).nights[0].score


@pytest.mark.parametrize("loader", LOADERS)
def test_a_librarys_feed_scores_as_its_zip(tmp_path, loader):
    """The station's minimum counts, though partridge drops the station and so the rule."""
    path = station_town().write(tmp_path / "town.zip")
    plain = pathway_town().hourly("C", 65, "H=0 S=15").write(tmp_path / "plain.zip")
    assert score(LOADERS[loader](str(path))) == score(path) != score(plain)


@pytest.mark.parametrize("loader", LOADERS)
def test_the_sample_city_keeps_its_times_and_shapes(loader):
    """Seconds become times again, dates text, and geometries points."""
    ours, theirs = read_feed(FEED), read_feed(LOADERS[loader](str(FEED)))
    for name, column in (
        ("stop_times", "departure_time"),
        ("calendar", "end_date"),
        ("trips", "direction_id"),
    ):
        assert theirs.table(f"{name}.txt").strings(column) == ours.table(f"{name}.txt").strings(
            column
        )
    for name, column in ("shapes", "shape_pt_lat"), ("stops", "stop_lon"):
        values = (sorted(feed.table(f"{name}.txt").floats(column)) for feed in (ours, theirs))
        assert next(values) == next(values)


def test_a_filtered_view_is_planned_and_written_as_a_valid_feed(tmp_path):
    """C is gone with the transfers to it. The station, its pathway and an unknown file stay."""
    path = station_town().add("notes", "note\nkept").write(tmp_path / "town.zip")
    view = partridge.load_feed(str(path), {"routes.txt": {"route_id": ["A", "B"]}})
    result = optimize(view, replace(SETTINGS, riders_follow_service=False), demand=RIDERS)
    result.write(tmp_path / "out.zip")
    written = Written(tmp_path / "out.zip")
    assert result.changed and {row["route_id"] for row in written["trips"]} == {"A", "B"}
    assert {row["stop_id"] for row in written["stops"]} == {"W", "H", "P", "E", "ST"}
    assert [row["from_stop_id"] for row in written["transfers"]] == ["ST"]
    assert len(written["pathways"]) == 1
    assert written.files["notes.txt"] == zip_members(path)["notes.txt"]
    assert not validator_errors(tmp_path / "out.zip") - validator_errors(path)


def test_fares_follow_their_routes(tmp_path):
    """partridge drops all three, for their blank origins or for having no rule."""
    town = station_town().add("fare_attributes", "fare_id,price\nany,1\non_a,2\non_c,3")
    town.add("fare_rules", "fare_id,route_id,origin_id\non_a,A,\non_c,C,")
    for stop in town["stops"]:
        stop["zone_id"] = "1"
    path = str(town.write(tmp_path / "town.zip"))
    view = partridge.load_feed(path, {"trips.txt": {"route_id": ["A", "B"]}})
    assert view.fare_attributes.empty
    feed = read_feed(view)
    assert feed.table("fare_attributes.txt").strings("fare_id") == ["any", "on_a"]
    assert feed.table("fare_rules.txt").strings("fare_id") == ["on_a"]


def test_a_number_too_large_for_gtfs_kits_type_is_kept(tmp_path):
    """Its headways have sixteen bits."""
    rows = "trip_id,start_time,end_time,headway_secs\nA0,05:00:00,23:00:00,54000"
    feed = read_feed(feeder_town().add("frequencies", rows).write(tmp_path / "town.zip"))
    assert list(feed.to_gtfs_kit().frequencies.headway_secs) == [54000]


def test_an_edit_to_a_partridge_feed_counts(tmp_path):
    """The frame is read, and not the file behind it."""
    feed = partridge.load_feed(str(feeder_town(80).write(tmp_path / "town.zip")))
    calls = feed.stop_times
    calls.loc[calls.trip_id.str.startswith("B"), ["arrival_time", "departure_time"]] -= 600
    assert score(feed) == score(feeder_town(70).write(tmp_path / "sooner.zip"))


def test_a_feed_converts_to_the_frames_that_each_library_reads():
    """With the same values and types."""
    feed = read_feed(FEED)
    ours, theirs = feed.to_gtfs_kit(), gtfs_kit.read_feed(FEED)
    assert ours.dist_units == theirs.dist_units
    for name in "stops", "routes", "trips", "stop_times", "calendar", "shapes":
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name))
    ours, theirs = feed.to_partridge(), partridge.load_feed(str(FEED))
    for name in "routes", "trips", "stop_times", "calendar", "shapes":
        pd.testing.assert_frame_equal(getattr(ours, name), getattr(theirs, name))
    assert len(ours.stops) == len(feed.table("stops.txt"))


def test_a_result_converts_to_either(tmp_path):
    """Both have the new times, and score as the result."""
    result, written = feeder_town().optimize(tmp_path, lock=("A",))
    start = written.calls["B1"][0]["departure_time"]
    assert start != "26:20:00"
    kit, tables = result.to_gtfs_kit(), result.to_partridge()
    assert kit.stop_times.query("trip_id == 'B1'").departure_time.iloc[0] == start
    seconds = tables.stop_times.query("trip_id == 'B1'").departure_time.iloc[0]
    assert seconds == 60 * (24 * 60 + written.time("B1"))
    assert score(kit) == score(tables) == result.nights[0].after


def test_they_get_a_feed_that_they_cannot_read(tmp_path, caplog):
    """Semicolons, an id that pandas takes for a gap, a bad time and a blank date."""
    town = feeder_town().trip("NA", "A", 300, "W=0 H=15")
    town.calls("NA")[0]["arrival_time"] = "soon"
    town.add("feed_info", "feed_publisher_name,feed_start_date\nUs,")
    folder = tmp_path / "town"
    folder.mkdir()
    for name, data in zip_members(town.write(tmp_path / "town.zip")).items():
        (folder / name).write_bytes(data.replace(b",", b";"))
    assert "trip_id" not in gtfs_kit.read_feed(folder).trips
    kit, tables = read_feed(folder).to_gtfs_kit(), read_feed(folder).to_partridge()
    assert kit.trips.trip_id.iloc[-1] == tables.trips.trip_id.iloc[-1] == "NA"
    assert len(kit.get_trips("20260714")) == 9
    assert tables.stop_times.arrival_time.isna().sum() == 1
    assert "arrival_time: 1 value(s) such as 'soon'" in caplog.text
    assert tables.feed_info.feed_start_date.isna().all()
    assert isinstance(tables.calendar.start_date[0], datetime.date)


def test_anything_else_is_no_feed():
    """The message says what is."""
    with pytest.raises(TypeError, match="a partridge feed, not DataFrame"):
        read_feed(RIDERS)
