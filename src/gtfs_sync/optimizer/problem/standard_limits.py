"""The form of a limit that is also a standard, which ``diff`` and the report show."""

from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.evaluation.standards import Standard, Versions
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS, Cap
from gtfs_sync.optimizer.problem.problem import Limit, Problem, Violation


class StandardLimit(Limit):
    """A standard that can be measured between any two versions of a night."""

    lifted_by = "standards"

    @classmethod
    def of(cls, problem: Problem) -> Sequence[Limit]:
        """Return it unless the standards are lifted."""
        return [cls(problem)] if problem.settings.standards else []

    @classmethod
    @abstractmethod
    def measure(cls, versions: Versions) -> Standard:
        """Return the new version's worst value, beside the limit."""

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield by how much the standard is passed."""
        if plan != Plan():
            standard = self.measure(versions_of(self.problem, plan, evaluation))
            if standard.excess and not standard.lifted:
                yield Violation(standard.excess, standard.name)


class UsageStandardLimit(StandardLimit):
    """A standard on how much one ``column`` of the usage matrix grows, in so much a ``unit``."""

    key: ClassVar[str]
    column: ClassVar[int]
    unit: ClassVar[float] = 1

    @classmethod
    def growth(cls, versions: Versions) -> float:
        """Return by how much the column may grow: by default, not at all."""
        return 0

    @classmethod
    def measure(cls, versions: Versions) -> Standard:
        """Return by how much it has grown."""
        was, now = (own.matrix[ALL_FLEETS, cls.column] for own in (versions.before, versions.after))
        return Standard(
            cls.key, max(0.0, float(now - was)) / cls.unit, cls.growth(versions) / cls.unit
        )

    def caps(self) -> Iterator[tuple[Cap, float]]:
        """Yield its cap, whose excess the annealer penalizes."""
        today = versions_of(self.problem, Plan(), self.problem.published)
        cap = Cap(ALL_FLEETS, self.column, self.column + 1, self.measure(today).name, self.unit)
        yield cap, today.before.matrix[ALL_FLEETS, self.column] + self.growth(today)


def versions_of(problem: Problem, plan: Plan, evaluation: TimetableEvaluation) -> Versions:
    """Return the published night and a plan's, with the lines whose headways were prescribed."""
    night, settings = problem.night, problem.settings
    asked = {own.line for own in problem.decisions.lines if own.has_prescribed_headway(settings)}
    return Versions(
        night,
        night.with_timetable(evaluation.timetable),
        problem.published.vehicles,
        evaluation.vehicles,
        settings,
        tuple(own.line for own in plan.lines if own.line in asked and own.headway),
    )
