import pytest

from gtfs_sync.api.diff import compare_nights
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.model.settings import Settings
from gtfs_sync.report.html.page import render_report
from tests.support.plans import random_plans


@pytest.mark.slow
def test_santiago_fits_in_ten_megabytes(data):
    """Most lines change on every day type, and the clock change is not taken for more."""
    inputs = Inputs.open(data / "feeds/santiago-2026-rebuilt.zip", Settings(), None)
    revised = revise_feed(inputs.schedule, random_plans(inputs.nights, 1))
    comparison = compare_nights(inputs, revised, Settings())
    html = render_report(comparison)
    assert html.count("<article") == len(inputs.nights)
    assert len(html.encode()) < 10_000_000
    assert (comparison.out_of_scope.dates, comparison.files) == ((), ())
