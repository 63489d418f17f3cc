"""The files of a zip or a folder, read into memory within the limits. Nothing is extracted."""

import copy
import io
import logging
import os
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import limits, schema
from gtfs_sync.feed.members import is_litter

_BLOCK_BYTES = 2**20
_ENCRYPTED = 0x1


def unpack_zip(path: Path) -> list[tuple[str, bytes]]:
    """Return the name and bytes of each file in a zip."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                info
                for info in archive.infolist()
                if not info.filename.endswith(("/", "\\")) and not is_litter(info.filename)
            ]
            size = sum(info.file_size for info in members)
            _check_size(path, len(members), size)
            _check_expansion(path, size, path.stat().st_size)
            for info in members:
                _check_expansion(path, info.file_size, info.compress_size)
            return [(info.filename, _unzip(archive, info, path)) for info in members]
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, NotImplementedError) as error:
        with path.open("rb") as file:
            if file.read(2) != b"PK":
                raise GtfsSyncError(f"{path} is not a zip; give a GTFS zip or folder") from None
        raise GtfsSyncError(f"{path} is a damaged or incomplete zip ({error})") from None


def unpack_folder(folder: Path) -> list[tuple[str, bytes]]:
    """Return the relative path and bytes of each file in a folder and below it."""
    paths, skipped, size = [], [], 0
    for path in _walk(folder):
        # A link to anything but a table could carry a private file into the published zip.
        if path.is_file() and (not path.is_symlink() or path.name.lower() in schema.COLUMNS):
            paths.append(path)
            size += path.stat().st_size
            _check_size(folder, len(paths), size)
        else:
            skipped.append(path.name)
    if skipped:
        logging.getLogger(__name__).warning(
            "%s: %d link(s) or special file(s), such as %r, are left out.",
            folder,
            len(skipped),
            skipped[0],
        )
    return [(path.relative_to(folder).as_posix(), path.read_bytes()) for path in paths]


def _walk(folder: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    for parent, folders, files in os.walk(folder, onerror=fail):
        folders[:] = sorted(name for name in folders if not is_litter(name))
        links = [name for name in folders if Path(parent, name).is_symlink()]
        yield from (Path(parent, name) for name in sorted(files + links) if not is_litter(name))


def _check_size(source: Path, files: int, size: int) -> None:
    if files > limits.MAX_FILES:
        raise GtfsSyncError(f"{source} has more than the limit of {limits.MAX_FILES:,} files")
    if size > limits.MAX_UNZIPPED_BYTES:
        raise GtfsSyncError(
            f"{source} holds more than the limit of {limits.MAX_UNZIPPED_BYTES:,} bytes unzipped"
        )


def _check_expansion(path: Path, size: int, packed: int) -> None:
    if size > max(limits.EXPANSION_FLOOR_BYTES, limits.MAX_EXPANSION * packed):
        raise GtfsSyncError(
            f"{path}: {packed:,} bytes unzip to {size:,}, past the limit of "
            f"{limits.MAX_EXPANSION} times their own size"
        )


def _unzip(archive: zipfile.ZipFile, info: zipfile.ZipInfo, path: Path) -> bytes:
    """Return a member's bytes, never unpacking more than a block past its declared size."""
    if info.flag_bits & _ENCRYPTED:
        raise GtfsSyncError(f"{path} is encrypted; zip the feed again without a password")
    if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # zipfile cannot bound what bzip2 and LZMA expand to, and trip planners do not read them.
        raise GtfsSyncError(
            f"{path}: {info.filename!r} is packed by a method other than deflate; "
            "unzip the feed and give the folder"
        )
    # zipfile stops quietly at the declared size; one more byte shows whether that size is true.
    probe = copy.copy(info)
    probe.file_size += 1
    data = io.BytesIO()
    with archive.open(probe) as member:
        while block := member.read(_BLOCK_BYTES):
            data.write(block)
    if data.tell() != info.file_size:
        raise zipfile.BadZipFile(f"{info.filename!r} is not of the size it declares")
    return data.getvalue()
