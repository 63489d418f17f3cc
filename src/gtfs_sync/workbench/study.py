"""A study: the saved options for one feed, window and choice of days.

An option is a settings file with its ``changes``, and a plan file if it began as a search's result.
The files are the truth, and are read for each request. Only what undo needs is kept in memory.
"""

import hashlib
import itertools
import re
import threading
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

from gtfs_sync.analysis.line_wording import route_order
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.importers.plans.reading import read_plan
from gtfs_sync.model.stored_plan import StoredPlan
from gtfs_sync.workbench.setups import SEARCH_FLAGS, Setup

SETTINGS_FILE = "settings.toml"
_PLAN_ENDING = ".plan.toml"
_LONGEST_NAME = 40

Changes = tuple[str, ...]


class Outdated(GtfsSyncError):
    """A request was made on an option that another tab has changed or deleted since."""


@dataclass(frozen=True)
class Option:
    """Some changes, on top of any plan file. ``version`` differs whenever either does."""

    name: str
    changes: Changes
    plan_file: Path | None = None
    plan_content: bytes = field(default=b"", repr=False)

    @property
    def version(self) -> str:
        """A digest of what the option does."""
        return _digest(ascii(self.changes).encode() + self.plan_content)

    @property
    def plan(self) -> StoredPlan | None:
        """The plan that the changes are made on."""
        return _read_plan(self.plan_file, self.plan_content) if self.plan_file else None

    @property
    def is_empty(self) -> bool:
        """Whether it is the published timetable."""
        return not (self.changes or self.plan_file)


@dataclass
class History:
    """The lists of changes that an option has had, and which of them it has now."""

    steps: list[Changes]
    at: int

    def step(self, by: int) -> Changes | None:
        """Return the changes so many steps ahead, if there are any."""
        return self.steps[self.at + by] if 0 <= self.at + by < len(self.steps) else None


