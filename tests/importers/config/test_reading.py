import datetime
import re
import tomllib
from dataclasses import fields
from pathlib import Path

import pytest

from gtfs_sync import (
    Connection,
    Costs,
    DemandSource,
    GtfsSyncError,
    Lateness,
    RouteRule,
    ServiceStandards,
    Settings,
    Walking,
    Window,
    read_config,
    read_feed,
)
from gtfs_sync.api.validation import check_names
from gtfs_sync.importers.config.keys import LISTS, TABLES, TOP
from gtfs_sync.importers.config.starter import starter_config
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT

ROOT = Path(__file__).parents[3]
FIXTURE = Path(__file__).with_name("version-1.toml")
EVERYTHING = Settings(
    timed_transfer_stops=(),  # these, and stay_seated, come from the file's preset
    riders_follow_service=False,
    expected=False,
    standards=False,
    window=Window(23 * 3600, 28 * 3600),
    date=datetime.date(2027, 4, 9),
    frequencies=(1, 2, 4.5),
    holding=False,
    hold_at=("central", "eastgate"),
    never_hold_at=("market",),
    uneven=True,
    lock=("1", "2"),
    modes=("bus", "rail"),
    extra_buses=-1,
    layover_seconds=240,
    timed_transfers=True,
    robust=True,
    capacity=70,
    instants=15,
    method="paper",
    seed=7,
    effort=0.5,
    time_limit=90,
    restarts=3,
    costs=Costs(1.1, 1.6, 2.5, 1.8, 4, 200, 10, 90, 0.5, 4, stay_seated=False),
    walking=Walking(250, 1.2, 4.5),
    lateness=Lateness(0.2, 25, ("rail",)),
    routes=(RouteRule("3", False, False, 15, 30, 5, True, True), RouteRule("10", ignored=True)),
    connections=(Connection("R", "central", "3", "central-3", "last", 6),),
)


@pytest.fixture
def read(tmp_path):
    def read(text, **more):
        (tmp_path / "rules.toml").write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_config(tmp_path / "rules.toml", **more)

    return read


@pytest.fixture(scope="module")
def riverton():
    schedule = Schedule(read_feed(ROOT / "sample_feeds/riverton.zip"))
    return schedule, find_nights(schedule, NIGHT)


def test_a_version_1_file_reads_whole():
    """The stored file gives every value, with paths relative to itself."""
    config, here = read_config(FIXTURE), FIXTURE.parent
    assert config.settings == EVERYTHING
    assert (config.scheduler, config.has_window) == ("tcp://127.0.0.1:8786", True)
    assert config.demand == DemandSource(
        here / "counts/night.xlsx",
        "Pátek",
        here / "counts/codes.csv",
        here / "zones.geojson",
        {"origin": "From", "riders": "Trips"},
        "destinations",
        0.25,
    )


def test_every_field_has_a_key_and_every_key_is_documented():
    """No setting is out of the file's reach or missing from the manual."""
    kinds = {"demand": DemandSource, "costs": Costs, "walking": Walking, "lateness": Lateness}
    kinds["service"] = ServiceStandards
    for name, kind in (kinds | {"routes": RouteRule, "connections": Connection}).items():
        assert set((TABLES | LISTS)[name]) == {field.name for field in fields(kind)}
    own = {*TOP, *TABLES, *LISTS} - {"version", "preset", "scheduler", "demand", "delays"}
    own -= {"other_feeds"}
    assert own == {field.name for field in fields(Settings)}
    manual = (ROOT / "docs/settings.md").read_text(encoding="utf-8")
    keys = [key for table in (TOP, *TABLES.values(), *LISTS.values()) for key in table]
    assert [key for key in keys if f"`{key}`" not in manual] == []


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_files_read_as_windows_saves_them(read, encoding, end):
    """Byte-order marks, UTF-16, a code page and other line ends change nothing."""
    config = read(FIXTURE.read_text(encoding="utf-8").replace("\n", end).encode(encoding))
    assert (config.settings, config.demand.sheet) == (EVERYTHING, "Pátek")


def test_an_empty_file_is_the_defaults(read):
    """Even the version may be left out."""
    config = read("")
    assert (config.settings, config.demand, config.has_window) == (Settings(), None, False)


def test_natural_spellings_are_read(read, tmp_path):
    """Numbers as route names, a single name for a list, quoted dates and backslashes all work."""
    config = read(
        """
        lock = 12
        date = "2027-04-09"
        modes = "all"
        layover_seconds = 60.0
        demand = 'counts\\od.csv'
        routes = [{ route = 7 }]
        """
    )
    settings = config.settings
    assert (settings.lock, settings.routes[0].route, settings.layover_seconds) == (("12",), "7", 60)
    assert settings.date == datetime.date(2027, 4, 9)
    assert "ferry" in settings.modes
    assert config.demand.path == tmp_path / "counts" / "od.csv"


