"""Pulses in the real OpenTripPlanner, as published and after ``--timed-transfers``."""

import datetime
from contextlib import contextmanager

import pytest

from gtfs_sync import Settings, optimize
from gtfs_sync.exporters.otp import lay_out
from tests.support.clocks import after, midnight_of
from tests.support.otp import find_jar, serve
from tests.support.pulse_town import DATE, pulse_town

pytestmark = pytest.mark.otp


@contextmanager
def served(folder, **settings):
    """Yield a function for the minutes from a stop at a time to the end of the quickest journey."""
    find_jar()
    # With these headways and no holding, the pulse leaves the search nothing to change.
    fixed = Settings(date=DATE, frequencies="keep", holding=False, effort=0.01, **settings)
    feed = optimize(pulse_town(folder), fixed, demand=folder / "od.csv").feed
    lay_out(feed, folder / "otp")
    with serve(folder / "otp") as server:

        def minutes(origin, destination, hour, minute):
            when = after(midnight_of(feed, DATE), 3600 * hour + 60 * minute)
            quickest, *_ = server.journeys(
                origin, destination, when - datetime.timedelta(minutes=1)
            )
            return (quickest[-1].arrival - when).total_seconds() / 60

        yield minutes


def test_as_published_the_pulse_is_not_offered(tmp_path):
    """Without the flag no bus is promised to wait, so riders are sent to the next hour's."""
    with served(tmp_path) as minutes:
        assert (minutes("A", "D", 25, 0), minutes("C", "F", 25, 0)) == (80, 80)


def test_timed_transfers_offer_the_pulse_and_promise_nothing_else(tmp_path):
    """Across two platforms too. Neither the train nor the same meeting by day is made to wait."""
    with served(tmp_path, timed_transfers=True) as minutes:
        for hour in 25, 26, 27:
            pairs = ("A", "D"), ("C", "B"), ("C", "F"), ("E", "B"), ("R", "D")
            assert [minutes(*pair, hour, 0) for pair in pairs] == [20] * 5
        assert minutes("A", "S", 25, 0) == 80
        assert minutes("A", "D", 12, 0) == 80
