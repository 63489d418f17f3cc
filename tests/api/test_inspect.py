import json

import pytest

from gtfs_sync.api.inspect import inspect
from gtfs_sync.model.settings import Settings
from gtfs_sync.report.geojson import write_geojson
from tests.support.comparisons import HOURLY, hub_feed, trips_at
from tests.support.schedules import feed_of, stops_at


def test_lines_and_why_they_stay():
    """Each line has its headway, its route's buses, and a reason if it may not be retimed."""
    feed = feed_of(
        *trips_at("N1/0", HOURLY, "A+0", "C+20"),
        *trips_at("N1/1", ["25:10"], "C+0", "A+20"),
        *trips_at("N2/0", HOURLY, "C+0", "E+20"),
    )
    (night,) = inspect(feed, Settings(lock=("two",))).to_dict()["nights"]
    keys = ("route", "headway_minutes", "route_buses", "why_not")
    assert [tuple(line[key] for key in keys) for line in night["lines"]] == [
        ("one", 60, 2, None),
        ("one", None, 2, "only one trip starts in the window"),
        ("two", 60, 1, "locked"),
    ]
    assert (len(night["dates"]), night["buses"]) == (92, 3)


def test_near_misses():
    """A bus that leaves a minute after another arrives is just missed, every hour."""
    (hub,) = inspect(hub_feed(21), Settings()).to_dict()["nights"][0]["hubs"]
    (flow,) = hub["near_misses"]
    assert (hub["name"], hub["just_missed"]) == ("C", 3)
    assert (flow["from"]["route"], flow["to"]["route"]) == ("one", "two")


def test_no_night_service_is_not_an_error():
    """A day feed gets a window to try, in which it does have service."""
    feed = feed_of(*trips_at("N1/0", ["18:00", "19:00", "20:00", "21:00"], "A+0", "C+20"))
    inspection = inspect(feed, Settings())
    assert inspection.nights == ()
    assert inspection.to_dict()["suggested_option"] == "--window 18:00-22:00"
    assert inspect(feed, Settings(window=inspection.suggestion)).nights[0].movable == 1


def test_a_network_too_small_for_demand(caplog):
    """The lines are shown even where no journey can be estimated."""
    feed = feed_of(*trips_at("N1/0", HOURLY, "A+0", "B+1"), stops=stops_at(A=(0, 0), B=(50, 0)))
    (night,) = inspect(feed, Settings()).nights
    assert (len(night.lines), night.hubs) == (1, ())
    assert "No transfer points" in caplog.text


def test_geojson(tmp_path):
    """Lines follow their shapes, or else their stops; a walking pair comes once."""
    stops = stops_at(A=(0, 0), B=(1000, 0), C=(2000, 0), D=(2100, 0), E=(4000, 0))
    shapes = "shape_id,shape_pt_lon,shape_pt_lat,shape_pt_sequence\n"
    shapes += "N1,10,0,1\nN1,10.01,0.003,2\nN1,10.018,0,3"
    trips = *trips_at("N1/0", HOURLY, "A+0", "C+20"), *trips_at("N2/0", HOURLY, "D+25", "E+35")
    inspection = inspect(feed_of(*trips, stops=stops, shapes=shapes), Settings())
    write_geojson(inspection, tmp_path / "gis")
    write_geojson(inspection, tmp_path / "all.geojson")
    lines, hubs, walks, everything = (
        json.loads((tmp_path / f"{name}.geojson").read_text())["features"]
        for name in ("gis/lines", "gis/hubs", "gis/walks", "all")
    )
    assert lines[0]["geometry"]["coordinates"] == [[[10, 0], [10.01, 0.003], [10.018, 0]]]
    assert len(lines[1]["geometry"]["coordinates"][0]) == 2
    assert hubs[0]["geometry"]["coordinates"] == pytest.approx([10.018, 0], abs=1e-3)
    assert [(w["properties"]["metres"], w["properties"]["seconds"]) for w in walks] == [(100, 94)]
    assert everything == lines + hubs + walks
