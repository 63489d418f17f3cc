"""The folder for OpenTripPlanner. These tests need no Java."""

import json
import shlex

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.exporters.otp import lay_out, quoted
from tests.support.feeds import zip_members
from tests.support.revisions import WEEKS, small_feed

TRIP = "a N1 week: A 25:00, B 25:10"


def test_the_folder_has_the_feed_and_the_dates_on_which_trips_run(tmp_path):
    """A service that no trip uses does not stretch them, and the command stays on this machine."""
    feed = small_feed(TRIP, calendar=WEEKS + "\nunused,1,1,1,1,1,1,1,20200101,20300101")
    folder = tmp_path / "new" / "night buses"
    command = shlex.split(lay_out(feed, folder))
    config = json.loads((folder / "build-config.json").read_text())
    assert (config["transitServiceStart"], config["transitServiceEnd"]) == (
        "2026-06-01",
        "2026-06-26",
    )
    written = zip_members(folder / config["transitFeeds"][0]["source"])
    assert written == {name: feed.raw(name) for name in feed.paths}
    assert command[-1] == str(folder)
    assert command[command.index("--bindAddress") + 1] == "127.0.0.1"


def test_a_planners_own_settings_survive_a_second_run(tmp_path):
    """Only the dates are set anew, and the feed is listed once."""
    path = tmp_path / "build-config.json"
    path.write_text('{"areaVisibility": true, "transitServiceEnd": "2001-01-01"}')
    lay_out(small_feed(TRIP), tmp_path)
    lay_out(small_feed(TRIP), tmp_path)
    config = json.loads(path.read_text())
    assert config["areaVisibility"] is True
    assert (config["transitServiceEnd"], len(config["transitFeeds"])) == ("2026-06-26", 1)


@pytest.mark.parametrize("text", ["// mine\n{}", "[]", '{"transitFeeds": 1}'])
def test_a_configuration_that_cannot_be_merged_is_left_alone(tmp_path, text):
    """Nothing is written."""
    (tmp_path / "build-config.json").write_text(text)
    with pytest.raises(GtfsSyncError, match=r"build-config\.json"):
        lay_out(small_feed(TRIP), tmp_path)
    assert [path.read_text() for path in tmp_path.iterdir()] == [text]


def test_a_file_in_the_folders_place_and_a_feed_without_dates_are_refused(tmp_path):
    """Each gets a message rather than a traceback."""
    (tmp_path / "file").touch()
    with pytest.raises(GtfsSyncError, match="cannot write to"):
        lay_out(small_feed(TRIP), tmp_path / "file")
    with pytest.raises(GtfsSyncError, match="no trip runs on any date"):
        lay_out(small_feed(TRIP.replace("week", "unknown")), tmp_path)


@pytest.mark.parametrize(
    ("path", "windows", "word"),
    [
        ("/srv/otp", False, "/srv/otp"),
        ("/srv/night bus", False, '"/srv/night bus"'),
        ("/srv/$HOME", False, "'/srv/$HOME'"),
        (r"C:\Night bus\otp", True, r'"C:\Night bus\otp"'),
    ],
)
def test_the_folder_is_quoted_for_the_shell(path, windows, word):
    """cmd.exe takes single quotes as part of the name."""
    assert quoted(path, windows) == word


@pytest.mark.parametrize(
    ("blocks", "interlining", "warned"),
    [
        ("X X", None, False),
        ("N1_inferred_sync1 N1_inferred_sync1", False, False),
        ("X N1_inferred_sync1", False, True),
    ],
)
def test_guessed_blocks_turn_interlining_off(tmp_path, caplog, blocks, interlining, warned):
    """A warning says if the agency's own blocks lose their seated riders by that."""
    trips = "a N1 week {}: A 25:00, B 25:10\nb N2 week {}: B 25:15, C 25:30"
    lay_out(small_feed(trips.format(*blocks.split())), tmp_path)
    (entry,) = json.loads((tmp_path / "build-config.json").read_text())["transitFeeds"]
    assert entry.get("blockBasedInterlining") is interlining
    assert ("own blocks seat no riders" in caplog.text) == warned
