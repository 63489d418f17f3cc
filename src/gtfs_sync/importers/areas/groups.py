"""Which columns of a census table count everyone, and which count a group."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.areas.columns import Column
from gtfs_sync.model.arrays import Flags, Floats
from gtfs_sync.model.wording import counted, listed, suggest

MOST_GROUPS = 20
"""A table with more columns of counts is a whole census, and its user has to choose."""
_NAMED = 12


@dataclass(frozen=True, eq=False)
class Group:
    """A group's people in each area, NaN where unknown, and the ``columns`` that give them."""

    name: str
    columns: str
    people: Floats = field(repr=False)


@dataclass(frozen=True, eq=False)
class Population:
    """Everyone, and the groups among them, which may overlap.

    Attributes
    ----------
    everyone
        Its ``columns`` are empty if there is no total, so that the groups were added up.
    left_out
        For each column of numbers that was not taken for a group, what it seems to hold.
    """

    everyone: Group
    groups: tuple[Group, ...]
    left_out: dict[str, str]
    warnings: tuple[str, ...]


class _NoGroupError(GtfsSyncError):
    """Some numbers cannot be a group's people. The message says what they hold."""


def find_population(table: pd.DataFrame, groups: Sequence[str], total: str | None) -> Population:
    """Return the people of a table with a row for each area, which its index numbers.

    ``groups`` are as ``--area-group`` takes them, and ``total`` names a column. What is not given
    is told from the columns' names and values.
    """
    census = _Census(table, total)
    found = [census.named(text) for text in groups] if groups else census.guessed()
    names = [group.name for group in found]
    if twice := [name for name in names if names.count(name) > 1]:
        raise GtfsSyncError(f"two groups are called {twice[0]!r}")
    if census.total:
        everyone = Group("Everyone", census.total.name, census.total.values)
    else:
        everyone = Group("All groups", "", np.nansum([group.people for group in found], axis=0))
    if not np.nansum(everyone.people):
        raise GtfsSyncError(f"nobody is counted in {everyone.columns or ', '.join(names)}")
    warnings = tuple(_doubts(everyone, found, table.index))
    capped = (replace(own, people=np.minimum(own.people, everyone.people)) for own in found)
    return Population(everyone, tuple(capped), {} if groups else census.left_out, warnings)


