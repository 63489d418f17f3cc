"""The workbench: its folder, the one night that it has in memory, and any search."""

import gc
import threading
from dataclasses import replace
from pathlib import Path

from gtfs_sync.api.apply import apply
from gtfs_sync.api.result import Result
from gtfs_sync.api.validation import main_night
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.feed import Feed
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.model.settings import Settings
from gtfs_sync.report.breaches import find_breaches, in_one_sentence
from gtfs_sync.report.html.page import write_report
from gtfs_sync.report.phrases import day_type_name
from gtfs_sync.report.workbook.writing import write_workbook
from gtfs_sync.workbench.commands import download_name
from gtfs_sync.workbench.folder import WorkFolder
from gtfs_sync.workbench.open_night import OpenNight
from gtfs_sync.workbench.search import Search
from gtfs_sync.workbench.setups import Setup
from gtfs_sync.workbench.study import Changes, Option, Study
from gtfs_sync.workbench.views import DRAWING


class Workbench:
    """What all of a server's requests share.

    Attributes
    ----------
    defaults
        What the command's options ask for. A feed that is opened on the page starts with that.
    given
        The study of the command's own feed, if it had one.
    """

    def __init__(self, folder: Path, defaults: Setup) -> None:
        self.folder, self._changes = WorkFolder(folder), defaults.settings.changes
        self.defaults = replace(defaults, settings=replace(defaults.settings, changes=()))
        self.given: Study | None = None
        self.search: Search | None = None
        self._loading, self._starting, self._writing = (threading.RLock() for _ in range(3))
        self._feed: tuple[Path, Feed] | None = None
        self._night: tuple[Path, OpenNight] | None = None

    def open_given(self, source: Path, keep_hours: bool) -> None:
        """Open the command's feed. Where its options say no more, saved work goes on as it was."""
        feed, setup = self.folder.add_feed(source), self.defaults
        scope = {key: getattr(setup.settings, key) for key in ("window", "date", "days")}
        saved = [own for own in self.folder.studies() if own.feed == feed]
        if not (keep_hours and setup == Setup(Settings())):
            saved = [own for own in saved if own is self.folder.study_for(feed, setup.settings)]
        if saved and setup == Setup(Settings(**scope)):
            setup = saved[0].setup
        self.given = self.set_up(feed, setup)
        if self._changes:
            self.carry(self._changes, self.given)

    def feed(self, path: Path) -> Feed:
        """Return a feed of the folder. Only the last one is kept in memory."""
        with self._loading:
            if not (self._feed and self._feed[0] == path):
                self._feed = self._night = None
                self._feed = path, read_feed(path)
            return self._feed[1]

    def night(self, feed: Path, setup: Setup) -> OpenNight:
        """Return a feed's night. Only the last one is kept, as a large city's takes a gigabyte."""
        with self._loading:
            if not (self._night and (self._night[0], self._night[1].setup) == (feed, setup)):
                self._night = None
                gc.collect()  # a night refers to itself, and so would stay beside the next
                self._night = feed, OpenNight(self.feed(feed), setup)
            return self._night[1]

    def set_up(self, feed: Path, setup: Setup) -> Study:
        """Return the study with this setup, which is saved only if its night can be loaded."""
        self.night(feed, setup)
        study = self.folder.study_for(feed, setup.settings)
        with study.editing:
            if not study.settings_file.exists() or study.setup != setup:
                study.set_up(setup)
        return study

    def carry(self, changes: Changes, study: Study) -> Option:
        """Return the option of a study that has just these changes, which is made if need be."""
        wanted = Option("", changes)
        self.night(study.feed, study.setup).view(wanted)
        with study.editing:
            same = (study.option(name) for name in study.option_names())
            found = next((own for own in same if own.version == wanted.version), None)
            return found or study.create("Option", changes)

    def start_search(self, study: Study, option: Option) -> Search:
        """Begin a search, unless one is running."""
        with self._starting:
            if self.search and self.search.is_running:
                raise GtfsSyncError("a search is running already; wait for it, or stop it")
            self.search = Search(self.folder, study, option, self.feed(study.feed))
            self.search.start()
            return self.search

    def download(self, study: Study, option: Option, kind: str) -> tuple[bytes, list[str]]:
        """Return a file that ``apply`` writes for an option, and any remarks on it."""
        if option.is_empty:
            raise GtfsSyncError(
                f"{option.name} has no changes yet, so there is nothing to download"
            )
        with self._writing:
            try:
                return self._written(study, option, kind)
            finally:
                gc.collect()  # a result refers to itself, and holds a second copy of the feed

    def _written(self, study: Study, option: Option, kind: str) -> tuple[bytes, list[str]]:
        setup = study.setup
        with self.folder.scratch() as scratch:
            result = apply(
                self.feed(study.feed),
                option.plan,
                setup.settings,
                changes=option.changes,
                demand=setup.demand,
                other_feeds=setup.other_feeds,
            )
            path = scratch / download_name(study, option, kind)
            if kind == "feed":
                result.write(path)
            elif kind == "plan":
                result.write_plan(path)
            elif kind == "workbook":
                write_workbook(result, path)
            else:
                with DRAWING:
                    write_report(result, path)
            return path.read_bytes(), _remarks(result)


def _remarks(result: Result) -> list[str]:
    """Return the warnings, and the limits that are broken on the day types that are not shown."""
    shown = main_night([own.night for own in result.nights], result.settings)
    return [*result.warnings] + [
        in_one_sentence(breaches, f"On {day_type_name(own.dates)}, it")
        for own in result.nights
        if own.night is not shown and own.plan.lines
        if (breaches := find_breaches(own.broken, own.standards))
    ]
