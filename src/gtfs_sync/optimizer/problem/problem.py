"""One night as every method sees it, and what a method gives back."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.evaluator import Assessment, Evaluator
from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.decision_space import HOLDS, SPACING, Freedom
from gtfs_sync.optimizer.problem.feasibility import Layout, make_layout, missed_by, place_all
from gtfs_sync.optimizer.problem.tables import Space, build_space

NOTICE = 1e-3
"""What changing a line must gain, as a share of the riders' cost for each movable line.

Giving it a new spacing must gain as much again.
"""

DETAIL = 2e-4
"""The same for each hold and each uneven trip."""

_FEWER_BUSES = (
    "a budget of fewer buses, with layovers and without, though no line may lose its first or "
    "last trips or run less often than both today and every 30 minutes"
)


@dataclass(frozen=True)
class Outcome:
    """A plan, why the method stopped, and anything else it has to report (JSON values)."""

    plan: Plan
    stopped: str
    details: dict[str, object] = field(default_factory=dict)


class Problem:
    """A night with its riders, its choices and its budget."""

    def __init__(self, night: Night, demand: Demand, settings: Settings) -> None:
        self.night, self.settings = night, settings
        self.freedom = Freedom(night, settings)
        self.evaluator = Evaluator(night, demand, settings)
        self.demand = self.evaluator.demand
        self.published = self.evaluator.assess()
        self.budget = Budget.of(night, settings, self.published, self.freedom.movable)

    @cached_property
    def space(self) -> Space:
        """The tables for kernels."""
        return build_space(self.freedom, self.budget)

    @cached_property
    def cost_per_line(self) -> float:
        """The riders' ride-seconds as published, for each movable line: the scale of a move."""
        score = self.published.score
        return 60 * score.cost_per_rider * score.riders / max(1, len(self.freedom.lines))

    def assess(self, genes: Ints) -> Assessment:
        """Score a plan with the exact router."""
        return self.evaluator.assess(self.freedom.plan(genes).timetable(self.night))

    def lay_out(self, genes: Ints) -> Layout:
        """Place a plan's trips. A line whose genes break its limits is put back as published."""
        layout = make_layout(self.freedom, self.space, genes)
        place_all(self.space, layout)
        return layout

    def faults(self, genes: Ints, assessment: Assessment) -> list[str]:
        """Name every limit, rule and cap that a plan breaks."""
        if not self.freedom.lines:
            broken = [p.name for p in self.freedom.promises if not p.holds(self.night.timetable)]
            return broken + self.budget.faults(assessment)
        layout, network = self.lay_out(genes), self.night.network
        faults = []
        for line, wanted, placed in zip(self.freedom.lines, genes, layout.genes, strict=True):
            name = network.route_of(line.line).name
            if (wanted != placed).any():
                faults.append(f"the limits on moving route {name}")
            elif wanted[SPACING] == 0 and not line.keeps_headway_rule:
                faults.append(f"the headway range of route {name}")
        for index, promise in enumerate(self.freedom.promises):
            if missed_by(self.space, layout, index):
                faults.append(promise.name)
        return list(dict.fromkeys(faults + self.budget.faults(assessment)))

    def conflict(self, faults: list[str]) -> GtfsSyncError:
        """Return the error for a night on which no plan was found that keeps every rule."""
        settings = self.settings
        limits = [f"the rule for route {rule.route}" for rule in settings.routes]
        limits += [f"the lock on {name}" for name in settings.lock]
        if settings.budget == "today":
            limits.append(_FEWER_BUSES if settings.extra_buses < 0 else "the budget")
        return GtfsSyncError(
            f"no timetable was found for {self.night.date} that keeps every rule. The nearest "
            f"breaks {'; '.join(faults)}. In force: {', '.join(limits) or 'the limits on shifts'}"
        )

    def merit(self, genes: Ints, assessment: Assessment) -> float:
        """Return the objective plus the charges for changing lines. Less is better."""
        return self.budget.objective(assessment) + float(self.charges(genes).sum())

    def charges(self, genes: Ints) -> Floats:
        """Return the ride-seconds that each row's changes must gain to be worth a notice."""
        notices = genes.any(axis=1).astype(int) + (genes[:, SPACING] != 0)
        details = np.count_nonzero(genes[:, HOLDS:], axis=1)
        return np.asarray((NOTICE * notices + DETAIL * details) * self.cost_per_line)
