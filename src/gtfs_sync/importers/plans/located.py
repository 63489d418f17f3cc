"""TOML tables that know their line, so that a mistake in a value can be pointed at."""

import re
from collections.abc import Collection
from typing import Any

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.config.toml_text import parse_toml
from gtfs_sync.importers.config.values import Reader, Unexpected, spell
from gtfs_sync.model.wording import suggest

_LINE = "\0"  # a key that the text of a table is given, with its line as the value
_REQUIRED: Any = object()
_TOKEN = re.compile(
    r"""
    "{3}(?:\\.|[^\\])*?"{3,5} | '{3}.*?'{3,5} | "(?:\\.|[^"\\])*" | '[^']*' | \#[^\n]*
    | \{[ \t]*\} | [][{}=\n]
    """,
    re.VERBOSE | re.DOTALL,
)


class LocatedTable:
    """A table of a file. Its errors name the file, the line and the cause."""

    def __init__(self, values: dict[str, Any], source: str, lines: list[str], line: int) -> None:
        self._values = {key: value for key, value in values.items() if key != _LINE}
        self._source, self._lines = source, lines
        self.line: int = values.get(_LINE, line)

    @classmethod
    def parse(cls, text: str, source: str) -> "LocatedTable":
        """Return the top table of valid TOML."""
        return cls(parse_toml(_numbered(text), source), source, text.split("\n"), 0)

    def __contains__(self, key: str) -> bool:
        return key in self._values

    def error(self, cause: str, key: str | None = None) -> GtfsSyncError:
        """Return the error for a mistake in this table, or in one of its keys."""
        line = self.line_of(key) if key else self.line
        return GtfsSyncError(f"{self._source}, line {max(line, 1)}: {cause}")

    def allow(self, keys: Collection[str]) -> None:
        """Raise if the table has another key than these."""
        for key in self._values:
            if key not in keys:
                hint = suggest(key, keys) or f"; the keys here are {', '.join(keys)}"
                raise self.error(f"unknown key {key!r}{hint}", key)

    def get(self, key: str, reader: Reader, default: Any = _REQUIRED) -> Any:
        """Return a key's value in the reader's type. Without a default, the key must be there."""
        if key not in self._values:
            if default is _REQUIRED:
                raise self.error(f"{key} is missing")
            return default
        value = self._values[key]
        try:
            return reader(value)
        except Unexpected as wanted:
            shown = "a table" if isinstance(value, dict) else spell(value)[:80]
            raise self.error(f"{key} must be {wanted}, not {shown}", key) from None

    def table(self, key: str) -> "LocatedTable":
        """Return the table under a key, which must be there."""
        return LocatedTable(self.get(key, _table), self._source, self._lines, self.line_of(key))

    def tables(self, key: str) -> list["LocatedTable"]:
        """Return the list of tables under a key, which may be missing."""
        found = self.get(key, _tables, [])
        return [LocatedTable(own, self._source, self._lines, self.line) for own in found]

    def line_of(self, key: str) -> int:
        """Return the first line, from the table's own, that sets a key or opens its table."""
        sets = re.compile(rf"""(^|[{{,.[])\s*["']?{re.escape(key)}["']?\s*[].=]""")
        numbers = range(max(self.line, 1), len(self._lines) + 1)
        code = ((number, self._lines[number - 1].lstrip()) for number in numbers)
        return next((n for n, text in code if text[:1] != "#" and sets.search(text)), self.line)


def _table(value: object) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise Unexpected("a table in { braces }")
    return value


def _tables(value: object) -> list[dict[str, Any]]:
    if not isinstance(value, list) or not all(isinstance(own, dict) for own in value):
        raise Unexpected("a list of tables: [{ … }, { … }], or sections in [[double brackets]]")
    return value


def _numbered(text: str) -> str:
    """Return valid TOML with the key ``_LINE`` added to each table: tomllib keeps no lines."""
    line, depth, assigning, in_header = 1, 0, False, False

    def number(token: re.Match[str]) -> str:
        nonlocal line, depth, assigning, in_header
        own, key = token[0], f'"\\u0000" = {line}'
        line += own.count("\n")
        if own == "\n" and not depth:
            own += f"{key}\n" * in_header
            assigning = in_header = False
        elif own.startswith("{"):
            depth += own == "{"
            own = f"{{{key}," if own == "{" else f"{{{key}}}"
        elif own in ("[", "]", "}"):
            depth += 1 if own == "[" else -1
            in_header |= not assigning
        assigning |= own == "="
        return own

    return _TOKEN.sub(number, text + "\n")
