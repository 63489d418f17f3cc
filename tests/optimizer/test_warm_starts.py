"""Which day type's plan another one starts from."""

from gtfs_sync.optimizer.warm_starts import warm_start_sources
from tests.support.towns import town


def night(moved):
    """Return a line of ten trips, so many of which leave a minute late."""
    starts = (f"{1 + trip // 6}:{trip % 6}{int(trip < moved)}" for trip in range(10))
    return town(f"red: A 0, B 5 @ {' '.join(starts)}")


def test_a_night_starts_from_the_most_similar_earlier_one_if_that_is_much_alike():
    """Nine trips in ten are enough, and eight are not."""
    nights = [night(moved) for moved in (0, 2, 3, 1, 10)]
    assert warm_start_sources(nights, [{0}] * 5) == [None, None, 1, 0, None]


def test_only_movable_lines_count():
    assert warm_start_sources([night(0)] * 2, [set()] * 2) == [None, None]
