"""The wording of messages: counts, lists, and hints for a misspelt name."""

import difflib
from collections.abc import Collection, Iterable, Sequence

from gtfs_sync.errors import GtfsSyncError

WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")


def counted(number: int, noun: str) -> str:
    """Return ``1 line`` or ``2 lines``."""
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def listed(names: Sequence[str], most: int, between: str = ", ") -> str:
    """Return the first names, and how many more there are."""
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return between.join(names[:most]) + more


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


def weekday_number(name: str) -> int:
    """Return 0 for ``mon`` or ``Monday``, and so on."""
    full = ["monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday"]
    word = name.strip().lower()
    word = next((day[:3] for day in full if len(word) > 2 and day.startswith(word)), word)
    require_choice("a day", word, known := [day.lower() for day in WEEKDAYS])
    return known.index(word)


def share(part: float) -> str:
    """Return a percentage that rounding never turns into none."""
    return "under 1%" if 0 < part < 0.005 else f"{part:.0%}"