def test_the_file_overrides_a_preset_key_by_key(read):
    """What the file does not set keeps the preset's value."""
    text = 'budget = "today"\n[costs]\nbuffer_seconds = 60'
    for settings in read(text, preset="paper").settings, read(f'preset = "paper"\n{text}').settings:
        assert (settings.budget, settings.costs.buffer_seconds) == ("today", 60)
        assert (settings.bounds, settings.costs.transfer) == ("paper", 0)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version = 2\nnovel = 1", "format version 2, and this gtfs-sync reads up to 1; upgrade"),
        ('version = "1"', "version must be a whole number"),
        ("extra-busses = 1", "unknown key 'extra-busses'; did you mean 'extra_buses'?"),
        ("Seed = 1", "did you mean 'seed'?"),
        ("night = true", 'write window = "night"'),
        ("[cost]\nwait = 1", "did you mean 'costs'?"),
        ("[costs]\nwiat = 1", "[costs]: unknown key 'wiat'; did you mean 'wait'?"),
        ("[walking]\nuneven = true", "it belongs at the top"),
        ("buffer = 60", "did you mean 'buffer_seconds'? It belongs under [costs]"),
        ("[costs]\nzzz = 1", "the keys here are ride, stand"),
        ('budget = "price"', "not 'price'; did you mean 'priced'?"),
        ('modes = ["buss"]', "did you mean 'bus'?"),
        ('preset = "papr"', "did you mean 'paper'?"),
        ('holding = "no"', 'holding must be true or false, without quotes, not "no"'),
        ("seed = 1.5", "seed must be a whole number"),
        ("seed = true", "seed must be a whole number"),
        ("seed = inf", "seed must be a whole number"),
        ("effort = nan", "effort must be above 0"),
        ("layover_seconds = 99999999999", "layover_seconds must be"),
        ("costs.buffer_seconds = 99999999999", "buffer_seconds must be"),
        ('effort = "2"', "effort must be a number"),
        ("lock = [1.5]", "lock must be a list"),
        ('window = "late"', 'window must be "night"'),
        ("date = 2027-04-09T01:00:00", "date must be a date"),
        ("costs = 3", "[costs]: expected one table"),
        ("[costs]\nwait = -1", "[costs]: wait must be above 0"),
        ("lateness.runs = 0\nwalking.detour = 0\ncosts.wait = 0", "[costs]: wait must"),
        ("[lateness]\nvariability = 15", "a share from 0 to 1"),
        ("[demand]\nscale = 0", "[demand]: the demand's scale must be above 0"),
        ('[demand.columns]\norigen = "a"', "did you mean 'origin'?"),
        ('[routes]\nroute = "1"', "begins with [[routes]], in double brackets"),
        ('[[routes]]\nroute = "1"\n[[routes]]\nlocked = true', "number 2: it needs route"),
        ('[[routes]]\nroute = "1"\nlock = true', "did you mean 'locked'?"),
        ('[[routes]]\nroute = ""', "route must be an id or a name"),
        ('[[routes]]\nroute = "1"\nmax_shift = -1', "route 1: max_shift must be 0 or more"),
        ('[[routes]]\nroute = "1"\nmin_headway = 0', "min_headway must be above 0"),
        ("connections = [{from_route=1, from_stop=2, to_route=3, trips='lst'}]", "mean 'last'?"),
        ("connections = [{from_route=1, from_stop=2, to_route=3, max_wait=-1}]", "max_wait must"),
        ("\nbudget = priced", "(at line 2, column 10): budget = priced; text needs quotes"),
        ("holding = False", "lower case"),
        ("effort = 0,5", "decimal point"),
        ("budget = “today”", "plain quotes"),
        ('demand = "C:\\data\\od.csv"', "single quotes"),
        ('demand = "counts\\night.csv"', "single quotes"),
    ],
)
def test_mistakes_name_the_file_the_key_and_the_cure(read, text, message):
    """Nothing wrong is passed over."""
    with pytest.raises(GtfsSyncError, match=rf"rules\.toml.*{re.escape(message)}"):
        read(text)


def test_a_missing_file_and_a_zip_are_refused(tmp_path):
    """Neither ends in a traceback."""
    with pytest.raises(GtfsSyncError, match="cannot read"):
        read_config(tmp_path / "none.toml")
    with pytest.raises(GtfsSyncError, match="not a settings file"):
        read_config(ROOT / "sample_feeds/riverton.zip")


@pytest.mark.parametrize(
    "settings",
    [Settings(), EVERYTHING, Settings(window=Window(1800, 16200), lock=('a"\n\x7f\\é',))],
)
def test_a_starter_reads_back_as_its_settings(read, riverton, settings):
    """Writing a starter loses nothing, with nights or without."""
    schedule, nights = riverton
    for own in nights, []:
        assert read(starter_config(schedule, own, settings)).settings == settings


def test_a_starter_shows_every_key_with_values_that_work(read, riverton):
    """With every comment taken off, the file is valid and names the feed's own routes and stops."""
    schedule, nights = riverton
    starter = starter_config(schedule, nights, Settings())
    text = re.sub(r"(?m)^# (?=\w+ = |\[\[)", "", starter)
    document = tomllib.loads(text)
    assert set(document) == {*TOP, *TABLES, *LISTS}
    assert all(set(document[name]) == set(keys) for name, keys in TABLES.items())
    assert all(set(document[name][0]) == set(keys) for name, keys in LISTS.items())
    settings = read(re.sub("(?m)^delays = .*", "", text)).settings  # there is no such file
    check_names(schedule.network, settings)
    assert settings.hold_at == ("central",)
    assert read(starter, preset="paper").settings.budget == "priced"
