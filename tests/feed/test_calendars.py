"""Which services run on which dates."""

from datetime import date

import pytest

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.calendars import service_dates
from gtfs_sync.feed.csv import limits
from tests.support.feeds import make_feed

WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
DATES = "service_id,date,exception_type\n"


def june(*days):
    return {date(2026, 6, day) for day in days}


def test_exceptions_change_the_weekly_pattern():
    """The end date counts, and a service may be in either file alone."""
    feed = make_feed(
        calendar=WEEK + "a,1,0,0,0,0,0,1,20260601,20260614\nb,1,1,1,1,1,1,1,20260602,20260601",
        calendar_dates=DATES + "a,20260608,2\na,20260620,1\nc,2026-06-03,1\nd,20260603,2",
    )
    assert service_dates(feed) == {"a": june(1, 7, 14, 20), "b": set(), "c": june(3), "d": set()}


def test_either_file_may_be_absent():
    """Each is a whole calendar."""
    assert service_dates(make_feed(calendar=None, calendar_dates=DATES + "a,20260601,1")) == {
        "a": june(1)
    }
    assert len(service_dates(make_feed())["daily"]) == 92


def test_an_open_ended_calendar_is_cut_at_fixed_dates(caplog):
    """An end in 2099 is exact; one in 9999 is cut there, with a warning."""
    rows = "a,1,1,1,1,1,1,1,20260101,20991231\nb,1,1,1,1,1,1,1,00010101,99991231"
    dates = service_dates(make_feed(calendar=WEEK + rows))
    assert (min(dates["a"]), max(dates["a"])) == (date(2026, 1, 1), date(2099, 12, 31))
    assert (min(dates["b"]), max(dates["b"])) == (date(1970, 1, 1), date(2099, 12, 31))
    assert "1 open-ended service(s)" in caplog.text


def test_too_many_dates_are_refused(monkeypatch):
    """The message states the limit and the cure."""
    monkeypatch.setattr(limits, "MAX_SERVICE_DAYS", 50)
    with pytest.raises(GtfsSyncError, match="92 dates in all, past the limit of 50; give"):
        service_dates(make_feed())


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"calendar": WEEK + "a,2,0,0,0,0,0,0,20260601,20260602"}, "line 2: monday is 2"),
        ({"calendar": WEEK + "a,1,0,0,0,0,0,0,20260601,"}, "line 2: end_date is blank"),
        ({"calendar": "service_id,monday\na,1"}, "calendar.txt has no column tuesday"),
        ({"calendar_dates": DATES + "a,20260601,0"}, "dates.txt, line 2: exception_type is 0"),
    ],
)
def test_a_calendar_that_cannot_be_understood_is_an_error(files, message):
    """Guessing would put trips on the wrong nights."""
    with pytest.raises(GtfsSyncError, match=message):
        service_dates(make_feed(**files))
