"""A small town for the workbench, a server for it on loopback, and a client like its page."""

import json
import shlex
import threading
from contextlib import contextmanager
from http.client import HTTPConnection
from urllib.parse import urlencode

from typer.testing import CliRunner

from gtfs_sync.cli.app import build_app
from gtfs_sync.model.settings import Settings
from gtfs_sync.workbench.server import listen, make_server
from gtfs_sync.workbench.setups import Setup
from gtfs_sync.workbench.workbench import Workbench
from tests.support.crossing import FIRST, STOPS, trips, write_city

MARKUP = "<img src=x onerror=alert(1)>"
RIDERS = "A,E,100\nE,A,40\nA,C,20"


def write_town(folder, markup=False):
    """Write od.csv and a feed whose routes, one and two, run both ways and just miss at B."""
    lines = []
    for route, stops, first in ("N1", "ABC", FIRST), ("N2", "DBE", FIRST - 6):
        back = trips(route, stops[::-1], first + 20)
        lines += trips(route, stops, first) + [own.replace("/0", "/1") for own in back]
    files = {}
    if markup:
        files["stops"] = STOPS.replace("B,B", f"B,{MARKUP}").replace("C,C", "C,</text>$(C)&amp;")
        files["routes"] = f"route_id,route_short_name,route_type\nN1,{MARKUP},3\nN2,two,3"
    return write_city(folder, lines, RIDERS, **files)


class Refused(Exception):
    """An answer other than 200, with its ``status``."""

    def __init__(self, status, body):
        super().__init__(body.decode() if body[:1] != b"{" else json.loads(body)["error"])
        self.status = status


class Tab:
    """Asks a server as a tab of the page does, about the ``option`` that it last heard of."""

    def __init__(self, port):
        self.port, self.option = port, {}
        self.address = f"http://127.0.0.1:{port}/"

    def send(self, path, body=None, headers=(), method="POST"):
        connection = HTTPConnection("127.0.0.1", self.port)
        try:
            connection.request(method, path, body, dict(headers))
            response = connection.getresponse()
            content, self.headers = response.read(), response.headers
        finally:
            connection.close()
        if response.status != 200:
            raise Refused(response.status, content)
        return content

    def post(self, action, **fields):
        shown = {key: self.option.get(key) for key in ("study", "version")}
        body = shown | {"option": self.option.get("name")} | fields
        return self.send(f"/api/{action}", json.dumps(body).encode())

    def ask(self, action, **fields):
        answer = json.loads(self.post(action, **fields))
        self.option = answer if "canUndo" in answer else self.option
        return answer

    def upload(self, content, **query):
        return json.loads(self.send(f"/api/upload?{urlencode(query)}", content))

    def open(self, feed, name, **form):
        """Upload a feed under this name with its demand, and open its first option."""
        kept = self.upload(feed.read_bytes(), name=f"{name}.zip")["feed"]
        riders = self.upload(feed.with_name("od.csv").read_bytes(), name="od.csv", feed=kept)
        opened = self.ask("set-up", study=None, feed=kept, **{"window": "night"} | riders | form)
        self.ask("option", study=opened["study"])
        return self

    def edit(self, *texts):
        return [self.ask("edit", add=text) for text in texts][-1]

    @property
    def changes(self):
        return [own["text"] for own in self.option["changes"]]


@contextmanager
def serving(folder, settings=None):
    """Yield a workbench and its port, on which it is served from a thread."""
    bench = Workbench(folder, Setup(settings or Settings()))
    server = make_server(bench)
    with listen(0) as listener:
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        try:
            yield bench, listener.getsockname()[1]
        finally:
            server.should_exit = True
            thread.join()


def run_command(command):
    """Run a command as the page shows it, and return what it prints."""
    done = CliRunner().invoke(build_app(), shlex.split(command)[1:], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.stdout
