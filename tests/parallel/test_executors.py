"""Jobs give the same bytes wherever they run, and stay in touch while they do."""

import datetime
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path

import distributed
import pytest

from gtfs_sync import GtfsSyncError, ServiceStandards, Settings, optimize
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer import solve as solving
from gtfs_sync.parallel import cluster
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.parallel.executors import open_executor
from tests.support.crossing import optimize_by, write_city
from tests.support.towns import NOMINAL

SAMPLES = Path(__file__).parents[2] / "sample_feeds"
LOCKED = tuple("123456")  # the other routes gain most, on all three day types
QUICK = Settings(effort=0.02, restarts=2, lock=LOCKED, robust=False, expected=False)


def run(settings=QUICK, **more):
    demand = SAMPLES / "riverton-night.csv"
    return optimize(SAMPLES / "riverton.zip", settings, demand=demand, **more)


def content(result):
    return result.to_dict(), {name: result.feed.raw(name) for name in result.feed.file_names}


class Inline(Executor):
    """Somebody else's executor, which knows nothing of progress."""

    def submit(self, fn, /, *args):
        future = Future()
        future.set_result(fn(*args))
        return future


@pytest.fixture(scope="module")
def expected():
    result = run()
    assert result.changed
    return content(result)


@pytest.fixture(scope="module")
def workers(expected):
    """Two worker processes on the loopback address. The kernels are compiled by now."""
    with distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        memory_limit=0,
    ) as local:
        yield local


@pytest.fixture(params=["threads", "dask"])
def executor(request):
    on_dask = request.param == "dask"
    address = request.getfixturevalue("workers").scheduler_address if on_dask else None
    with open_executor(address) as opened:
        yield opened


def test_any_executor_gives_the_same_result(expected):
    """Four threads at once and no thread at all write the same bytes and figures."""
    with ThreadPoolExecutor(4) as threads:
        assert content(run(executor=threads)) == expected
    assert content(run(executor=Inline())) == expected


def test_results_and_progress_come_back(expected, executor):
    """The result is the same, and progress only grows, in steps, up to the whole."""
    steps = []
    assert content(run(executor=executor, progress=steps.append)) == expected
    assert steps == sorted(steps)
    assert 0 < steps[len(steps) // 2] < steps[-1] == 1


def test_a_worker_may_die(expected, workers):
    """A job whose worker is killed in mid-search runs again, to the same result."""
    killed = []

    def kill_a_busy_worker(done):
        if not killed:
            busy = [address for address, own in workers.scheduler.workers.items() if own.processing]
            nanny = next(n for n in workers.workers.values() if n.worker_address in busy)
            killed.append(nanny.worker_address)
            os.kill(nanny.pid, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

    with open_executor(workers.scheduler_address) as executor:
        assert content(run(executor=executor, progress=kill_a_busy_worker)) == expected
    assert killed[0] not in workers.scheduler.workers


def test_a_signal_stops_a_search_under_way(executor):
    """A search of an hour ends on the signal, and keeps what it has found."""
    stop = threading.Event()
    timer = threading.Timer(2, stop.set)
    timer.start()
    result = run(Settings(time_limit=3600), executor=executor, stop=stop)
    assert {night.stopped for night in result.nights} == {"interrupted"}
    assert all(night.saving >= 0 for night in result.nights)


CLIENT = """
import pathlib, sys
from gtfs_sync.parallel.control import RunControl
from gtfs_sync.parallel.executors import open_executor

def job(path, control):
    path.write_text("started")
    path.write_text("stopped" if control.stop.wait(60) else "ran on")

with open_executor(sys.argv[1]) as executor:
    executor.submit_relayed(job, pathlib.Path(sys.argv[2]), RunControl()).result()
"""


def test_a_job_stops_when_its_client_is_killed(workers, tmp_path):
    """Nobody is left to send the signal."""
    state = tmp_path / "state"
    state.touch()

    def becomes(text):
        deadline = time.monotonic() + 40
        while state.read_text() != text and time.monotonic() < deadline:
            time.sleep(0.05)
        return state.read_text() == text

    with subprocess.Popen(
        [sys.executable, "-c", CLIENT, workers.scheduler_address, state]
    ) as client:
        started = becomes("started")
        client.kill()
    assert started and becomes("stopped")


def test_a_conflict_on_a_worker_is_reported_as_itself(tmp_path, executor):
    """The planner sees the rule's name, wherever the search ran."""
    write_city(tmp_path)
    with pytest.raises(GtfsSyncError, match=r"^no timetable was found.*cap on buses"):
        optimize_by(tmp_path, "extra_buses = -1", executor=executor)


def test_a_time_limit_is_shared_by_all_searches(monkeypatch):
    """The seconds of all nights and restarts add up to the limit, each restart with its seed."""
    seen = []

    def spy(problem, control, rerouting):
        seen.append((problem.settings.seed, control.seconds))
        return solving.SolveResult(Plan(), StopReason.TIME_LIMIT)

    monkeypatch.setattr(solving, "solve", spy)
    alone = ServiceStandards(one_timetable=False)
    result = run(Settings(time_limit=0.4, restarts=3, service=alone))
    assert sum(seconds for _, seconds in seen) == pytest.approx(0.4)
    assert (len(seen), len({seed for seed, _ in seen})) == (3 * len(result.nights), 3)
    seen.clear()
    run(Settings(time_limit=0.4, restarts=3))
    assert sum(seconds for _, seconds in seen) == pytest.approx(0.4)


def test_the_best_restart_is_kept(monkeypatch):
    """Of several searches on one demand, the night gets the cheapest."""
    costs, solve = [], solving.solve

    def spy(problem, control, rerouting):
        outcome = solve(problem, control)
        costs.append(problem.evaluator.evaluate(outcome.plan.timetable(problem.night)).score)
        return outcome

    monkeypatch.setattr(solving, "solve", spy)
    night = run(
        Settings(effort=0.01, restarts=4, date=datetime.date(2027, 4, 5), **NOMINAL)
    ).nights[0]
    assert len(costs) == 4
    assert len(set(costs)) > 1
    assert night.after.cost_per_rider == pytest.approx(min(s.cost_per_rider for s in costs))


@pytest.mark.parametrize("listening", [False, True])
def test_a_scheduler_that_does_not_answer_is_an_error(monkeypatch, listening):
    """A port of our own that refuses, or accepts and says nothing, gives a plain message."""
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as own:
        own.bind(("127.0.0.1", 0))
        if listening:
            own.listen()
        address = f"tcp://127.0.0.1:{own.getsockname()[1]}"
        with pytest.raises(GtfsSyncError, match=f"no Dask scheduler answers at {address}"):
            open_executor(address).__enter__()


def test_without_dask_the_extra_is_named(monkeypatch):
    """The message says what to install."""
    monkeypatch.setitem(sys.modules, "distributed", None)
    monkeypatch.delitem(sys.modules, "gtfs_sync.parallel.cluster")
    with pytest.raises(GtfsSyncError, match=r"pip install 'gtfs-sync\[dask\]'"):
        open_executor("never-used").__enter__()


def test_a_scheduler_that_goes_away_ends_the_job():
    """Jobs that wait on a cluster without workers fail once its scheduler closes."""
    local = distributed.LocalCluster(
        n_workers=0,
        host="127.0.0.1",
        scheduler_port=0,
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with open_executor(local.scheduler_address) as executor:
        future = executor.submit(abs, -1)
        local.close()
        with pytest.raises(GtfsSyncError, match="the scheduler dropped it or is gone"):
            future.result(timeout=60)
