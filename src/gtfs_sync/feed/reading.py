"""Reading a feed from a zip, a folder or gtfs-kit."""

import os
import tempfile
from pathlib import Path, PurePosixPath
from typing import TYPE_CHECKING

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import schema
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.unpacking import arrange, unpack_folder, unpack_zip

if TYPE_CHECKING:
    import gtfs_kit


def read_feed(source: "str | os.PathLike[str] | gtfs_kit.Feed", like: Feed | None = None) -> Feed:
    """Read a GTFS zip, a GTFS folder or a ``gtfs_kit.Feed``.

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
    feed = _from_path(Path(source)) if isinstance(source, str | os.PathLike) else _from_kit(source)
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


def _from_kit(source: "gtfs_kit.Feed") -> Feed:
    if not hasattr(source, "to_file") or not hasattr(source, "stop_times"):
        raise TypeError(f"a feed is a path or a gtfs_kit.Feed, not {type(source).__name__}")
    with tempfile.TemporaryDirectory() as folder:
        source.to_file(Path(folder), ndigits=None)
        return Feed("the gtfs-kit feed", dict(unpack_folder(Path(folder))))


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
