"""Reading the files of a zip or a folder into memory, and finding the feed among them.

Size limits are checked and unsafe names are replaced. Nothing is extracted to disk.
"""

import copy
import io
import logging
import os
import re
import zipfile
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import schema
from gtfs_sync.feed.csv import limits

_BLOCK_BYTES = 2**20
_ENCRYPTED = 0x1
_METADATA_NAMES = {"__MACOSX", ".DS_Store", ".git", ".hg", ".svn"}
_BACKUP_FOLDER = re.compile(r"(?<![a-z])(old|backup|bak|archived?|previous|copy)(?![a-z])", re.I)
_UNSAFE_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f:\ud800-\udfff]")


def unpack_zip(path: Path) -> list[tuple[str, bytes]]:
    """Return the name and bytes of each file in a zip."""
    try:
        with zipfile.ZipFile(path) as archive:
            members = [
                info
                for info in archive.infolist()
                if not info.filename.endswith(("/", "\\")) and not _is_metadata(info.filename)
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
            "%s: %d link(s) or special file(s), such as %r, are skipped.",
            folder,
            len(skipped),
            skipped[0],
        )
    return [(path.relative_to(folder).as_posix(), path.read_bytes()) for path in paths]


def arrange(members: Iterable[tuple[str, bytes]], source: str) -> dict[str, bytes]:
    """Return the files by safe relative path, with the feed's own folder as the root.

    Files outside that folder keep their path. Where two files would share a path, the later one
    gets a number; two different versions of one GTFS table are an error.
    """
    members = list(members)
    paths = [_safe_path(name) for name, _ in members]
    root = _find_root(paths, source)
    renamed = [name for name, _ in members if _is_unsafe(name)]
    files: dict[str, bytes] = {}
    entries = list(zip(paths, members, strict=True))
    entries.sort(key=lambda entry: (root not in entry[0].parents, entry[0]))  # the feed's own first
    for path, (name, data) in entries:
        inside = root in path.parents
        target = str(path.relative_to(root)) if inside else str(path)
        if target.lower() in schema.COLUMNS:
            if not inside:  # a stray table beside the feed's folder must not join the feed
                target = f"outside/{target}"
                renamed.append(name)
            elif files.get(target := target.lower(), data) != data:
                raise GtfsSyncError(f"{source} has two different files called {target}; remove one")
        if files.get(target, data) != data:
            target = _numbered(target, files)
            renamed.append(name)
        files[target] = data
    if renamed:
        logging.getLogger(__name__).warning(
            "%s: %d file(s) with an unsafe or clashing name, such as %r, are kept under another.",
            source,
            len(set(renamed)),
            renamed[0],
        )
    return files


def _is_metadata(name: str) -> bool:
    """Tell whether a path is metadata of macOS or of version control."""
    return any(
        part in _METADATA_NAMES or part.startswith("._") for part in re.split(r"[/\\]", name)
    )


def _walk(folder: Path) -> Iterator[Path]:
    def fail(error: OSError) -> None:
        raise error

    for parent, folders, files in os.walk(folder, onerror=fail):
        folders[:] = sorted(name for name in folders if not _is_metadata(name))
        links = [name for name in folders if Path(parent, name).is_symlink()]
        yield from (Path(parent, name) for name in sorted(files + links) if not _is_metadata(name))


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


def _is_unsafe(name: str) -> bool:
    parts = re.split(r"[/\\]", name)
    return not parts[0] or ".." in parts or bool(_UNSAFE_CHARACTERS.search(name))


def _safe_path(name: str) -> PurePosixPath:
    """Return a relative path that stays inside any folder it is unpacked in."""
    parts = [part for part in re.split(r"[/\\]", name) if part not in ("", ".")]
    safe = [_UNSAFE_CHARACTERS.sub("_", part) if part.strip(". ") else "_" for part in parts]
    return PurePosixPath(*safe or ["_"])


def _numbered(target: str, files: dict[str, bytes]) -> str:
    path = PurePosixPath(target)
    names = (str(path.with_name(f"{path.stem}-{n}{path.suffix}")) for n in range(2, len(files) + 3))
    return next(name for name in names if name not in files)


def _find_root(paths: list[PurePosixPath], source: str) -> PurePosixPath:
    """Return the shallowest folder with a timetable, passing over the likes of ``old/``."""
    counts = Counter(path.parent for path in paths if path.name.lower() in schema.CORE_FILES)
    folders = [folder for folder, count in counts.items() if count > 1] or list(counts)
    folders = [folder for folder in folders if not _BACKUP_FOLDER.search(str(folder))] or folders
    if not folders:
        return PurePosixPath()
    depth = min(len(folder.parts) for folder in folders)
    shallowest = sorted(folder for folder in folders if len(folder.parts) == depth)
    if len(shallowest) > 1:
        listed = ", ".join(f"{folder}/" for folder in shallowest[:5])
        raise GtfsSyncError(f"{source} holds more than one feed ({listed}); give just one of them")
    return shallowest[0]
