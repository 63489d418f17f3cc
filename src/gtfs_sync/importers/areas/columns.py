"""The numbers in a census table's columns, and what a column's name says that they are."""

import contextlib
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from gtfs_sync.feed.csv.values import decimal_normalizer
from gtfs_sync.importers.demand.columns import plain
from gtfs_sync.model.arrays import Floats

_NO_PEOPLE = {
    "an id": r"""(.*_)?((f|g|o|u|object|tract|poly)?id|code|cd|key|nr|year|date)_?\d* | .*fips.*
        | (aff)?geo_?id.* | zip(code)? | name\d* | ward | district | zone | taz | region | sumlevel
        | (state|county|tract|blkgrp|block|place|puma|zcta5?)(fp|ce|ns|a)?\d* | lsad""",
    "a size or a position": r"""a(land|water)\d* | shape_.* | st_(area|length).* | area(_m2|_ha)?
        | (.*_)?(land_?area|acres?|sq_?(mi|km|m|ft|miles)|km2|hectares|perimeter|leng(th)?)
        | intptl.* | (.*_)?(lat|latitude|lon|lng|longitude) | x | y""",
    "a margin of error": r"(.*_)?(moe|margin)(_.*)?",
    "an average or a rank": r"""(.*_)?
        (median.*|med|mean|avg|average|(pop)?dens(ity)?|ratio|rank|score|index|per_capita)(_.*)?""",
}
"""What a column is if its name matches, in lower case and with words joined by underscores."""
_TOTAL = r"""(e|acs)? (tot|total|all)?
    (total|pop|population|people|persons|residents|inhabitants|einwohner|poblaci[oó]n|personas)
    (tot|total|e|est|estimate|count)? ((19|20)\d\d|[012]0|100)?
    | tot(al)?pop\d\d | [bc]\d{5}[a-i]?e?0*1e? | p0*1001n? | p0010001"""
"""The last are the US Census Bureau's names, such as B01003_001E. Underscores are taken out."""
_PERCENTAGE = r".*(pct|percent|prct).*|(.*_)?(perc|share|prop|proportion|rate)(_.*)?|ep_.*|dp.*pe"
_HOUSEHOLDS = r"(.*_)?(households?|hhs?|hhlds?|housing|dwellings?)\d*(_.*)?"
_ALL_HOUSEHOLDS = r"(e_)?((tot|total|all)_)?(households|hhs?|hhlds?)(_tot|_total)?"
_SERIAL = 0.9  # of its sorted values, all different, a serial number has this share in a row
_MOST_PEOPLE = 10**8  # in one area
_WHOLE = re.compile(r"-?(?:[0-9]+|[1-9][0-9]{0,2}(?:[.,][0-9]{3})+)")


@dataclass(frozen=True, eq=False)
class Column:
    """A column's ``cells`` as they were read, and their ``values``, which are NaN where missing.

    Census offices write a missing value as a negative code, such as -666666666, or as a sign.
    """

    name: str
    cells: Sequence[object]
    values: Floats

    @classmethod
    def of(cls, name: str, series: pd.Series) -> "Column | None":
        """Return a column of numbers, which may be stored as text, or None for any other."""
        if pd.api.types.is_numeric_dtype(series):
            values = series.to_numpy(dtype=float, na_value=np.nan)
        else:
            texts = series.dropna().astype(str).str.strip().reindex(series.index, fill_value="")
            values = _numbers(texts.tolist(), _is_percentage(name))
            if 2 * np.isfinite(values).sum() < max(1, (texts != "").sum()):
                return None
        known = np.isfinite(values) & (values >= 0)
        return cls(name, series.tolist(), np.where(known, values, np.nan))

    @cached_property
    def words(self) -> str:
        """The name in lower case, with its words joined by underscores."""
        return _words(self.name)

    @property
    def largest(self) -> float:
        """The greatest value."""
        return float(np.nan_to_num(self.values).max())

    @property
    def has_fractions(self) -> bool:
        """Whether any value is no whole number."""
        return bool(np.nansum(self.values % 1))

    @property
    def is_total(self) -> bool:
        """Whether its name says that it counts everyone."""
        return _matches(_TOTAL, self.words.replace("_", "")) and self.whole is None

    @cached_property
    def whole(self) -> float | None:
        """The value that stands for everyone, 100 or 1, if it holds shares and not counts."""
        signed = any(isinstance(cell, str) and cell.rstrip().endswith("%") for cell in self.cells)
        if self.largest <= 1 and not signed and self.has_fractions:
            return 1
        counts = self.largest > 100 and not self.has_fractions  # such as below_200pct_poverty
        return 100 if signed or (_is_percentage(self.name) and not counts) else None

    @property
    def counts_households(self) -> bool:
        """Whether its name says so."""
        return _matches(_HOUSEHOLDS, self.words)

    def is_base_of(self, other: "Column") -> bool:
        """Return whether it counts all those among whom the other column counts some.

        That is the first line of a Census Bureau table, or all households.
        """
        if table := re.match(r"[bc]\d{5}[a-i]?(?=_)|[bc]\d{5}", other.words):
            return self.is_total and self.words.startswith(table[0])
        return other.counts_households and _matches(_ALL_HOUSEHOLDS, self.words)

    def other_content(self, names: Collection[str]) -> str | None:
        """Return what it is if it plainly holds no people. ``names`` are all columns' ``words``."""
        for content, pattern in _NO_PEOPLE.items():
            if _matches(pattern, self.words):
                return content
        if {re.sub("m$", "e", self.words), re.sub("^m(?=p?_)", "e", self.words)} & (
            set(names) - {self.words}
        ):
            return "a margin of error"
        if not self.is_total and self._numbers_the_areas():
            return "an id"
        if self.largest == 1 and not self.has_fractions:
            return "only 0 and 1"
        return None if self.largest else "no number above 0"

    def _numbers_the_areas(self) -> bool:
        """Return whether it has leading zeros, values too large for people, or a serial number."""
        if any(isinstance(cell, str) and re.match("0[0-9]", cell) for cell in self.cells):
            return True
        steps = np.diff(np.sort(self.values))
        serial = len(steps) > 1 and steps.min() == 1 and np.mean(steps == 1) > _SERIAL
        return bool(serial) or self.largest > _MOST_PEOPLE


def _numbers(texts: list[str], percentages: bool) -> Floats:
    """Return NaN for a text that is no number. People are whole, so 1,234 and 1.234 are 1234."""
    percentages |= any(text.endswith("%") for text in texts)
    texts = [text.removesuffix("%").rstrip() for text in texts]
    numeric = [text for text in texts if re.fullmatch(r"-?[0-9.,]*[0-9]", text)]
    if not percentages and all(map(_WHOLE.fullmatch, numeric)):
        texts = [re.sub("[.,]", "", text) if _WHOLE.fullmatch(text) else text for text in texts]
    normalize, values = decimal_normalizer(texts, decimal_comma=True), np.full(len(texts), np.nan)
    for row, text in enumerate(texts):
        with contextlib.suppress(ValueError):
            values[row] = float(normalize(text))
    return values


def _words(name: str) -> str:
    return plain(re.sub("(?<=[a-z])(?=[A-Z])", "_", name))


def _is_percentage(name: str) -> bool:
    return "%" in name or _matches(_PERCENTAGE, _words(name))


def _matches(pattern: str, words: str) -> bool:
    return re.fullmatch(pattern, words, re.VERBOSE) is not None
