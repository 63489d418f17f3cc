"""``gtfs-sync apply`` as a user runs it, and its messages for a mistake in the file."""

import json
import os
import re
from pathlib import Path

import pytest

from tests.cli.test_optimize import CROSSING, run
from tests.support.crossing import write_city

APPLY = "apply feed.zip plan.toml --demand od.csv -o applied.zip"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, back = tmp_path_factory.mktemp("apply"), Path.cwd()
    write_city(folder)
    os.chdir(folder)
    done = run(f"{CROSSING} --frequencies keep --no-holding --even --lock N1 --plan made.toml")
    os.chdir(back)
    assert "Written  feed.optimized.zip, made.toml" in done.stdout
    return folder


@pytest.fixture
def text(folder, monkeypatch):
    monkeypatch.chdir(folder)
    Path("applied.zip").unlink(missing_ok=True)
    return Path("made.toml").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("encoding", "end"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r")]
)
def test_the_unedited_plan_gives_the_same_zip_however_it_was_saved(text, encoding, end):
    """Its JSON is that of optimize, with what is broken and unmatched."""
    Path("plan.toml").write_bytes(text.replace("\n", end).encode(encoding))
    document = json.loads(run(f"{APPLY} --night --json").stdout)
    assert Path("applied.zip").read_bytes() == Path("feed.optimized.zip").read_bytes()
    assert (document["unmatched"], document["nights"][0]["limits_broken"]) == ([], [])


def test_a_broken_limit_is_shown_and_the_feed_is_written(text):
    """The planner decides."""
    Path("plan.toml").write_text(text.replace('"01:47"', '"01:58"'), encoding="utf-8")
    done = run(APPLY)
    said = " ".join(done.stdout.split())
    assert "breaks the standard on gaps: a gap grows by 11 min, where 10 min are allowed" in said
    assert done.exit_code == 0 and Path("applied.zip").exists()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"01:47"', '"1.47"', 'departs must be a time such as "01:45", not "1.47"'),
        ('"01:47"', "01:47", "text needs quotes"),
        ('"01:47"', '"05:47"', "outside the plan's window, 00:30–04:30"),
        ('departs = "01:47"', 'departure = "01:47"', "did you mean 'departs'?"),
        (', departs = "01:47"', "", "departs is missing"),
        ('"01:39"', '"01:38"', "no trip in direction 0 is published at 01:38"),
        ('"01:39"', '"01:09"', "the 01:09 is given twice"),
        ('"01:47" }', '"01:47", removed = true }', "a removed trip has published, and no departs"),
        ("trips = [", 'holds = [{ stop = "X", minutes = 2 }]\ntrips = [', "passes X on its way"),
        ("trips = [", 'holds = [{ stop = "B", minutes = -2 }]\ntrips = [', "from 0 to 240"),
        ('[[routes]]\nroute = "two"', '[[routes]]\nroute = "twoo"', "did you mean 'two'?"),
        ('"Mon"', '"Lun"', "a list of Mon, Tue"),
        ("direction = 0", 'direction = "out"', "a whole number"),
        ("plan_version = 1", "plan_version = 2", "upgrade gtfs-sync"),
        ("holding = false", "holdin = false", "did you mean 'holding'?"),
        ("holding = false", "holding = 3", "true or false"),
    ],
)
def test_a_mistake_gets_its_line_and_cause_and_nothing_is_written(text, old, new, cause):
    """Comments and strings above it hold brackets and braces, which do not confuse the count."""
    text = text.replace('feed = "feed.zip"', 'feed = """[{\n#"""  # ]} [[routes]] holding = 1')
    Path("plan.toml").write_text(text.replace(old, new), encoding="utf-8")
    done, line = run(APPLY), text[: text.rindex(old)].count("\n") + 1
    assert done.exit_code == 1 and not Path("applied.zip").exists()
    message = " ".join(done.stderr.split())
    assert cause in message and re.search(rf"plan.toml.*line {line}\b", message)


def test_an_overtaking_is_refused_with_its_line(tmp_path, monkeypatch):
    """The second trip is quicker, so it may not start just behind the first."""
    monkeypatch.chdir(tmp_path)
    write_city(tmp_path, ["a N1/0 daily A=25:00 E=25:30", "b N1/0 daily A=26:00 E=26:20"])
    Path("plan.toml").write_text(
        """plan_version = 1
        window = "night"
        [[routes]]
        route = "one"
        days = ["Mon"]
        first_date = 2026-06-01
        last_date = 2026-06-01
        lines = [{ direction = 0, trips = [
            { published = "01:00", departs = "01:00" },
            { published = "02:00", departs = "01:05" }] }]"""
    )
    message = " ".join(run(APPLY).stderr.split())
    assert "line 10: route one on 2026-06-01: the 01:00 and the 01:05 would overtake" in message


@pytest.mark.parametrize(("departs", "refused"), [("01:01", False), ("01:09", True)])
def test_a_lost_timed_transfer_is_refused_with_its_line(tmp_path, monkeypatch, departs, refused):
    """N2 leaves B five minutes after N1 arrives, and the feed promises that transfer."""
    monkeypatch.chdir(tmp_path)
    write_city(
        tmp_path,
        ["a N1/0 daily A=25:00 B=25:10", "b N2/0 daily B=25:15 E=25:30"],
        transfers="from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\nB,B,a,b,1",
    )
    Path("plan.toml").write_text(
        f"""plan_version = 1
        window = "night"
        [[routes]]
        route = "one"
        days = ["Mon"]
        first_date = 2026-06-01
        last_date = 2026-06-01
        lines = [{{ direction = 0, trips = [{{ published = "01:00", departs = "{departs}" }}] }}]"""
    )
    done = run(APPLY)
    cause = "line 8: route one on 2026-06-01: the feed's timed transfer at B (01:10) cannot be made"
    assert (cause in " ".join(done.stderr.split()), done.exit_code) == (refused, int(refused))


@pytest.mark.parametrize("flags", ["--window 01:00-02:00", "--date 2026-06-03", "-o plan.toml"])
def test_flags_that_contradict_the_plan_are_refused(text, flags):
    """Nor is the plan overwritten."""
    Path("plan.toml").write_text(text, encoding="utf-8")
    assert run(f"{APPLY} {flags}").exit_code != 0
    assert Path("plan.toml").read_text(encoding="utf-8") == text
