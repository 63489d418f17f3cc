"""The best plan found so far that keeps every rule."""

from collections.abc import Callable
from typing import NamedTuple

from gtfs_sync.evaluation.evaluator import Assessment
from gtfs_sync.model.arrays import Ints
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.constraints.idle_holds import has_idle_holds, without_idle_holds
from gtfs_sync.optimizer.problem.problem import Problem

Rank = tuple[int, float]
Unfair = Callable[[Ints, Assessment], bool]

_CLOSE = 1e-4  # a plan that promises less than this over a confirmed one is not worth routing


class _Entry(NamedTuple):
    rank: Rank
    genes: Ints
    faults: list[str]
    idle: bool


class Incumbent:
    """Collects scored plans, starting with the published timetable."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._entries: list[_Entry] = []
        self._assessment: Assessment | None = None
        self.offer(problem.freedom.published(), problem.published)

    def offer(self, genes: Ints, assessment: Assessment, unfair: bool = False) -> Rank:
        """Remember a plan, and return its rank: how many rules it breaks, then its merit."""
        faults = self._problem.faults(genes, assessment)
        faults += ["the care for riders just outside the window"] * unfair
        rank = len(faults), self._problem.merit(genes, assessment)
        if not self._entries or rank < self._entries[0].rank:
            self._assessment = assessment
        idle = has_idle_holds(self._problem, genes, assessment)
        self._entries.append(_Entry(rank, genes.copy(), faults, idle))
        self._entries.sort(key=lambda entry: entry.rank)
        return rank

    @property
    def genes(self) -> Ints:
        """The best plan's genes; while none keeps every rule, the nearest one's."""
        return self._entries[0].genes.copy()

    @property
    def assessment(self) -> Assessment:
        """The best plan's score."""
        self._assessment = self._assessment or self._problem.assess(self.genes)
        return self._assessment

    def forget_idle_holds(self) -> None:
        """Drop the plans whose merit rests on holds that would have to go."""
        if self._entries[0].idle:
            self._assessment = None
        self._entries = [entry for entry in self._entries if not entry.idle]

    def reviewed(self, unfair: Unfair) -> "Incumbent":
        """Return the best plans scored anew by the router, down to one that keeps every rule."""
        final = Incumbent(self._problem)
        for tried, ((broken, merit), genes, _, _) in enumerate(self._entries):
            if broken or final._entries[0].rank <= (0, merit + _CLOSE * abs(merit) * bool(tried)):
                break
            scored = without_idle_holds(self._problem, genes)
            final.offer(*scored, unfair(*scored))
        return final

    def confirm(self, unfair: Unfair = lambda *_: False) -> Plan:
        """Return the best plan that still keeps every rule when the router has had the last word.

        Raises
        ------
        GtfsSyncError
            If there is none, which needs rules that the published timetable breaks.
        """
        best = self.reviewed(unfair)._entries[0]
        if best.faults:
            raise self._problem.conflict(self._entries[0].faults or best.faults)
        return self._problem.freedom.plan(best.genes)
