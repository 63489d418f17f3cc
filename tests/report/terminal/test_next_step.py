"""The advice after a run that had nothing to search."""

import datetime

from gtfs_sync import Settings, optimize
from gtfs_sync.report.terminal.next_step import next_step
from tests.support.revisions import CALENDAR, small_feed


def test_a_night_of_clock_change_is_not_told_to_search_longer():
    """Berlin's clocks go back on 2026-10-25."""
    feed = small_feed(
        "a N1 daily: A 24:40, B 24:50\nb N1 daily: A 25:40, B 25:50",
        calendar=f"{CALENDAR}\ndaily,1,1,1,1,1,1,1,20261019,20261101",
    )
    settings = Settings(date=datetime.date(2026, 10, 24), effort=0.1, robust=False, expected=False)
    assert next_step(optimize(feed, settings), None, "") == [
        "Choose another --date: a night when the clocks change is never retimed."
    ]
