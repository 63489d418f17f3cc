"""The report's part on how much service runs, before and after."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from markupsafe import Markup

from gtfs_sync.analysis.line_wording import route_order
from gtfs_sync.analysis.service_statistics import ServiceStatistics
from gtfs_sync.report.charts.service import trips_under_way
from gtfs_sync.report.phrases import before_after, straight_lines

_FIGURES = {"trips": "{:,.0f}", "kilometres": "{:,.0f}", "hours": "{:,.1f}"}


@dataclass(frozen=True, eq=False)
class ServiceView:
    """One day type's service in the old feed and in the new one."""

    sides: tuple[ServiceStatistics, ServiceStatistics]

    def chart(self, name: str) -> Markup:
        """Draw the trips under way."""
        return trips_under_way(name, self.sides)

    def totals(self) -> list[str]:
        """Return the trips, kilometres and hours of all routes."""
        return _cells(*(side.routes[list(_FIGURES)].sum().to_dict() for side in self.sides))

    def changed_routes(self) -> Iterator[tuple[str, list[str]]]:
        """Yield the name and those figures of each route that runs more or less."""
        old, new = (side.routes.set_index("route_id").to_dict("index") for side in self.sides)
        names = {key: row["route"] for key, row in (old | new).items()}
        for key in sorted(names, key=lambda key: route_order(names[key])):
            was, now = old.get(key, {}), new.get(key, {})
            if any(abs(was.get(n, 0) - now.get(n, 0)) >= 0.5 for n in ("trips", "kilometres")):
                yield names[key], _cells(was, now)

    def note(self) -> str:
        """Say how much of the distance has no shape."""
        return straight_lines(self.sides)


def _cells(old: dict[str, Any], new: dict[str, Any]) -> list[str]:
    return [
        before_after(form.format(old.get(name, 0)), form.format(new.get(name, 0)), " → ")
        for name, form in _FIGURES.items()
    ]
