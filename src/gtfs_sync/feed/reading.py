"""Reading a feed from a zip, a folder, gtfs-kit or partridge."""

import os
import sys
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING, TypeAlias

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import schema
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.unpacking import arrange, unpack_folder, unpack_zip

if TYPE_CHECKING:
    import gtfs_kit
    import partridge.gtfs

FeedLike: TypeAlias = "Feed | str | os.PathLike[str] | gtfs_kit.Feed | partridge.gtfs.Feed"


def read_feed(source: FeedLike, like: Feed | None = None) -> Feed:
    """Read a GTFS zip, a GTFS folder, or a feed of gtfs-kit or partridge.

    Parameters
    ----------
    source
        What to read.
    like
        A feed that probably has many of the same files. Those with the very same bytes are
        not parsed or stored a second time. The result is the same without it.

    Raises
    ------
    GtfsSyncError
        If the source cannot be read, passes a limit, or lacks a file or a column that a
        timetable needs.
    """
    if isinstance(source, Feed):
        return source
    feed = (
        _from_path(Path(source)) if isinstance(source, str | os.PathLike) else _from_library(source)
    )
    _require_files(feed)
    if like is not None:
        feed.share_with(like)
    for name in schema.CORE_FILES:
        feed.table(name).require(schema.REQUIRED_COLUMNS[name])
    return feed


def _from_path(path: Path) -> Feed:
    try:
        if not path.exists():
            raise GtfsSyncError(f"{path} does not exist")
        if not path.is_dir() and not path.is_file():
            raise GtfsSyncError(f"{path} is neither a zip nor a folder")
        members = unpack_folder(path) if path.is_dir() else unpack_zip(path)
    except OSError as error:
        raise GtfsSyncError(f"cannot read {error.filename or path}: {error.strerror}") from None
    except MemoryError:
        raise GtfsSyncError(f"{path} does not fit in this machine's memory") from None
    name = path.name if path.name not in ("", "..") else path.resolve().name
    return Feed(name, arrange(members, name), path.resolve())


def _from_library(source: object) -> Feed:
    """Convert another library's feed. Only a library that is loaded can have made it."""
    kit, partridge = sys.modules.get("gtfs_kit"), sys.modules.get("partridge.gtfs")
    if kit and isinstance(source, kit.Feed):
        from gtfs_sync.feed.gtfs_kit_feeds import from_gtfs_kit

        return Feed("the gtfs-kit feed", from_gtfs_kit(source))
    if partridge and isinstance(source, partridge.Feed):
        from gtfs_sync.feed.partridge_feeds import from_partridge
        from gtfs_sync.feed.pruning import without_loose_rows

        return without_loose_rows(Feed("the partridge feed", from_partridge(source)))
    kind = type(source).__name__
    raise TypeError(f"a feed is a path, a gtfs_kit.Feed or a partridge feed, not {kind}")


def _require_files(feed: Feed) -> None:
    missing = [name for name in schema.CORE_FILES if name not in feed.file_names]
    if not any(name in feed.file_names for name in schema.CALENDAR_FILES):
        missing.append(" or ".join(schema.CALENDAR_FILES))
    if missing:
        raise GtfsSyncError(
            f"{feed.name} is not a whole GTFS feed: it has no {', '.join(missing)}"
            + _hint(feed, missing[0])
        )


def _hint(feed: Feed, missing: str) -> str:
    """Return a pointer to a file that may be what the user meant."""
    for path in feed.paths:
        if PurePosixPath(path).name.lower().split(".")[0] == missing.split(".")[0]:
            return f". Is {path!r} misnamed or misplaced?"
    inner = [path for path in feed.paths if path.lower().endswith(".zip")]
    return f". If {inner[0]!r} inside it is the feed, give that file" if inner else ""
