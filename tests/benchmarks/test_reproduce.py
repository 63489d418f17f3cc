"""The reproduction's instances, and the figures that it takes from the paper."""

import numpy as np
import pytest

from benchmarks import reproduce
from benchmarks.paper_instances import SIZES, make_instance, trunk_network


def test_the_papers_totals_give_its_headline_savings():
    """22.46% and 30.87%, as its text says."""
    savings = [
        1 - reproduce.PAPER_TOTALS[name][scenario] / reproduce.PAPER_BASE[name]
        for name, scenario in reproduce.HEADLINES
    ]
    assert [f"{saving:.2%}" for saving in savings] == ["22.46%", "30.87%"]


def test_without_the_feed_it_says_what_to_set(monkeypatch, tmp_path):
    """It ends before any work."""
    monkeypatch.setenv("GTFS_SYNC_DATA", str(tmp_path))
    with pytest.raises(SystemExit, match="GTFS_SYNC_DATA"):
        reproduce.main()


@pytest.mark.slow
def test_instance_a_has_the_papers_size_and_base(data):
    """26 routes and 83 pairs, every line leaving on the hour and half hour. It can be scored."""
    _, base = make_instance(trunk_network(data), SIZES["A"])
    timetable = base.night.timetable
    assert len(np.unique(base.night.network.line_route[timetable.line])) == 26
    assert (len(base.demand), base.demand.riders.sum()) == (83, pytest.approx(210))
    assert (timetable.start % 1800 < 60).all()
    scores = reproduce.score(base, timetable)
    assert (scores.at_instants.riders, scores.continuous.riders) == pytest.approx((210, 210))
