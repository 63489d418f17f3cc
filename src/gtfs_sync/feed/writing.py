"""Writing a feed as a zip."""

import logging
import os
from collections.abc import Callable
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.atomic import require_creatable, write_atomically
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.packing import pack_zip


def write_feed(feed: Feed, path: str | Path, check: Callable[[Path], None] | None = None) -> None:
    """Write a feed as a zip that appears whole or not at all. The same feed gives the same bytes.

    Parameters
    ----------
    feed, path
        What to write, and where. The path must pass `require_writable`.
    check
        Called with the finished zip under a temporary name. If it raises, nothing is written.
    """
    require_writable(feed, path)
    # The zip is built in memory, so that a part of it is on disk for the shortest time.
    write_atomically(Path(path), pack_zip((name, feed.raw(name)) for name in feed.paths), check)
    repaired = [f"{name} ({', '.join(r)})" for name in feed.file_names if (r := feed.repairs(name))]
    if repaired:
        logging.getLogger(__name__).warning(
            "%d file(s) that were not valid GTFS text are written as UTF-8 with commas: %s.",
            len(repaired),
            "; ".join(repaired),
        )


def require_writable(feed: Feed, path: str | Path) -> None:
    """Raise an error if the path cannot be written, is the feed's source, or lies inside it."""
    path = Path(path)
    if feed.source is not None:
        target = Path(os.path.realpath(path))
        if _same_file(target, feed.source):
            raise GtfsSyncError(f"cannot write {path}: it is the input, which is never overwritten")
        tables = (feed.source / name for name in feed.file_names)  # these may be links
        if any(_same_file(parent, feed.source) for parent in target.parents) or any(
            _same_file(target, table) for table in tables
        ):
            raise GtfsSyncError(
                f"cannot write {path}: it is inside the input folder {feed.source}; "
                "choose a place outside it"
            )
    require_creatable(path)


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False
