"""Dates in words."""

import datetime

import pytest

from gtfs_sync.report.text import weekdays

SUMMER = [datetime.date(2026, 6, 1) + datetime.timedelta(days) for days in range(91)]


def on(*days):
    return [date for date in SUMMER if date.weekday() in days]


@pytest.mark.parametrize(
    ("dates", "words"),
    [
        (on(6, 0, 1, 2, 3), "Sun–Thu"),
        (SUMMER, "Mon–Sun"),
        (on(4, 5) + on(6)[:1], "Fri, Sat and 1 more"),
        (on(0, 1, 2, 3) + on(5)[:2], "Mon–Thu and 2 more"),
        (on(1)[:2] + on(5)[:1], "Tue, Sat"),
        ([], ""),
    ],
)
def test_a_holiday_is_not_taken_for_its_weekday(dates, words):
    """One Sunday among the Fridays and Saturdays must not read as every Sunday."""
    assert weekdays(dates) == words
