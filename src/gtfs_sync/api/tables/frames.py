"""Rows as data frames, and the base class of results that show themselves in a notebook."""

import html
import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import geopandas
    import pandas

_SHARES = ("saving", "error", "share")
_MOST_ROWS = 24


def frame(
    rows: Iterable[Mapping[str, object]], columns: Sequence[str] | None = None
) -> "pandas.DataFrame":
    """Return rows as a frame: with these columns, or else with all that they have."""
    import pandas

    table = pandas.DataFrame(list(rows), columns=columns)
    # As text, since query() finds no row where it compares a timestamp with a date in quotes.
    return table.astype({"date": str}) if "date" in table else table


def geo_frame(table: "pandas.DataFrame", geometry: Iterable[object]) -> "geopandas.GeoDataFrame":
    """Return a frame with a geometry in WGS 84 for each row."""
    import geopandas

    return geopandas.GeoDataFrame(table, geometry=list(geometry), crs="EPSG:4326")


def points(rows: Sequence[Mapping[str, Any]], columns: str) -> "geopandas.GeoDataFrame":
    """Return these columns of rows that have a ``longitude`` and a ``latitude``, perhaps NaN."""
    import shapely

    places = [(row["longitude"], row["latitude"]) for row in rows]
    geometry = (None if math.isnan(sum(place)) else shapely.Point(place) for place in places)
    return geo_frame(frame(rows, columns.split()), geometry)


class Displayed(ABC):
    """A result with a ``summary``, which a notebook shows between its headline and its notes."""

    @cached_property
    def summary(self) -> "pandas.DataFrame":
        """The main figures, with a row for each day type or scenario."""
        return frame(self._summary_rows())

    @abstractmethod
    def _summary_rows(self) -> Iterable[Mapping[str, object]]: ...

    @abstractmethod
    def _caption(self) -> tuple[Sequence[str], Sequence[str]]:
        """Return the lines above the table, the title first, and the notes below it."""

    def _shown_columns(self) -> Sequence[str]:
        return list(self.summary.columns)

    def _repr_html_(self) -> str:
        (title, *lines), notes = ([html.escape(text) for text in own] for own in self._caption())
        table = self.summary[self._shown_columns()].dropna(axis="columns", how="all")
        shares = [name for name in table if name.endswith(_SHARES)]
        table = table.assign(**{n: table[n].map("{:z.2%}".format, "ignore") for n in shares})
        body = table.rename(columns=lambda name: name.replace("_", " ")).to_html(
            index=False, na_rep="", float_format="{:z,.2f}".format, max_rows=_MOST_ROWS, border=0
        )
        frames = ", ".join(f"<code>.{name}</code>" for name in self._frame_names())
        # Two dollar signs in a feed's names would otherwise be set as a formula.
        return (
            f'<div class="tex2jax_ignore mathjax_ignore"><p><b>{title}</b></p>'
            f'<p>{"<br>".join(lines)}</p><div style="overflow-x: auto">{body * bool(len(table))}'
            f"</div><p><small>{' '.join(notes)} Tables: {frames}</small></p></div>"
        )

    @classmethod
    def _frame_names(cls) -> list[str]:
        return [
            name
            for base in reversed(cls.__mro__)
            for name, member in vars(base).items()
            if isinstance(member, cached_property)
            and str(member.func.__annotations__["return"]).endswith("DataFrame")
        ]
