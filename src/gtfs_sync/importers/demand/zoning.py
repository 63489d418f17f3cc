"""Grouping nearby stops into zones, each represented by one of its stops."""

from dataclasses import dataclass

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints, Longs
from gtfs_sync.model.network import Stops

MIN_ZONES = 60
MAX_ZONES = 300
"""Routing takes one pass for each destination, so zones grow only with the root of the stops."""
ONE_WAY_CHANCE = 0.1
"""A stop used one way only is this much as likely to stand for its zone as one used both ways."""


@dataclass(frozen=True, eq=False)
class Zones:
    """The stop that stands for each zone, and the mass of the journeys that start and end there."""

    stop: Ints
    leaving: Floats
    arriving: Floats

    def __len__(self) -> int:
        return len(self.stop)


def draw_zones(
    stops: Stops, stop: Ints, leaving: Floats, arriving: Floats, rng: np.random.Generator
) -> Zones:
    """Group ``stop`` into zones of about equal mass, and draw a stop for each by its mass.

    Zones are small where demand is dense, and over many draws each stop gets its fair share.
    """
    count = int(np.clip(5 * np.sqrt(len(stop)), MIN_ZONES, MAX_ZONES))
    groups = _halve(np.arange(len(stop)), _on_a_plane(stops, stop), leaving + arriving, count)
    drawn = [stop[_draw(group, leaving[group], arriving[group], rng)] for group in groups]
    return Zones(
        np.array(drawn, dtype=np.int32),
        np.array([leaving[group].sum() for group in groups]),
        np.array([arriving[group].sum() for group in groups]),
    )


def _on_a_plane(stops: Stops, stop: Ints) -> Floats:
    latitude, longitude = stops.latitude[stop], stops.longitude[stop]
    east = (longitude - longitude[0] + 180) % 360 - 180
    return np.column_stack([east * np.cos(np.radians(latitude.mean())), latitude])


def _halve(group: Longs, points: Floats, mass: Floats, count: int) -> list[Longs]:
    """Cut a group across its longer side, again and again, into at most ``count`` groups."""
    if count == 1:
        return [group]
    if len(group) <= count:
        return list(group[:, None])
    side = np.ptp(points[group], axis=0).argmax()
    group = group[np.argsort(points[group, side], kind="stable")]
    first, second = count // 2, count - count // 2
    running = np.cumsum(mass[group])
    cut = int(np.searchsorted(running, running[-1] * first / count, side="right"))
    cut = min(max(cut, first), len(group) - second)
    return _halve(group[:cut], points, mass, first) + _halve(group[cut:], points, mass, second)


def _draw(group: Longs, leaving: Floats, arriving: Floats, rng: np.random.Generator) -> int:
    # The stop is both origin and destination, so one that riders use both ways is preferred.
    weight = (leaving + arriving) * np.where(leaving * arriving > 0, 1.0, ONE_WAY_CHANCE)
    return int(rng.choice(group, p=weight / weight.sum()))
