"""The main job on real feeds."""

import datetime

import pytest

from benchmarks.commands import DATES
from gtfs_sync import Settings, Window, evaluate, optimize

# What a quarter of the usual effort saves, at the worst of three seeds.
KNOWN = {
    "santiago-2026-rebuilt": 0.034,
    "nyc-bus-brooklyn": 0.035,
    "austin-2018": 0.072,
    "vilnius": 0.02,
    "plzen": 0.105,
    "mannheim-rnv": 0.096,
}


def written_and_read(tmp_path, feed, settings, demand=None):
    result = optimize(feed, settings, demand=demand)
    result.write(tmp_path / "out.zip")
    night = result.nights[0]
    assert evaluate(tmp_path / "out.zip", settings, demand=demand).nights[0].score == night.after
    assert night.after.buses <= night.before.buses
    assert night.after.pull_outs <= night.before.pull_outs
    assert night.after.driving_minutes <= night.before.driving_minutes
    return night


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=[pytest.mark.slow] * (name.startswith("santiago")))
        for name in KNOWN
    ],
)
def test_a_night_saves_what_is_known_to_be_there(data, tmp_path, name):
    """Losing a twentieth of that fails, and the written zip has the same figures."""
    settings = Settings(date=datetime.date.fromisoformat(DATES[name]), effort=0.25)
    feed, demand = data / f"feeds/{name}.zip", data / f"demand/{name}-night.csv"
    assert written_and_read(tmp_path, feed, settings, demand).saving >= 0.95 * KNOWN[name]


def test_a_small_town_by_day(data, tmp_path):
    """Six hours of an hourly pulse, on estimated demand."""
    window, date = Window.parse("09:00-15:00"), datetime.date(2024, 1, 23)
    settings = Settings(window=window, date=date, effort=0.1)
    assert written_and_read(tmp_path, data / "feeds/saginaw.zip", settings).saving > 0
