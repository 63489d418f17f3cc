"""Reading the text of a settings or plan file as TOML, with errors that name the line."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.csv.decoding import to_utf8
from gtfs_sync.importers.config.values import spell

_MAX_BYTES = 2**24

_SYNTAX_HINTS = {
    "[“”‘’„]": "use plain quotes",
    "\u00a0": "it has a no-break space; type the line again",
    r'"[^"]*\\': "write paths with / or in 'single quotes'",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*-?\d+,\d+\s*(#|$)": "write a decimal point, and a list in [brackets]",
    r"=\s*(?!true\b|false\b)([^\W\d]|\d+:|0\d)": "text needs quotes",
}


def read_text(path: str | os.PathLike[str], kind: str) -> str:
    """Return a ``kind`` of file, in any common encoding and with any line ends, as plain lines."""
    try:
        with Path(path).open("rb") as file:
            data = file.read(_MAX_BYTES + 1)
    except OSError as error:
        raise GtfsSyncError(f"cannot read {path}: {error.strerror}") from None
    if len(data) > _MAX_BYTES or data.startswith(b"PK\3\4"):
        raise GtfsSyncError(f"{path} is not a {kind} file, which is TOML text of up to 16 MB")
    text = to_utf8(data, str(path))[0].decode().lstrip("\ufeff").rstrip("\x1a")
    # A run of carriage returns is matched once, so that a long one takes linear time.
    return re.sub(r"\r+\n?", lambda ends: "\n" if "\n" in ends[0] else "\n" * len(ends[0]), text)


def parse_toml(text: str, path: object) -> dict[str, Any]:
    """Return the keys of a file's text."""
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        hint = _hint(error, text.split("\n"))
        raise GtfsSyncError(f"{path} is not valid TOML: {error}{hint}") from None
    except (RecursionError, ValueError):
        raise GtfsSyncError(f"{path} has a value that is too long or too deep") from None


def _hint(error: tomllib.TOMLDecodeError, lines: list[str]) -> str:
    place = re.search(r"at line (\d+)", str(error))
    line = lines[int(place[1]) - 1 if place else -1].strip()
    hints = [hint for pattern, hint in _SYNTAX_HINTS.items() if re.search(pattern, line)]
    return "; ".join([f": {line[:80]}" if line else "", *hints[:1]])


def require_version(version: object, newest: int) -> None:
    """Raise unless this release reads that version of a format."""
    if type(version) is not int or version < 1:
        raise GtfsSyncError(f"version must be a whole number from 1, not {spell(version)}")
    if version > newest:
        raise GtfsSyncError(
            f"the file has format version {version}, and this gtfs-sync reads up to {newest}; "
            "upgrade gtfs-sync"
        )
