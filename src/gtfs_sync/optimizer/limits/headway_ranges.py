"""A route with a headway range in its rule runs within that range."""

from collections.abc import Iterator

from gtfs_sync.evaluation.evaluator import TimetableEvaluation
from gtfs_sync.kernels.compiled import inlined
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.feasibility import DecodedSolution
from gtfs_sync.optimizer.problem.headway_options import HeadwayOptions
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.problem import Limit, Violation
from gtfs_sync.optimizer.problem.solution import HEADWAY
from gtfs_sync.optimizer.problem.tables import ProblemTables

_PENALTY = 10  # for each line, in the unit of one required connection that is just missed


class HeadwayRangeLimit(Limit):
    """Every gap of such a route is within its range.

    For the annealer it is enough that a line outside it takes a new headway, because only headways
    within the range are offered.
    """

    def violations(self, plan: Plan, evaluation: TimetableEvaluation) -> Iterator[Violation]:
        """Yield an amount of 1 for each line that is outside its range."""
        night = self.problem.night.with_timetable(evaluation.timetable)
        for own in self.problem.decisions.lines:
            if own.rule.has_range and not LineBounds(night, own.line, own.rule).keeps_headway_rule:
                name = night.network.route_of(own.line).name
                yield Violation(1, f"the headway range of route {name}", (own.line,))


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
