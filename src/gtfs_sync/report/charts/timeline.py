"""A hub's arrivals, holds and departures, before and after."""

from collections.abc import Sequence

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gtfs_sync.analysis.line_wording import line_order
from gtfs_sync.analysis.timelines import HubSnapshot, Timeline
from gtfs_sync.model.window import clock
from gtfs_sync.report.charts.canvas import BLUE, INK, MUTED, ORANGE, canvas, inline, label
from gtfs_sync.report.phrases import short

_TICK = 10 * 60
_ROW_INCHES, _TITLE_INCHES, _AXIS_INCHES = 0.27, 0.3, 0.35


def draw_timeline(name: str, timeline: Timeline, sides: Sequence[str]) -> Markup:
    """Draw a panel for each of the named ``sides``, with a row for each line."""
    plot = _ROW_INCHES * len(timeline.snapshots[0].stop_events)
    panel = plot + _TITLE_INCHES + _AXIS_INCHES
    height = len(sides) * panel
    with canvas(name, 10.5, height) as figure:
        for side, title in enumerate(sides):
            bottom = 1 - (side * panel + plot + _TITLE_INCHES) / height
            axes = figure.add_axes((0.235, bottom, 0.745, plot / height))
            axes.set_title(title, loc="left", fontsize=11, fontweight="bold", pad=4)
            _draw_snapshot(axes, timeline, timeline.snapshots[side])
        return inline(figure, label(f"Arrivals and departures at {timeline.hub.name}", 120))


def _draw_snapshot(axes: Axes, timeline: Timeline, snapshot: HubSnapshot) -> None:
    feeders = {flow.from_line for flow in timeline.flows}
    onward = {flow.to_line for flow in timeline.flows}
    lines = sorted(
        snapshot.stop_events, key=lambda x: (x in onward, x not in feeders, line_order(x))
    )
    row = {line: index for index, line in enumerate(lines)}
    for made, colour, dashes in (True, BLUE, "solid"), (False, ORANGE, (0, (2.5, 1.5))):
        links = [
            [(event.arrival, row[flow.from_line]), (event.departure, row[flow.to_line])]
            for flow, event in snapshot.connections
            if event.made == made
        ]
        axes.add_collection(LineCollection(links, colors=colour, linestyles=[dashes], lw=1.4))
    stop_events = [
        (row[line], *stop_event) for line in lines for stop_event in snapshot.stop_events[line]
    ]
    y, arrives, departs, can_alight, can_board = np.array(stop_events, dtype=int).reshape(-1, 5).T
    dwells, off, on = departs > arrives, can_alight > 0, can_board > 0
    axes.hlines(y[dwells], arrives[dwells], departs[dwells], MUTED, lw=5, zorder=3, capstyle="butt")
    axes.plot(arrives[off], y[off], "o", ms=8, mfc="white", mec=INK, mew=1, zorder=4)
    axes.plot(departs[on], y[on], ">", ms=4.5, color=INK, mew=0.5, zorder=5)
    span = timeline.span
    ticks = range(-(-span.start // _TICK) * _TICK, span.stop, _TICK)
    axes.set_xticks(ticks, [clock(tick) for tick in ticks])
    names = [label(short(line), 34) for line in lines]
    axes.set_yticks(range(len(lines)), names)
    axes.set(xlim=(span.start - 60, span.stop + 60), ylim=(len(lines) - 0.5, -0.5))
    axes.grid()
