"""Whom the server answers, which files it touches, and how it starts and stops."""

import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gtfs_sync.cli.app import build_app
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.workbench import fields
from gtfs_sync.workbench.folder import WorkFolder
from gtfs_sync.workbench.server import listen
from tests.support.workbench import Refused, Tab, serving


def files_in(folder):
    return {own: own.read_bytes() for own in folder.rglob("*") if own.is_file()}


def refusal(call, *arguments, **more):
    with pytest.raises(Refused) as found:
        call(*arguments, **more)
    return found.value


def test_a_foreign_host_or_origin_is_refused(served, town, tmp_path):
    """Its own two names are answered. A page on another port of this machine is foreign too."""
    tab = Tab(port := served[1])
    for name in "127.0.0.1", "localhost":
        tab.send("/api/home", b"{}", {"Host": f"{name}:{port}", "Origin": f"http://{name}:{port}"})
    assert "frame-ancestors 'none'" in tab.headers["Content-Security-Policy"]
    hosts = "other.example", f"other.example:{port}", f"127.0.0.1.other.example:{port}", ""
    origins = "http://other.example", "null", f"http://127.0.0.1:{port + 1}", ""
    foreign = [{"Host": own, "Origin": f"http://{own}"} for own in hosts]
    for headers in *foreign, *({"Origin": own} for own in origins):
        assert refusal(tab.send, "/", None, headers, "GET").status == 403
        assert refusal(tab.send, "/api/sample", b"{}", headers).status == 403
        assert refusal(tab.send, "/api/upload?name=a.zip", b"PK", headers).status == 403
    assert refusal(tab.send, "/api/sample", method="GET").status == 405
    assert files_in(tmp_path) == {}


def test_it_listens_on_loopback_and_says_if_its_port_is_taken():
    """Nothing is served then."""
    with listen(0) as taken:
        host, port = taken.getsockname()
        done = CliRunner().invoke(build_app(), ["serve", "--no-browser", "--port", str(port)])
    assert host == "127.0.0.1"
    assert done.exit_code == 1 and f"cannot listen on port {port}" in done.stderr


def test_no_name_in_a_request_leads_out_of_the_folder(tab, town, tmp_path):
    """Nothing beside it is read, and nothing is written there."""
    (outside := tmp_path / "outside").mkdir()
    (outside / "outside.zip").write_bytes(town.read_bytes())
    (outside / "od.csv").write_bytes(town.with_name("od.csv").read_bytes())
    (outside / "settings.toml").write_text('window = "night"')
    before = files_in(outside)
    for path in "/../server.py", "/..%2Fserver.py", "/%2E%2E/server.py", f"/{outside}/od.csv":
        assert refusal(tab.send, path, method="GET").status == 404
    for up in "../outside", "town/../../outside", "../../../../outside", str(outside):
        assert "no saved work" in str(refusal(tab.ask, "study", study=up))
        assert "no feed" in str(refusal(tab.ask, "set-up", feed=up, window="night"))
        assert "no feed" in str(refusal(tab.upload, b"x", name="a.csv", feed=up))
        form = {"feed": "town", "window": "night", "demand": f"{up}/od.csv"}
        assert "no demand file" in str(refusal(tab.ask, "set-up", **form))
        assert refusal(tab.ask, "delete-option", option=f"{up}/settings").status == 409
        assert "letters" in str(refusal(tab.ask, "rename-option", to=f"{up}/new"))
        assert tab.upload(town.read_bytes(), name=f"{up}/town.zip") == {"feed": "town"}
        assert tab.upload(b"x", name=f"{up}\\new.csv", feed="town") == {"demand": "new.csv"}
    assert files_in(outside) == before
    assert sorted(own.name for own in tmp_path.iterdir()) == ["outside", "work"]


def test_bad_requests_get_a_message_and_change_nothing(tab, tmp_path, monkeypatch):
    """An upload is too large by what it claims, or by what it sends."""
    tab.edit("two shift +8")
    before = files_in(tmp_path)
    assert str(refusal(tab.upload, b"hello", name="notes.zip")).startswith("notes.zip is not a")
    monkeypatch.setitem(fields.MOST_BYTES, "feed", 1000)
    for content in b"x" * 1001, iter([b"x" * 1001]):
        too_large = refusal(tab.upload, content, name="big.zip")
        assert too_large.status == 413 and "big.zip is larger than the limit" in str(too_large)
    for body in b"", b"[]", b"\xff", b"[" * 10_000, b'{"study": 1}':
        assert refusal(tab.send, "/api/option", body).status == 400
    for form in {"lock": "one"}, {"effort": "x"}, {"hours": "many"}, {"effort": -1}:
        assert refusal(tab.ask, "search-settings", **form).status == 400
    assert refusal(tab.post, "download", kind="../x").status == 400
    assert files_in(tmp_path) == before


def test_an_upload_replaces_no_other_file(tab, town):
    """The same bytes are kept once, and others under a new name."""
    names = [tab.upload(own, name="od.csv", feed="town")["demand"] for own in (b"1", b"2", b"1")]
    assert names == ["od-2.csv", "od-3.csv", "od-2.csv"]
    assert tab.upload(town.read_bytes() + b"\0", name="town.zip") == {"feed": "town-2"}


def test_a_feed_may_be_a_folder_but_cannot_hold_the_work(town, tmp_path):
    """That would add files to the feed."""
    shutil.unpack_archive(town, feed := tmp_path / "gtfs")
    assert WorkFolder(tmp_path / "work").add_feed(feed) == tmp_path / "work/gtfs/gtfs.zip"
    before = sorted(feed.iterdir())
    with pytest.raises(GtfsSyncError, match="give a --folder elsewhere"):
        WorkFolder(feed / "work").add_feed(feed)
    assert sorted(feed.iterdir()) == before


@pytest.mark.skipif(os.name == "nt", reason="Ctrl-C cannot be sent to one process on Windows")
def test_ctrl_c_in_mid_search_loses_nothing(town, tmp_path):
    """The command prints its address, and its feed opens again with the saved option."""
    options = "--night", "--demand", town.with_name("od.csv"), "--no-browser", "--port", "0"
    command = [sys.executable, "-m", "gtfs_sync", "serve", town, *options]
    with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as server:
        try:
            tab = Tab(int(server.stdout.readline().rstrip("/\n").rpartition(":")[2]))
            tab.ask("option", study=tab.ask("home")["given"])
            tab.edit("one shift +2")
            tab.ask("search-settings", effort=1e6)
            tab.ask("start-search")
            while not (status := tab.ask("search-status"))["progress"]:
                assert status["running"], status
                time.sleep(0.1)
            server.send_signal(signal.SIGINT)
            assert server.wait(300) == 0
        finally:
            server.kill()
    with serving(tmp_path / "gtfs-sync-work") as (bench, port):
        bench.open_given(Path(town), keep_hours=True)
        again = Tab(port)
        again.ask("option", study=bench.given.name, option="Option 1")
        assert again.option["figures"] == tab.option["figures"]
