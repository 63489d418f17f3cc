"""The service standards bind by default, yield to a request, and are reported."""

import json
from itertools import pairwise

import pytest

from gtfs_sync import GtfsSyncError, ServiceStandards
from tests.cli.test_optimize import run
from tests.support.crossing import crossing, optimize_by, read_times, trips, write_city


def standards(result):
    return {own.key: own for own in result.nights[0].standards}


@pytest.fixture
def lopsided(tmp_path):
    """An empty route runs twice as often as a busy one."""
    lines = trips("N1", "ABC") + trips("N2", "DEF", headway=15, count=13)
    write_city(tmp_path, lines, riders="A,C,100\nD,F,1")
    return tmp_path


def test_a_quiet_route_keeps_its_service(lopsided):
    """Without the standards, its headway doubles. A planner may also allow just that."""
    longest = {}
    for rules in "", "standards = false", "[service]\ngap_minutes = 15":
        result = optimize_by(lopsided, rules)
        starts = [trip["D"][1] for trip in read_times(lopsided / "out.zip")["N2"]]
        longest[rules[:4]] = max(b - a for a, b in pairwise(starts))
        assert result.nights[0].limits_broken == []
    assert longest[""] <= 25 < longest["[ser"] <= 30 <= longest["stan"]


@pytest.mark.parametrize(
    "rules", ["frequencies = [2, 4]", '[[routes]]\nroute = "N2"\nmin_headway = 30']
)
def test_they_yield_to_a_request_that_needs_it(lopsided, rules):
    """The gap that the request opens is still measured, and marked as lifted."""
    gaps = standards(optimize_by(lopsided, rules))["gaps"]
    assert (gaps.worst, gaps.limit, gaps.lifted) == (15, 10, True)


def test_they_yield_to_a_connection_that_needs_it(tmp_path):
    """It takes a shift of over a minute, and the planner allows the first and last bus no more."""
    write_city(tmp_path, crossing(early=6, count=8))
    rules = """
        lock = ["N2"]
        [service]
        last_bus_minutes = 1
        first_bus_minutes = 1
        [[connections]]
        from_route = "N1"
        from_stop = "B"
        to_route = "N2"
    """
    found = standards(optimize_by(tmp_path, rules))
    assert found["last_bus"].excess + found["first_bus"].excess >= 7 and found["last_bus"].lifted


def test_optimize_and_diff_show_the_same_worst_values(tmp_path, monkeypatch):
    """In the JSON, and beside their limits in the report."""
    monkeypatch.chdir(tmp_path)
    write_city(tmp_path)
    common = "--night --demand od.csv --json"
    done = run(f"optimize feed.zip {common} --effort 0.05 --no-robust -o out.zip --report r.html")
    (night,), (same,) = (
        json.loads(own.stdout)["nights"] for own in (done, run(f"diff feed.zip out.zip {common}"))
    )
    assert night["standards"] == same["standards"]
    assert all(own["kept"] for own in night["standards"]) and len(night["standards"]) == 12
    assert any(own["worst"] for own in night["standards"])
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    assert page.count(">kept<") == 13 and "What each route contributes" in page


@pytest.mark.parametrize("wrong", [{"loser_share": 2}, {"gap_minutes": -1}])
def test_a_limit_out_of_range_is_named(wrong):
    """A share is not a percentage."""
    with pytest.raises(GtfsSyncError, match=next(iter(wrong))):
        ServiceStandards(**wrong)
