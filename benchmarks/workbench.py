"""How soon the workbench answers an edit, beside the scoring in Python, and its peak memory."""

import datetime
import json
import os
import signal
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from http.client import HTTPConnection
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from benchmarks.commands import DATES
from benchmarks.isolated import call_isolated
from benchmarks.tables import table

CITIES = ("vilnius", "nyc-bus-brooklyn")
ROUTES = 5


class Session:
    """``gtfs-sync serve`` in a process of its own, asked as its page asks."""

    def __init__(self, *arguments: object) -> None:
        command = [sys.executable, "-m", "gtfs_sync", "serve", "--no-browser", "--port", "0"]
        self.process = subprocess.Popen([*command, *map(str, arguments)], stdout=subprocess.PIPE)
        self._connection = HTTPConnection(
            urlsplit(self.process.stdout.readline().split()[-1].decode()).netloc
        )
        self.option: dict[str, Any] = {}

    def post(self, action: str, **fields: object) -> bytes:
        """Return the answer to a request about the option at hand."""
        own = self.option
        shown = {
            "study": own.get("study"),
            "option": own.get("name"),
            "version": own.get("version"),
        }
        self._connection.close()  # the server hangs up on one that has been idle
        self._connection.request("POST", f"/api/{action}", json.dumps(shown | fields).encode())
        response = self._connection.getresponse()
        if response.status != 200:
            raise RuntimeError(response.read().decode())
        return response.read()

    def ask(self, action: str, **fields: object) -> dict[str, Any]:
        """Return that answer's JSON. If it is an option, it becomes the one at hand."""
        answer = dict(json.loads(self.post(action, **fields)))
        self.option = answer if "canUndo" in answer else self.option
        return answer

    def stop(self) -> float:
        """Stop the server as Ctrl-C does, and return its peak memory in GB."""
        self.process.send_signal(signal.SIGINT)
        peak = os.wait4(self.process.pid, 0)[2].ru_maxrss
        return peak * (1 if sys.platform == "darwin" else 1024) / 1e9


def edits(session: Session) -> Iterator[str]:
    """Yield a shift, a headway, a hold and a dropped trip for each of some routes."""
    routes = [own for own in session.ask("study")["routes"] if own["service"].startswith("every")]
    for route in (own["called"] for own in routes[:: max(1, len(routes) // ROUTES)][:ROUTES]):
        line = session.ask("timetables", route=route)["lines"][0]
        stops, trips = line["holdingPlaces"], line["rows"]
        yield from (f"{route} shift +3", f"{route} every 20")
        yield f"{route} hold 2 at {stops[len(stops) // 2]}"
        yield f"{route} drop {trips[len(trips) // 2]['start']}"


def measure(feed: str, demand: str, date: str) -> dict[str, float]:
    """Time the same edits over HTTP and in Python. Then use all that the page has."""
    with tempfile.TemporaryDirectory() as folder:
        # A child's peak memory starts from its parent's, so the server is started first.
        session = Session(feed, "--night", "--date", date, "--demand", demand, "--folder", folder)
        try:
            session.ask("option", study=session.ask("home")["given"])
            figures = _time_edits(session, feed, demand, date)
            _use_everything(session)
        finally:
            gigabytes = session.stop()
    return figures | {"gigabytes": gigabytes}


def _time_edits(session: Session, feed: str, demand: str, date: str) -> dict[str, float]:
    import gtfs_sync

    settings = gtfs_sync.Settings(date=datetime.date.fromisoformat(date))
    night, pairs = gtfs_sync.load_night(feed, settings, demand=demand), []
    for text in list(edits(session)):
        began = time.perf_counter()
        try:
            night.score([text])
        except gtfs_sync.GtfsSyncError:
            continue
        scored = time.perf_counter()
        session.ask("edit", add=text)
        pairs.append((scored - began, time.perf_counter() - scored))
        last = text
        session.ask("step")
    pairs = pairs[2:]  # the first ones load the kernels
    session.ask("edit", add=last)
    began = time.perf_counter()
    session.ask("expected")
    return {
        "edits": len(pairs),
        "python": statistics.median(python for python, _ in pairs),
        "http": statistics.median(http for _, http in pairs),
        "ratio": statistics.median(http / python for python, http in pairs),
        "expected": time.perf_counter() - began,
    }


def _use_everything(session: Session) -> None:
    for action in "network-map", "hubs", "suggestions", "start-search":
        session.ask(action)
    while (status := session.ask("search-status"))["running"]:
        time.sleep(1)
    if "error" in status:
        raise RuntimeError(status["error"])
    session.ask("option", option=status.get("option") or session.option["name"])
    session.ask("expected")
    for kind in "feed", "report":
        session.post("download", kind=kind)


def report(data: Path) -> str:
    """Return the medians over single edits, and the peak memory of a whole session."""
    rows = []
    for name in CITIES:
        files = str(data / f"feeds/{name}.zip"), str(data / f"demand/{name}-night.csv")
        own = call_isolated("benchmarks.workbench", "measure", *files, DATES[name])
        times = (f"{1000 * own[key]:.0f} ms" for key in ("python", "http"))
        rest = f"{own['ratio']:.2f}", f"{own['expected']:.1f} s", f"{own['gigabytes']:.1f} GB"
        rows.append([name, own["edits"], *times, *rest])
    header = "Scored in Python", "Answered over HTTP", "Ratio", "Expected saving", "Peak memory"
    return table(["Feed", "Edits", *header], rows)
