"""Safe text and date formats for the terminal and the report."""

import datetime
import unicodedata
from collections import Counter
from collections.abc import Sequence

from rich.cells import cell_len, set_cell_size
from rich.text import Text

from gtfs_sync.model.wording import WEEKDAYS

_USUAL = 0.25  # a weekday is named if it has this share of the commonest one's dates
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


def unbroken(text: str, style: str = "") -> Text:
    """Return plain text that is left for the terminal to wrap, so that it is copied as one line."""
    line = plain(text, style)
    line.no_wrap, line.overflow = True, "ignore"
    return line


def day(date: datetime.date) -> str:
    """Return ``Tue 2026-07-14``."""
    return f"{WEEKDAYS[date.weekday()]} {date}"


def weekdays(dates: Sequence[datetime.date]) -> str:
    """Return ``Sun–Thu``, or ``Fri, Sat and 1 more`` where a holiday falls on another day."""
    counts = Counter(date.weekday() for date in dates)
    days = {index for index, count in counts.items() if count >= _USUAL * max(counts.values())}
    others = len(dates) - sum(counts[index] for index in days)
    more = f" and {others} more" if others else ""
    firsts = [index for index in days if (index - 1) % 7 not in days] or [0]
    if len(days) > 2 and len(firsts) == 1:
        return f"{WEEKDAYS[firsts[0]]}–{WEEKDAYS[(firsts[0] + len(days) - 1) % 7]}{more}"
    return ", ".join(WEEKDAYS[index] for index in sorted(days)) + more


def describe_dates(dates: Sequence[datetime.date]) -> str:
    """Return ``51 dates (Fri, Sat), 2027-04-09 to 2027-10-02``."""
    if len(dates) < 2:
        return "this date only" if dates else "the clocks change"
    return f"{len(dates):,} dates ({weekdays(dates)}), {min(dates)} to {max(dates)}"


def shortened(text: str, cells: int) -> str:
    """Return text that is at most so many Latin letters wide."""
    return text if cell_len(text) <= cells else set_cell_size(text, cells - 1).rstrip() + "…"
