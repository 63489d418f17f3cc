"""Where independent jobs run: in threads here, or on a Dask cluster.

``optimize`` waits for the jobs that it submits, so it must not itself be a job of the same
executor.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Protocol, TypeVar, runtime_checkable

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.threads import cores

Work = TypeVar("Work")
Answer = TypeVar("Answer")

_THREADS_A_SEARCH = 2


@runtime_checkable
class Relaying(Protocol):
    """An executor that carries a job's progress and its signal to stop between machines."""

    def submit_relayed(
        self, job: Callable[[Work, RunControl], Answer], work: Work, control: RunControl
    ) -> Future[Answer]:
        """Start ``job(work, control)``."""


@contextmanager
def open_executor(scheduler: str | None = None) -> Iterator[Executor]:
    """Yield an executor on the Dask scheduler at this address, or else on this machine.

    Raises
    ------
    GtfsSyncError
        If Dask is not installed, or the scheduler does not answer.
    """
    executor = _connect(scheduler) if scheduler else _local()
    try:
        yield executor
    finally:
        executor.shutdown(wait=False, cancel_futures=True)


def submit_search(
    executor: Executor, job: Callable[[Work, RunControl], Answer], work: Work, control: RunControl
) -> Future[Answer]:
    """Start ``job(work, control)``, relaying progress and stops where the executor can."""
    if isinstance(executor, ThreadPoolExecutor):
        return executor.submit(job, work, control)
    if isinstance(executor, Relaying):
        return executor.submit_relayed(job, work, control)
    return executor.submit(_run_detached, job, work, control.effort, control.seconds)


def _run_detached(
    job: Callable[[Work, RunControl], Answer], work: Work, effort: float, seconds: float | None
) -> Answer:
    return job(work, RunControl(effort, seconds))


def _local() -> Executor:
    return ThreadPoolExecutor(max(1, cores() // _THREADS_A_SEARCH), "gtfs-sync")


def _connect(address: str) -> Executor:
    try:
        from gtfs_sync.parallel.cluster import Cluster
    except ImportError as error:
        raise GtfsSyncError(
            f"a scheduler needs Dask ({error}): pip install 'gtfs-sync[dask]'"
        ) from None
    return Cluster(address)
