"""Writing a feed as a reproducible zip, never over its source."""

import io
import logging
import os
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.atomic import require_creatable, write_atomically
from gtfs_sync.feed.feed import Feed

_LARGE_FILE_BYTES = 2**23
_LARGE_FILE_LEVEL = 2  # at the usual 6, packing takes longer than reading and editing together
_BLOCK_BYTES = 2**21
_UNIX = 3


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


def pack_zip(files: Iterable[tuple[str, bytes]]) -> bytes:
    """Return a zip of these named files, all dated 1980-01-01 and readable by everyone."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, data in files:
            info = zipfile.ZipInfo(name)
            info.create_system = _UNIX
            info.external_attr = (stat.S_IFREG | 0o644) << 16
            info.compress_type = zipfile.ZIP_DEFLATED
            info.file_size = len(data)
            with archive.open(info, "w") as member:
                if len(data) > _LARGE_FILE_BYTES:
                    # zipfile has no public way to choose the compressor. Should it stop using
                    # this attribute, its own one does the work, only more slowly.
                    member._compressor = _BlockCompressor()  # type: ignore[attr-defined]
                member.write(data)
    return buffer.getvalue()


def _same_file(one: Path, other: Path) -> bool:
    try:
        return one.samefile(other)
    except OSError:
        return False


class _BlockCompressor:
    """Deflates blocks of a fixed size on all cores, and joins them into one stream."""

    def compress(self, data: bytes) -> bytes:
        view = memoryview(data)
        blocks = (view[start : start + _BLOCK_BYTES] for start in range(0, len(view), _BLOCK_BYTES))
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return b"".join(pool.map(_deflate, blocks))

    def flush(self) -> bytes:
        return zlib.compressobj(wbits=-zlib.MAX_WBITS).flush()


def _deflate(block: memoryview) -> bytes:
    """Return a piece of a deflate stream that ends on a whole byte and leaves the stream open."""
    compressor = zlib.compressobj(_LARGE_FILE_LEVEL, wbits=-zlib.MAX_WBITS)
    return compressor.compress(block) + compressor.flush(zlib.Z_SYNC_FLUSH)
