"""The text of a settings file, parsed as TOML."""

import os
import re
import tomllib
from pathlib import Path
from typing import Any

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.decoding import to_utf8

_MAX_BYTES = 2**24
_HINTS = {
    "[“”‘’„]": "use plain quotes",
    "\u00a0": "it has a no-break space; type the line again",
    r'"[^"]*\\': "write paths with / or in 'single quotes'",
    r"=\s*(True|False|TRUE|FALSE)\b": "write true and false in lower case",
    r"=\s*-?\d+,\d+\s*(#|$)": "write a decimal point, and a list in [brackets]",
    r"=\s*(?!true\b|false\b)([^\W\d]|\d+:|0\d)": "text needs quotes",
}


def read_document(path: str | os.PathLike[str]) -> dict[str, Any]:
    """Return a TOML file in any common encoding and with any line ends."""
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
    hints = [hint for pattern, hint in _HINTS.items() if re.search(pattern, line)]
    return "; ".join([f": {line[:80]}" if line else "", *hints[:1]])
