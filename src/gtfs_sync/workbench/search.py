"""A search in the background, whose plan is saved as a new option."""

import gc
import logging
import threading
import traceback
from dataclasses import replace

from gtfs_sync.api.optimize import optimize
from gtfs_sync.api.result import Result
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.feed import Feed
from gtfs_sync.model.plan import Plan
from gtfs_sync.report import diagnosis
from gtfs_sync.report.breaches import plainly
from gtfs_sync.report.overview import why_unchanged
from gtfs_sync.workbench.folder import WorkFolder
from gtfs_sync.workbench.open_night import Json
from gtfs_sync.workbench.study import Option, Study
from gtfs_sync.workbench.views import describe_suggestion

log = logging.getLogger(__name__)


class Search:
    """``optimize`` around an option, with the study's locks and budget. The option stays."""

    def __init__(self, folder: WorkFolder, study: Study, option: Option, feed: Feed) -> None:
        self._folder, self._study, self._option = folder, study, option
        self._stop, self._progress, self._outcome = threading.Event(), 0.0, Json()
        self._thread = threading.Thread(target=self._run, args=[feed], daemon=True)

    @property
    def is_running(self) -> bool:
        """Whether it has begun and has no outcome yet."""
        return self._thread.is_alive()

    def start(self) -> None:
        """Begin it."""
        self._thread.start()

    def stop(self) -> None:
        """Have it end with the best plan so far."""
        self._stop.set()

    def finish(self) -> None:
        """Stop it, and wait until that plan is saved."""
        self.stop()
        self._thread.join()

    def status(self) -> Json:
        """Return how far it is, and then the option that it saved, why none, or its error."""
        return {
            "running": self.is_running,
            "study": self._study.name,
            "around": None if self._option.is_empty else self._option.name,
            "progress": self._progress,
            "stopped": self._stop.is_set(),
            **self._outcome,
        }

    def _run(self, feed: Feed) -> None:
        try:
            self._outcome = self._search(feed)
        except GtfsSyncError as error:
            self._outcome = {"error": str(error)}
        except Exception as error:
            log.error("the search failed:\n%s", traceback.format_exc())
            self._outcome = {"error": unexpected(error)}
        gc.collect()  # a result refers to itself, and holds a second copy of the feed

    def _search(self, feed: Feed) -> Json:
        setup = self._study.search_setup
        result = optimize(
            feed,
            replace(setup.settings, changes=self._option.changes),
            start=self._option.plan,
            demand=setup.demand,
            other_feeds=setup.other_feeds,
            progress=self._report,
            stop=self._stop,
        )
        return self._saved(result) if _retimes(result) else self._why_not(result)

    def _report(self, done: float) -> None:
        self._progress = done

    def _saved(self, result: Result) -> Json:
        """The plan lists no changes, or a further shift by the same minutes would be skipped."""
        with self._folder.scratch() as scratch:
            replace(result, changes=()).write_plan(plan := scratch / "plan.toml")
            return {"option": self._study.create("Optimized", plan=plan.read_bytes()).name}

    def _why_not(self, result: Result) -> Json:
        if self._stop.is_set():
            return {"reasons": ["It was stopped before it had a plan that is surely better."]}
        if result.changed:
            return {"reasons": [f"No retiming of other routes surely adds to {self._option.name}."]}
        reasons = list(why_unchanged(result, result.nights[0]))
        if not (found := result.diagnosis):
            return {"reasons": reasons}
        worst = map(diagnosis.connection, found.connections)
        return {
            "reasons": [*reasons, diagnosis.headroom(found), plainly(found.limit)],
            "connections": list(worst),
            "liftedBy": found.option,
            "suggestions": [describe_suggestion(own, found.settings) for own in found.suggestions],
        }


def unexpected(error: Exception) -> str:
    """Return what the page says of an error that is no mistake of the planner's."""
    if isinstance(error, MemoryError):
        return "this machine ran out of memory. Try one day type at a time"
    if isinstance(error, OSError):
        return f"cannot use {error.filename or 'a file'}: {error.strerror or error}"
    return f"gtfs-sync failed with {type(error).__name__}: {error}. Its terminal has the details"


def _retimes(result: Result) -> bool:
    """Return whether a result has more than the planner's own plan."""
    return any(own.plan.lines != (own.planned.kept or Plan()).lines for own in result.nights)
