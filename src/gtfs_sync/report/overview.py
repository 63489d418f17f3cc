"""A day type's outcome in plain sentences, for the summary and for the report's first page.

They say what changes, what riders get, who loses, what the depot needs, and what to beware of.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from gtfs_sync.analysis.blocks import block_changes
from gtfs_sync.analysis.impact import Impact
from gtfs_sync.api.comparison import Comparison, NightChange
from gtfs_sync.api.headline import is_clear, journey_change, with_error
from gtfs_sync.api.inputs import Inputs
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.result import Result
from gtfs_sync.api.spending import Spending, money
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.evaluation.standards import Standard
from gtfs_sync.model.window import Window
from gtfs_sync.model.wording import counted, share
from gtfs_sync.parallel.control import StopReason
from gtfs_sync.report.breaches import Breach, find_breaches, limits_on, subject_of
from gtfs_sync.report.expected import never_served
from gtfs_sync.report.phrases import crowding, joined, route, sentence
from gtfs_sync.report.route_changes import RouteChange, describe_routes
from gtfs_sync.report.standards import pulses_left
from gtfs_sync.report.terminal.reliability import late_remark

_NOTABLE_SHARE = 0.01  # of journeys that become possible
_MOST_ROUTES, _MOST_PULSES = 3, 2


@dataclass(frozen=True, eq=False)
class Overview:
    """One ``night`` of a comparison. A ``result`` adds what only the optimizer knows."""

    night: NightChange
    comparison: Comparison
    result: Result | None = None

    @cached_property
    def planned(self) -> NightResult | None:
        """The result's own account of this day type."""
        nights = self.result.nights if self.result else ()
        return next((own for own in nights if own.date == self.night.date), None)

    @cached_property
    def routes(self) -> list[RouteChange]:
        """What changes on each route, the planner's own changes first, and then the greatest."""
        own = self.planned
        kept = own.planned.kept.lines if own and own.planned.kept else ()
        asked = {own.night.network.route_of(line.line).id for line in kept} if own else set()
        return sorted(describe_routes(self.night), key=lambda route: route.id not in asked)

    @cached_property
    def spendings(self) -> list[Spending]:
        """The change in bus-hours on every day type that changes."""
        if self.result:
            return [self.result.spending(own) for own in self.result.nights if own.plan.lines]
        nights = self.comparison.nights
        return [own.spending for own in nights if own.spending and own.changed_lines]

    @property
    def hours_a_year(self) -> float:
        """The change in bus-hours over a year of those day types."""
        return sum(own.hours * own.nights_a_year for own in self.spendings)

    @property
    def period(self) -> str:
        """``night`` or ``day``."""
        return period_of(self.comparison.window)

    def riders(self, impact: Impact) -> Iterator[str]:
        """Say what riders get in minutes on the clock, and then their ``saving``."""
        if expected := self.night.expected:
            before, after = expected.before.journey_minutes, expected.after.journey_minutes
            yield f"The average journey of {before:.1f} minutes {journey_change(before, after)}."
        yield from self.saving(impact)

    def saving(self, impact: Impact) -> Iterator[str]:
        """Give the one saving, and the journeys that become possible, which are no part of it."""
        if (expected := self.night.expected) is None:
            verb = "save" if impact.saving >= 0 else "lose"
            yield f"With buses on time, riders {verb} {abs(impact.saving):.1%} of their time."
            yield from self.retiming()
            return
        if is_clear(expected):
            verb = "save" if expected.saving > 0 else "lose"
            gain = f"riders {verb} {with_error(expected, signed=False)} of their time"
        else:
            gain = f"the saving is {with_error(expected)}, which cannot be told from zero"
        yield f"Counting waits and walks extra, {gain}."
        if expected.new_journeys_share >= _NOTABLE_SHARE:
            yield f"{share(expected.new_journeys_share)} more journeys become possible."
        yield from self.retiming()

    def losers(self, impact: Impact) -> Iterator[str]:
        """Say how many riders lose, on which routes, and how many lose much."""
        pairs, worst = impact.pairs, {own.key: own.worst for own in impact.standards}
        gain = f"{share(pairs.better_off)} of riders gain".capitalize()
        if not pairs.worse_off:
            yield f"{gain}, and none lose." if pairs.better_off else "No riders lose."
        else:
            names = joined([route(name, 20) for name in impact.losing_routes[:_MOST_ROUTES]], 3)
            where = f", above all on {'route' + 's' * (len(impact.losing_routes) > 1)} {names}"
            yield sentence(f"{gain} and {share(pairs.worse_off)} lose{where * bool(names)}")
        much = f"{100 * self.comparison.settings.service.loss_share:g}%"
        harms = (
            (worst["losers"], f"over {much} of their time"),
            (min(1, worst["last_connections"]), "a last connection"),
        )
        found = [f"{max(part, 0.001):.1%} lose {harm}" for part, harm in harms if part]
        if found:
            yield f"{', and '.join(found)}."

    def depot(self, impact: Impact) -> Iterator[str]:
        """Say how many buses the window's own routes need, and how their work changes."""
        before, after = (own.buses for own in impact.resources)
        buses = counted(after, "bus") + (", as today" if before == after else f", not {before:,}")
        pull_outs = more_or_fewer(impact.after.pull_outs - impact.before.pull_outs, "pull-out")
        yield f"The service needs {buses}, and {pull_outs}."
        own = self.planned
        if moved := own and block_changes(own.night, own.plan).trips_reassigned:
            yield f"{counted(moved, 'trip')} {'changes' if moved == 1 else 'change'} bus."

    def cost(self, impact: Impact) -> Iterator[str]:
        """Say what that takes in bus-hours and in money, for one night and for a year."""
        spent, today = self.night.spending, impact.before.bus_hours_in_window
        assert spent is not None
        if changes := round(spent.hours, 1):
            change = f"{'rise' if changes > 0 else 'fall'} by {abs(changes):,.1f}"
            yield f"Bus-hours {change} a {self.period}, from {today:,.1f} ({spent.share:+z.1%})."
        else:
            yield f"Bus-hours stay at {today:,.1f} a {self.period}."
        yield from self.year()

    def year(self) -> Iterator[str]:
        """Say what all the day types that change come to in a year, and in money if it is known."""
        spent, settings, hours = self.night.spending, self.comparison.settings, self.hours_a_year
        if not (spent and round(hours)):
            return
        nights = round(sum(own.nights_a_year for own in self.spendings))
        alone = len(self.spendings) == 1
        year = f"a year of {counted(nights, 'such ' * alone + self.period)}"
        opening = "That" if alone else "With the other day types, that"
        if (price := settings.cost_per_hour) is None:
            yield f"{opening} is {more_or_fewer(round(hours), 'bus-hour')} in {year}."
            return
        nightly, yearly = (money(abs(own) * price, settings) for own in (spent.hours, hours))
        verb, verb_a_year = ("costs" if own > 0 else "saves" for own in (spent.hours, hours))
        priced = "That" if settings.currency else f"At {price:,g} an hour, that"
        first = f"{priced} {verb} {nightly}"
        if alone:
            yield f"{first} a {self.period}, or {yearly} {year}."
        else:
            yield f"{first} a {self.period}. {opening} {verb_a_year} {yearly} {year}."

    @cached_property
    def standards(self) -> list[Standard]:
        """The service standards: over all dates where the optimizer has measured them."""
        measured, spanning = self.planned or self.night.impact, self.comparison.one_timetable
        if not (measured and spanning and self.night.changed_lines):
            return []
        return [*measured.standards, spanning]

    @cached_property
    def breaches(self) -> list[Breach]:
        """The limits that are broken."""
        return find_breaches(self.planned.broken if self.planned else (), self.standards)

    def retiming(self) -> Iterator[str]:
        """Say what the search added to a planner's own changes, if it ran around any."""
        own = self.planned
        if own is None or own.planned.kept is None:
            return
        if gain := own.planned.details["saving_from_retiming"]:
            yield f"Retiming the other routes adds {gain:.1%} to your own changes."
        else:
            yield "No retiming of the other routes surely adds to your own changes."

    def cautions(self) -> Iterator[str]:
        """Yield what a reader must know before trusting the plan, besides the broken limits."""
        expected, own = self.night.expected, self.planned
        if lifted := [subject_of(s) for s in self.standards if s.excess and s.lifted]:
            yield f"The plan sets aside {limits_on(lifted)}."
        if expected and expected.saving > 0 and (loss := expected.loss()):
            yield f"A gain is not certain: {loss}."
        if own and own.worse_than_published and own.forced_by:
            yield f"It is worse than published, in order to keep {own.describe_force()}."
        if own and own.forced_by:  # otherwise a missed pulse is a broken limit
            yield from islice(pulses_left(own.service_cuts), _MOST_PULSES)
        if own and own.blocks_redone and own.plan.lines and own.before.by_blocks:
            yield "The blocks did not fit the new times, and are worked out anew."
        if late := self.night.late or (own and own.late):
            yield late_remark(late)
        if self.night.impact and self.night.impact.full_trips:
            yield crowding(self.night.impact.full_trips)


