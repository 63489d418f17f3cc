"""The problem that every method solves, the form of its constraints, and a method's result."""

from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import ClassVar, NamedTuple, TypeVar

from gtfs_sync.evaluation.assumptions import Assumptions
from gtfs_sync.evaluation.evaluator import Evaluator, TimetableEvaluation
from gtfs_sync.evaluation.transfer_risk import transfer_risk
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.settings import Settings
from gtfs_sync.optimizer.problem.budget import Budget
from gtfs_sync.optimizer.problem.change_costs import ChangeCosts
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution, decode
from gtfs_sync.optimizer.problem.solution import Solution
from gtfs_sync.optimizer.problem.tables import ProblemTables, build_tables
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.vehicles.planner import BlockPlanner


class Violation(NamedTuple):
    """A constraint that a plan breaks.

    ``amount`` is above zero, in the constraint's own unit. ``message`` names the limit for the
    planner, and completes the sentence "The plan breaks …".
    """

    amount: float
    message: str


class Constraint(ABC):
    """A limit on the plans of one night.

    It keeps only what it needs of the problem, because it is sent back from a worker with the plan.

    Attributes
    ----------
    lazy
        It is checked only on a plan that is about to be accepted, not on every plan found.
    written_tolerance
        The amount that is put down to rounding when the written feed is checked. None exempts the
        written feed, for a constraint that rests on more than that feed's own score.
    on_riders
        It holds for the problem's own riders, and says nothing of another sample of them.
    """

    lazy: ClassVar[bool] = False
    written_tolerance: ClassVar[float | None] = 0.0
    on_riders: ClassVar[bool] = False

    @classmethod
    @abstractmethod
    def of(cls, problem: "Problem") -> "Constraint | None":
        """Return the constraint for a problem, or None where it does not apply."""

    @abstractmethod
    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield the ways in which a solution, evaluated by the exact router, breaks it."""


Kind = TypeVar("Kind", bound=Constraint)


def find_violations(
    constraints: Iterable[Constraint], solution: Solution, evaluation: TimetableEvaluation
) -> list[Violation]:
    """Return the violations of these constraints. Those with one message are added up."""
    amounts: dict[str, float] = defaultdict(float)
    for constraint in constraints:
        for amount, message in constraint.violations(solution, evaluation):
            amounts[message] += amount
    return [Violation(amount, message) for message, amount in amounts.items()]


@dataclass(frozen=True, eq=False)
class Problem:
    """A night with its riders, decision variables, budget and constraints.

    Attributes
    ----------
    published
        The evaluation of the published timetable.
    tables
        The decision space and the budget as kernels read them.
    """

    decisions: DecisionSpace
    evaluator: Evaluator
    published: TimetableEvaluation
    budget: Budget
    planner: BlockPlanner
    tables: ProblemTables
    constraints: tuple[Constraint, ...] = ()

    @classmethod
    def of(
        cls, decisions: DecisionSpace, evaluator: Evaluator, kinds: Iterable[type[Constraint]]
    ) -> "Problem":
        """Return a problem with those constraints that apply. Each sees the ones before it."""
        published = evaluator.evaluate()
        budget = Budget.of(evaluator.vehicles, published.vehicles, decisions.movable)
        planner = BlockPlanner(evaluator.vehicles, decisions.movable, budget.counts)
        tables = build_tables(decisions, budget, planner)
        movable_usage = decode(tables, decisions.published()).totals
        tables = tables._replace(fixed_usage=published.vehicles.matrix - movable_usage)
        problem = cls(decisions, evaluator, published, budget, planner, tables)
        for kind in kinds:
            if constraint := kind.of(problem):
                problem = replace(problem, constraints=(*problem.constraints, constraint))
        return problem

    @property
    def night(self) -> Night:
        """The night as published."""
        return self.evaluator.night

    @property
    def settings(self) -> Settings:
        """The settings under which plans are scored."""
        return self.evaluator.settings

    @property
    def demand(self) -> Demand:
        """The riders who are scored."""
        return self.evaluator.demand

    @property
    def assumptions(self) -> Assumptions:
        """The pulses and the riders under which plans are scored."""
        return self.evaluator.assumptions

    @property
    def cost_per_line(self) -> float:
        """The riders' ride-seconds as published, for each movable line: the scale of a move."""
        score = self.published.score
        return 60 * score.cost_per_rider * score.riders / max(1, len(self.decisions.lines))

    @property
    def change_costs(self) -> ChangeCosts:
        """What each change must save to be worth making."""
        return ChangeCosts.of(self.cost_per_line)

    @property
    def eager_constraints(self) -> tuple[Constraint, ...]:
        """The constraints that are not lazy."""
        return tuple(constraint for constraint in self.constraints if not constraint.lazy)

    @cached_property
    def published_violations(self) -> list[Violation]:
        """The constraints that the published timetable breaks, which force a change."""
        return self.violations(self.decisions.published(), self.published)

    def find(self, kind: type[Kind]) -> Kind | None:
        """Return the problem's constraint of a class, if it has one."""
        return next((own for own in self.constraints if isinstance(own, kind)), None)

    def constraint(self, kind: type[Kind]) -> Kind:
        """Return the constraint of a class that every problem has."""
        if found := self.find(kind):
            return found
        raise LookupError(f"the problem has no {kind.__name__}")

    def replacing(self, constraint: Constraint) -> "Problem":
        """Return the problem with this constraint in place of its own of that class."""
        own = self.constraint(type(constraint))
        return replace(
            self, constraints=tuple(constraint if c is own else c for c in self.constraints)
        )

    def violations(self, solution: Solution, evaluation: TimetableEvaluation) -> list[Violation]:
        """Return every violation of every constraint."""
        return find_violations(self.constraints, solution, evaluation)

    def is_feasible(self, solution: Solution, evaluation: TimetableEvaluation) -> bool:
        """Return whether a solution keeps every constraint. It stops at the first violation."""
        return not any(any(own.violations(solution, evaluation)) for own in self.constraints)

    def plan(self, solution: Solution) -> Plan:
        """Return the plan that a solution describes, with its blocks."""
        return self.planner.with_blocks(self.decisions.plan(solution))

    def evaluate(self, solution: Solution) -> TimetableEvaluation:
        """Score a solution with the exact router."""
        return self.evaluator.evaluate(self.plan(solution).timetable(self.night))

    def decode(self, solution: Solution) -> DecodedSolution:
        """Work out a solution's trips. A line outside its bounds is put back as published."""
        return decode(self.tables, solution)

    def within_bounds(self, solution: Solution) -> Solution:
        """Return a solution with each line that is outside its bounds put back as published."""
        return solution.with_matrix(decode(self.tables, solution, usage=False).variables)

    def penalized_cost(self, solution: Solution, evaluation: TimetableEvaluation) -> float:
        """Return what every method minimizes: the objective plus the change costs."""
        return self.objective(evaluation) + float(self.change_costs.of_rows(solution.matrix).sum())

    def objective(self, evaluation: TimetableEvaluation) -> float:
        """Return the budget's objective, and in a plan for delays what they add to transfers."""
        on_time = self.budget.objective(evaluation)
        if not self.settings.plans_for_delays:
            return on_time
        return on_time + transfer_risk(self.night.network, evaluation.journeys, self.settings)


@dataclass(frozen=True)
class SolveResult:
    """A method's best solution with its plan and exact evaluation, and why the method stopped.

    ``details`` is whatever else the method reports, as JSON values. ``refused`` names the limit
    that a cheaper plan broke on the final check, if one did. ``cut_short`` says that a time limit
    left less than the usual amount of search.
    """

    solution: Solution
    plan: Plan
    evaluation: TimetableEvaluation = field(compare=False, repr=False)
    stopped: StopReason
    details: dict[str, object] = field(default_factory=dict)
    refused: str | None = None
    cut_short: bool = False
