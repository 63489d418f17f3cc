"""Joint visits: one day type proposes moves, and all that share the lines judge them."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.optimizer.annealing.stepper import Stepper
from gtfs_sync.optimizer.joint.problem import JointProblem
from gtfs_sync.optimizer.problem.solution import Solution

_NOISE = 1e-9  # of a night's cost: a smaller change in its penalties is rounding


@dataclass(eq=False)
class JointVisits:
    """The ``steppers`` of all nights, kept at one joint solution.

    A night's cost counts by its ``weights``, and its penalties in full, however rare it is.
    ``best`` is the cheapest joint solution so far that is feasible on all surrogates.
    """

    joint: JointProblem
    steppers: Sequence[Stepper]
    weights: Floats
    best: list[Solution] | None = None
    _least: float = np.inf

    def __post_init__(self) -> None:
        self._keep_if_best()

    @property
    def work(self) -> int:
        """The work done so far."""
        return sum(stepper.work for stepper in self.steppers)

    def visit(self, night: int, lines: Ints, mending: bool = False) -> None:
        """Let a night try moves on some lines. Keep the outcome on all nights, or on none.

        While ``mending``, it is kept only if it lowers that night's penalties. A solution that is
        all but feasible would otherwise drift toward limits that the surrogates do not see.
        """
        own = self.steppers[night]
        before = own.variables[lines].copy()
        own.visit(lines)
        changed = lines[(own.variables[lines] != before).any(axis=1)]
        if mending and len(changed) and own.penalty_added > -_NOISE * own.cost:
            own.impose(lines, before)
        elif others := self._consequences(night, changed):
            self._judge(night, (lines.tolist(), before), others)
        self._keep_if_best()

    def _keep_if_best(self) -> None:
        cost = sum(
            w * own.cost for w, own in zip(self.weights.tolist(), self.steppers, strict=True)
        )
        if cost < self._least and all(own.feasible for own in self.steppers):
            self.best, self._least = [own.solution for own in self.steppers], cost

    def _judge(
        self,
        night: int,
        undo: tuple[list[int], Ints],
        others: dict[int, dict[int, Ints]],
    ) -> None:
        own = self.steppers[night]
        weights = self.weights / self.weights[[night, *others]].sum()
        added = weights[night] * own.cost_added + own.penalty_added
        done = [(own, *undo)]
        for other, rows in others.items():
            stepper, changed = self.steppers[other], list(rows)
            earlier = stepper.variables[changed].copy()
            if not stepper.impose(changed, np.array(list(rows.values()))):
                added = np.inf
                break
            added += weights[other] * stepper.cost_added + stepper.penalty_added
            done.append((stepper, changed, earlier))
        if added >= 0:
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
