"""How day types share the effort, and which one each takes its warm start from."""

from collections.abc import Sequence
from dataclasses import dataclass

from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.movable import RouteKeys, fixed_reasons
from gtfs_sync.optimizer.warm_starts import warm_start_sources

_TOTAL_EFFORT = 2.5  # all day types together, as a multiple of the effort for a single one


@dataclass(frozen=True)
class EffortAllocation:
    """A night's share of the effort and of a time limit, and the night it is warm-started from."""

    effort: float
    time: float
    warm_start_from: int | None


def allocate_effort(
    nights: Sequence[Night], settings: Settings, owned: Sequence[float], chosen: RouteKeys | None
) -> list[EffortAllocation]:
    """Share the effort by the dates covered, times the ``owned`` share of each night's trips.

    Nights with no movable line get none.
    """
    reasons = (fixed_reasons(night, settings, chosen) for night in nights)
    movable = [{line for line, why in own.items() if why is None} for own in reasons]
    each = zip(nights, movable, owned, strict=True)
    weights = [len(night.dates) * bool(lines) * share for night, lines, share in each]
    parts = [weight / (sum(weights) or 1) for weight in weights]
    return [
        EffortAllocation(min(1, _TOTAL_EFFORT * part), part, source)
        for part, source in zip(parts, warm_start_sources(nights, movable), strict=True)
    ]
