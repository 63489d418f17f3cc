"""Where the real OpenTripPlanner lets riders stay seated.

Each town is a feed of its own, a degree from the last, so one server answers for all.
"""

import datetime
import json
import zoneinfo

import pytest

from gtfs_sync.exporters.otp import CONFIG_FILE, lay_out
from gtfs_sync.feed.reading import read_feed
from tests.support.hub_town import DATE, Town
from tests.support.otp import find_jar, serve
from tests.support.transfer_towns import seat_town

pytestmark = pytest.mark.otp

TRAITS = {"feed": "plain", "unguarded": "guessed"} | {
    trait: trait for trait in ("layover", "overlap", "days", "linked", "guessed", "ring")
}
WHEN = datetime.datetime.combine(
    DATE + datetime.timedelta(1), datetime.time(1, 44), zoneinfo.ZoneInfo("Europe/Berlin")
)


def ring_town():
    town = Town().trip("lap", "O", 30, "H=0 N=20 E=40 H=60", block_id="ring")
    header = "trip_id,start_time,end_time,headway_secs,exact_times"
    return town.add("frequencies", f"{header}\nlap,24:30:00,30:00:00,3600,1")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """All towns. That called unguarded has guessed blocks, and interlining on."""
    find_jar()
    folder, feeds = tmp_path_factory.mktemp("seats"), []
    for degrees, (name, trait) in enumerate(TRAITS.items()):
        town = ring_town() if trait == "ring" else seat_town(trait)
        for stop in town["stops"]:
            stop["stop_lon"] = float(stop["stop_lon"]) + degrees
        town["trips"][0]["trip_headsign"] = name  # or two would be the same feed
        feeds.append(read_feed(town.write(folder / f"{name}.zip")))
    lay_out(feeds[0], folder / "otp", feeds[1:])
    config = json.loads((folder / "otp" / CONFIG_FILE).read_text())
    del config["transitFeeds"][1]["blockBasedInterlining"]
    (folder / "otp" / CONFIG_FILE).write_text(json.dumps(config))
    with serve(folder / "otp") as running:
        yield running


@pytest.mark.parametrize(
    ("name", "onward"),
    [
        ("feed", "B1"),
        ("layover", "B1"),
        ("unguarded", "B1"),
        ("guessed", "B2"),
        ("overlap", "B2"),
        ("days", "B2"),
    ],
)
def test_only_seated_riders_go_on_within_a_minute(server, name, onward):
    """Others need two minutes, and wait for the next hour's bus."""
    quickest, *_ = server.journeys("W", "E", WHEN, feeds=(name, name))
    assert [ride.trip for ride in quickest] == ["A1", onward]


def test_a_type_4_row_adds_to_the_block_where_gtfs_has_it_overrule(server):
    """Riders stay seated onto either trip. Our router counts on the row alone."""
    found = (server.journeys("W", stop, WHEN, feeds=("linked", "linked"))[0] for stop in "NE")
    assert [rides[-1].trip for rides in found] == ["C1", "B1"]


def test_the_laps_of_a_frequency_template_seat_nobody(server):
    """Our router seats them, as their block says. Here they wait at H for a whole lap."""
    quickest, *_ = server.journeys("E", "N", WHEN, minutes=180, feeds=("ring", "ring"))
    assert quickest[1].departure - quickest[0].arrival == datetime.timedelta(hours=1)
