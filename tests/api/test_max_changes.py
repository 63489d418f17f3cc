"""``max_changes``: the best plan that retimes only so many routes."""

import pytest

from gtfs_sync import GtfsSyncError, Settings, optimize
from tests.cli.test_optimize import run
from tests.support.crossing import all_night, optimize_by, write_city, write_rules
from tests.support.depot_towns import random_feed
from tests.support.schedules import stops_at

STOPS = stops_at(**{stop: (3000 * index, 0) for index, stop in enumerate("ABCDEF")})
RULES = """
    frequencies = "keep"
    holding = false
    extra_buses = 3
    max_changes = {}
    [[routes]]
    route = "N1"
    max_shift = 4
    [[routes]]
    route = "N2"
    max_shift = 4
"""


@pytest.fixture
def city(tmp_path):
    """N1 and N2 meet only if both move, which saves most. N3 can meet the train by itself."""
    lines = all_night("N1", "ABC") + all_night("N2", "DBE", -5)
    lines += all_night("N3", "CDA") + all_night("R", "EDF", -1)
    write_city(tmp_path, lines, riders="A,E,100\nC,F,30", stops=STOPS)
    return tmp_path


def changed(result):
    return {
        line["route_id"] for night in result.to_dict()["nights"] for line in night["lines_changed"]
    }


@pytest.mark.parametrize(("most", "routes"), [(0, ""), (1, "N3"), (2, "N1 N2"), (3, "N1 N2 N3")])
def test_the_routes_that_save_most_are_chosen(city, most, routes):
    """The best two do not include the best one."""
    assert changed(optimize_by(city, RULES.format(most))) == set(routes.split())


def test_the_summary_ranks_them_and_says_which_only_pay_together(city, monkeypatch):
    """In the terminal, with --verbose."""
    monkeypatch.chdir(city)
    write_rules(city, RULES.format(3))
    text = run("optimize feed.zip --config rules.toml --max-changes 2 --verbose").stdout
    assert "only with two" in text and "only with one" in text and "three" not in text


def test_the_limit_holds_over_all_day_types():
    """They do not each get a route of their own."""
    settings = Settings(effort=0.05, robust=False, expected=False, standards=False, max_changes=1)
    result = optimize(random_feed(1), settings)
    assert len(changed(result)) == 1 and sum(bool(night.plan.lines) for night in result.nights) > 1


def test_a_route_that_a_rule_must_change_is_chosen(city):
    """And more such routes than the limit allows are an error that names it."""
    rule = '[[routes]]\nroute = "{}"\nmax_headway = 20\n'
    rules = "max_changes = 1\nextra_buses = 2\n" + rule.format("N2")
    assert changed(optimize_by(city, rules)) == {"N2"}
    with pytest.raises(GtfsSyncError, match="max_changes lets only 1"):
        optimize_by(city, rules + rule.format("N3"))
