"""A route with a headway range in its rule runs within that range."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.headway_options import HeadwayOptions
from gtfs_sync.optimizer.problem.problem import Constraint, Problem, Violation
from gtfs_sync.optimizer.problem.solution import HEADWAY, Solution
from gtfs_sync.optimizer.problem.tables import ProblemTables

_PENALTY = 10  # for each line, in the unit of one required connection that is just missed


@dataclass(frozen=True)
class HeadwayRangeConstraint(Constraint):
    """A line whose published gaps are outside the range takes a new headway.

    That is enough, because only headways within the range are offered. ``route_names`` has
    these lines, by their index among the movable ones.
    """

    route_names: Mapping[int, str]

    @classmethod
    def of(cls, problem: Problem) -> "HeadwayRangeConstraint | None":
        """Return the constraint if some line is outside its range as published."""
        names = {
            index: problem.night.network.route_of(line.line).name
            for index, line in enumerate(problem.decisions.lines)
            if not line.keeps_headway_rule
        }
        return cls(names) if names else None

    def violations(
        self, solution: Solution, evaluation: TimetableEvaluation
    ) -> Iterator[Violation]:
        """Yield an amount of 1 for each line that still has its published gaps."""
        for index, name in self.route_names.items():
            if solution.headway_option[index] == 0:
                yield Violation(1, f"the headway range of route {name}")


@inlined
def headway_range_penalty(tables: ProblemTables, decoded: DecodedSolution) -> float:
    """Return the annealer's penalty for the lines that are outside their range."""
    lines = 0
    for line in range(len(tables.lines)):
        lines += tables.lines[line].needs_new_headway and decoded.variables[line, HEADWAY] == 0
    return float(_PENALTY * lines)


def unreachable_ranges(decisions: DecisionSpace) -> Iterator[str]:
    """Yield a sentence for each line that has no headway within its range."""
    settings = decisions.settings
    for line, headway_options in zip(decisions.lines, decisions.headway_options, strict=True):
        if line.keeps_headway_rule or len(headway_options) > 1:
            continue
        rule = line.rule
        if settings.frequencies == "keep":
            cause = 'frequencies = "keep" forbids a new one'
        elif len(HeadwayOptions(line, settings, decisions.links).find()) > 1:
            cause = "it keeps its trips, because a connection must hold from them"
        else:
            others = "the first and last trips" if rule.max_shift is None else "its max_shift"
            cause = (
                f"no candidate headway fits that range and {others} (a headway "
                "is never longer than 30 minutes or today's; set frequencies for other candidates)"
            )
        limits = ("at least", rule.min_headway), ("at most", rule.max_headway)
        wanted = " and ".join(f"{word} {minutes:g}" for word, minutes in limits if minutes)
        gaps = "–".join(f"{gap / 60:g}" for gap in sorted({line.gaps.min(), line.gaps.max()}))
        yield f"route {rule.route} must have a headway of {wanted} minutes, not {gaps}, but {cause}"