class Study:
    """The files of a study. Whoever reads an option in order to write it holds ``editing``."""

    def __init__(self, feed: Path, path: Path) -> None:
        self.feed, self.path, self.name = feed, path, f"{feed.stem}/{path.name}"
        self.settings_file, self.search_file = path / SETTINGS_FILE, path / "search.toml"
        self.editing = threading.RLock()
        self._options, self._histories = path / "options", dict[str, History]()

    @property
    def setup(self) -> Setup:
        """The settings and the demand by which all its options are judged."""
        return Setup.read(self.settings_file)

    @property
    def search_setup(self) -> Setup:
        """The same with the locks and the budget of the next search."""
        return Setup.read(self.search_file) if self.search_file.exists() else self.setup

    @property
    def stamp(self) -> str:
        """A digest that differs whenever its settings do."""
        return _digest(self.name.encode(errors="replace") + self.settings_file.read_bytes())

    @property
    def last_saved(self) -> float:
        """When it was last worked on."""
        return max(own.stat().st_mtime for own in (self.path, self._options) if own.exists())

    def set_up(self, setup: Setup) -> None:
        """Save new settings, in each of the study's files."""
        self._options.mkdir(parents=True, exist_ok=True)
        self._write(self.settings_file, setup)
        if self.search_file.exists():
            search = self.search_setup.settings
            self.set_search(**{key: getattr(search, key) for key in SEARCH_FLAGS})
        for name in self.option_names():
            self._save(name, self.option(name).changes)

    def set_search(self, **values: object) -> None:
        """Save the locks and the budget of the next search."""
        self._write(self.search_file, self._setup_with(**values))

    def option_names(self) -> list[str]:
        """Return the names of the options, in order."""
        files = (own for own in self._options.glob("[!.]*.toml") if own.is_file())
        return sorted((f.stem for f in files if not f.name.endswith(_PLAN_ENDING)), key=route_order)

    def latest_option(self) -> Option:
        """Return the option that was last worked on. A study always has one."""
        with self.editing:
            if not (names := self.option_names()):
                return self.create("Option")
            return self.option(max(names, key=lambda own: self._files(own)[0].stat().st_mtime_ns))

    def option(self, name: str, version: str | None = None) -> Option:
        """Return an option, which must still have any ``version`` that is given."""
        if name not in self.option_names():
            raise Outdated(f"the option {name!r} has been renamed or deleted")
        file, plan = self._files(name)
        option = Option(name, Setup.read(file).settings.changes)
        if plan.exists():
            option = replace(option, plan_file=plan, plan_content=plan.read_bytes())
        if version not in (None, option.version):
            raise Outdated(
                f"{name} was changed in another tab, so this edit was not made. The page now "
                "shows the option as it is saved; make the edit again if you still want it"
            )
        return option

    def history(self, option: Option) -> History:
        """Return an option's history. After a restart, undo takes its changes back in turn."""
        known = self._histories.get(option.name)
        if known is None or known.step(0) != option.changes:
            steps = [option.changes[:count] for count in range(len(option.changes) + 1)]
            known = self._histories[option.name] = History(steps, len(option.changes))
        return known

    def change(self, option: Option, changes: Changes, step: int = 0) -> None:
        """Save an option's new changes: an edit, or else a ``step`` through its history."""
        history = self.history(option)
        self._save(option.name, changes)
        if not step and changes != option.changes:
            history.steps[history.at + 1 :], step = [changes], 1
        history.at += step

    def create(self, stem: str, changes: Changes = (), plan: bytes = b"") -> Option:
        """Save a new option, whose name is the stem and the first free number."""
        with self.editing:
            taken = {name.casefold() for name in self.option_names()}
            names = (f"{stem} {number}" for number in itertools.count(1))
            return self._create(next(n for n in names if n.casefold() not in taken), changes, plan)

    def rename(self, option: Option, name: str) -> Option:
        """Give an option another name."""
        name = " ".join(name.split())
        if not re.fullmatch(rf"\w[\w ,+()'%-]{{0,{_LONGEST_NAME - 1}}}", name) or is_reserved(name):
            raise GtfsSyncError(
                f"an option's name is that of its file, so give it up to {_LONGEST_NAME} letters, "
                "digits, spaces, commas, hyphens and brackets"
            )
        if name == option.name:
            return option
        if name.casefold() in {own.casefold() for own in self.option_names()}:
            raise GtfsSyncError(f"there is an option called {name!r} already")
        self._histories[name] = self.history(option)
        renamed = self._create(name, option.changes, option.plan_content)
        self.delete(option)
        return renamed

    def delete(self, option: Option) -> None:
        """Delete an option's files."""
        for file in self._files(option.name):
            file.unlink(missing_ok=True)
        self._histories.pop(option.name, None)

    def _create(self, name: str, changes: Changes, plan: bytes) -> Option:
        """The plan comes first, so that the option never exists without it."""
        self._options.mkdir(exist_ok=True)
        if plan:
            write_atomically(self._files(name)[1], plan)
        else:
            self._files(name)[1].unlink(missing_ok=True)
        self._save(name, changes)
        return self.option(name)

    def _save(self, name: str, changes: Changes) -> None:
        self._write(self._files(name)[0], self._setup_with(changes=changes))

    def _setup_with(self, **values: object) -> Setup:
        setup = self.setup
        return replace(setup, settings=replace(setup.settings, **values))  # type: ignore[arg-type]

    def _write(self, path: Path, setup: Setup) -> None:
        setup.write(path, within=self.feed.parent)

    def _files(self, name: str) -> tuple[Path, Path]:
        return self._options / f"{name}.toml", self._options / f"{name}{_PLAN_ENDING}"


def is_reserved(name: str) -> bool:
    """Return whether Windows takes a file's name for that of a device."""
    return bool(re.fullmatch(r"(?i)(con|prn|aux|nul|com\d|lpt\d)(\..*)?", name))


def _digest(content: bytes) -> str:
    return hashlib.blake2b(content, digest_size=8).hexdigest()


@lru_cache(maxsize=16)
def _read_plan(path: Path, _content: bytes) -> StoredPlan:
    """Parse a file once for each content that it has."""
    return read_plan(path)
