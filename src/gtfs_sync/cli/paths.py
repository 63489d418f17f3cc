"""Where commands write."""

import os
from collections.abc import Iterable
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.writing import require_writable


def default_output(feed: Path, kind: str = "optimized") -> Path:
    """Return the feed's stem with an ending such as ``.optimized.zip``, in the current folder."""
    path = Path(os.path.normpath(feed.absolute()))
    return Path(f"{path.name if path.is_dir() else path.stem}.{kind}.zip")


def require_outputs(
    outputs: Iterable[Path | None],
    feeds: Iterable[Feed],
    inputs: Iterable[Path] = (),
) -> None:
    """Fail before any long work if an output cannot be written, or would replace an input."""
    taken = {path.resolve(): "an input" for path in inputs}
    feeds = list(feeds)
    for output in filter(None, outputs):
        for feed in feeds:
            require_writable(feed, output)
        if _is_locked(output):
            raise GtfsSyncError(
                f"cannot write {output}: it is open in another program, such as Excel; close it"
            )
        if output.resolve() in taken:
            raise GtfsSyncError(f"cannot write {output}: it is {taken[output.resolve()]}")
        taken[output.resolve()] = "another output"


def _is_locked(path: Path) -> bool:
    """Return whether another program keeps a file from being replaced, as on Windows."""
    try:
        path.open("r+b").close()
    except OSError as error:
        return isinstance(error, PermissionError) and os.access(path, os.W_OK)
    return False


def require_new(path: Path | None) -> None:
    """Fail rather than replace a file that people edit by hand."""
    if path and path.exists():
        raise GtfsSyncError(f"cannot write {path}: it exists; remove it or choose another name")
