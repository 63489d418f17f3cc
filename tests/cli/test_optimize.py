"""``gtfs-sync optimize`` as a user runs it."""

import contextlib
import json
import os
import re
import shlex
import signal
import subprocess
import sys
import threading
from pathlib import Path

import pytest
from typer.testing import CliRunner

from gtfs_sync.cli.app import COMMANDS, build_app
from tests.support.crossing import FIRST, ROUTES, crossing, read_times, trips, write_city
from tests.support.program import ROOT, environment, run_program
from tests.support.revisions import validator_errors

SAMPLE = ROOT / "sample_feeds" / "riverton.zip"
MONDAY = [str(SAMPLE), "--night", "--date", "2027-04-05"]
SAMPLE_DEMAND = ["--demand", str(SAMPLE.with_name("riverton-night.csv"))]
CROSSING = "optimize feed.zip --night --demand od.csv --effort 0.05 --no-robust"


def run(command):
    arguments = shlex.split(command) if isinstance(command, str) else command
    return CliRunner().invoke(
        build_app(), arguments, env={"COLUMNS": "200"}, catch_exceptions=False
    )


def first_night(command):
    done = run([*(shlex.split(command) if isinstance(command, str) else command), "--json"])
    assert done.exit_code == 0, done.output
    return json.loads(done.stdout)["nights"][0]


def changed_routes(options):
    return {line["route_id"] for line in first_night(f"{CROSSING} {options}")["lines_changed"]}


