"""The trips under way through the window, before and after."""

from collections.abc import Sequence

from markupsafe import Markup
from matplotlib.ticker import MaxNLocator

from gtfs_sync.analysis.service_statistics import ServiceStatistics
from gtfs_sync.model.window import clock
from gtfs_sync.report.charts.canvas import BEFORE, BLUE, canvas, inline


def trips_under_way(name: str, sides: Sequence[ServiceStatistics]) -> Markup:
    """Draw the old feed's as an area, and the new one's as a line."""
    window = sides[0].window
    before, after = (side.minutes["under_way"].to_numpy() for side in sides)
    edges = [*sides[0].minutes.index, window.end]
    ticks = range(window.start, window.end + 1, 3600 * (1 + window.seconds // (8 * 3600)))
    with canvas(name, 5, 3.3) as figure:
        axes = figure.add_axes((0.1, 0.1, 0.85, 0.87))
        axes.stairs(before, edges, fill=True, color=BEFORE, alpha=0.6)
        axes.stairs(after, edges, baseline=None, color=BLUE, linewidth=1.4)
        axes.set_xticks(ticks, [clock(time) for time in ticks])
        axes.set(xlim=(window.start, window.end), ylim=(0, 1.05 * max(1, *before, *after)))
        axes.yaxis.set_major_locator(MaxNLocator(5, integer=True))
        axes.grid(axis="y")
        return inline(figure, f"At most {before.max()} trips before, and {after.max()} after")
