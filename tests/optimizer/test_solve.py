"""A new limit is one file: everything that picks or checks a plan asks it."""

import dataclasses
import re
import sys
from pathlib import Path

import pytest

from gtfs_sync import GtfsSyncError, apply
from gtfs_sync.optimizer import limits
from gtfs_sync.optimizer.search.params import PARAMS
from gtfs_sync.optimizer.statistics import GAIN, KEPT, TRIED, WORK
from tests.support.crossing import optimize_by, write_city
from tests.support.methods import plan_instead

ARCHITECTURE = Path(__file__).parents[2] / "docs" / "architecture.md"
LOCKED = 'lock = ["N1"]\nfrequencies = "keep"\nholding = false\n'


@pytest.fixture
def add_the_example(tmp_path, monkeypatch):
    """Return a function that adds the manual's example to the limits, with no minute to spare."""
    text = ARCHITECTURE.read_text("utf-8").partition("## Adding a limit")[2]
    code = re.search(r"```python\n(.*?)```", text, re.DOTALL)[1].replace("= 10", "= 0")

    def add():
        (folder := tmp_path / "more").mkdir()
        (folder / "last_trip.py").write_text(code, encoding="utf-8")
        monkeypatch.setattr(limits, "__path__", [*limits.__path__, str(folder)])
        limits.every_kind.cache_clear()

    yield add
    limits.every_kind.cache_clear()
    sys.modules.pop(f"{limits.__name__}.last_trip", None)


@pytest.mark.parametrize("rules", ["", 'method = "paper"', "robust = true"])
def test_every_method_obeys_a_new_limit(tmp_path, add_the_example, rules):
    """With N1 locked, only a shift of N2 can save anything, and with the limit it is left alone."""
    write_city(tmp_path)
    assert optimize_by(tmp_path, LOCKED + "uneven = false\n" + rules).changed
    add_the_example()
    night = optimize_by(tmp_path, LOCKED + "uneven = false\n" + rules).nights[0]
    assert not night.plan.lines and "the last trip of route two" in night.left_alone


def test_the_final_guard_and_apply_ask_a_new_limit(tmp_path, monkeypatch, add_the_example):
    """A method that ignores it gets no feed written, and a plan file has it named."""
    feed = write_city(tmp_path)
    result = optimize_by(tmp_path, LOCKED + "uneven = false")
    result.write_plan(tmp_path / "plan.toml")
    add_the_example()
    (night,) = apply(feed, tmp_path / "plan.toml", demand=tmp_path / "od.csv").nights
    assert night.limits_broken == ["the limit on moving the last trip of route two"]
    plan_instead(monkeypatch, lambda problem: result.nights[0].plan)
    with pytest.raises(GtfsSyncError, match="revised feed breaks the limit on moving the last"):
        optimize_by(tmp_path, LOCKED)


def test_the_statistics_account_for_the_search(tmp_path):
    """The moves that are kept gain something, and the last epoch has the plan's saving."""
    write_city(tmp_path)
    night = optimize_by(tmp_path, LOCKED).nights[0]
    statistics = night.planned.statistics
    moves = statistics.moves
    assert (moves[:, KEPT] <= moves[:, TRIED]).all() and moves[:, [GAIN, WORK]].sum(
        axis=0
    ).min() > 0
    before, after = (own.cost_per_rider for own in night.on_time)
    best = max(own.saving for own in statistics.epochs if not own.broken)
    assert best == pytest.approx(1 - after / before, abs=0.002)
    assert {"annealing", "descending", "routing"} <= statistics.seconds.keys()


def test_there_are_few_tuning_constants():
    """Each number of a pair counts."""
    values = dataclasses.astuple(PARAMS)
    assert sum(len(own) if isinstance(own, tuple) else 1 for own in values) <= 40
