"""How day types share the effort, and which one each takes its warm start from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.movable import RouteKeys, fixed_reasons

_TOTAL_EFFORT = 2.5  # all day types together, as a multiple of the effort for a single one
_MIN_SIMILARITY = 0.5  # the share of its trips that a night must share with its warm start
_WARM_START_SOURCES = 12  # only the commonest day types, so that rare ones wait for few others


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
    trips = [_movable_trips(night, settings, chosen) for night in nights]
    each = zip(nights, trips, owned, strict=True)
    weights = [len(night.dates) * bool(own) * share for night, own, share in each]
    allocations = []
    for index, weight in enumerate(weights):
        part = weight / (sum(weights) or 1)
        similarity = [
            _similarity(trips[index], other) for other in trips[: min(index, _WARM_START_SOURCES)]
        ]
        warm_start_from = (
            similarity.index(max(similarity))
            if max(similarity, default=0) >= _MIN_SIMILARITY
            else None
        )
        allocations.append(EffortAllocation(min(1, _TOTAL_EFFORT * part), part, warm_start_from))
    return allocations


def _movable_trips(
    night: Night, settings: Settings, chosen: RouteKeys | None
) -> Counter[tuple[int, int]]:
    """Return the line and starting minute of each trip that may be retimed."""
    reasons, timetable = fixed_reasons(night, settings, chosen), night.timetable
    inside = timetable.starts_in(night.window)
    pairs = zip(timetable.line[inside].tolist(), timetable.start[inside].tolist(), strict=True)
    return Counter((line, start // 60) for line, start in pairs if reasons[line] is None)


def _similarity(a: Counter[tuple[int, int]], b: Counter[tuple[int, int]]) -> float:
    return (a & b).total() / max(1, a.total(), b.total())
