"""The public interface of the installed gtfs-sync, as sets of names by place.

To record a release, run this file with the Python that has that release installed::

    python tests/release/interface.py > tests/release/0.2.0.txt

First add scenes for its new outputs, and its newly documented attributes. Never edit a record or
a scene's name. This file must run on any release, so it uses nothing from ``tests.support`` and,
``build_app`` apart, only public names.
"""

import contextlib
import csv
import dataclasses
import inspect
import json
import re
import tempfile
import textwrap
import tomllib
from collections import defaultdict
from pathlib import Path

import typer.main
from typer.testing import CliRunner

import gtfs_sync
from gtfs_sync.cli.app import build_app

_LEGEND = """\
# Recorded from a release by interface.py. Never edit it.
# Each block lists places, and below them, indented, the names that all of them have.
# Arguments: name may be given by keyword, 0:name by position, --flag= takes a value,
# --flag... may be repeated. "required" lists the only ones that a caller has to give.
"""

_RULES = """
window = "night"
effort = 0.01
demand = "od.csv"
lock = ["N1"]
frequencies = "keep"
lateness.runs = 2
routes = [{ route = "N2", max_shift = 0 }]
connections = [{ from_route = "N1", from_stop = "B", to_route = "N2", max_wait = 5 }]
"""
"""Only a hold of N2 at B keeps these: every plan has one, and without holding they conflict."""

_SCENES = {
    "optimize": "optimize old -o 1.zip",
    "optimize --robust": "optimize old -o 2.zip --robust --capacity 1",
    "optimize --method paper": "optimize old -o 3.zip --method paper",
    "optimize --report": "optimize old -o 4.zip --capacity 1 --report 4.html --csv optimize",
    "evaluate": "evaluate old --capacity 1",
    "evaluate --late": "evaluate old --late",
    "diff": "diff old new",
    "diff --night": "diff good new --capacity 1 --report diff.html --csv diff",
    "diff --late": "diff good new --late",
    "inspect": "inspect old --geojson inspect --write-config starter.toml",
    "demand": "demand old -o demand.csv",
    "scenarios": "scenarios old --scenario r|h|- --scenario r|-|- --csv scenarios.csv",
    "scenarios --robust": "scenarios old --scenario r|h|- --robust",
    "scenarios --method paper": "scenarios old --scenario r|h|- --method paper",
    "scenarios --frontier": "scenarios old --frontier 0 --csv frontier.csv",
    "scenarios --frontier --no-holding": "scenarios old --frontier 0 --no-holding",
    "otp": "otp old otp",
}
_WITHOUT_RULES = ("diff", "otp")

_MODES = "bus coach trolleybus tram metro rail ferry other all"
_ROLES = "origin destination riders start end stop boardings alightings time code zone"
_FLAG_WORDS = {
    "optimize --preset {}": "paper",
    "optimize --budget {}": "today priced",
    "optimize --method {}": "search paper",
    "optimize --frequencies {}": "auto keep 2,4,6",
    "optimize --modes {}": f"{_MODES} bus,tram",
    "optimize --demand od.csv --demand-column {}=name": _ROLES,
    "scenarios --scenario {}": "r|h|2,4,6 -|-|- r/h/auto r|h|keep",
    "scenarios --frontier {}": "-2..2 0,5,10",
    "scenarios --chart a.{}": "svg png pdf",
}
"""Values to try on each flag. Commands share these flags, so one command stands for all."""

_KEY_WORDS = {
    'preset = "{}"': "paper",
    'method = "{}"': "search paper",
    'frequencies = "{}"': "auto keep",
    'budget = "{}"': "today priced",
    'fleet = "{}"': "whole fractional",
    'bounds = "{}"': "planner paper",
    'modes = "{}"': _MODES,
    'demand.matrix_rows = "{}"': "origins destinations",
    'connections = [{{from_route=1, from_stop=2, to_route=3, trips="{}"}}]': "all first last",
}


def collect():
    """Return the names at each place, having run every command on a tiny feed."""
    found, app = defaultdict(set), build_app()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        _write_city()
        parts = _python_names(), _flags(app), _outputs(app), _files(), _words(app)
        for part in parts:
            for place, names in part:
                found[place].update(names)
    return {place: names for place, names in found.items() if names}


def dumps(interface):
    """Return an interface as text, in which places with the same names share a block."""
    blocks = defaultdict(list)
    for place, names in sorted(interface.items()):
        blocks[" ".join(sorted(names))].append(place)
    lines = [_LEGEND]
    for names, places in blocks.items():
        wrapped = textwrap.fill(names, 96, break_on_hyphens=False)
        lines += [*places, textwrap.indent(wrapped, "    ")]
    return "\n".join(lines)


