"""The folder in which work is saved.

A feed has a folder of its own, with a copy of it and any demand files that were uploaded. In that,
each window and choice of days is a study. A name from a request is looked up among those that the
folder has, or stripped of all that could make it a path.
"""

import filecmp
import itertools
import re
import shutil
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.model.settings import Settings
from gtfs_sync.workbench.setups import absolute
from gtfs_sync.workbench.study import SETTINGS_FILE, Study, is_reserved

_DEMAND = "demand"


class WorkFolder:
    """The feeds and studies in a folder, which is made when the first is saved."""

    def __init__(self, path: Path) -> None:
        self.path = absolute(path)
        if self.path.exists() and not self.path.is_dir():
            raise GtfsSyncError(f"cannot save work in {path}: it is not a folder")
        self._studies: dict[Path, Study] = {}
        self._adding = threading.Lock()

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """Yield an empty folder in this one, and remove it afterwards."""
        self.path.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".part-", dir=self.path) as scratch:
            yield Path(scratch)

    def add_feed(self, source: Path) -> Path:
        """Return the path of a copy of a feed, once it is known to be one. Each is kept once."""
        if self.path.resolve().is_relative_to(source.resolve()):
            raise GtfsSyncError(
                f"work cannot be saved inside the feed {source}; give a --folder elsewhere"
            )
        feed = read_feed(source)
        stem = file_name(feed.name if source.is_dir() else source.stem, "feed")
        with self.scratch() as scratch, self._adding:
            _copy(feed, source, copy := scratch / "copy.zip")
            for name in _numbered(stem):
                kept = self.path / name / f"{name}.zip"
                if not kept.parent.exists():
                    kept.parent.mkdir()
                    return copy.replace(kept)
                if kept.is_file() and filecmp.cmp(copy, kept, shallow=False):
                    return kept
        raise AssertionError

    def add_demand(self, feed: Path, source: Path) -> Path:
        """Return the path of a copy of a demand file, which replaces no other."""
        (folder := feed.parent / _DEMAND).mkdir(exist_ok=True)
        stem, dot, endings = source.name.partition(".")
        with self.scratch() as scratch, self._adding:
            for name in _numbered(stem):
                if not (kept := folder / f"{name}{dot}{endings}").exists():
                    return shutil.copyfile(source, scratch / "copy").replace(kept)
                if filecmp.cmp(source, kept, shallow=False):
                    return kept
        raise AssertionError

    def feed(self, name: str) -> Path:
        """Return the feed that has this name."""
        if found := [path for path in self._feeds() if path.stem == name]:
            return found[0]
        raise GtfsSyncError(f"there is no feed {name!r} in {self.path}")

    def demand_files(self, feed: Path) -> dict[str, Path]:
        """Return a feed's demand files by name."""
        return {path.name: path for path in sorted((feed.parent / _DEMAND).glob("[!.]*"))}

    def studies(self) -> list[Study]:
        """Return the studies, the one that was last worked on first."""
        return sorted(self._every_study(), key=lambda own: -own.last_saved)

    def study(self, name: str) -> Study:
        """Return the study that has this name."""
        if found := [own for own in self._every_study() if own.name == name]:
            return found[0]
        raise GtfsSyncError(f"there is no saved work called {name!r} in {self.path}")

    def study_for(self, feed: Path, settings: Settings) -> Study:
        """Return the study of a feed for these hours and days, which may not be saved yet."""
        ends = settings.window.start, settings.window.end
        hours = "-".join(f"{time // 3600:02d}{time // 60 % 60:02d}" for time in ends)
        days = str(settings.date or "-".join(settings.days or ["all"]))
        return self._study(feed, feed.parent / file_name(f"{hours}_{days}", hours))

    def _feeds(self) -> Iterator[Path]:
        for folder in self.path.glob("[!.]*"):
            if (feed := folder / f"{folder.name}.zip").is_file():
                yield feed

    def _every_study(self) -> Iterator[Study]:
        for feed in self._feeds():
            for file in feed.parent.glob(f"*/{SETTINGS_FILE}"):
                yield self._study(feed, file.parent)

    def _study(self, feed: Path, path: Path) -> Study:
        return self._studies.setdefault(path, Study(feed, path))


def file_name(name: str, otherwise: str) -> str:
    """Return the last part of a name, with only such characters as are safe in any file's name."""
    last = re.split(r"[/\\]", name)[-1]
    safe = re.sub(r"[^\w.-]+", "-", last)[-60:].strip(".-")
    return otherwise if not safe or is_reserved(safe) else safe


def _numbered(stem: str) -> Iterator[str]:
    return itertools.chain([stem], (f"{stem}-{number}" for number in itertools.count(2)))


def _copy(feed: Feed, source: Path, target: Path) -> None:
    if source.is_dir():
        write_feed(feed, target)
    else:
        shutil.copyfile(source, target)
