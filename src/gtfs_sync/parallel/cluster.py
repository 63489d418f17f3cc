"""A Dask cluster as a ``concurrent.futures`` executor. Only this module needs Dask."""

import asyncio
import contextlib
import functools
import logging
import threading
import uuid
from collections.abc import Callable
from concurrent.futures import (
    CancelledError,
    Executor,
    Future,
    InvalidStateError,
    ThreadPoolExecutor,
)
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

import distributed

from gtfs_sync.parallel.control import ClusterError, RunControl

log = logging.getLogger(__name__)

CONNECT_SECONDS = 10.0
_POLL_SECONDS = 0.25
_IDLE_POLLS = 20  # polls without any worker before the wait is explained


@dataclass(frozen=True)
class _RemoteControl:
    """A ``RunControl`` for a worker, with the Dask topic and event that relay it."""

    effort: float
    seconds: float | None
    topic: str
    name: str
    release: str


class Cluster(Executor):
    """Runs jobs on a scheduler's workers. Dask runs a job again when its worker dies."""

    def __init__(self, address: str) -> None:
        self._address, self._topic = address, f"gtfs-sync-{uuid.uuid4().hex}"
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook's own thread has a loop running
                thread.submit(asyncio.run, _handshake(address)).result()
            self._client: Any = distributed.Client(
                address, timeout=CONNECT_SECONDS, set_as_default=False
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            cause = str(error) or f"no reply in {CONNECT_SECONDS:g} seconds"
            raise ClusterError(f"no Dask scheduler answers at {address}: {cause}") from None
        self._jobs: dict[Future[Any], Any] = {}
        self._searches: dict[str, RunControl] = {}
        self._closed = threading.Event()
        self._client.subscribe_topic(self._topic, self._on_progress)
        self._watcher = threading.Thread(target=self._watch, daemon=True)
        self._watcher.start()

    def submit(self, fn: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Future[Any]:
        """Start a job on some worker."""
        future: Future[Any] = Future()
        try:
            # Dask would look into the arguments and rebuild the dataclasses among them.
            job = functools.partial(fn, *args, **kwargs)
            remote = self._client.submit(job, key=f"gtfs-sync-{uuid.uuid4().hex}")
        except OSError as error:
            raise self._failure(error) from None
        self._jobs[future] = remote
        remote.add_done_callback(lambda _: self._settle(future))
        return future

    def submit_relayed(
        self, job: Callable[[Any, RunControl], Any], work: Any, control: RunControl
    ) -> Future[Any]:
        """Start ``job(work, control)``, with its progress and its signal to stop relayed."""
        name = f"{self._topic}-{uuid.uuid4().hex}"
        remote_control = _RemoteControl(
            control.effort, control.seconds, self._topic, name, version("gtfs-sync")
        )
        self._searches[name] = control
        future = self.submit(_run_with_relay, job, work, remote_control)
        future.add_done_callback(lambda _: self._searches.pop(name, None))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """Disconnect. The cluster itself goes on."""
        for future in list(self._jobs) if wait and not cancel_futures else ():
            with contextlib.suppress(CancelledError):
                future.exception()
        self._closed.set()
        self._watcher.join(CONNECT_SECONDS)
        if self._client.status == "running":
            with contextlib.suppress(OSError):
                for name in list(self._searches):
                    self._signal(name)
        for future in list(self._jobs):
            future.cancel()
        self._client.close()

    def _settle(self, future: Future[Any]) -> None:
        remote = self._jobs.get(future)
        with contextlib.suppress(InvalidStateError):  # it was cancelled, or given up as lost
            try:
                future.set_result(remote.result() if remote else None)
            except (distributed.KilledWorker, CancelledError, OSError, ImportError) as error:
                future.set_exception(self._failure(error))
            except Exception as error:
                future.set_exception(error)
        self._jobs.pop(future, None)

    def _failure(self, error: BaseException) -> ClusterError:
        cause = f"{type(error).__name__}: {error}"
        if isinstance(error, distributed.KilledWorker):
            cause = "every worker that tried it died, perhaps for lack of memory"
        elif isinstance(error, CancelledError):
            cause = "the scheduler dropped it or is gone"
        return ClusterError(f"a job failed on the cluster at {self._address}: {cause}")

    def _on_progress(self, event: tuple[float, Any]) -> None:
        message = event[1]
        if control := self._searches.get(message["name"]):
            control.progress(message["done"])

    def _signal(self, name: str) -> None:
        distributed.Event(name, self._client).set()

    def _watch(self) -> None:
        """Pass on signals to stop, and say so when jobs wait for a cluster without workers."""
        signalled: set[str] = set()
        idle = 0
        with contextlib.suppress(OSError, CancelledError, RuntimeError):
            while not self._closed.wait(_POLL_SECONDS):
                for name, control in list(self._searches.items()):
                    if control.stop.is_set() and name not in signalled:
                        signalled.add(name)
                        self._signal(name)
                idle = idle + 1 if self._jobs and not self._client.nthreads() else 0
                if idle == _IDLE_POLLS:
                    log.warning("the cluster at %s has no workers; waiting for one", self._address)


async def _handshake(address: str) -> None:
    """Shake hands first: Dask's client waits for ever on a port that accepts and says nothing."""
    security = distributed.Security().get_connection_args("client")
    connecting = distributed.comm.connect(address, CONNECT_SECONDS, **security)
    await (await asyncio.wait_for(connecting, CONNECT_SECONDS)).close()


def _run_with_relay(
    job: Callable[[Any, RunControl], Any], work: Any, remote_control: _RemoteControl
) -> Any:
    """Run a job on a worker, while a thread listens for the signal to stop.

    It also stops when nobody waits for it any more: Dask cancels the task of a client that is
    gone, but cannot end its thread.
    """
    if (own := version("gtfs-sync")) != remote_control.release:
        raise ClusterError(
            f"a worker has gtfs-sync {own}, and this machine {remote_control.release}"
        )
    worker = distributed.get_worker()
    task = worker.state.tasks[worker.get_current_task()]
    signal: Any = distributed.Event(remote_control.name, distributed.get_client())
    stop, finished = threading.Event(), threading.Event()

    def listen() -> None:
        with contextlib.suppress(OSError):
            while task.state != "cancelled" and not signal.is_set():
                if finished.wait(_POLL_SECONDS):
                    return
        stop.set()

    def report(done: float) -> None:
        worker.log_event(remote_control.topic, {"name": remote_control.name, "done": float(done)})

    if signal.is_set():
        stop.set()
    threading.Thread(target=listen, daemon=True).start()
    try:
        return job(work, RunControl(remote_control.effort, remote_control.seconds, stop, report))
    finally:
        finished.set()
