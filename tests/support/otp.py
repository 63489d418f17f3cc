"""The real OpenTripPlanner, started on 127.0.0.1 for the length of a ``with`` block."""

import datetime
import json
import os
import re
import shutil
import socket
import subprocess
import time
import urllib.request
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pytest

JAVA_VERSION = 25
JVM_FOLDERS = ("/usr/lib/jvm", "/usr/java", "/opt/java", "/Library/Java/JavaVirtualMachines")
JOURNEYS = """
query($from: String!, $to: String!, $when: PlanDateTimeInput, $window: Duration, $most: Int,
      $slack: Duration, $filter: PlanItineraryFilterInput) {
  planConnection(
    origin: {location: {stopLocation: {stopLocationId: $from}}}
    destination: {location: {stopLocation: {stopLocationId: $to}}}
    dateTime: $when, searchWindow: $window, first: 50, modes: {transitOnly: true}
    itineraryFilter: $filter
    preferences: {transit: {transfer: {slack: $slack, maximumTransfers: $most}}}) {
    edges { node { legs {
      transitLeg trip { gtfsId } route { gtfsId }
      from { stop { gtfsId } } to { stop { gtfsId } }
      start { scheduledTime } end { scheduledTime } } } } } }
"""


@dataclass(frozen=True)
class Leg:
    """One ride. Ids are the feed's own, and times are in the feed's time zone."""

    route: str
    trip: str
    origin: str
    destination: str
    departure: datetime.datetime
    arrival: datetime.datetime


@dataclass(frozen=True)
class Server:
    """A running OpenTripPlanner."""

    port: int
    log: Path

    def ask(self, query, **variables):
        """Return the data of a GraphQL query."""
        request = urllib.request.Request(
            f"http://127.0.0.1:{self.port}/otp/gtfs/v1",
            json.dumps({"query": query, "variables": variables}).encode(),
            {"Content-Type": "application/json"},
        )
        without_proxy = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with without_proxy.open(request, timeout=120) as response:
            answer = json.load(response)
        assert not answer.get("errors"), answer["errors"]
        return answer["data"]

    def trip_ids(self):
        """Return the trips that made it into a pattern. One that was dropped is in none."""
        patterns = self.ask("{ patterns { trips { gtfsId } } }")["patterns"]
        return {_own_id(trip) for pattern in patterns for trip in pattern["trips"]}

    def journeys(
        self,
        origin,
        destination,
        when,
        *,
        minutes=120,
        transfers=2,
        arrive_by=False,
        slack=2,
        similar=False,
        feeds=(None, None),
    ):
        """Return itineraries between two stops as lists of rides, earliest arrival first.

        ``when`` is a datetime with a time zone, and ``minutes`` is the search window.
        ``slack`` is the minutes that a transfer needs after the walk, unless it is timed.
        ``similar`` keeps the itineraries that would be hidden as too like another.
        ``feeds`` are those of the two stops, where there are several.
        """
        feed = self.ask("{ feeds { feedId } }")["feeds"][0]["feedId"]
        variables = {
            "from": f"{feeds[0] or feed}:{origin}",
            "to": f"{feeds[1] or feed}:{destination}",
            "when": {"latestArrival" if arrive_by else "earliestDeparture": when.isoformat()},
            "window": f"PT{minutes}M",
            "most": transfers,
            "slack": f"PT{slack}M",
        }
        if similar:
            variables["filter"] = {"groupSimilarityKeepOne": 0, "groupSimilarityKeepThree": 0}
        edges = self.ask(JOURNEYS, **variables)["planConnection"]["edges"]
        found = [[_leg(leg) for leg in e["node"]["legs"] if leg["transitLeg"]] for e in edges]
        return sorted(filter(None, found), key=lambda rides: rides[-1].arrival)


def _own_id(entity):
    return entity["gtfsId"].split(":", 1)[1]


def _leg(leg):
    return Leg(
        _own_id(leg["route"]),
        _own_id(leg["trip"]),
        _own_id(leg["from"]["stop"]),
        _own_id(leg["to"]["stop"]),
        datetime.datetime.fromisoformat(leg["start"]["scheduledTime"]),
        datetime.datetime.fromisoformat(leg["end"]["scheduledTime"]),
    )


def find_jar():
    """Return the jar that GTFS_SYNC_OTP_JAR names, or skip the test if it is unset."""
    jar = os.environ.get("GTFS_SYNC_OTP_JAR")
    if not jar:
        pytest.skip("GTFS_SYNC_OTP_JAR is unset, so OpenTripPlanner is not at hand")
    assert Path(jar).is_file(), f"GTFS_SYNC_OTP_JAR names {jar}, which is not a file"
    return Path(jar).resolve()


def _java_candidates():
    yield os.environ.get("GTFS_SYNC_JAVA")
    if home := os.environ.get("JAVA_HOME"):
        yield Path(home, "bin", "java")
    yield "java"
    for folder in map(Path, JVM_FOLDERS):
        yield from sorted([*folder.glob("*/bin/java"), *folder.glob("*/Contents/Home/bin/java")])


def find_java():
    """Return a Java that is new enough. With the jar supplied, the lack of one is a failure."""
    for java in filter(None, map(shutil.which, filter(None, _java_candidates()))):
        banner = subprocess.run([java, "-version"], capture_output=True, text=True).stderr
        version = re.search(r'version "(\d+)', banner)
        if version and int(version[1]) >= JAVA_VERSION:
            return java
    pytest.fail(f"OpenTripPlanner needs Java {JAVA_VERSION}: name its program in GTFS_SYNC_JAVA")


def _free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def _await_start(process, log, seconds):
    deadline = time.monotonic() + seconds
    while "Grizzly server running" not in (text := log.read_text(errors="replace")):
        if process.poll() is not None or time.monotonic() > deadline:
            lines = [line for line in text.splitlines() if not line.startswith("\t")]
            raise RuntimeError("\n".join(["OpenTripPlanner did not start:", *lines[-30:]]))
        time.sleep(0.25)


@contextmanager
def serve(folder, *, memory="2G", seconds=600):
    """Build and serve a folder that ``exporters.otp.lay_out`` made, and yield its ``Server``.

    Raises RuntimeError with the end of the log if the build fails or takes over ``seconds``.
    """
    jar, port, log = find_jar(), _free_port(), Path(folder) / "otp.log"
    command = [find_java(), f"-Xmx{memory}", "-XX:TieredStopAtLevel=1", "-jar", jar]
    command += ["--build", "--serve", "--bindAddress", "127.0.0.1", "--port", str(port), folder]
    with log.open("wb") as output:
        process = subprocess.Popen(command, stdout=output, stderr=subprocess.STDOUT)
    try:
        _await_start(process, log, seconds)
        yield Server(port, log)
    finally:
        process.kill()
        process.wait()