def load(path):
    """Return the interface in a record."""
    blocks = re.findall(r"(?m)((?:^\w.*\n)+)((?:^ .*\n)+)", path.read_text(encoding="utf-8"))
    return {place: set(names.split()) for places, names in blocks for place in places.splitlines()}


def settings_keys(document):
    """Yield the keys of a parsed settings file, by table."""
    yield "settings", set(document)
    for name, value in document.items():
        for table in value if isinstance(value, list) else [value]:
            if isinstance(table, dict):
                yield f"settings [{name}]", set(table)


def _write_city():
    """Write the rules, riders who transfer at B, and three feeds.

    The transfer is just missed in ``old``, made in ``good``, and lost in ``new``, so that every
    list of objects in the JSON has an entry.
    """
    Path("rules.toml").write_text(_RULES)
    Path("od.csv").write_text("origin,destination,riders\nA,E,100\nA,nowhere,1\n")
    _write_feed("old", lead=1)
    _write_feed("good", lead=-3)
    _write_feed("new", lead=6, hold=1, agency="Renamed")


def _write_feed(name, lead, hold=0, agency="Transit"):
    """Write a feed in which N2 reaches B ``lead`` minutes before N1, and holds there."""
    places = {"A": (0, 0), "B": (0, 1), "C": (0, 2), "D": (1, 1), "E": (-1, 1), "F": (0.1, 1)}
    trips, calls = [], []
    for route, stops, first, dwell in ("N1", "ABC", 1485, 0), ("N2", "DBE", 1485 - lead, hold):
        for start in range(first, first + 7 * 30, 30):
            trips.append(f"{route},daily,{route}-{start},0")
            times = (0, 0), (8, 8 + dwell), (16 + dwell, 16 + dwell)
            for number, (stop, both) in enumerate(zip(stops, times, strict=True)):
                clocks = ",".join("{}:{:02d}:00".format(*divmod(start + t, 60)) for t in both)
                calls.append(f"{route}-{start},{stop},{number},{clocks}")
    trips.append("N3,daily,shuttle,0")  # serves F, so that there is a walk, to B
    calls += ["shuttle,F,0,25:00:00,25:00:00", "shuttle,C,1,25:08:00,25:08:00"]
    files = {
        "agency": [
            "agency_id,agency_name,agency_url,agency_timezone",
            f"A,{agency},https://example.com,Europe/Berlin",
        ],
        "calendar": [
            "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,"
            "start_date,end_date",
            "daily,1,1,1,1,1,1,1,20260601,20260614",
        ],
        "stops": [
            "stop_id,stop_name,stop_lat,stop_lon",
            *(f"{stop},{stop},{52 + y / 100},{13 + x / 50}" for stop, (y, x) in places.items()),
        ],
        "routes": ["route_id,route_short_name,route_type", "N1,one,3", "N2,two,3", "N3,train,2"],
        "trips": ["route_id,service_id,trip_id,direction_id", *trips],
        "stop_times": ["trip_id,stop_id,stop_sequence,arrival_time,departure_time", *calls],
    }
    Path(name).mkdir()
    for file, rows in files.items():
        Path(name, f"{file}.txt").write_text("\n".join([*rows, ""]))


def _python_names():
    yield "attributes gtfs_sync", [name for name in gtfs_sync.__all__ if hasattr(gtfs_sync, name)]
    for name in gtfs_sync.__all__:
        value = getattr(gtfs_sync, name)
        if dataclasses.is_dataclass(value):
            yield from _attributes(name, value, _public(value))
        if dataclasses.is_dataclass(value) or inspect.isfunction(value):
            yield from _arguments(name, value)
    config = gtfs_sync.read_config("rules.toml")
    feed = gtfs_sync.read_feed("old")
    result = gtfs_sync.optimize(feed, config.settings, demand=config.demand)
    evaluation = gtfs_sync.evaluate(result.feed, config.settings, demand=config.demand)
    night, scored = result.nights[0], evaluation.nights[0]
    documented = {  # in docs/api.md; the other attributes of what is returned are internal
        "read_config()": (config, "settings demand scheduler"),
        "optimize()": (result, "write feed changed nights to_dict"),
        "optimize().nights[]": (night, "date dates before after saving stopped"),
        "evaluate()": (evaluation, "nights to_dict"),
        "evaluate().nights[]": (scored, "date dates score"),
    }
    for place, (value, names) in documented.items():
        yield from _attributes(place, value, [own for own in names.split() if hasattr(value, own)])
    yield "attributes optimize().nights[].before", _public(night.before)
    yield "attributes optimize().nights[].after", _public(night.after)
    yield "attributes evaluate().nights[].score", _public(scored.score)
    yield from _json_keys("json optimize().to_dict() ", result.to_dict())
    yield from _json_keys("json evaluate().to_dict() ", evaluation.to_dict())


