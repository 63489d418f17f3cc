"""Running searches with their restarts and warm starts on an executor, for every command."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import nullcontext
from dataclasses import dataclass
from threading import Event, Lock
from typing import Generic, Protocol, TypeVar, cast

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.parallel.control import ClusterError, RunControl
from gtfs_sync.parallel.executors import open_executor, submit_search

_POLL_SECONDS = 0.1


class Found(Protocol):
    """The answer of a search."""

    @property
    def objective(self) -> float:
        """What restarts are compared by. The least wins."""


Best = TypeVar("Best", bound=Found)


class Search(Protocol[Best]):
    """Work that can be pickled, and whose answer depends on nothing else."""

    def run(self, control: RunControl) -> Best:
        """Return the answer, or raise ``GtfsSyncError`` if there is no feasible one."""

    def starting_from(self, earlier: Best) -> "Search[Best]":
        """Return the same search with a warm start."""


@dataclass(frozen=True)
class Job(Generic[Best]):
    """Restarts of one search, of which the best is kept.

    Attributes
    ----------
    effort
        The effort of each restart.
    share
        The job's share of the progress and of a time limit, which its restarts divide.
    after
        The earlier job whose answer is its warm start.
    """

    restarts: Sequence[Search[Best]]
    effort: float
    share: float
    after: int | None = None


class Runner(Generic[Best]):
    """Starts each job as soon as the one that it starts from has ended.

    Neither the executor nor the order in which jobs end can change an answer.

    Parameters
    ----------
    time_limit
        Seconds for all jobs together, in place of their efforts.
    progress, stop
        As for ``RunControl``, over all jobs.
    """

    def __init__(
        self,
        jobs: Sequence[Job[Best]],
        time_limit: float | None = None,
        progress: Callable[[float], None] | None = None,
        stop: Event | None = None,
    ) -> None:
        self._jobs, self._time_limit = jobs, time_limit
        self._progress, self._stop = progress or (lambda done: None), stop or Event()
        self._halt = Event()  # set on the caller's signal, and when the run ends early
        self._running: dict[int, list[Future[Best]]] = {}
        self._ended: dict[int, Best | GtfsSyncError] = {}
        self._done: dict[tuple[int, int], float] = {}
        self._lock = Lock()

    def run(self, executor: Executor | None = None) -> list[Best]:
        """Return the best answer of each job. The first job with none ends the run with its error.

        Without an executor, jobs run in threads on this machine.
        """
        return cast(list[Best], self._run_all(executor, keep_going=False))

    def try_each(self, executor: Executor | None = None) -> list[Best | GtfsSyncError]:
        """Return the best answer of each job, or its error where it has none."""
        return self._run_all(executor, keep_going=True)

    def _run_all(self, executor: Executor | None, keep_going: bool) -> list[Best | GtfsSyncError]:
        with nullcontext(executor) if executor else open_executor() as opened:
            try:
                while len(self._ended) < len(self._jobs):
                    for index, job in enumerate(self._jobs):
                        waiting = index not in self._running and index not in self._ended
                        self._pass_on_stop()
                        if waiting and (job.after is None or job.after in self._ended):
                            self._start(index, opened)
                    self._collect(keep_going)
            finally:
                self._halt.set()
                for futures in self._running.values():
                    for future in futures:
                        future.cancel()
        with self._lock:
            self._progress(1.0)
        return [self._ended[index] for index in range(len(self._jobs))]

    def _pass_on_stop(self) -> None:
        if self._stop.is_set():
            self._halt.set()

    def _start(self, index: int, executor: Executor) -> None:
        job = self._jobs[index]
        earlier = None if job.after is None else self._ended[job.after]
        self._running[index] = []
        for restart, search in enumerate(job.restarts):
            if earlier is not None and not isinstance(earlier, GtfsSyncError):
                search = search.starting_from(earlier)
            control = self._control(index, restart)
            self._running[index].append(submit_search(executor, _run, search, control))

    def _control(self, index: int, restart: int) -> RunControl:
        job = self._jobs[index]
        part = job.share / len(job.restarts)

        def report(done: float) -> None:
            with self._lock:
                # A search that is run again after its worker died starts from nothing.
                earlier = self._done.get((index, restart), 0.0)
                self._done[index, restart] = max(earlier, done * part)
                if len(self._ended) < len(self._jobs):
                    self._progress(min(1.0, sum(self._done.values())))
            self._pass_on_stop()

        seconds = self._time_limit and self._time_limit * part
        return RunControl(job.effort, seconds, self._halt, report)

    def _collect(self, keep_going: bool) -> None:
        pending = [f for futures in self._running.values() for f in futures if not f.done()]
        if not any(all(f.done() for f in futures) for futures in self._running.values()):
            wait(pending, _POLL_SECONDS, FIRST_COMPLETED)
        for index, futures in list(self._running.items()):
            if all(future.done() for future in futures):
                best = _best(futures)
                if isinstance(best, GtfsSyncError) and not keep_going:
                    raise best
                for restart in range(len(futures)):  # some executors report no progress
                    self._control(index, restart).progress(1.0)
                self._ended[index] = best
                del self._running[index]


def _run(search: Search[Best], control: RunControl) -> Best:
    return search.run(control)


def _best(futures: Sequence[Future[Best]]) -> Best | GtfsSyncError:
    """Return the best answer of a job's restarts, or the first error if none has one."""
    found, errors = [], []
    for future in futures:
        try:
            found.append(future.result())
        except ClusterError:
            raise
        except GtfsSyncError as error:
            errors.append(error)
    return min(found, key=lambda answer: answer.objective) if found else errors[0]
