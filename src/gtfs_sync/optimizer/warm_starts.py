"""Which day type's plan another one starts from."""

from collections import Counter
from collections.abc import Collection, Sequence

from gtfs_sync.model.night import Night

_MIN_SIMILARITY = 0.85  # the share of its trips in common. With fewer, a cold start saves more
_SOURCES = 12  # only the commonest day types, so that rare ones wait for few others

_Trips = Counter[tuple[int, int]]


def warm_start_sources(
    nights: Sequence[Night], movable: Sequence[Collection[int]]
) -> list[int | None]:
    """Return for each night the earlier one whose ``movable`` lines run most alike, if any does."""
    trips = [_starts(night, lines) for night, lines in zip(nights, movable, strict=True)]
    sources: list[int | None] = []
    for index, own in enumerate(trips):
        similarity = [_similarity(own, other) for other in trips[: min(index, _SOURCES)]]
        most = max(similarity, default=0)
        sources.append(similarity.index(most) if most >= _MIN_SIMILARITY else None)
    return sources


def _starts(night: Night, lines: Collection[int]) -> _Trips:
    """Return the line and starting minute of each trip of these lines in the window."""
    pairs = zip(night.inside.line.tolist(), night.inside.start.tolist(), strict=True)
    return Counter((line, start // 60) for line, start in pairs if line in lines)


def _similarity(a: _Trips, b: _Trips) -> float:
    return (a & b).total() / max(1, a.total(), b.total())
