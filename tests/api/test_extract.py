"""An extract runs the planned dates as the whole feed does, and nothing in it dangles."""

import datetime
import json
from dataclasses import replace

import pytest
from typer.testing import CliRunner

from gtfs_sync import GtfsSyncError, Settings, evaluate, extract, read_feed, sample_city
from gtfs_sync.cli.app import build_app
from tests.support.feeds import zip_members
from tests.support.hub_town import SETTINGS, Written
from tests.support.revisions import validator_errors
from tests.support.transfer_towns import HEADER, linked, pathway_town

FEED, DEMAND = sample_city()
FRIDAY = Settings(date=datetime.date(2027, 4, 9), robust=False, expected=False)


def test_the_night_has_the_same_trips_on_every_planned_date(tmp_path):
    """Its rows are the feed's own, and other dates are gone."""
    written = extract(FEED, tmp_path / "x.zip", FRIDAY)
    assert written.dates == evaluate(FEED, FRIDAY).nights[0].dates
    for date in written.dates[0], written.dates[-1]:
        whole, part = (
            evaluate(feed, replace(FRIDAY, date=date), demand=DEMAND).nights[0].score
            for feed in (FEED, tmp_path / "x.zip")
        )
        assert (part.trips_in_window, part.driving_minutes) == (
            whole.trips_in_window,
            whole.driving_minutes,
        )
    old, new = (
        set(zip_members(f)["stop_times.txt"].splitlines()) for f in (FEED, tmp_path / "x.zip")
    )
    assert new <= old
    assert not validator_errors(tmp_path / "x.zip")
    with pytest.raises(GtfsSyncError):
        evaluate(tmp_path / "x.zip", replace(FRIDAY, date=datetime.date(2027, 4, 13)))


def test_what_the_routes_refer_to_stays_and_the_rest_goes(tmp_path):
    """Stations, pathways, rules with blanks and translations follow their routes."""
    town = linked(pathway_town().hourly("C", 65, "H=0 S=15"), 1, "AC")
    town.add("transfers", f"{HEADER},from_trip_id,to_trip_id\nST,ST,2,900,,\n,,5,,A0,B0")
    names = "table_name,field_name,language,translation,record_id"
    town.add("translations", f"{names}\nstops,stop_name,de,Süd,S\nstops,stop_name,de,Ost,E")
    town.add("fare_attributes", "fare_id,price\nF,1").add("notes", "note\nours")
    extract(town.write(tmp_path / "town.zip"), tmp_path / "x.zip", SETTINGS, routes=["A", "B"])
    small = Written(tmp_path / "x.zip")
    assert [row["route_id"] for row in small["routes"]] == ["A", "B"]
    assert {row["stop_id"] for row in small["stops"]} == {"W", "H", "P", "E", "ST"}
    assert [row["transfer_type"] for row in small["transfers"]] == ["2", "5"]
    assert [row["record_id"] for row in small["translations"]] == ["E"]
    assert len(small["pathways"]) == 1
    assert not {"fare_attributes.txt", "notes.txt", "calendar.txt"} & small.files.keys()


def test_the_command(tmp_path, monkeypatch):
    """It writes beside the user, never over the input, and names a route that is not there."""
    monkeypatch.chdir(tmp_path)

    def run(*words):
        return CliRunner().invoke(build_app(), ["extract", str(FEED), "--night", *words])

    written = json.loads(run("--route", "2", "--json").stdout)
    assert (written["routes"], written["output"]) == (1, "riverton.extract.zip")
    assert len(read_feed(written["output"]).table("trips.txt")) == written["trips"]
    assert "1 route, " in run("--route", "2").stdout
    assert "it is the input" in run("-o", str(FEED)).stderr
    assert "no route has the id or short name 'N9'" in run("--route", "N9").stderr


@pytest.mark.parametrize(
    ("name", "date"),
    [("nyc-lirr", "2026-09-22"), ("mexico-city", "2018-01-09"), ("plzen", "2026-02-13")],
)
def test_a_real_extract_has_no_new_error(data, tmp_path, name, date):
    """One has transfers between trips, one frequencies, and one blocks."""
    feed, settings = (
        data / f"feeds/{name}.zip",
        replace(FRIDAY, date=datetime.date.fromisoformat(date)),
    )
    written = extract(feed, tmp_path / "x.zip", settings)
    assert 0 < written.trips < len(read_feed(feed).table("trips.txt"))
    assert not validator_errors(tmp_path / "x.zip") - validator_errors(feed)
