"""Writing the folder that OpenTripPlanner builds its graph from."""

import datetime
import json
import logging
import shlex
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.feed.calendars import service_dates
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.writing import write_feed

log = logging.getLogger(__name__)

JAR = "otp-shaded-2.9.0.jar"
FEED_FILE = "feed.gtfs.zip"
FEED_ID = "feed"
CONFIG_FILE = "build-config.json"


def lay_out(feed: Feed, folder: str | Path) -> str:
    """Write the feed and a build configuration into a folder, and return the command to serve it.

    By default OpenTripPlanner keeps only service near the day of the build, so the configuration
    names the feed's own dates. Other settings of a configuration already there are kept.
    """
    folder = Path(folder)
    first, last = _service_period(feed)
    config = _existing_config(folder / CONFIG_FILE)
    config["transitServiceStart"], config["transitServiceEnd"] = str(first), str(last)
    config.setdefault("dataImportReport", True)
    feeds = config.setdefault("transitFeeds", [])
    if not isinstance(feeds, list):
        raise GtfsSyncError(f"{folder / CONFIG_FILE}: transitFeeds is not a list")
    if not any(isinstance(entry, dict) and entry.get("source") == FEED_FILE for entry in feeds):
        feeds.append({"type": "gtfs", "feedId": FEED_ID, "source": FEED_FILE})
    _warn_of_stopless_transfers(feed)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GtfsSyncError(f"cannot write to {folder}: {error.strerror}") from error
    write_feed(feed, folder / FEED_FILE)
    write_atomically(folder / CONFIG_FILE, json.dumps(config, indent=2).encode() + b"\n")
    # Without the address, OpenTripPlanner listens on every network interface.
    options = ["--build", "--serve", "--bindAddress", "127.0.0.1", "--port", "8080"]
    return shlex.join(["java", "-Xmx4G", "-jar", JAR, *options, str(folder.absolute())])


def _service_period(feed: Feed) -> tuple[datetime.date, datetime.date]:
    dates = service_dates(feed)
    used = [dates[s] for s in set(feed.table("trips.txt").strings("service_id")) if dates.get(s)]
    if not used:
        raise GtfsSyncError(f"{feed.name}: no trip runs on any date, so there is nothing to build")
    return min(map(min, used)), max(map(max, used))


def _existing_config(path: Path) -> dict[str, object]:
    if not path.is_file():
        return {}
    try:
        config = json.loads(path.read_bytes())
    except (OSError, ValueError):
        config = None
    if not isinstance(config, dict):
        raise GtfsSyncError(f"{path} is not a plain JSON object: move it, or choose another folder")
    return config


def _warn_of_stopless_transfers(feed: Feed) -> None:
    table = feed.table("transfers.txt")
    stops = zip(table.strings("from_stop_id"), table.strings("to_stop_id"), strict=True)
    if rows := [row for row, pair in enumerate(stops) if not all(pair)]:
        log.warning(
            "transfers.txt: %d rows lack a stop, the first on line %d. GTFS allows that for types "
            "4 and 5, but OpenTripPlanner's build fails on them: fill in both stops",
            len(rows),
            table.line_number(rows[0]),
        )
