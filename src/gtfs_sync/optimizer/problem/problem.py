"""The problem that every method solves, and the form of its limits."""

import weakref
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

import numpy as np

from gtfs_sync.evaluation.evaluator import Evaluator, TimetableEvaluation
from gtfs_sync.evaluation.transfer_risk import transfer_risk
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.budget import Budget, Cap
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution, decode
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.problem.tables import ProblemTables, build_tables
from gtfs_sync.vehicles.planner import BlockPlanner


class Violation(NamedTuple):
    """A limit that a plan breaks.

    Attributes
    ----------
    amount
        By how much, in the limit's own unit.
    message, detail
        What completes the sentence "The plan breaks …", and the amount as it may follow that.
    lines
        The lines at fault, where the limit can tell. The repair puts their routes back first.
    lifted_by
        That of its limit.
    """

    amount: float
    message: str
    lines: tuple[int, ...] = ()
    detail: str = ""
    lifted_by: str | None = None


class Limit(ABC):
    """A limit on the plans of one night, whether a method or a planner made them.

    Attributes
    ----------
    lazy
        It takes a routing of its own, so a search checks it only now and then until it binds.
    on_riders
        It holds for the problem's own riders, and says nothing of another sample of them.
    yields_to_rules
        It is lifted where the published timetable breaks another limit, which forces a change.
    lifted_by
        The setting that lifts it, of those for which ``api/diagnosis.py`` knows an option.
    """

    lazy: ClassVar[bool] = False
    on_riders: ClassVar[bool] = False
    yields_to_rules: ClassVar[bool] = False
    lifted_by: ClassVar[str | None] = None

    def __init__(self, problem: "Problem") -> None:
        # A cycle of references would keep each day type's journeys in memory after its turn.
        self.problem: Problem = weakref.proxy(problem)

    @classmethod
    def of(cls, problem: "Problem") -> Sequence["Limit"]:
        """Return the limits of this kind that apply to a problem: by default, one."""
        return [cls(problem)]

    @abstractmethod
    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield the ways in which a plan, evaluated by the exact router, breaks it."""

    def caps(self) -> Iterable[tuple[Cap, float]]:
        """Return the caps on the usage matrix that stand for it in a search, with their values."""
        return ()


Kind = TypeVar("Kind", bound=Limit)


def find_violations(
    limits: Iterable[Limit], plan: Plan, evaluation: TimetableEvaluation
) -> list[Violation]:
    """Return the violations of these limits. Those with one message are added up."""
    found: dict[str, Violation] = {}
    for limit in limits:
        for own in limit.violations(plan, evaluation):
            if known := found.get(own.message):
                own = own._replace(amount=known.amount + own.amount, lines=known.lines + own.lines)
            found[own.message] = own._replace(lifted_by=limit.lifted_by)
    return list(found.values())


@dataclass(frozen=True, eq=False)
class Candidate:
    """A solution as the exact router finds it, with the violations of the limits checked so far.

    ``cost`` is what every method minimizes: the objective plus the change costs, in ride-seconds.
    """

    solution: Solution
    plan: Plan
    evaluation: TimetableEvaluation
    cost: float
    violations: list[Violation]

    @property
    def rank(self) -> tuple[int, float, float]:
        """How many violations it has, then by how much, then its cost. Lower is better."""
        return len(self.violations), sum(own.amount for own in self.violations), self.cost


class Problem:
    """A night with its riders, decision variables, budget and limits of these ``kinds``.

    What only a search needs is worked out when it is first asked for, so checking a plan is cheap.

    Attributes
    ----------
    published
        The evaluation of the published timetable.
    """

    def __init__(
        self, decisions: DecisionSpace, evaluator: Evaluator, kinds: Sequence[type[Limit]]
    ) -> None:
        self.decisions, self.evaluator, self._kinds = decisions, evaluator, kinds
        self.night, self.demand = evaluator.night, evaluator.demand
        self.settings, self.assumptions = evaluator.settings, evaluator.assumptions
        self.published = evaluator.evaluate(trimmed=True)
        self.budget = Budget.of(evaluator.vehicles, self.published.vehicles, decisions.movable)
        self.limits = self._limits(yielding=False)
        self.budget = self.budget.with_caps(cap for own in self.limits for cap in own.caps())
        self.published_violations = find_violations(self.limits, Plan(), self.published)
        if not self.published_violations:
            self.limits += self._limits(yielding=True)

    def _limits(self, yielding: bool) -> list[Limit]:
        kinds = (kind for kind in self._kinds if kind.yields_to_rules == yielding)
        return [limit for kind in kinds for limit in kind.of(self)]

    @cached_property
    def planner(self) -> BlockPlanner:
        """What gives a plan its blocks."""
        return BlockPlanner(self.evaluator.vehicles, self.decisions.movable, self.budget.counts)

    @cached_property
    def tables(self) -> ProblemTables:
        """The decision space and the budget as kernels read them."""
        tables = build_tables(self.decisions, self.budget, self.planner, self.change_costs)
        movable = decode(tables, self.decisions.published()).totals
        return tables._replace(fixed_usage=self.published.vehicles.matrix - movable)

    @cached_property
    def start(self) -> Solution:
        """The solution of the starting plan, less each route that cannot have those times here."""
        decisions, name = self.decisions, self.night.network.line_name
        solution = self.within_bounds(decisions.encode(decisions.start))
        taken = decisions.plan(solution).lines
        refused = [own.line for own in decisions.start.without_blocks().lines if own not in taken]
        solution.matrix[np.isin(name[decisions.movable], name[refused])] = 0
        return solution

    @cached_property
    def unchanged(self) -> Candidate:
        """The published timetable as a candidate."""
        solution, cost = self.decisions.published(), self.objective(self.published)
        return Candidate(solution, Plan(), self.published, cost, self.published_violations)

    @property
    def cost_per_line(self) -> float:
        """The riders' ride-seconds as published, for each movable line: the scale of a move."""
        score = self.published.score
        return 60 * score.cost_per_rider * score.riders / max(1, len(self.decisions.lines))

    @property
    def change_costs(self) -> ChangeCosts:
        """What each change must save to be worth making."""
        return ChangeCosts.of(self.cost_per_line, self.settings)

    def limits_of(self, kind: type[Kind]) -> list[Kind]:
        """Return the problem's limits of a class."""
        return [own for own in self.limits if isinstance(own, kind)]

    def check(self, solution: Solution, limits: Iterable[Limit] | None = None) -> Candidate:
        """Route a solution and check it; by default, against the limits that are not lazy."""
        if not solution.changed.any():
            return self.unchanged
        plan = self.plan(solution)
        evaluation = self.evaluator.evaluate(plan.timetable(self.night), trimmed=True)
        cost = self.objective(evaluation) + float(self.change_costs.of_rows(solution.matrix).sum())
        cost += self.change_costs.bus_change * plan.trips_reassigned(self.night)
        limits = (own for own in self.limits if not own.lazy) if limits is None else limits
        violations = find_violations(limits, plan, evaluation)
        return Candidate(solution.copy(), plan, evaluation, cost, violations)

    def plan(self, solution: Solution) -> Plan:
        """Return the plan that a solution describes, with its blocks."""
        return self.planner.with_blocks(self.decisions.plan(solution))

    def decode(self, solution: Solution) -> DecodedSolution:
        """Work out a solution's trips. A line outside its bounds is put back as published."""
        return decode(self.tables, solution)

    def within_bounds(self, solution: Solution) -> Solution:
        """Return a solution with each line that is outside its bounds put back as published."""
        return solution.with_matrix(decode(self.tables, solution, usage=False).variables)

    def objective(self, evaluation: TimetableEvaluation) -> float:
        """Return the budget's objective, and in a plan for delays what they add to transfers."""
        on_time = self.budget.objective(evaluation)
        if not self.settings.plans_for_delays:
            return on_time
        return on_time + transfer_risk(self.night.network, evaluation.journeys, self.settings)
