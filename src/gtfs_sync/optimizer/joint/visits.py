"""Annealing day types together: one night proposes a visit, and all that share its lines judge."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.optimizer.annealing.stepper import Stepper
from gtfs_sync.optimizer.annealing.visits import Temperature
from gtfs_sync.optimizer.joint.problem import JointProblem


@dataclass(frozen=True, eq=False)
class JointVisits:
    """The ``steppers`` of all nights, kept at one joint solution.

    A night's cost counts by its ``weights``, and its penalties in full, however rare it is.
    """

    joint: JointProblem
    steppers: Sequence[Stepper]
    weights: Floats
    rng: np.random.Generator

    @property
    def work(self) -> int:
        """The work done so far."""
        return sum(stepper.work for stepper in self.steppers)

    def visit(self, night: int, lines: Ints, temperature: Temperature) -> None:
        """Let a night try moves on some lines. Keep the outcome on all nights, or on none."""
        own = self.steppers[night]
        before = own.variables[lines].copy()
        own.visit(lines, temperature)
        others = self._consequences(night, lines[(own.variables[lines] != before).any(axis=1)])
        if not others:
            return
        weights = self.weights / self.weights[[night, *others]].sum()
        added = weights[night] * own.cost_added + own.penalty_added
        done = [(own, lines.tolist(), before)]
        for other, rows in others.items():
            stepper, changed = self.steppers[other], list(rows)
            earlier = stepper.variables[changed].copy()
            if not stepper.impose(changed, np.array(list(rows.values()))):
                added = np.inf
                break
            added += weights[other] * stepper.cost_added + stepper.penalty_added
            done.append((stepper, changed, earlier))
        if added >= temperature.value * self.rng.exponential():
            for stepper, changed, earlier in done:
                stepper.impose(changed, earlier)

    def _consequences(self, night: int, lines: Ints) -> dict[int, dict[int, Ints]]:
        """Return the rows of variables that other nights must take, by night and line."""
        found: dict[int, dict[int, Ints]] = defaultdict(dict)
        for line in lines.tolist():
            shared, here = self.joint.shared[night][line]
            variables = self.steppers[night].variables[line, here.columns]
            for at in (at for at in shared.places if at.night != night):
                row = found[at.night][at.line] = self.steppers[at.night].variables[at.line].copy()
                row[at.columns] = variables
        return found
