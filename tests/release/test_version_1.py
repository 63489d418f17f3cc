"""A settings file in format version 1 keeps its meaning. No value here rests on a default."""

import datetime
import tomllib
from collections import defaultdict
from dataclasses import asdict
from pathlib import Path

from gtfs_sync import read_config
from tests.release.interface import load, settings_keys

FOLDER = Path(__file__).parents[1] / "importers" / "config"
FILE = FOLDER / "version-1.toml"

MEANING = {
    "window": {"start": 82_800, "end": 100_800},
    "date": datetime.date(2027, 4, 9),
    "frequencies": (1, 2, 4.5),
    "holding": False,
    "hold_at": ("central", "eastgate"),
    "never_hold_at": ("market",),
    "uneven": True,
    "lock": ("1", "2"),
    "modes": ("bus", "rail"),
    "bounds": "planner",
    "budget": "today",
    "extra_buses": -1,
    "layover_seconds": 240,
    "fleet": "whole",
    "timed_transfers": True,
    "robust": True,
    "capacity": 70,
    "instants": 15,
    "method": "paper",
    "seed": 7,
    "effort": 0.5,
    "time_limit": 90,
    "restarts": 3,
    "scheduler": "tcp://127.0.0.1:8786",
    "demand": {
        "path": FOLDER / "counts/night.xlsx",
        "sheet": "Pátek",
        "codes": FOLDER / "counts/codes.csv",
        "zones": FOLDER / "zones.geojson",
        "columns": {"origin": "From", "riders": "Trips"},
        "matrix_rows": "destinations",
        "scale": 0.25,
    },
    "costs": {
        "ride": 1.1,
        "stand": 1.6,
        "wait": 2.5,
        "walk": 1.8,
        "transfer": 4,
        "stranded": 200,
        "bus": 10,
        "buffer_seconds": 90,
        "first_wait_share": 0.5,
        "legs": 4,
    },
    "walking": {"radius_metres": 250, "detour": 1.2, "speed_kmh": 4.5},
    "lateness": {"variability": 0.2, "runs": 25, "punctual_modes": ("rail",)},
    "routes": [
        {
            "route": "3",
            "locked": False,
            "ignored": False,
            "min_headway": 15,
            "max_headway": 30,
            "max_shift": 5,
            "fix_first": True,
            "fix_last": True,
        },
        {"route": "10", "ignored": True},
    ],
    "connections": [
        {
            "from_route": "R",
            "from_stop": "central",
            "to_route": "3",
            "to_stop": "central-3",
            "trips": "last",
            "max_wait": 6,
        }
    ],
}


def keys_in(document):
    keys = defaultdict(set)
    for place, names in settings_keys(document):
        keys[place] |= names
    return keys


def cut_to(expected, value):
    """Return a value without the fields that ``expected`` lacks, which later releases may add."""
    if isinstance(expected, dict):
        return {name: cut_to(own, value[name]) for name, own in expected.items()}
    if isinstance(expected, list):
        return [cut_to(*pair) for pair in zip(expected, value, strict=True)]
    return value


def test_the_file_uses_every_released_key():
    """And each has its meaning above, but for the two that set no field."""
    record = load(Path(__file__).with_name("0.1.0.txt"))
    released = {place: record[place] for place in record if place.startswith("settings")}
    assert keys_in(tomllib.loads(FILE.read_text(encoding="utf-8"))) == released
    assert keys_in(MEANING | {"version": 1, "window": "", "preset": ""}) == released


def test_every_key_means_what_it_did():
    """Each value reaches the field of its name, in the same unit."""
    config = read_config(FILE)
    read = asdict(config.settings) | {"demand": vars(config.demand), "scheduler": config.scheduler}
    assert cut_to(MEANING, read) == MEANING


def test_the_preset_means_what_it_did(tmp_path):
    """The stored file overrides all that its preset sets, so this one has the preset alone."""
    (tmp_path / "preset.toml").write_text('version = 1\npreset = "paper"')
    settings = read_config(tmp_path / "preset.toml").settings
    assert (settings.budget, settings.fleet, settings.bounds) == ("priced", "fractional", "paper")
    assert (settings.costs.transfer, settings.costs.buffer_seconds) == (0, 0)
