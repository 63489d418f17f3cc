"""Words and figures for the terminal."""

import datetime
import unicodedata
from collections.abc import Sequence

from rich.text import Text

_WEEKDAYS = ("Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun")
_BIDI_CONTROLS = frozenset("\u202a\u202b\u202c\u202d\u202e\u2066\u2067\u2068\u2069")


def plain(text: object, style: str = "") -> Text:
    """Return text in which nothing acts as markup or as a terminal control."""
    return Text(
        "".join(
            ascii(c)[1:-1] if unicodedata.category(c) == "Cc" or c in _BIDI_CONTROLS else c
            for c in str(text)
        ),
        style,
    )


def counted(number: int, noun: str) -> str:
    """Return ``1 line`` or ``2 lines``."""
    return f"{number:,} {noun}" + ("" if number == 1 else "es" if noun.endswith("s") else "s")


def day(date: datetime.date) -> str:
    """Return ``Tue 2026-07-14``."""
    return f"{_WEEKDAYS[date.weekday()]} {date}"


def describe_dates(dates: Sequence[datetime.date]) -> str:
    """Return ``51 dates (Fri, Sat), 2027-04-09 to 2027-10-02``."""
    if len(dates) < 2:
        return "this date only" if dates else "the clocks change"
    days = sorted({date.weekday() for date in dates})
    names = ", ".join(_WEEKDAYS[index] for index in days)
    if len(days) > 2 and days[-1] - days[0] == len(days) - 1:
        names = f"{_WEEKDAYS[days[0]]}–{_WEEKDAYS[days[-1]]}"
    return f"{len(dates):,} dates ({names}), {min(dates)} to {max(dates)}"
