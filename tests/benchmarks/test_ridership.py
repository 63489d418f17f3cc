"""The estimate, and the step from counts to pairs, against real ridership."""

import pytest

from benchmarks import ridership


@pytest.mark.parametrize(
    ("city", "least"),
    [(ridership.SANTIAGO_2026, 0.58), (ridership.SINGAPORE, 0.7)],
    ids=["santiago", "singapore"],
)
def test_the_estimate_puts_most_boardings_in_the_right_square(data, city, least):
    """It does so better than an even spread over the stops."""
    estimate, _, evenly = ridership.in_the_right_square(data, city, "boardings")
    assert estimate >= least > evenly


@pytest.mark.slow
def test_better_data_gives_better_pairs(data):
    """Counts beat the estimate, and alightings add to boardings."""
    real, both, boardings, estimate = (
        share for share, _ in ridership.in_the_right_pair(data).values()
    )
    assert real == pytest.approx(1) and both > boardings > estimate and both > 0.3
