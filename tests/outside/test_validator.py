"""gtfs-guru finds no new error in any real feed that has been optimized."""

import datetime

import pytest

from gtfs_sync import Settings, Window, demand, optimize, read_feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.model.network import MODES
from tests.support.revisions import validator_errors
from tests.support.towns import NOMINAL

NIGHT, SHORT_NIGHT, MORNING = "24:30-28:30", "25:00-27:00", "09:00-11:00"
RUNS = {
    "austin-2018": ("2018-07-07", NIGHT),
    "bart-2018": ("2018-06-05", MORNING),
    "cairns": ("2014-06-03", MORNING),
    "dubuque": ("2017-09-12", MORNING),
    "malopolska": ("2024-06-11", MORNING),
    "mannheim-rnv": ("2016-09-24", NIGHT),
    "mexico-city": ("2018-01-09", SHORT_NIGHT),
    "muroran-donan": ("2017-06-06", MORNING),
    "nyc-bus-all-merged": ("2026-09-22", SHORT_NIGHT),
    "nyc-bus-brooklyn": ("2026-09-22", SHORT_NIGHT),
    "nyc-lirr": ("2026-09-22", NIGHT),
    "plzen": ("2026-02-13", NIGHT),
    "porto-alegre-subset": ("2019-05-07", "09:00-10:00"),
    "saginaw": ("2024-01-23", MORNING),
    "santiago-2026-rebuilt": ("2026-07-14", SHORT_NIGHT),
    "transjakarta": ("2025-06-03", SHORT_NIGHT),
    "trondelag-atb": ("2019-01-15", MORNING),
    "vilnius": ("2026-08-07", NIGHT),
}
TIGHT = {"dubuque", "transjakarta"}
"""At this effort they stay as they are, unless they get one more bus."""
WITHOUT_STANDARDS = {"malopolska"}
"""The same, unless the service standards are lifted."""
DESTINATIONS = 32
"""Of the estimate. Routing takes time by the destination, and the writer is what is tested."""
LARGE = {"nyc-bus-all-merged", "nyc-bus-brooklyn", "santiago-2026-rebuilt"}


def test_every_feed_has_a_run(data):
    """A feed that is added to the folder does not go unchecked."""
    assert {path.stem for path in (data / "feeds").glob("*.zip")} == set(RUNS)


@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=[pytest.mark.slow] * (name in LARGE)) for name in RUNS]
)
def test_an_optimized_feed_has_no_new_error(data, tmp_path, name):
    """The timetable changes, and no kind of error is new or more frequent."""
    date, window = RUNS[name]
    settings = Settings(
        date=datetime.date.fromisoformat(date),
        window=Window.parse(window),
        modes=MODES,
        effort=0.02,
        **NOMINAL,  # which changes most, pulses included
        extra_buses=int(name in TIGHT),
        standards=name not in WITHOUT_STANDARDS,
    )
    feed = read_feed(data / "feeds" / f"{name}.zip")
    riders = demand(feed, settings)
    busiest = riders.groupby("destination").riders.sum().nlargest(DESTINATIONS).index
    result = optimize(feed, settings, demand=riders[riders.destination.isin(busiest)])
    published, (night,) = result.inputs.schedule.feed, result.nights
    assert night.after.cost_per_rider < night.before.cost_per_rider
    assert any(result.feed.raw(file) != published.raw(file) for file in published.file_names)
    result.write(tmp_path / "optimized.zip")

    # The input goes through the writer too, as the validator stops early on a zip with a folder.
    write_feed(published, tmp_path / "published.zip")
    before, after = (validator_errors(tmp_path / f"{n}.zip") for n in ("published", "optimized"))
    assert not after - before
