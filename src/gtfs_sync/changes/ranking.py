"""Choosing the changes that are worth suggesting: route the likeliest, and chain the best."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice

from gtfs_sync.changes.candidates import CUT, FREE, PURCHASE, Candidates
from gtfs_sync.changes.scoring import ChangeScorer, Outcome
from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.evaluation.expected import new_journeys
from gtfs_sync.model.changes import Change
from gtfs_sync.model.plan import Plan
from gtfs_sync.optimizer.limits.connections import ConnectionLimit
from gtfs_sync.optimizer.limits.fleet_caps import FleetCapLimit
from gtfs_sync.optimizer.limits.layovers import LayoverLimit
from gtfs_sync.optimizer.limits.route_rules import RouteRuleLimit

NOTABLE_SHARE = 0.001
"""The fewest new journeys that are worth a word, as a share of today's riders."""

_CHAINED = 3  # routed changes that get their blocks and limits, for each that is wanted
_LEAST_HOURS = 1 / 60
_NEVER_BROKEN = ConnectionLimit, LayoverLimit, RouteRuleLimit


def merit(kind: str, saving: float, hours: float) -> float:
    """Return what changes of a kind are ranked by, highest first: the saving, or that an hour."""
    return saving if kind == FREE else saving / max(abs(hours), _LEAST_HOURS)


class Ranking:
    """Ranks the candidates of a night by their gain on time, with the risk of missed transfers."""

    def __init__(self, scorer: ChangeScorer) -> None:
        self._scorer, self._problem = scorer, scorer.problem
        self._candidates = Candidates(scorer.problem, scorer.names)

    def best(self, kind: str, count: int, tried: int) -> list[str]:
        """Return the best ``count`` of the ``tried`` likeliest of a kind, each for another route.

        Those that keep the standards come before those that do not.
        """
        paid, routed = self._rider_minutes(Plan()), []
        for text, plan in islice(self._plans(self._candidates.of_kind(kind)), tried):
            hours = self._running_hours(plan)
            if kind == FREE or (hours < 0) == (kind == CUT):
                routed.append((-merit(kind, paid - self._rider_minutes(plan), hours), text))
        shortlist = _by_route((text for _, text in sorted(routed)), 2)[: _CHAINED * count]
        today, ranked = self._problem.unchanged.cost, []
        for outcome in self._of_kind(kind, shortlist):
            gain = today - self._problem.objective(outcome.evaluation)
            if gain > 0 or kind == CUT:
                breaks = bool(outcome.standards_broken)
                ranked.append((breaks, -merit(kind, gain, outcome.hours), outcome.changes[0]))
        return _by_route((text for *_, text in sorted(ranked)), 1)[:count]

    def later_last_bus(self) -> list[str]:
        """Return the later last bus that opens most journeys for an hour, if any opens some.

        It would never rank as a saving, since nobody sets out today when there is no bus.
        """
        problem, night = self._problem, self._scorer.night
        if problem.assumptions.closed is None:
            return []
        possible = (text for text, _ in self._plans(self._candidates.later_last_buses()))
        shortlist = _by_route(possible, 1)[:_CHAINED]
        ranked = []
        for own in self._of_kind(PURCHASE, shortlist):
            new = night.with_timetable(own.evaluation.timetable)
            if (share := new_journeys(new, problem.assumptions, problem.settings)) >= NOTABLE_SHARE:
                ranked.append((-merit(PURCHASE, share, own.hours), own.changes[0]))
        return [text for _, text in sorted(ranked)[:1]]

    def _plans(self, texts: Iterable[str]) -> Iterator[tuple[str, Plan]]:
        """Yield those that can be made just as they are written, each plan once."""
        seen = {Plan()}
        for text in texts:
            with suppress(GtfsSyncError):
                draft = self._scorer.draft([text])
                if not draft.remarks and (plan := draft.plan) not in seen:
                    seen.add(plan)
                    yield text, plan

    def _rider_minutes(self, plan: Plan) -> float:
        problem, night = self._problem, self._scorer.night
        return problem.evaluator.rider_minutes(
            problem.assumptions.trimmed(night, plan.timetable(night))
        )

    def _running_hours(self, plan: Plan) -> float:
        running, trips = self._scorer.night.timetable.running_time, self._scorer.names.trips
        now = sum(int(running[trip.source]) for own in plan.lines for trip in own.trips)
        return (now - sum(int(running[trips[own.line]].sum()) for own in plan.lines)) / 3600

    def _of_kind(self, kind: str, texts: Iterable[str]) -> Iterator[Outcome]:
        """Score these changes, and yield those that can be run and are what their kind says."""
        for outcome in (self._scorer.score([text]) for text in texts):
            refused = (*_NEVER_BROKEN, FleetCapLimit) if kind == FREE else _NEVER_BROKEN
            saves_hours = outcome.hours < 0
            breaks = any(isinstance(limit, refused) for limit in outcome.broken.values())
            if not breaks and (kind == FREE or saves_hours == (kind == CUT)):
                yield outcome


def _by_route(texts: Iterable[str], most: int) -> list[str]:
    """Return these changes in order, with at most so many for each route."""
    kept: list[tuple[str, str]] = []
    for text in texts:
        route = Change.parse(text).route
        kept += [(route, text)] * (sum(own == route for own, _ in kept) < most)
    return [text for _, text in kept]
