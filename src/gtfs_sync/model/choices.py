"""Names that must be one of a known few, and hints for those that are not."""

import difflib
from collections.abc import Collection, Iterable

from gtfs_sync.errors import GtfsSyncError


def suggest(name: str, known: Iterable[str]) -> str:
    """Return ``; did you mean 'x'?`` for the nearest known name, or nothing if none is near."""
    spellings = {text.casefold(): text for text in known}
    close = difflib.get_close_matches(name.casefold(), spellings, n=1)
    return f"; did you mean {spellings[close[0]]!r}?" if close else ""


def require_choice(name: str, value: str, choices: Collection[str]) -> None:
    """Raise unless the setting ``name`` has one of these values."""
    if value not in choices:
        hint = suggest(str(value), choices)
        raise GtfsSyncError(f"{name} must be one of {', '.join(choices)}, not {value!r}{hint}")