def why_unchanged(result: Result, night: NightResult) -> Iterator[str]:
    """Say why no trip of a result moves, given its commonest day type."""
    searched = night.stopped in (StopReason.WORK_DONE, StopReason.TIME_LIMIT)
    if result.changed:
        yield "Only the blocks change."
    elif night.left_alone or searched:
        # A diagnosis names the limit that refused the best plan.
        reason = None if result.diagnosis and not night.withdrawn else night.left_alone
        yield reason or "No surely better plan was found."
    else:
        yield result.headline()[0]
    if not result.changed and result.feed is not result.inputs.schedule.feed:
        yield "Only timed transfers are added to the feed."


def period_of(window: Window) -> str:
    """Return ``night`` for a window whose middle is between 22:00 and 05:00, or else ``day``."""
    return "day" if 5 <= (window.start + window.end) / 2 / 3600 % 24 < 22 else "night"


def more_or_fewer(count: int, noun: str) -> str:
    """Return ``2 more pull-outs``, ``1 fewer pull-out`` or ``no more pull-outs``."""
    number, nouns = counted(abs(count), noun).split(" ", 1)
    return f"{number if count else 'no'} {'fewer' if count < 0 else 'more'} {nouns}"


def demand_cautions(inputs: Inputs, simulated: ExpectedSaving | None) -> Iterator[str]:
    """Yield how far the riders and the published times are known, where that is in doubt."""
    if inputs.estimated:
        yield "Demand is estimated, not counted; give your own with --demand."
    if omitted := sum(rows.share for rows in inputs.left_out):
        yield f"The figures leave out {share(omitted)} of the file's riders."
    yield from never_served(simulated)
    if lines := len(frozenset().union(*(night.assumed_phase for night in inputs.nights))):
        yield f"Today's minutes are assumed on {counted(lines, 'line')} with only a headway."


def was_interrupted(nights: Sequence[NightResult]) -> bool:
    """Return whether the user stopped the search."""
    return any(night.stopped == StopReason.INTERRUPTED for night in nights)