def _public(value):
    names = [*dir(value), *(field.name for field in dataclasses.fields(value))]
    return [name for name in names if not name.startswith("_")]


def _attributes(place, value, names):
    yield f"attributes {place}", names
    for name in names:
        if inspect.isroutine(member := getattr(value, name, None)):
            yield f"methods {place}", [name]
            yield from _arguments(f"{place}.{name}", member)


def _arguments(place, function):
    yield f"arguments {place}", ["()"]  # so that one without arguments is recorded too
    for position, (name, own) in enumerate(inspect.signature(function).parameters.items()):
        if own.kind in (own.POSITIONAL_OR_KEYWORD, own.KEYWORD_ONLY):
            yield f"arguments {place}", [name]
        if own.kind in (own.POSITIONAL_OR_KEYWORD, own.POSITIONAL_ONLY):
            yield f"arguments {place}", [f"{position}:{name}"]
        if own.default is own.empty and own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD):
            yield f"required {place}", [name]


def _flags(app):
    program = typer.main.get_command(app)
    yield "commands", program.commands
    commands = {f"gtfs-sync {name}": command for name, command in program.commands.items()}
    for place, command in {"gtfs-sync": program, **commands}.items():
        positional = [own for own in command.params if own.param_type_name == "argument"]
        for own in command.params:
            if own in positional:
                names = [f"{positional.index(own)}:{own.metavar}"]
            else:
                names = [flag + "=" * (not own.is_flag) for flag in own.opts + own.secondary_opts]
            yield f"arguments {place}", names
            yield f"arguments {place}", [f"{flag}..." for flag in own.opts if own.multiple]
            yield f"required {place}", names if own.required else ()


def _outputs(app):
    for scene, line in _SCENES.items():
        rules = [] if scene in _WITHOUT_RULES else ["--config", "rules.toml"]
        done = CliRunner().invoke(app, [*line.split(), *rules, "--json"], catch_exceptions=False)
        assert done.exit_code == 0, f"gtfs-sync {line}\n{done.output}"
        yield from _json_keys(f"json {scene} ", json.loads(done.stdout))


def _json_keys(place, value):
    if place.endswith(".milp.solves"):  # counts by status: which occur depends on the search
        return
    if isinstance(value, dict):
        yield place.strip(), value
        for key, inner in value.items():
            yield from _json_keys(f"{place}.{key}", inner)
    elif isinstance(value, list):
        for inner in value:
            yield from _json_keys(f"{place}[]", inner)


def _files():
    """Yield the columns, properties and settings keys in the files that the scenes wrote."""
    for path in {*Path().rglob("*.csv")} - {Path("od.csv")}:
        header = next(csv.reader(path.read_text(encoding="utf-8-sig").splitlines()))
        yield f"columns {path.as_posix()}", header
    for path in Path().rglob("*.geojson"):
        for feature in json.loads(path.read_bytes())["features"]:
            yield f"properties {path.as_posix()}", feature["properties"]
    starter = Path("starter.toml").read_text(encoding="utf-8")
    for table in re.split(r"(?m)^(?=(?:# )?\[)", starter):
        yield from settings_keys(tomllib.loads(re.sub(r"(?m)^# (?=\w+ = |\[)", "", table)))


def _words(app):
    """Yield the words that flags and keys accept."""

    def flag_accepts(line):
        command, *flags = line.split()
        done = CliRunner().invoke(app, [command, "missing.zip", "--night", *flags])
        return "missing.zip" in done.output  # flags are checked before the feed is read

    def key_accepts(line):
        Path("word.toml").write_text(line)
        with contextlib.suppress(gtfs_sync.GtfsSyncError):
            return bool(gtfs_sync.read_config("word.toml"))
        return False

    for templates, accepts in (_FLAG_WORDS, flag_accepts), (_KEY_WORDS, key_accepts):
        for template, words in templates.items():
            assert not accepts(template.format("nonsense")), f"{template} accepts anything"
            accepted = [word for word in words.split() if accepts(template.format(word))]
            yield f"choices {template.format('*')}", accepted


if __name__ == "__main__":
    print(dumps(collect()))
