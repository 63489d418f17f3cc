"""The frames that the results of ``optimize``, ``apply`` and ``diff`` share."""

from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from gtfs_sync.analysis.line_wording import in_order
from gtfs_sync.analysis.pairs import NOTICEABLE
from gtfs_sync.api.tables.changes import COLUMNS, Row, by_side, dated, rows_of
from gtfs_sync.api.tables.frames import Displayed, frame, geo_frame, points
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.model.score import Score, share_saved

if TYPE_CHECKING:
    import geopandas
    import pandas

    from gtfs_sync.api.comparison import Comparison, NightChange

_HUB_COLUMNS = """date dates stop_id name riders_before riders_after wait_minutes_before
    wait_minutes_after made_before made_after just_missed_before just_missed_after demand"""
_GAIN_COLUMNS = """date dates origin origin_name riders cost_before cost_after gain_minutes
    better_off_share worse_off_share demand"""


class ChangeFrames(Displayed):
    """The tables of the day types that change, or else of the commonest. Each is made once."""

    @property
    @abstractmethod
    def _comparison(self) -> "Comparison": ...

    @cached_property
    def lines(self) -> "geopandas.GeoDataFrame":
        """Each line with its path: trips, headway and shift, and the change in words."""
        old, new = self._comparison.shapes
        paths = (
            new.geometry(line.after.trips)
            if line.after
            else line.before and old.geometry(line.before.trips)
            for night in self._comparison.featured
            for line in in_order(night.lines)
        )
        return geo_frame(self._frame("lines"), paths)

    @cached_property
    def trips(self) -> "pandas.DataFrame":
        """Each trip of those lines, before and after: the same, retimed, added or removed."""
        return self._frame("trips")

    @cached_property
    def holds(self) -> "pandas.DataFrame":
        """Each trip and stop with a new hold."""
        return self._frame("holds")

    @cached_property
    def transfers(self) -> "pandas.DataFrame":
        """Each hub and pair of lines: riders, their wait, and connections made and just missed."""
        return self._frame("transfers")

    @cached_property
    def blocks(self) -> "pandas.DataFrame":
        """Each trip of each bus, before and after, with the deadhead and layover before it."""
        return self._frame("blocks")

    @cached_property
    def pairs(self) -> "pandas.DataFrame":
        """Each origin and destination with its nominal cost, the greatest loss first."""
        return self._frame("pairs")

    @cached_property
    def hubs(self) -> "geopandas.GeoDataFrame":
        """Each place where riders transfer, the busiest first."""
        return points(list(dated(self._comparison, _hubs)), _HUB_COLUMNS)

    @cached_property
    def gains(self) -> "geopandas.GeoDataFrame":
        """Each origin with its riders' mean gain, under the first reading. A loss is negative."""
        return points(list(dated(self._comparison, _gains)), _GAIN_COLUMNS)

    def _shown_columns(self) -> list[str]:
        return [name for name in self.summary if not name.startswith(("pull_outs", "bus_hours"))]

    def _frame(self, table: str) -> "pandas.DataFrame":
        return frame(rows_of(self._comparison, table), COLUMNS[table])


def summary_figures(before: Score, after: Score, expected: ExpectedSaving | None) -> Row:
    """Return a day type's savings and what it needs of the depot."""
    depot = "buses", "pull_outs", "bus_hours"
    both = by_side({name: getattr(score, name) for name in depot} for score in (before, after))
    return {
        "expected_saving": expected and expected.saving,
        "standard_error": expected and expected.saving_standard_error,
        "nominal_saving": share_saved(before.cost_per_rider, after.cost_per_rider),
    } | {key: both[key] for name in depot for key in (f"{name}_before", f"{name}_after")}


def _hubs(night: "NightChange") -> Iterator[Row]:
    for hub in night.impact.hubs if night.impact else ():
        yield vars(hub) | by_side(stats.to_dict() for stats in hub.stats)


def _gains(night: "NightChange") -> Iterator[Row]:
    if night.impact is None:
        return
    pairs = night.impact.pairs
    origins = [origin for origin, _ in pairs.ids]
    _, first, origin = np.unique(origins, return_index=True, return_inverse=True)
    riders = np.bincount(origin, pairs.riders)
    figures = {
        "cost_before": pairs.cost[0],
        "cost_after": pairs.cost[1],
        "gain_minutes": -pairs.change,
        "better_off_share": pairs.change < -NOTICEABLE,
        "worse_off_share": pairs.change > NOTICEABLE,
    }
    totals = {name: np.bincount(origin, pairs.riders * own) for name, own in figures.items()}
    for index in np.flatnonzero(riders > 0).tolist():
        pair = first[index]
        place = dict(zip(("longitude", "latitude"), pairs.origin_points[pair], strict=True))
        names = {"origin": origins[pair], "origin_name": pairs.names[pair][0]}
        means = {name: total[index] / riders[index] + 0.0 for name, total in totals.items()}
        yield names | place | {"riders": riders[index]} | means
