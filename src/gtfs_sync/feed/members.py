"""Which files of a zip or folder are the feed, and what they are called in the output."""

import logging
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import PurePosixPath

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import schema

_LITTER = {"__MACOSX", ".DS_Store", ".git", ".hg", ".svn"}
_SET_ASIDE = re.compile(r"(?<![a-z])(old|backup|bak|archived?|previous|copy)(?![a-z])", re.I)
_UNSAFE_CHARACTERS = re.compile(r"[\x00-\x1f\x7f-\x9f:\ud800-\udfff]")


def is_litter(name: str) -> bool:
    """Tell whether a path is the bookkeeping of a Mac or of version control."""
    return any(part in _LITTER or part.startswith("._") for part in re.split(r"[/\\]", name))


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
    folders = [folder for folder in folders if not _SET_ASIDE.search(str(folder))] or folders
    if not folders:
        return PurePosixPath()
    depth = min(len(folder.parts) for folder in folders)
    shallowest = sorted(folder for folder in folders if len(folder.parts) == depth)
    if len(shallowest) > 1:
        listed = ", ".join(f"{folder}/" for folder in shallowest[:5])
        raise GtfsSyncError(f"{source} holds more than one feed ({listed}); give just one of them")
    return shallowest[0]
