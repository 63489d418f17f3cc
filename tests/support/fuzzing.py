"""Hypothesis strategies that damage valid files, and the amount of fuzzing.

By default it is seeded and quick. ``GTFS_SYNC_FUZZ=5000`` tries that many new inputs in each test.
"""

import datetime
import os
import re

from hypothesis import HealthCheck, settings
from hypothesis import strategies as st

_LONG = int(os.environ.get("GTFS_SYNC_FUZZ", 0))
fuzzing = settings(
    max_examples=_LONG or 40,
    derandomize=not _LONG,
    database=None,
    deadline=datetime.timedelta(seconds=10) if _LONG else None,
    suppress_health_check=list(HealthCheck),
)

_ODD = [
    *(
        "",
        " ",
        "-",
        "-1",
        "0",
        "00",
        "1.5",
        "1,5",
        "1e999",
        "1e-999",
        "nan",
        "inf",
        "-inf",
        "²",
        "٣",
    ),
    *("9" * 12, "9" * 40, "9" * 5000, "24:00", "99:99:99", "-1:00:00", "1:00 PM", "0:00-0:00"),
    *("99991231", "00010101", "20260230", "9999-12-31", "0001-01-01", "2026-07-14T25:00:00"),
    *('"', '""', "'", ",", ";", "\t", "\n", "\r", "\0", "\x1a", "\ufeff", "\u2028", "\\", "|"),
    *("true", "[]", "{}", "[[]]", "[1]", '[""]', "{a=1}", "=", "#", "$", "*", "Total", "é", "𝒳"),
]
_WORDS = re.compile(r'(\r?\n|[,;=\s\[\]{}"]+)')


@st.composite
def damaged_text(draw, text):
    """Draw the text with a few words replaced, or lines dropped, repeated or moved."""
    for _ in range(draw(st.integers(1, 3))):
        by_line = draw(st.integers(0, 3)) == 0
        parts = (text.splitlines(keepends=True) if by_line else _WORDS.split(text)) or [""]
        at = draw(st.integers(0, len(parts) - 1))
        own = st.sampled_from(parts)
        others = (
            [st.just(""), own.map(parts[at].__add__)] if by_line else [st.sampled_from(_ODD), own]
        )
        parts[at] = draw(st.one_of(*others, st.text(max_size=6)))
        text = "".join(parts)
    return text


@st.composite
def damaged_bytes(draw, data):
    """Draw the bytes with a few replaced, and perhaps cut short."""
    damaged = bytearray(data)
    for at in draw(st.lists(st.integers(0, len(data) - 1), max_size=4)) if data else ():
        damaged[at] = draw(st.integers(0, 255))
    return bytes(damaged[: draw(st.none() | st.integers(0, len(data)))])


def damaged(content):
    """Return a strategy for the bytes of a file that was valid, in several encodings."""
    if isinstance(content, bytes):
        return damaged_bytes(content)
    encodings = st.sampled_from(["utf-8"] * 5 + ["utf-8-sig", "utf-16", "cp1252"])
    texts = st.builds(
        lambda text, name: text.encode(name, "replace"), damaged_text(content), encodings
    )
    return st.one_of(texts, texts, texts, texts.flatmap(damaged_bytes), st.binary(max_size=60))
