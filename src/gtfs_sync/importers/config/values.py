"""Conversion between TOML values and the types of the settings' fields."""

import datetime
import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeAlias

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.source import Frame
from gtfs_sync.model.declaration import Key
from gtfs_sync.model.network import MODES
from gtfs_sync.model.window import NIGHT, Window

Reader: TypeAlias = Callable[[object], Any]
"""Returns a value in its field's type, or raises ``Unexpected``."""


class Unexpected(Exception):
    """A value of the wrong type. The argument says what would be right."""


def spell(value: object) -> str:
    """Return a value as TOML."""
    if isinstance(value, Window):
        ends = (f"{time // 3600:02d}:{time // 60 % 60:02d}" for time in (value.start, value.end))
        return spell("night" if value == NIGHT else "-".join(ends))
    if isinstance(value, str | bool):
        quoted = json.dumps(value, ensure_ascii=False)
        return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in quoted)
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{spell(k)} = {spell(v)}" for k, v in value.items()) + "}"
    if isinstance(value, Iterable):
        return f"[{', '.join(map(spell, value))}]"
    return str(value)


def flag(value: object) -> bool:
    """Read true or false."""
    if not isinstance(value, bool):
        raise Unexpected("true or false, without quotes")
    return value


def number(value: object) -> float:
    """Read any number."""
    if isinstance(value, bool) or not isinstance(value, int | float) or abs(value) > 1e9:
        raise Unexpected("a number up to a billion, without quotes")
    return float(value)


def whole(value: object) -> int:
    """Read a whole number. ``3.0`` is one."""
    if isinstance(value, bool) or not isinstance(value, int | float) or value % 1 != 0:
        raise Unexpected("a whole number, without quotes")
    return int(value)


def text(value: object) -> str:
    """Read text. A whole number is taken for its digits, because routes are called 12."""
    if isinstance(value, bool) or not isinstance(value, str | int):
        raise Unexpected("text in quotes")
    return str(value).strip()


def texts(value: object) -> tuple[str, ...]:
    """Read a list of names, or a single one."""
    try:
        return tuple(map(text, value if isinstance(value, list) else [value]))
    except Unexpected:
        raise Unexpected('a list such as ["a", "b"]') from None


def text_table(value: object) -> dict[str, str]:
    """Read a table of names."""
    if not isinstance(value, dict) or not all(type(own) in (str, int) for own in value.values()):
        raise Unexpected('a table such as { boardings = "Subidas" }')
    return {key: str(own) for key, own in value.items()}


def path(value: object) -> Path:
    """Read a path, as Windows writes it too."""
    if not isinstance(value, str) or not value.strip():
        raise Unexpected("a path in quotes")
    if not value.isprintable():
        raise Unexpected("a path with / or, in 'single quotes', with backslashes")
    return Path(value.replace("\\", "/"))


def paths(value: object) -> tuple[Path, ...]:
    """Read a list of paths, or a single one."""
    return tuple(map(path, value if isinstance(value, list) else [value]))


def date(value: object) -> datetime.date:
    """Read a date, in quotes or not."""
    try:
        return datetime.date.fromisoformat(str(value))
    except ValueError:
        raise Unexpected("a date such as 2026-07-14") from None


def window(value: object) -> Window:
    """Read ``"night"`` or the hours."""
    try:
        return NIGHT if value == "night" else Window.parse(str(value))
    except GtfsSyncError:
        raise Unexpected('"night", or up to 24 hours such as "21:30-23:00"') from None


def modes(value: object) -> tuple[str, ...]:
    """Read a list of modes, or ``"all"``."""
    names = tuple(name.strip().lower() for part in texts(value) for name in part.split(","))
    return MODES if names == ("all",) else names


def frequencies(value: object) -> str | tuple[float, ...]:
    """Read a word, or a list of trips an hour."""
    if isinstance(value, str) and value.isalpha():
        return value
    try:
        return tuple(map(number, value if isinstance(value, list) else [value]))
    except Unexpected:
        raise Unexpected('"auto", "keep", or trips an hour such as [2, 4, 6]') from None


def text_or_number(value: object) -> str | float:
    """Read a number, or text such as ``"-8%"``."""
    try:
        return value if isinstance(value, str) else number(value)
    except Unexpected:
        raise Unexpected('a number, or a share in quotes such as "-8%"') from None


_READERS: dict[object, Reader] = {
    bool | None: flag,
    float | None: number,
    int | None: whole,
    str | None: text,
    str | float | None: text_or_number,
    tuple[str, ...] | None: texts,
    Mapping[str, str] | None: text_table,
    str | Path | None: path,
    str | Path | Frame | None: path,
    tuple[Path, ...] | None: paths,
    datetime.date | None: date,
    Window | None: window,
    str | tuple[float, ...] | None: frequencies,
}
"""Readers by a field's type. TOML has no null, so a type reads alike with ``None`` or without."""


def read_value(key: Key, value: object) -> Any:
    """Return a TOML value in the type that its key declares, or raise ``Unexpected``."""
    return modes(value) if key.meaning.is_modes else _READERS[key.type | None](value)
