"""Planning all kinds of night as independent jobs."""

from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from dataclasses import replace
from threading import Event, Lock

from gtfs_sync.api.planning import Share
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.optimizer.planning import Planned, Task, plan_night
from gtfs_sync.parallel.control import Allowance
from gtfs_sync.parallel.executors import ClusterError, submit_search

_GLANCE_SECONDS = 0.1


class Dispatcher:
    """Starts a night's searches as soon as the night that it starts from is planned.

    A job's answer depends on its task alone, so neither the executor nor the order in which jobs
    end can change a result.
    """

    def __init__(
        self,
        tasks: Sequence[Task],
        shares: Sequence[Share],
        executor: Executor,
        progress: Callable[[float], None],
        stop: Event,
    ) -> None:
        self._tasks, self._shares, self._executor = tasks, shares, executor
        self._progress, self._stop = progress, stop
        self._halt = Event()  # set on the caller's signal, and when one night fails
        self._running: dict[int, list[Future[Planned]]] = {}
        self._planned: dict[int, Planned] = {}
        self._done: dict[tuple[int, int], float] = {}
        self._lock = Lock()

    def run(self) -> list[Planned]:
        """Return the best outcome of each night."""
        try:
            while len(self._planned) < len(self._tasks):
                self._pass_on_stop()
                for index, share in enumerate(self._shares):
                    waiting = index not in self._running and index not in self._planned
                    if waiting and (share.after is None or share.after in self._planned):
                        self._start(index)
                self._collect()
        finally:
            self._halt.set()
            for futures in self._running.values():
                for future in futures:
                    future.cancel()
        with self._lock:
            self._progress(1.0)
        return [self._planned[index] for index in range(len(self._tasks))]

    def _pass_on_stop(self) -> None:
        if self._stop.is_set():
            self._halt.set()

    def _start(self, index: int) -> None:
        task, share = self._tasks[index], self._shares[index]
        if share.after is not None:
            task = replace(task, start=self._planned[share.after].outcome.plan)
        restarts = task.settings.restarts if share.effort else 1
        self._running[index] = []
        for restart in range(restarts):
            allowance = self._allowance(index, restart, share.time / restarts)
            own = replace(task, restart=restart)
            self._running[index].append(submit_search(self._executor, plan_night, own, allowance))

    def _allowance(self, index: int, restart: int, part: float) -> Allowance:
        def report(done: float) -> None:
            with self._lock:
                # A job that is run again after its worker died starts from nothing.
                earlier = self._done.get((index, restart), 0.0)
                self._done[index, restart] = max(earlier, done * part)
                if len(self._planned) < len(self._tasks):
                    self._progress(min(1.0, sum(self._done.values())))
            self._pass_on_stop()

        settings = self._tasks[index].settings
        seconds = settings.time_limit and settings.time_limit * part
        return Allowance(settings.effort * self._shares[index].effort, seconds, self._halt, report)

    def _collect(self) -> None:
        pending = [f for futures in self._running.values() for f in futures if not f.done()]
        if not any(all(f.done() for f in futures) for futures in self._running.values()):
            wait(pending, _GLANCE_SECONDS, FIRST_COMPLETED)
        for index, futures in list(self._running.items()):
            if all(future.done() for future in futures):
                self._planned[index] = _best(futures)
                del self._running[index]


def _best(futures: Sequence[Future[Planned]]) -> Planned:
    """Return the best of a night's searches. One that keeps every rule is enough."""
    found, conflicts = [], []
    for future in futures:
        try:
            found.append(future.result())
        except ClusterError:
            raise
        except GtfsSyncError as conflict:
            conflicts.append(conflict)
    if not found:
        raise conflicts[0]
    return min(found, key=lambda planned: planned.objective)
