"""What the report shows of one day type."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from markupsafe import Markup

from gtfs_sync.analysis.blocks import block_changes
from gtfs_sync.analysis.diff.content import Day
from gtfs_sync.analysis.diff.lines import LineChange
from gtfs_sync.analysis.hubs import Hub
from gtfs_sync.analysis.line_summary import LineKey
from gtfs_sync.analysis.line_wording import in_order
from gtfs_sync.analysis.service_statistics import ServiceStatistics
from gtfs_sync.analysis.timelines import Timeline
from gtfs_sync.api.comparison import Comparison, NightChange
from gtfs_sync.api.result import Result
from gtfs_sync.report import expected
from gtfs_sync.report.charts.network import STROKES, MapLine, Stroke, draw_map
from gtfs_sync.report.charts.timeline import draw_timeline
from gtfs_sync.report.html.block_chart import BlockChart
from gtfs_sync.report.html.service import ServiceView
from gtfs_sync.report.html.timetables import TimetableView, TripMarks, timetable_view
from gtfs_sync.report.overview import Overview
from gtfs_sync.report.phrases import reassignments
from gtfs_sync.report.standards import StandardRow

_STROKE_OF = {"new": "more", "withdrawn": "fewer"}


@dataclass(frozen=True, eq=False)
class NightSection:
    """The report's section on one day type. ``id`` starts the id of each of its elements."""

    id: str
    night: NightChange
    comparison: Comparison
    result: Result | None

    @cached_property
    def overview(self) -> Overview:
        """The outcome in plain sentences."""
        return Overview(self.night, self.comparison, self.result)

    @property
    def sides(self) -> tuple[str, ...]:
        """The names of the timetables to draw: only one, where both are the same."""
        impact = self.night.impact
        differ = self.night.changed_lines or (impact and impact.buses[0] != impact.buses[1])
        return ("Before", "After") if differ else ("Today",)

    @cached_property
    def lines(self) -> dict[str, LineChange]:
        """The lines by the id of their element, those that change first."""
        ordered = sorted(in_order(self.night.lines), key=lambda line: not line.changed)
        return {f"{self.id}-line-{index}": line for index, line in enumerate(ordered)}

    @property
    def timelines(self) -> list[Timeline]:
        """The timelines of the main hubs."""
        return self.night.impact.timelines if self.night.impact else []

    @property
    def hubs(self) -> list[Hub]:
        """The main hubs."""
        return [timeline.hub for timeline in self.timelines]

    def timeline_chart(self, timeline: Timeline) -> Markup:
        """Draw the timeline of a main hub."""
        return draw_timeline(f"{self.id}-hub-{timeline.hub.stop_id}", timeline, self.sides)

    def timetable(self, line: LineChange) -> TimetableView:
        """Return the timetable view of a line."""
        return timetable_view(line, self._hub_stops.get(line.name.key, set()), self._marks)

    def service(self) -> ServiceView:
        """Return how much service runs, before and after."""
        (old, new), window = self.comparison.shapes, self.comparison.window
        before = ServiceStatistics(old, self.night.old_date, window)
        return ServiceView((before, ServiceStatistics(new, self.night.date, window)))

    def block_chart(self) -> BlockChart | None:
        """Return the buses before and after, if there are any."""
        impact = self.night.impact
        return (
            BlockChart(impact.buses, self.comparison.window)
            if impact and any(impact.buses)
            else None
        )

    def standards(self) -> list[StandardRow]:
        """Return the rows of the service standards."""
        return [StandardRow.of(standard) for standard in self.overview.standards]

    def block_changes(self) -> str:
        """Say what the optimizer did to the blocks."""
        own = self.overview.planned
        return reassignments(block_changes(own.night, own.plan)) if own else ""

    def about_the_saving(self) -> Iterator[str]:
        """Say what the saving leaves out, and how much of it comes from timing."""
        yield from expected.not_counted(self.night.expected)
        if own := self.overview.planned:
            if own.timing_only is None:
                yield "All headways stay: the difference comes from shifts and holds."
            else:
                yield (
                    f"Of the nominal saving, shifts and holds give {own.timing_saving:z.1%} and "
                    f"new headways {own.saving - own.timing_saving:z.1%}."
                )
            yield from expected.unseen(own)

    def map(self) -> Markup | None:
        """Draw the lines and hubs."""
        tracks = [] if self.comparison.inputs else self._backdrop()
        for anchor, line in self.lines.items():
            summary, shapes = (
                line.after or line.before,
                self.comparison.shapes[line.after is not None],
            )
            if summary:
                tracks.append(
                    MapLine(shapes.of(summary.trips), _stroke(line), line.name.route, anchor)
                )
        return draw_map(f"{self.id}-map", tracks, self.hubs)

    def legend(self) -> list[tuple[Stroke, int]]:
        """Return the strokes that the map uses, with the number of lines of each."""
        used = [_stroke(line) for line in self.night.lines]
        return [(STROKES[key], used.count(key)) for key in STROKES if key in used]

    @cached_property
    def _marks(self) -> tuple[TripMarks, TripMarks]:
        old, new = self.night.impact.buses if self.night.impact else ((), ())
        sides = self.comparison
        return TripMarks(sides.old.schedule, old), TripMarks(sides.new.schedule, new)

    @cached_property
    def _hub_stops(self) -> dict[LineKey, set[str]]:
        stops: dict[LineKey, set[str]] = {}
        for hub in self.hubs:
            # The busiest flows come last, so that each line keeps its busiest stop.
            own: dict[LineKey, str] = {}
            for pair in (flow.main_pair for flow in reversed(hub.flows)):
                own |= {pair.to_line: pair.to_stop, pair.from_line: pair.from_stop}
            for line, stop_id in own.items():
                stops.setdefault(line, set()).add(stop_id)
        return stops

    def _backdrop(self) -> list[MapLine]:
        """Return one trip of every line as background: whole days hold only the changed lines."""
        day = Day(self.comparison.new, self.night.date, self.comparison.window)
        examples = day.instances.trip[np.unique(day.line, return_index=True)[1]]
        trips = self.comparison.new.schedule.trips.take(examples)
        return [MapLine(self.comparison.shapes[1].of(trips), "same")]


def _stroke(line: LineChange) -> str:
    return _STROKE_OF.get(line.kind, line.kind)
