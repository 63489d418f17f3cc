"""Outputs that are a folder of files."""

from collections.abc import Iterable
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError


def folder_outputs(folder: Path, names: Iterable[str]) -> list[Path]:
    """Return the paths to check before writing. A folder yet to be made stands for its files."""
    if folder.is_dir():
        return [folder / name for name in names]
    if folder.exists() or folder.suffix.lower() == ".csv":
        raise GtfsSyncError(f"cannot write {folder}: name a folder, for {', '.join(names)}")
    return [folder]


def make_folder(folder: Path) -> None:
    """Make a folder unless it is there."""
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise GtfsSyncError(f"cannot make the folder {folder}: {error.strerror}") from None
