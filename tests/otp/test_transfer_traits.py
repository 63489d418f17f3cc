"""Planned connections are those that the real OpenTripPlanner offers, whatever the feed's traits.

Each town is a feed of its own, a degree from the last, so one server answers for all.
"""

import datetime
import zoneinfo

import pytest

from gtfs_sync.exporters.otp import lay_out
from gtfs_sync.feed.reading import read_feed
from tests.support import transfer_towns as towns
from tests.support.hub_town import DATE
from tests.support.otp import find_jar, serve

pytestmark = pytest.mark.otp

TOWNS = {
    "feed": (towns.through_town, "W", ("A", "C")),
    "tight": (lambda: towns.minimum_town(64, 180), "W", ("A", "B")),
    "minimum": (lambda: towns.minimum_town(80, 600), "W", ("A",)),
    "walk": (towns.long_walk_town, "W", ("A",)),
    "pathway": (towns.pathway_town, "W", ("A",)),
    "blank": (towns.blank_feeder_town, "V", ("A",)),
    "bus": (towns.bus_town, "City", ()),
}
"""Each town, where its riders to E set out, and its locks."""

MIDNIGHT = datetime.datetime.combine(
    DATE + datetime.timedelta(1), datetime.time(), zoneinfo.ZoneInfo("Europe/Berlin")
)


def moved(town, degrees):
    for stop in town["stops"]:
        stop["stop_lon"] = float(stop["stop_lon"]) + degrees
    return town


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    """The written feeds, and a function for the minute at which riders of the 01:45 reach E."""
    find_jar()
    folder, written = tmp_path_factory.mktemp("towns"), {}
    trains = moved(towns.railway(105), len(TOWNS) - 1)
    trains.add(
        "agency",
        "agency_id,agency_name,agency_url,agency_timezone\nA,R,https://example.com,Europe/Helsinki",
    )
    feeds = tmp_path_factory.mktemp("feeds")
    rail = trains.write(feeds / "rail.zip")
    for degrees, (name, (town, origin, lock)) in enumerate(TOWNS.items()):
        others = [rail] * (name == "bus")
        _, written[name] = moved(town(), degrees).optimize(
            folder, f"{origin},E,30", others, lock=lock
        )
        (folder / "out.zip").rename(feeds / f"{name}.zip")
    first, *others = (read_feed(feeds / f"{name}.zip") for name in (*TOWNS, "rail"))
    lay_out(first, folder / "otp", others)
    with serve(folder / "otp") as server:

        def arrival(name, origin, origin_feed=None):
            when = MIDNIGHT + datetime.timedelta(minutes=104)
            quickest, *_ = server.journeys(origin, "E", when, feeds=(origin_feed or name, name))
            return (quickest[-1].arrival - MIDNIGHT).total_seconds() / 60

        yield written, arrival


def test_through_riders_stay_seated_and_lose_nothing(served):
    """B leaves in the minute that A arrives, before and after."""
    written, arrival = served
    assert arrival("feed", "W") == written["feed"].end("B1") == 135


def test_four_minutes_are_missed_with_a_minimum_of_three(served):
    """As in the nominal score."""
    written, arrival = served
    assert arrival("tight", "W") == written["tight"].end("B2")


@pytest.mark.parametrize("name", ["minimum", "walk", "pathway", "blank"])
def test_riders_arrive_sooner_as_planned(served, name):
    """They make the bus that was moved for them."""
    written, arrival = served
    published = TOWNS[name][0]().calls("B1")[-1]["arrival_time"]
    assert written[name].calls["B1"][-1]["arrival_time"] < published
    assert arrival(name, TOWNS[name][1]) == written[name].end("B1")


def test_the_bus_meets_a_train_of_another_feed_and_time_zone(served):
    """It left twenty minutes after the train."""
    written, arrival = served
    assert arrival("bus", "E", origin_feed="rail") == written["bus"].end("B1") < 150
