"""A hub's arrivals, holds and departures, before and after."""

import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from gtfs_sync.jobs.riders.timelines import Timeline
from gtfs_sync.model.window import Window, clock
from gtfs_sync.report.charts.canvas import BLUE, INK, MUTED, ORANGE, canvas, inline, label
from gtfs_sync.report.phrases import line_order, short

_SHOWN = 75 * 60
"""Seconds. Over a longer span, a few minutes between two buses cannot be seen."""
_STEP, _TICK = 5 * 60, 10 * 60
_ROW_INCHES, _TITLE_INCHES, _AXIS_INCHES = 0.27, 0.3, 0.35


def busiest_span(timeline: Timeline, window: Window) -> Window:
    """Return the part of the window with the most meetings, each weighted by its flow."""
    if window.seconds <= _SHOWN:
        return window

    def weight(start: int) -> float:
        return sum(
            flow.riders
            for flow in timeline.flows
            for traffic in flow.traffic
            for meeting in traffic.meetings
            if start <= min(meeting[:2]) and max(meeting[:2]) <= start + _SHOWN
        )

    start = max(range(window.start, window.end - _SHOWN + 1, _STEP), key=weight)
    return Window(start, start + _SHOWN)


def draw_timeline(name: str, timeline: Timeline, span: Window) -> Markup:
    """Draw a panel for each feed, with a row for each line."""
    plot = _ROW_INCHES * len(timeline.visits)
    panel = plot + _TITLE_INCHES + _AXIS_INCHES
    with canvas(name, 10.5, 2 * panel) as figure:
        for side, title in enumerate(("Before", "After")):
            bottom = ((1 - side) * panel + _AXIS_INCHES) / (2 * panel)
            axes = figure.add_axes((0.235, bottom, 0.745, plot / (2 * panel)))
            axes.set_title(title, loc="left", fontsize=11, fontweight="bold", pad=4)
            _draw_side(axes, timeline, side, span)
        return inline(figure, label(f"Arrivals and departures at {timeline.hub.name}", 120))


def _draw_side(axes: Axes, timeline: Timeline, side: int, span: Window) -> None:
    feeders = {flow.from_line for flow in timeline.flows}
    onward = {flow.to_line for flow in timeline.flows}
    lines = sorted(timeline.visits, key=lambda x: (x in onward, x not in feeders, line_order(x)))
    row = {line: index for index, line in enumerate(lines)}
    start, end = span.start - 120, span.end + 120
    for made, colour, dashes in (True, BLUE, "solid"), (False, ORANGE, (0, (2.5, 1.5))):
        links = [
            [(meeting.arrival, row[flow.from_line]), (meeting.departure, row[flow.to_line])]
            for flow in timeline.flows
            for meeting in flow.traffic[side].meetings
            if meeting.made == made and start <= min(meeting[:2]) and max(meeting[:2]) <= end
        ]
        axes.add_collection(LineCollection(links, colors=colour, linestyles=[dashes], lw=1.4))
    visits = [
        (row[line], *visit)
        for line in lines
        for visit in timeline.visits[line][side]
        if visit.departure >= start and visit.arrival <= end
    ]
    y, comes, leaves, sets_down, picks_up = np.array(visits, dtype=int).reshape(-1, 5).T
    stands, off, on = leaves > comes, sets_down > 0, picks_up > 0
    axes.hlines(y[stands], comes[stands], leaves[stands], MUTED, lw=5, zorder=3, capstyle="butt")
    axes.plot(comes[off], y[off], "o", ms=8, mfc="white", mec=INK, mew=1, zorder=4)
    axes.plot(leaves[on], y[on], ">", ms=4.5, color=INK, mew=0.5, zorder=5)
    ticks = range(-(-span.start // _TICK) * _TICK, span.end + 1, _TICK)
    axes.set_xticks(ticks, [clock(tick) for tick in ticks])
    names = [label(short(line), 34) for line in lines]
    axes.set_yticks(range(len(lines)), names)
    axes.set(xlim=(start, end), ylim=(len(lines) - 0.5, -0.5))
    axes.grid()
