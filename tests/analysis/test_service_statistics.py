"""Kilometres, hours and trips under way, against figures worked out by hand."""

import pandas as pd
import pytest

import gtfs_sync
from gtfs_sync import Settings, Window
from tests.support.hub_town import DATE, SETTINGS, Town


def inspect(town, folder, settings=SETTINGS):
    return gtfs_sync.inspect(town.write(folder / "feed.zip"), settings)


def test_a_night_of_two_service_days_and_a_frequency(tmp_path):
    """A's 00:15 is under way as the window opens, and B is written on the next day's clock."""
    town = Town().hourly("A", 15, "W=0 H=30").trip("b", "B", -24 * 60, "H=0 E=15")
    town.add("frequencies", "trip_id,start_time,end_time,headway_secs\nb,01:00:00,02:00:00,600")
    found = inspect(town, tmp_path)
    routes = found.routes.set_index("route")[
        ["trips", "kilometres", "hours", "speed_kmh", "most_under_way"]
    ]
    assert list(routes.loc["A"]) == pytest.approx([3, 15, 1.5, 10, 1], rel=0.005)
    assert list(routes.loc["B"]) == pytest.approx([6, 30, 1.5, 20, 2], rel=0.005)
    series = found.time_series.set_index("time")
    at = [pd.Timestamp(f"2026-07-15 {time}") for time in ("00:30", "00:45", "01:20", "04:29")]
    assert (len(series), list(series.under_way[at])) == (240, [1, 0, 3, 0])
    assert (series.departures.sum(), series.kilometres.sum()) == pytest.approx((9, 47.5), rel=0.005)
    service = found.to_dict()["nights"][0]["service"]
    assert [hour["departures"] for hour in service["hours"]] == [4, 4, 1, 0]
    assert service["straight_line_share"] == 1


def test_a_short_turn_counts_its_part_of_a_shape_that_crosses_itself(tmp_path):
    """From W to H the shape goes round by N."""
    town = Town().hourly("A", 45, "W=0 H=30", count=2, shape_id="s")
    stops = {row["stop_id"]: row for row in town["stops"]}
    for number, stop in enumerate("WNHESW"):
        place = {"shape_pt_lat": stops[stop]["stop_lat"], "shape_pt_lon": stops[stop]["stop_lon"]}
        town["shapes"].append({"shape_id": "s", "shape_pt_sequence": number} | place)
    found = inspect(town, tmp_path)
    assert found.routes.kilometres[0] == pytest.approx(2 * (50**0.5 + 5), rel=0.005)
    assert found.nights[0].service.straight_share == 0


def test_a_window_from_midnight_and_one_without_service(tmp_path):
    """The trip before it starts at a negative time."""
    town = Town().hourly("A", -10, "W=0 H=30")
    early = inspect(town, tmp_path, Settings(window=Window(0, 7200), date=DATE))
    assert (early.time_series.under_way[0], early.routes.trips[0]) == (1, 2)
    idle = inspect(town, tmp_path, Settings(window=Window.parse("12:00-13:00")))
    assert all(
        own.empty for own in (idle.routes, idle.time_series, idle.lines, idle.hubs, idle.summary)
    )
    assert "Suggested window" in idle._repr_html_()
