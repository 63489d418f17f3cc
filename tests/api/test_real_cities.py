"""The main job on real feeds."""

import datetime

import numpy as np
import pytest

from benchmarks.commands import DATES
from gtfs_sync import Settings, Window, evaluate, optimize
from tests.support.towns import WITHOUT_STANDARDS

# The expected saving at an eighth of the usual effort, with seed 0. Santiago needs more than
# that to do well within the service standards, so it is searched without them.
KNOWN = {
    "santiago-2026-rebuilt": 0.021,
    "nyc-bus-brooklyn": 0.018,
}
PULSED = "vilnius", "plzen", "mannheim-rnv"


def written_and_read(tmp_path, feed, settings, demand=None):
    result = optimize(feed, settings, demand=demand)
    result.write(tmp_path / "out.zip")
    night = result.nights[0]
    assert evaluate(tmp_path / "out.zip", settings, demand=demand).nights[0].score == night.after
    assert night.after.buses <= night.before.buses and night.limits_broken == []
    assert night.after.pull_outs <= night.before.pull_outs
    assert night.after.driving_minutes <= night.before.driving_minutes
    return night


def benchmark_night(data, tmp_path, name, **lifted):
    settings = Settings(date=datetime.date.fromisoformat(DATES[name]), effort=0.125, **lifted)
    feed, demand = data / f"feeds/{name}.zip", data / f"demand/{name}-night.csv"
    return written_and_read(tmp_path, feed, settings, demand)


@pytest.mark.parametrize(
    "name",
    [pytest.param(name, marks=[pytest.mark.slow] * name.startswith("santiago")) for name in KNOWN],
)
def test_a_night_saves_what_is_known_to_be_there(data, tmp_path, name):
    """Losing a tenth of that fails, and the written zip has the same figures."""
    lifted = WITHOUT_STANDARDS if name.startswith("santiago") else {}
    expected = benchmark_night(data, tmp_path, name, **lifted).expected
    assert expected.saving >= 0.9 * KNOWN[name]
    assert min(expected.readings.values()) > 0


@pytest.mark.slow
def test_a_large_night_keeps_most_of_that_within_the_standards(data, tmp_path):
    """Santiago saves 1.65% with them."""
    name = "santiago-2026-rebuilt"
    expected = benchmark_night(data, tmp_path, name).expected
    assert expected.saving >= 0.7 * KNOWN[name]
    assert min(expected.readings.values()) > 0


@pytest.mark.parametrize("name", PULSED)
def test_no_saving_is_made_of_taking_a_pulse_apart(data, tmp_path, name):
    """Where nobody could change at them, Plzeň and Mannheim would seem to save over a tenth."""
    night = benchmark_night(data, tmp_path, name)
    published, planned = night.night.timetable, night.plan.timetable(night.night)
    calls = np.array([call for pulse in night.pulses for call in pulse.calls])
    calls = calls[calls + 1 < published.first_call[published.trip[calls] + 1]]
    was, now = (
        set(zip(t.line[t.trip[c]], t.stop[c], t.departure[c], strict=True))
        for t, c in ((published, calls), (planned, slice(None)))
    )
    assert len(was) > 20 and was <= now
    assert 0 <= night.expected.saving < 0.035
    assert min(night.expected.readings.values()) >= 0


def test_a_small_town_by_day(data, tmp_path):
    """Six hours of an hourly pulse, which may move, on estimated demand."""
    window, date = Window.parse("09:00-15:00"), datetime.date(2024, 1, 23)
    settings = Settings(window=window, date=date, effort=0.1, robust=False, move_pulses=True)
    night = written_and_read(tmp_path, data / "feeds/saginaw.zip", settings)
    assert len(night.pulses) == 1 and night.saving > 0
