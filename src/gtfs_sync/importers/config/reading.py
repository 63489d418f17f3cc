"""Reading a settings file: bytes are parsed as TOML, and its tables become checked settings.

Every error names the file and the line or key, and where it can, the cure.
"""

import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import MISSING, dataclass, field, replace
from pathlib import Path
from typing import Any

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.decoding import to_utf8
from gtfs_sync.importers.config.keys import LISTS, RULES, TABLES, TOP, VERSION
from gtfs_sync.importers.config.values import Unexpected, read_value, spell
from gtfs_sync.importers.delays.fitting import fit_delays
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.model.declaration import Key
from gtfs_sync.model.settings import Settings, paper_preset
from gtfs_sync.model.wording import require_choice, suggest

_MAX_BYTES = 2**24
_SYNTAX_HINTS = {
    "[“”‘’„]": "use plain quotes",
    "\u00a0": "it has a no-break space; type the line again",
    r'"[^"]*\\': "write paths with / or in 'single quotes'",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*-?\d+,\d+\s*(#|$)": "write a decimal point, and a list in [brackets]",
    r"=\s*(?!true\b|false\b)([^\W\d]|\d+:|0\d)": "text needs quotes",
}


@dataclass(frozen=True)
class Config:
    """The contents of a settings file. ``has_window`` is false if it names no window."""

    settings: Settings
    scheduler: str | None = None
    has_window: bool = False
    demand_keys: Mapping[str, Any] = field(default_factory=dict, repr=False)
    delays: Path | None = None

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
    document = _parse_toml(path)
    with _within(str(path)):
        _require_version(document.get("version", VERSION))
        top = _read_table({k: document[k] for k in document if k not in TABLES | LISTS}, TOP)
        top.pop("version", None)
        scheduler, own_preset = top.pop("scheduler", None), top.pop("preset", None)
        settings = _preset(preset or own_preset)
        if delays := top.pop("delays", None):
            delays = Path(path).parent / delays
            settings = replace(settings, lateness=fit_delays(delays))
        for name in (name for name in TABLES if name != "demand"):
            top[name] = _read_group(document, name, getattr(settings, name))
        for name in LISTS:
            top[name] = tuple(_read_rules(document.get(name, []), name))
        demand = _read_demand(document.get("demand", {}), Path(path).parent)
        return Config(replace(settings, **top), scheduler, "window" in top, demand, delays)


def _parse_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return the keys of a TOML file in any common encoding and with any line ends."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise GtfsSyncError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _MAX_BYTES or data.startswith(b"PK\3\4"):
        raise GtfsSyncError(f"{path} is not a settings file, which is TOML text")
    text = to_utf8(data, str(path))[0].decode().lstrip("\ufeff").rstrip("\x1a")
    lines = re.split(r"\r*\n|\r", text)
    try:
        return tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise GtfsSyncError(f"{path} is not valid TOML: {error}{_hint(error, lines)}") from None
    except (RecursionError, ValueError):
        raise GtfsSyncError(f"{path} has a value that is too long or too deep") from None


def _hint(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = lines[int(place[1]) - 1 if place else -1].strip()
    hints = [hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line)]
    return "; ".join([f": {line[:80]}" if line else "", *hints[:1]])


@contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except GtfsSyncError as error:
        raise GtfsSyncError(f"{place}: {error}") from None


def _require_version(version: object) -> None:
    if type(version) is not int or version < 1:
        raise GtfsSyncError(f"version must be a whole number from 1, not {spell(version)}")
    if version > VERSION:
        raise GtfsSyncError(
            f"the file has format version {version}, and this gtfs-sync reads up to {VERSION}; "
            "upgrade gtfs-sync"
        )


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
