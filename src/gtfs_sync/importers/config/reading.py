"""Reading a settings file: bytes are parsed as TOML, and its tables become checked settings.

Every error names the file and the line or key, and where it can, the cure.
"""

import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, field, replace
from pathlib import Path
from typing import Any

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.config.keys import LISTS, RULES, TABLES, TOP, VERSION
from gtfs_sync.importers.config.toml_text import parse_toml, read_text, require_version
from gtfs_sync.importers.config.values import Unexpected, read_value, spell
from gtfs_sync.importers.delays.fitting import fit_delays
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.model.declaration import Key
from gtfs_sync.model.settings import Settings, paper_preset
from gtfs_sync.model.wording import require_choice, suggest


@dataclass(frozen=True)
class Config:
    """The contents of a settings file. ``has_window`` is false if it names no window."""

    settings: Settings
    scheduler: str | None = None
    has_window: bool = False
    demand_keys: Mapping[str, Any] = field(default_factory=dict, repr=False)
    delays: Path | None = None
    other_feeds: tuple[Path, ...] = ()

    @property
    def demand(self) -> DemandSource | None:
        """The demand file, if one is named."""
        if self.demand_keys and "path" not in self.demand_keys:
            raise GtfsSyncError(
                f"there is no demand file for {', '.join(self.demand_keys)} to apply to: "
                "give --demand, or a path under [demand]"
            )
        return DemandSource(**self.demand_keys) if self.demand_keys else None


def read_config(path: str | os.PathLike[str], preset: str | None = None) -> Config:
    """Read a settings file. What it leaves out comes from the preset, or else the defaults.

    Parameters
    ----------
    path
        A TOML file. Paths in it are relative to its folder.
    preset
        Stands in for the file's own ``preset``.

    Raises
    ------
    GtfsSyncError
        Naming the file and the key, if a key or a value is wrong.
    """
    document = parse_toml(read_text(path, "settings"), path)
    with _within(str(path)):
        return config_of(document, Path(path).parent, preset)


def config_of(document: Mapping[str, Any], folder: Path, preset: str | None = None) -> Config:
    """Return the settings that TOML tables give. Paths in them are relative to ``folder``."""
    require_version(document.get("version", VERSION), VERSION)
    top = _read_table({k: document[k] for k in document if k not in TABLES | LISTS}, TOP)
    top.pop("version", None)
    scheduler, own_preset = top.pop("scheduler", None), top.pop("preset", None)
    others = tuple(folder / path for path in top.pop("other_feeds", ()))
    settings = _preset(preset or own_preset)
    if delays := top.pop("delays", None):
        delays = folder / delays
        settings = replace(settings, lateness=fit_delays(delays))
    for name in (name for name in TABLES if name != "demand"):
        top[name] = _read_group(document, name, getattr(settings, name))
    for name in LISTS:
        top[name] = tuple(_read_rules(document.get(name, []), name))
    demand = _read_demand(document.get("demand", {}), folder)
    return Config(replace(settings, **top), scheduler, "window" in top, demand, delays, others)


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except GtfsSyncError as error:
        raise GtfsSyncError(f"{place}: {error}") from None


def _preset(name: str | None) -> Settings:
    if name is None:
        return Settings()
    require_choice("preset", name, ("paper",))
    return paper_preset(Settings())


def _read_table(table: object, keys: Mapping[str, Key]) -> dict[str, Any]:
    if not isinstance(table, dict):
        raise GtfsSyncError(f"expected one table of keys, not {spell(table)[:80]}")
    values = {}
    for name, value in table.items():
        if name not in keys:
            raise GtfsSyncError(f"unknown key {name!r}{_place_key(name, keys)}")
        try:
            values[name] = read_value(keys[name], value)
        except Unexpected as wanted:
            raise GtfsSyncError(f"{name} must be {wanted}, not {spell(value)[:80]}") from None
    return values


def _place_key(name: str, keys: Mapping[str, Key]) -> str:
    """Say what an unknown key may have been meant as, or where it belongs."""
    homes = {"at the top, above the first [table]": TOP}
    homes |= {f"under [{table}]": own for table, own in TABLES.items()}
    homes |= {f"under [[{table}]]": own for table, own in LISTS.items()}
    own = [*keys, *TABLES, *LISTS] if keys is TOP else [*keys]
    if name == "night":
        return '; write window = "night"'
    near = suggest(name, own)
    for home, known in homes.items():
        if name in known:
            return f"{near} Otherwise it belongs {home}" if near else f"; it belongs {home}"
    for home, known in homes.items():
        if not near and (hint := suggest(name, known)):
            return f"{hint} It belongs {home}"
    return near or f"; the keys here are {', '.join(own)}"


def _read_group(document: Mapping[str, Any], name: str, defaults: Any) -> Any:
    with _within(f"[{name}]"):
        return replace(defaults, **_read_table(document.get(name, {}), TABLES[name]))


def _read_rules(tables: object, name: str) -> Iterator[Any]:
    needed = [own for own, key in LISTS[name].items() if key.default is MISSING]
    if not isinstance(tables, list):
        raise GtfsSyncError(
            f"each rule begins with [[{name}]], in double brackets, and has {', '.join(needed)}"
        )
    for number, table in enumerate(tables, start=1):
        with _within(f"[[{name}]] number {number}"):
            values = _read_table(table, LISTS[name])
            if missing := [key for key in needed if key not in values]:
                raise GtfsSyncError(f"it needs {', '.join(missing)}")
            rule = RULES[name](**values)
        yield rule


def _read_demand(table: object, folder: Path) -> dict[str, Any]:
    with _within("[demand]"):
        table = {"path": table} if isinstance(table, str) else table
        values = _read_table(table, TABLES["demand"])
        DemandSource(**{"path": "", **values})  # checks the values while errors still name the file
    return {k: folder / value if isinstance(value, Path) else value for k, value in values.items()}
