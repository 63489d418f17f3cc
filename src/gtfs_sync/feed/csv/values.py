"""Parsing numbers and dates in the formats that people and spreadsheets use.

Each parser raises ValueError with the words that follow the cell's text in a message. Some
formats can be told apart only by their neighbours, so those parsers are made for a column.
"""

import datetime
import math
import re
from collections.abc import Callable, Sequence

_PLAIN = re.compile(r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?")
_WHOLE = re.compile(r"([+-]?[0-9]{1,18})(?:[.,]0{1,2})?")
_SCIENTIFIC = re.compile(r"[0-9](?:\.[0-9]+)?[eE]\+?0?[0-9]")
_SPACED = re.compile(r"[+-]?[0-9]{1,3}(?:[ \u00a0\u202f'’][0-9]{3})+(?:[.,][0-9]+)?")
_GROUPED = {
    ".": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:,[0-9]{3})+(?:\.[0-9]+)?"),
    ",": re.compile(r"[+-]?[1-9][0-9]{0,2}(?:\.[0-9]{3})+(?:,[0-9]+)?"),
}
"""For each decimal mark, a number whose thousands are set off by the other mark."""
_EITHER_WAY = re.compile(r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}")

_MIDNIGHT = r"(?:[ T]0?0:00(?::00(?:\.0+)?)?Z?)?"
_COMPACT = re.compile(r"([0-9]{4})([0-9]{2})([0-9]{2})(?:\.0)?")
_YEAR_FIRST = re.compile(r"([0-9]{4})[-/.]([0-9]{1,2})[-/.]([0-9]{1,2})" + _MIDNIGHT)
_YEAR_LAST = re.compile(r"([0-9]{1,2})([-/.]) ?([0-9]{1,2})\2 ?([0-9]{4})" + _MIDNIGHT)


class AmbiguousNumberError(ValueError):
    """A number can be read in two ways."""


def parse_integer(text: str) -> int:
    """Return a whole number. ``3.0`` is 3, but ``3.000`` could be 3 or 3000 and is refused."""
    if match := _WHOLE.fullmatch(text):
        return int(match[1])
    if _SCIENTIFIC.fullmatch(text) and float(text).is_integer():
        return int(float(text))
    raise ValueError("is not a whole number")


def decimal_normalizer(column: Sequence[str], decimal_comma: bool) -> Callable[[str], str]:
    """Return a function that rewrites a number of this column with a point and no grouping.

    Parameters
    ----------
    column
        The column's texts. One such as ``2,5`` shows how to read ``1,234``.
    decimal_comma
        Whether to read ``1,234`` as a fraction when the column does not tell.
    """
    marks = {_decimal_mark(text) for text in column} - {""}
    if not marks and any("," in text for text in column):
        marks = {","} if decimal_comma else {",", "."}

    def normalize(text: str) -> str:
        text = text.replace("\N{MINUS SIGN}", "-")
        if _SPACED.fullmatch(text):
            text = re.sub(r"[^-+0-9.,]", "", text).replace(",", ".")
        elif _EITHER_WAY.fullmatch(text) and "," in marks and ("." in text or "." in marks):
            raise AmbiguousNumberError(
                "may have a decimal mark or a thousands mark; write it as 1234 or as 1.2340"
            )
        else:
            mark = _decimal_mark(text) or ("," if "," in marks else ".")
            if _GROUPED[mark].fullmatch(text):
                text = text.replace("," if mark == "." else ".", "")
            text = text.replace(mark, ".")
        if not _PLAIN.fullmatch(text) or not math.isfinite(float(text)):
            raise ValueError("is not a number")
        return text

    return normalize


def _decimal_mark(text: str) -> str:
    """Return the decimal mark that this text shows beyond doubt, or an empty string."""
    last = max(text.rfind("."), text.rfind(","))
    if last < 0 or _EITHER_WAY.fullmatch(text):
        return ""
    mark = text[last]
    return mark if text.count(mark) == 1 else {".": ",", ",": "."}[mark]


def date_parser(column: Sequence[str]) -> Callable[[str], datetime.date]:
    """Return a function that reads a date of this column.

    ``01/02/2026`` is read only if another date of the column shows which part is the day.
    Dates with dots always have the day first.
    """
    year_last = [match for text in column if (match := _YEAR_LAST.fullmatch(text))]
    day_first = any(int(match[1]) > 12 for match in year_last)
    month_first = any(int(match[3]) > 12 for match in year_last)

    def parse(text: str) -> datetime.date:
        if match := _COMPACT.fullmatch(text) or _YEAR_FIRST.fullmatch(text):
            return _date(*map(int, match.groups()))
        if not (match := _YEAR_LAST.fullmatch(text)):
            raise ValueError("is not a date such as 20260714")
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if match[2] == "." or first == second or (day_first and not month_first):
            return _date(year, second, first)
        if month_first and not day_first:
            return _date(year, first, second)
        raise ValueError("may have the day or the month first; write dates as YYYYMMDD")

    return parse


def format_date(date: datetime.date) -> str:
    """Return ``YYYYMMDD``."""
    return date.isoformat().replace("-", "")


def _date(year: int, month: int, day: int) -> datetime.date:
    try:
        return datetime.date(year, month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None
