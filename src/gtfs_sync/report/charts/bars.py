"""Bar charts of costs, waits, and gains and losses."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from markupsafe import Markup

from gtfs_sync.analysis.impact import WAIT_BOUNDS, Impact
from gtfs_sync.analysis.pairs import NOTICEABLE
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.score import RIDER_PARTS
from gtfs_sync.report.charts.canvas import BEFORE, BLUE, INK, MUTED, ORANGE, canvas, inline
from gtfs_sync.report.figures import PART_NAMES

_CHANGE_BOUNDS = (NOTICEABLE, 5, 10, 20)


def cost_parts(name: str, impact: Impact, sides: Sequence[str]) -> Markup:
    """Draw the parts of the generalized cost per rider."""
    scores = impact.before, impact.after
    values = np.array([[getattr(score, part) for part in RIDER_PARTS] for score in scores])
    labels = [PART_NAMES[part].capitalize() for part in RIDER_PARTS]
    return _paired_bars(name, labels, dict(zip(sides, values, strict=False)), "{:z.1f}", 0.36)


def transfer_waits(name: str, impact: Impact, sides: Sequence[str]) -> Markup:
    """Draw the share of transfers by length of wait."""
    labels = [f"Under {WAIT_BOUNDS[0]} min"]
    labels += [f"{low} to {high}" for low, high in pairwise(WAIT_BOUNDS)]
    labels.append(f"{WAIT_BOUNDS[-1]} or more")
    return _paired_bars(name, labels, dict(zip(sides, impact.waits, strict=False)), "{:.0%}", 0.23)


def gains_and_losses(name: str, impact: Impact) -> Markup:
    """Draw the share of riders by how much their pair gains or loses."""
    change, riders = impact.pairs.change, impact.pairs.riders
    steps = len(_CHANGE_BOUNDS)
    classes = np.sign(change).astype(int) * np.searchsorted(_CHANGE_BOUNDS, np.abs(change))
    shares = np.bincount(classes + steps, riders, 2 * steps + 1) / riders.sum()
    sizes = [f"{low:g} to {high:g}" for low, high in pairwise(_CHANGE_BOUNDS)]
    sizes.append(f"over {_CHANGE_BOUNDS[-1]}")
    labels = [f"Gain {size}" for size in reversed(sizes)]
    labels += ["About the same", *(f"Lose {size}" for size in sizes)]
    texts = ["<1%" if 0 < share < 0.005 else f"{share:.0%}" for share in shares]
    with canvas(name, 5, 2.7) as figure:
        axes = figure.add_axes((0.27, 0, 0.72, 1))
        colours = [BLUE] * steps + [BEFORE] + [ORANGE] * steps
        bars = axes.barh(labels, shares, 0.68, color=colours)
        axes.bar_label(bars, texts, padding=4)
        axes.set(xticks=[], xlim=(0, shares.max() * 1.15), ylim=(len(labels) - 0.4, -0.6))
        axes.spines["bottom"].set_visible(False)
        return inline(figure, "; ".join(map(": ".join, zip(labels, texts, strict=True))))


def _paired_bars(
    name: str, labels: Sequence[str], sides: dict[str, Floats], form: str, margin: float
) -> Markup:
    """Draw a bar for each label on each side: before and after, or only today."""
    texts = {side: [form.format(value) for value in own] for side, own in sides.items()}
    rows, longest = np.arange(len(labels)), max(own.max() for own in sides.values())
    styles = [(BEFORE, MUTED), (BLUE, INK)][-len(sides) :]
    with canvas(name, 5, 1.3 + len(sides)) as figure:
        axes = figure.add_axes((margin, 0, 0.99 - margin, 1))
        for at, (side, (colour, ink)) in enumerate(zip(sides, styles, strict=True)):
            places = rows + 0.38 * (at - (len(sides) - 1) / 2)
            bars = axes.barh(places, sides[side], 0.68 / len(sides), color=colour)
            axes.bar_label(bars, texts[side], padding=4, color=ink, fontsize=9)
        axes.set_yticks(rows, labels)
        axes.set(xticks=[], xlim=(0, (longest or 1) * 1.15), ylim=(len(rows) - 0.5, -0.5))
        axes.spines["bottom"].set_visible(False)
        words = (
            f"{label}: " + ", ".join(f"{own[row]} {side.lower()}" for side, own in texts.items())
            for row, label in enumerate(labels)
        )
        return inline(figure, "; ".join(words))
