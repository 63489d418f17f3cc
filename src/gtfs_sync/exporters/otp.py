"""Writing the folder that OpenTripPlanner builds its graph from."""

import datetime
import json
import logging
import os
import re
import shlex
from collections.abc import Sequence
from itertools import product
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.feed.calendars import service_dates
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.writing import require_writable, write_feed
from gtfs_sync.importers.gtfs.other_feeds import labelled
from gtfs_sync.model.network import INFERRED_BLOCK

log = logging.getLogger(__name__)

JAR = "otp-shaded-2.9.0.jar"
_ENDING = ".gtfs.zip"
FEED_ID = "feed"
FEED_FILE = FEED_ID + _ENDING
CONFIG_FILE = "build-config.json"
_INTERLINING = "blockBasedInterlining"


def lay_out(feed: Feed, folder: str | Path, others: Sequence[Feed] = ()) -> str:
    """Write feeds and a build configuration into a folder, and return the command to serve it.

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
    every = _by_feed_id(feed, others)
    entries = {str(entry.get("source")): entry for entry in feeds if isinstance(entry, dict)}
    for feed_id, own in every.items():
        if (source := f"{feed_id}{_ENDING}") not in entries:
            entries[source] = {"type": "gtfs", "feedId": feed_id, "source": source}
            feeds.append(entries[source])
        _set_interlining(entries[source], own)
        _warn_of_stopless_transfers(own)
    zones = [
        zone
        for own in every.values()
        for zone in own.table("agency.txt").strings("agency_timezone")
    ]
    if len(set(zones)) > 1:  # the build fails unless it is told which clock to use
        config.setdefault("transitModelTimeZone", zones[0])
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise GtfsSyncError(f"cannot write to {folder}: {error.strerror}") from error
    for feed_id, own in product(every, every.values()):
        require_writable(own, folder / f"{feed_id}{_ENDING}")
    for feed_id, own in every.items():
        write_feed(own, folder / f"{feed_id}{_ENDING}")
    write_atomically(folder / CONFIG_FILE, json.dumps(config, indent=2).encode() + b"\n")
    # Without the address, OpenTripPlanner listens on every network interface.
    options = ["--build", "--serve", "--bindAddress", "127.0.0.1", "--port", "8080"]
    return " ".join(["java", "-Xmx4G", "-jar", JAR, *options, quoted(str(folder.absolute()))])


def quoted(path: str, windows: bool = os.name == "nt") -> str:
    """Return a path as one word of a command. Double quotes suit cmd.exe and POSIX shells."""
    if re.fullmatch(r"[\w./:-]+", path):
        return path
    return f'"{path}"' if windows or not re.search(r'["$`\\!]', path) else shlex.quote(path)


def _by_feed_id(feed: Feed, others: Sequence[Feed]) -> dict[str, Feed]:
    """Return all feeds by ids that OpenTripPlanner accepts, and that differ as file names."""
    every = {FEED_ID: feed}
    for label, other in labelled(others, feed).items():
        feed_id = re.sub(r"[^a-z0-9]+", "-", label.lower())
        while feed_id in every:
            feed_id += "-2"
        every[feed_id] = other
    return every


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


def _set_interlining(entry: dict[str, object], feed: Feed) -> None:
    """Keep OpenTripPlanner from seating riders through the blocks that gtfs-sync has guessed."""
    blocks = set(feed.table("trips.txt").distinct("block_id").to_pylist()) - {""}
    if guessed := {block for block in blocks if INFERRED_BLOCK in block}:
        entry.setdefault(_INTERLINING, False)
    if blocks - guessed and entry.get(_INTERLINING) is False:
        log.warning(
            "%s is off for %s in %s, so the agency's own blocks seat no riders",
            *(_INTERLINING, feed.name, CONFIG_FILE),
        )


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
