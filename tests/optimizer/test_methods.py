"""A new constraint is one class and its place in the list: everything that picks a plan asks it."""

from dataclasses import replace

import numpy as np
import pytest

from gtfs_sync import GtfsSyncError
from gtfs_sync.optimizer import methods, planning
from gtfs_sync.optimizer.problem.problem import Constraint, Violation
from tests.support.crossing import optimize_by, write_city


class FixedN2(Constraint):
    """Route N2 keeps its published times."""

    def __init__(self, lines):
        self.lines = lines

    @classmethod
    def of(cls, problem):
        routes = [problem.night.network.route_of(line).id for line in problem.decisions.movable]
        return cls(np.array(routes) == "N2")

    def violations(self, solution, evaluation):
        if changed := solution.changed[self.lines].sum():
            yield Violation(changed, "the rule that N2 stays")


@pytest.mark.parametrize("rules", ["", 'method = "paper"', "robust = true"])
def test_every_method_obeys_a_new_constraint(tmp_path, monkeypatch, rules):
    """With N1 locked, only N2 can save anything, and with the constraint it is left alone."""
    write_city(tmp_path)
    rules += '\nlock = ["N1"]'
    assert optimize_by(tmp_path, rules).changed
    monkeypatch.setattr(methods, "CONSTRAINTS", (*methods.CONSTRAINTS, FixedN2))
    assert not optimize_by(tmp_path, rules).changed


def test_the_final_guard_asks_a_new_constraint(tmp_path, monkeypatch):
    """A method that ignores it gets no feed written."""

    def careless(problem, *given, **more):
        kept = tuple(own for own in problem.constraints if not isinstance(own, FixedN2))
        return methods.solve(replace(problem, constraints=kept), *given, **more)

    write_city(tmp_path)
    monkeypatch.setattr(methods, "CONSTRAINTS", (*methods.CONSTRAINTS, FixedN2))
    monkeypatch.setattr(planning, "solve", careless)
    with pytest.raises(GtfsSyncError, match="revised feed breaks the rule that N2 stays"):
        optimize_by(tmp_path, 'lock = ["N1"]')