class _Census:
    """A table's columns of numbers, and the ``total`` among them, if there is one."""

    def __init__(self, table: pd.DataFrame, total: str | None) -> None:
        self.names = [str(name) for name in table.columns]
        read = (Column.of(name, table.iloc[:, at]) for at, name in enumerate(self.names))
        self.columns = {own.name: own for own in read if own}
        words = [own.words for own in self.columns.values()]
        contents = {name: own.other_content(words) for name, own in self.columns.items()}
        self.left_out = {name: content for name, content in contents.items() if content}
        self.total = self._column(total) if total else self._guess_total()
        if self.total and self.total.whole:
            raise GtfsSyncError(f"the total {total!r} holds shares, and not a count of people")

    def named(self, text: str) -> Group:
        """Return the group ``COLUMN`` or ``NAME=SUM``, where a sum may be followed by ``/BASE``."""
        name, formula = text.split("=", 1) if "=" in text and text not in self.names else ("", text)
        terms = self._terms(formula)
        base = terms.pop()[1] if terms[-1][0] == "/" else None
        if any(sign == "/" for sign, _ in terms):
            raise GtfsSyncError(f"in the group {text!r}, only one column may follow the /")
        signs = [-1 if sign == "-" else 1 for sign, _ in terms]
        columns = [self._column(term) for _, term in terms]
        try:
            people = np.dot(signs, [own.values if base else self._people(own) for own in columns])
            if base:
                whole = float(base) if base in ("1", "100") else self._column(base).values
                people = self._part_of(people, whole)
            if np.nansum(people) < 0:
                raise _NoGroupError("fewer than no people")
            return self._group(name.strip() or formula.strip(), formula.strip(), people)
        except _NoGroupError as error:
            raise GtfsSyncError(f"the group {text!r} gives {error}") from None

    def guessed(self) -> list[Group]:
        """Return a group for each column that counts people, or gives a share of them."""
        groups: dict[str, Group] = {}
        for column in sorted(self._candidates(), key=lambda own: own.whole is not None):
            if column is not self.total:
                try:
                    groups[column.name] = self._guess(column, list(groups.values()))
                except _NoGroupError as error:
                    self.left_out[column.name] = str(error)
        if len(groups) > MOST_GROUPS:
            raise GtfsSyncError(
                f"{len(groups)} columns could be groups ({listed(list(groups), _NAMED)}); "
                "name each one that you want with --area-group"
            )
        if not (groups or self.total):
            seen = [f"{name} ({self.left_out.get(name, 'text')})" for name in self.names]
            raise GtfsSyncError(
                f"no column counts people. It has {listed(seen, _NAMED) or 'only polygons'}. Join "
                "the counts to the polygons, or name a column with --area-group"
            )
        return [groups[name] for name in self.names if name in groups]

    def _guess(self, column: Column, others: list[Group]) -> Group:
        bases = [own for own in self.columns.values() if own.is_base_of(column)]
        if column.is_total or column in bases:
            raise _NoGroupError("another total")
        if bases and bases[0] is not self.total and not column.whole:
            people = self._part_of(column.values, bases[0].values)
            return self._group(column.name, f"{column.name}/{bases[0].name}", people)
        if column.counts_households and not (column.whole or bases):
            raise _NoGroupError("households, with no count of all households")
        if column.has_fractions and not (column.whole or self.total):
            raise _NoGroupError("fractions, with no total to check them against")
        group = self._group(column.name, column.name, self._people(column))
        if column.whole and self.total:
            rounding = 0.005 * self.total.values + 0.5
            for other in others:
                if not (np.abs(other.people - group.people) > rounding).any():
                    raise _NoGroupError(f"the same as {other.name}")
        return group

    def _candidates(self) -> list[Column]:
        return [own for name, own in self.columns.items() if name not in self.left_out]

    def _guess_total(self) -> Column | None:
        """Return the largest column that is named as a total, or one that adds up the others."""
        counts = [own for own in self._candidates() if own.whole is None]
        if named := [own for own in counts if own.is_total]:
            return max(named, key=lambda own: np.nansum(own.values))
        half = np.nansum([own.values for own in counts], axis=0) / 2
        sums = (own for own in counts if np.allclose(np.nan_to_num(own.values), half, rtol=0.01))
        return next(sums, None) if len(counts) > 2 else None

    def _terms(self, formula: str) -> list[tuple[str, str]]:
        """Return each term with the sign before it. A column's own name may have signs in it."""
        known = "|".join(map(re.escape, sorted(self.names, key=len, reverse=True)))
        term = rf"(^|[-+/])[\s(]*({known}|[^-+/]+?)[\s)]*(?=[-+/]|$)"
        found = list(re.finditer(term, formula, re.IGNORECASE))
        complete = found and "".join(own[0] for own in found) == formula
        return [(own[1], own[2]) for own in found] if complete else [("", formula)]

    def _column(self, name: str) -> Column:
        spelt = {own.casefold(): own for own in self.names}
        own = name if name in self.names else spelt.get(name.strip().casefold())
        if own is None:
            known = f"; its columns of numbers are {listed(list(self.columns), _NAMED) or 'none'}"
            raise GtfsSyncError(f"there is no column {name!r}{suggest(name, self.names) or known}")
        if own not in self.columns:
            raise GtfsSyncError(f"the column {own!r} holds text, and not a count of people")
        return self.columns[own]

    def _people(self, column: Column) -> Floats:
        return self._part_of(column.values, column.whole) if column.whole else column.values

    def _part_of(self, part: Floats, whole: Floats | float) -> Floats:
        """Return as many of each area's people as the part is of the whole."""
        if self.total is None:
            raise _NoGroupError("a share, with no total given by --area-total")
        return np.asarray(self.total.values * part / np.where(whole, whole, np.nan))

    def _group(self, name: str, columns: str, people: Floats) -> Group:
        if self.total and np.nansum(people - self.total.values) > 0.5:
            raise _NoGroupError(f"more people than the total, {self.total.name}")
        return Group(name, columns, np.maximum(people, 0))


def _doubts(everyone: Group, groups: list[Group], rows: pd.Index) -> Iterator[str]:
    def some(areas: Flags) -> str:
        found = rows[areas]
        return f"{counted(len(found), 'area')} (the first in row {found[0]})"

    if not everyone.columns:
        yield (
            "no column seems to count everyone, so shares are of all groups added together, which "
            "is right only if each person is in exactly one; name the total with --area-total"
        )
    elif not groups:
        yield f"only the total, {everyone.columns}, counts people, so no groups are compared"
    if (unknown := np.isnan(everyone.people)).any():
        yield f"{everyone.columns!r} has no count for {some(unknown)}, which the figures leave out"
    for group in groups:
        if (unknown := np.isnan(group.people) & (everyone.people > 0)).any():
            yield f"{group.name!r} has no count for {some(unknown)}, which its figures leave out"
        if (over := group.people > everyone.people + 0.5).any():
            yield f"{group.name!r} is above the total in {some(over)}, and is cut to it there"
