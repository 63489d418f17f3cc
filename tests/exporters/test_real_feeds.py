"""Random plans on real feeds pass the self-check and an outside validator."""

import pytest

from gtfs_sync.exporters.revision import revise_feed
from gtfs_sync.exporters.verify.revision import check_revision
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.feed.writing import write_feed
from gtfs_sync.importers.gtfs.nights import find_nights
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.window import NIGHT, Window
from tests.support.plans import random_plans
from tests.support.revisions import validator_errors

BY_DAY = ["muroran-donan", "porto-alegre-subset", "saginaw", "trondelag-atb"]
BY_NIGHT = [
    *("bart-2018", "cairns", "dubuque", "malopolska", "mannheim-rnv", "mexico-city", "nyc-lirr"),
    *("plzen", "santiago-2026-rebuilt", "transjakarta", "vilnius"),
]
LARGE = [pytest.param(f"nyc-bus-{n}", marks=pytest.mark.slow) for n in ("brooklyn", "all-merged")]


@pytest.mark.parametrize("name", [*BY_DAY, *BY_NIGHT, *LARGE])
def test_random_plans_give_a_sound_feed(data, tmp_path, name):
    """It is checked as read back from the zip."""
    source, output = data / "feeds" / f"{name}.zip", tmp_path / "revised.zip"
    schedule = Schedule(read_feed(source))
    nights = find_nights(schedule, Window.parse("09:00-11:00") if name in BY_DAY else NIGHT)
    plans = random_plans(nights, seed=1, share=0.8 if len(schedule.lines) < 100 else 0.4)
    revised = revise_feed(schedule, plans)
    assert revised.raw("trips.txt") != schedule.feed.raw("trips.txt")
    write_feed(revised, output, lambda p: check_revision(schedule, Schedule(read_feed(p)), plans))

    # The input goes through the writer too, as the validator stops early on a zip with a folder.
    write_feed(schedule.feed, tmp_path / "published.zip")
    before = validator_errors(tmp_path / "published.zip")
    assert not validator_errors(output) - before