@pytest.fixture(autouse=True)
def city(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return write_city(tmp_path)


def test_the_output_is_named_after_the_feed_in_the_current_folder(tmp_path):
    """Nothing else appears, here or beside the feed."""
    (tmp_path / "in").mkdir()
    Path("feed.zip").rename("in/my city.zip")
    done = run(CROSSING.replace("feed.zip", "'in/my city.zip'"))
    assert "my city.optimized.zip" in done.stdout
    files = {path.relative_to(tmp_path).as_posix() for path in tmp_path.rglob("*.*")}
    assert files == {"od.csv", "in/my city.zip", "my city.optimized.zip"}


@pytest.mark.parametrize(
    "output", ["-o feed.zip", "-o link.zip", "-o od.csv", "--report feed.zip", "--report od.csv"]
)
def test_an_input_is_never_overwritten(city, output):
    """Not under another name either."""
    Path("link.zip").symlink_to(city)
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = run(f"{CROSSING} {output}")
    assert (done.exit_code, done.stderr[:6]) == (1, "error:")
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_json_is_alone_on_standard_output(tmp_path):
    """Warnings go to standard error, and the other outputs are named in the object."""
    write_city(tmp_path, riders="A,E,100\nA,nowhere,1")
    done = run(f"{CROSSING} --json --csv tables")
    document = json.loads(done.stdout)
    assert (document["output"], document["csv"]) == ("feed.optimized.zip", "tables")
    assert "warning:" in done.stderr


def test_the_same_seed_gives_the_same_bytes_on_one_thread_or_two(tmp_path):
    """Each run is a process of its own, with its own hash seed."""
    command = [
        "gtfs-sync",
        "optimize",
        *MONDAY,
        "--effort",
        "0.1",
        "--no-robust",
        "--seed",
        "7",
        "--json",
    ]
    outputs = []
    for count in "1", "2":
        text = run_program(*command, cwd=tmp_path, NUMBA_NUM_THREADS=count, PYTHONHASHSEED=count)
        outputs.append((text, Path("riverton.optimized.zip").read_bytes()))
    assert json.loads(outputs[0][0])["changed"]
    assert outputs[0] == outputs[1]


@pytest.mark.parametrize("demand", [SAMPLE_DEMAND, []], ids=["file", "estimated"])
def test_the_figures_are_those_of_the_two_feeds(demand):
    """``evaluate`` gives "before" on the input and "after" on the written zip."""
    night = first_night(
        ["optimize", *MONDAY, *demand, "--effort", "0.1", "--no-robust", "-o", "out.zip"]
    )
    assert night["after"]["cost_per_rider"] < night["before"]["cost_per_rider"]
    for feed, key in (str(SAMPLE), "before"), ("out.zip", "after"):
        score = first_night(["evaluate", feed, *MONDAY[1:], *demand])["score"]
        assert score == pytest.approx(night[key], rel=1e-9)


@pytest.mark.parametrize(
    ("options", "hint"),
    [
        ("", "--night"),
        ("--night --window 01:00-02:00", "not both"),
        ("--window soon", "21:30-23:00"),
        ("--night --date 5.6.2026", "not a date"),
        ("--night --effort 0", "above 0"),
        ("--night --time-limit -1", "above 0"),
        ("--night --frequencies often", "2,4,6"),
        ("--night --modes zeppelin", "zeppelin"),
        ("--night --nihgt", "--nihgt"),
    ],
)
def test_a_usage_error_exits_with_2(options, hint):
    """It says what is wrong and writes nothing."""
    done = run(f"optimize feed.zip {options}")
    assert (done.exit_code, done.stdout) == (2, "")
    assert hint in done.stderr
    assert not Path("feed.optimized.zip").exists()


@pytest.mark.parametrize(
    ("arguments", "hint"),
    [
        ("feed.zip --window 12:00-13:00", "try --night"),
        ("feed.zip --night --date 2030-01-01", "2026-08-31"),
        ("feed.zip --night --lock N9", "N9"),
        ("feed.zip --night --demand missing.csv", "missing.csv"),
        ("missing.zip --night", "missing.zip"),
        ("od.csv --night", "od.csv"),
    ],
)
def test_a_request_that_cannot_be_served_exits_with_1(arguments, hint):
    """The message helps. A traceback would reach this test as an exception."""
    done = run(f"optimize {arguments} --json")
    assert (done.exit_code, done.stdout) == (1, "")
    assert "error:" in done.stderr
    assert hint in done.stderr
    assert not list(Path().glob("*.optimized.zip"))


@pytest.mark.parametrize(("name", "locked", "free"), [("N1", "N1", "N2"), ("two", "N2", "N1")])
def test_a_locked_route_stays(name, locked, free):
    """It is named by id or short name, and the other route is retimed to meet it."""
    assert changed_routes(f"--lock {name}") == {free}
    assert read_times("feed.optimized.zip")[locked] == read_times("feed.zip")[locked]


def test_only_the_modes_asked_for_are_retimed(tmp_path):
    """By default a bus is retimed and a train is not."""
    write_city(tmp_path, trips("N1", "ABC") + trips("R", "DBE", FIRST - 6))
    assert changed_routes("") == {"N1"}
    assert changed_routes("--modes rail") == {"R"}


def test_no_holding_forbids_a_hold_that_would_pay(tmp_path):
    """N2 may not start later, so only a hold at B lets it wait for N1."""
    write_city(tmp_path, crossing(early=0))
    Path("rules.toml").write_text('[[routes]]\nroute = "N2"\nmax_shift = 0\n')

    def dwell(options):
        first_night(f"{CROSSING} --config rules.toml --lock N1 --frequencies keep {options}")
        return {trip["B"][1] - trip["B"][0] for trip in read_times("feed.optimized.zip")["N2"]}

    assert min(dwell("")) > 0
    assert dwell("--no-holding") == {0}


def test_frequencies_are_kept_or_taken_from_the_list(tmp_path):
    """With many riders and buses at a price, a half-hourly line would run more often."""
    write_city(tmp_path, riders="A,E,5000")

    def headways(option):
        first_night(f"{CROSSING} --budget priced --frequencies {option}")
        routes = read_times("feed.optimized.zip")
        return {routes[r][3]["B"][0] - routes[r][2]["B"][0] for r in ("N1", "N2")}

    assert headways("keep") == {30}
    assert {30} != headways("2,4,6") <= {30, 15, 10}


def test_a_time_limit_ends_the_search():
    """The result says so, and the feed is written."""
    night = first_night(["optimize", *MONDAY, "--time-limit", "1", "--effort", "100000"])
    assert night["stopped"] == "time limit"
    assert Path("riverton.optimized.zip").is_file()


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_ctrl_c_during_the_search_writes_the_best_feed_so_far():
    """The signal is sent once the progress bar on a terminal has moved."""
    screen, terminal = os.openpty()
    moved = threading.Event()

    def watch():
        shown = b""
        with contextlib.suppress(OSError):  # the program has closed the terminal
            while chunk := os.read(screen, 4096):
                shown = shown[-100:] + chunk
                if re.search(rb"[1-9][0-9]?%", shown):
                    moved.set()
        moved.set()

    command = ["gtfs-sync", "optimize", *MONDAY, *SAMPLE_DEMAND, "--time-limit", "60", "--json"]
    variables = environment(TERM="xterm", TTY_COMPATIBLE="1", TTY_INTERACTIVE="1")
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=terminal, env=variables) as job:
        os.close(terminal)
        threading.Thread(target=watch, daemon=True).start()
        moved.wait()
        job.send_signal(signal.SIGINT)
        output = job.stdout.read()
    os.close(screen)
    assert job.returncode == 0
    (night,) = json.loads(output)["nights"]
    assert night["stopped"] == "interrupted"
    assert night["saving"] >= 0
    assert not validator_errors("riverton.optimized.zip")
    written = first_night(["evaluate", "riverton.optimized.zip", *MONDAY[1:], *SAMPLE_DEMAND])
    assert written["score"] == pytest.approx(night["after"], rel=1e-9)


@pytest.mark.parametrize("name", ["[/b][red]x", "\x1b[2Jx", "\x9b2Jx"])
def test_a_route_name_stays_text(tmp_path, name):
    """Markup is printed as it is, and no control character reaches the terminal."""
    write_city(tmp_path, routes=ROUTES.replace("two", name))
    done = run(f"{CROSSING} --lock N1")
    assert done.exit_code == 0
    assert name.lstrip("\x1b\x9b") in done.stdout
    assert not {"\x1b", "\x9b"} & set(done.output)


def test_help_imports_nothing_heavy(tmp_path):
    """That holds for the program and for every command."""
    script = f"""
import contextlib, sys
from gtfs_sync.cli.app import main
for command in {[[], *([command.__name__] for command in COMMANDS)]}:
    sys.argv = ["gtfs-sync", *command, "--help"]
    with contextlib.suppress(SystemExit):
        main()
print(sorted({{"numpy", "numba"}} & set(sys.modules)))
"""
    output = run_program(sys.executable, "-c", script, cwd=tmp_path)
    assert output.count("Usage:") == len(COMMANDS) + 1
    assert output.splitlines()[-1] == "[]"
