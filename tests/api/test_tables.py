"""The frames of results, and how results show themselves in a notebook."""

import csv
import sys
from dataclasses import replace

import pandas as pd
import pytest

import gtfs_sync
from gtfs_sync.report.tables import FILES, write_tables
from tests.support.hub_town import SETTINGS, feeder_town, shuttle_town
from tests.support.program import run_program

RIDERS = pd.DataFrame({"origin": ["W"], "destination": ["E"], "riders": [30]})
MARKUP = "<script>$x$"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("tables")


@pytest.fixture(scope="module")
def result(folder):
    """B moves up to A, in a feed whose name is markup."""
    feed = shuttle_town().write(folder / f"{MARKUP}.zip")
    return gtfs_sync.optimize(feed, replace(SETTINGS, lock=("A",)), demand=RIDERS)


def test_trips_say_what_the_written_feed_says(result):
    """Each start is that of the trip's first call."""
    calls = result.to_gtfs_kit().stop_times.groupby("trip_id").departure_time.first()
    moved = result.trips.query("change == 'retimed'")
    assert len(result.trips.query("date == '2026-07-14'")) == 16
    assert set(moved.route) == {"B"} and set(result.trips.change) == {"same", "retimed"}
    for trip in moved.itertuples():
        before, after = pd.Timedelta(trip.start_before), pd.Timedelta(trip.start_after)
        assert pd.Timedelta(calls[trip.trip_id_after]) == after + pd.Timedelta(days=1)
        assert after - before == pd.Timedelta(minutes=trip.shift_minutes)


def test_added_and_removed_trips_have_one_side(tmp_path):
    """The 02:20 goes, and a 04:25 comes."""
    town = feeder_town()
    old = town.write(tmp_path / "old.zip")
    town["trips"][:] = [row for row in town["trips"] if row["trip_id"] != "B1"]
    town["stop_times"][:] = [row for row in town["stop_times"] if row["trip_id"] != "B1"]
    trips = gtfs_sync.diff(
        old, town.trip("x", "B", 265, "H=0 E=15").write(tmp_path / "new.zip")
    ).trips
    shown = trips[["change", "start_before", "start_after"]].query("change != 'same'").fillna("")
    assert shown.to_numpy().tolist() == [["removed", "02:20:00", ""], ["added", "", "04:25:00"]]


def test_the_frames_are_the_csv_files(result, folder):
    """With the same columns and as many rows."""
    compared = gtfs_sync.diff(
        result.inputs.schedule.feed, result.feed, result.settings, demand=RIDERS
    )
    write_tables(compared, folder)
    for file, name in FILES.items():
        header, *rows = csv.reader((folder / file).read_text("utf-8-sig").splitlines())
        table = getattr(result, name)
        assert ([c for c in table if c != "geometry"], len(table)) == (header, len(rows))
        pd.testing.assert_frame_equal(table, getattr(compared, name))
    assert compared.summary.expected_saving[0] == result.nights[0].expected.saving


def test_the_maps_have_places_and_the_gain_of_the_first_reading(result):
    """Riders from W gain at H."""
    assert {own.crs.to_epsg() for own in (result.lines, result.hubs, result.gains)} == {4326}
    (hub,), (origin,) = result.hubs.itertuples(), result.gains.itertuples()
    assert hub.stop_id == "H" and hub.wait_minutes_after < hub.wait_minutes_before
    assert origin.origin == "W" and origin.geometry.x < hub.geometry.x
    assert result.lines.intersects(hub.geometry).all()
    on_time = result.nights[0].expected.readings["on_time"]
    assert origin.gain_minutes / origin.cost_before == pytest.approx(on_time)
    assert (origin.better_off_share, origin.worse_off_share) == (1, 0)


def test_whole_days_and_equal_feeds_give_empty_frames(result):
    """They keep their columns."""
    same = gtfs_sync.diff(result.feed, result.feed)
    for name in *FILES.values(), "hubs", "gains":
        assert getattr(same, name).empty and "date" in getattr(same, name)
    assert "The service is the same." in same._repr_html_()


def test_every_result_shows_itself_and_text_stays_text(result, folder):
    """Each names its frames, and says where its riders come from."""
    feed, settings = result.inputs.schedule.feed, result.settings
    result.write_plan(folder / "plan.toml")
    scored = [
        result,
        gtfs_sync.apply(feed, folder / "plan.toml", demand=RIDERS),
        gtfs_sync.diff(feed, result.feed, settings, demand=RIDERS),
        gtfs_sync.evaluate(feed, settings, demand=RIDERS),
        gtfs_sync.scenarios(feed, settings, ["r|h|-"], demand=RIDERS),
    ]
    for own in *scored, gtfs_sync.inspect(feed):
        page = own._repr_html_()
        assert "&lt;script&gt;" in page and "<script" not in page
        assert "<table" in page and "<code>.summary</code>" in page
    assert all("Demand is from your file." in own._repr_html_() for own in scored)
    assert all(result.headline()[0] in own._repr_html_() for own in scored[:3])
    assert "<code>.gains</code>" in result._repr_html_()


def test_a_frontier_and_a_mistake(result):
    """The frame has the published timetable first."""
    feed = result.inputs.schedule.feed
    table = gtfs_sync.scenarios(feed, result.settings, frontier=range(2), demand=RIDERS).summary
    assert list(table.scenario) == ["published", 0, 1]
    assert table.total[1] < table.total[0]
    with pytest.raises(gtfs_sync.GtfsSyncError, match="a frontier goes without"):
        gtfs_sync.scenarios(feed, result.settings, "r|h|-", frontier=[1])


def test_the_report_and_the_trip_planners_folder(result, folder):
    """Neither is written over the feed."""
    gtfs_sync.write_report(result, folder / "report.html")
    page = (folder / "report.html").read_text("utf-8")
    assert "What each route contributes" in page and "Trips under way" in page
    with pytest.raises(gtfs_sync.GtfsSyncError, match="it is the input"):
        gtfs_sync.write_report(result, folder / f"{MARKUP}.zip")
    assert gtfs_sync.otp(result.feed, folder / "otp").startswith("java")
    assert not gtfs_sync.diff(result.feed, folder / "otp/feed.gtfs.zip").changed


def test_the_main_job_loads_none_of_the_notebooks_libraries(tmp_path):
    """They would add over a second to every run."""
    feeder_town().write(tmp_path / "feed.zip")
    code = """
import sys
from gtfs_sync.cli.app import build_app
build_app()("optimize feed.zip --night --effort 0.02".split(), standalone_mode=False)
print({"gtfs_kit", "partridge", "geopandas", "networkx", "matplotlib"} & set(sys.modules))
"""
    assert run_program(sys.executable, "-c", code, cwd=tmp_path).splitlines()[-1] == "set()"
