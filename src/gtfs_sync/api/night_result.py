"""One day type of a result, before and after."""

import datetime
from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, asdict, dataclass, field
from functools import cached_property

import numpy as np

from gtfs_sync.analysis.blocks import block_changes
from gtfs_sync.analysis.service_cuts import ServiceCut, service_cuts
from gtfs_sync.api.inputs import (
    describe_night,
)
from gtfs_sync.evaluation.contributions import Contribution
from gtfs_sync.evaluation.expected import ExpectedSaving, no_sure_gain
from gtfs_sync.evaluation.loads import FullTrip
from gtfs_sync.evaluation.pulses import Pulse
from gtfs_sync.evaluation.reliability import LateComparison
from gtfs_sync.evaluation.standards import Standard
from gtfs_sync.model.night import Night
from gtfs_sync.model.plan import LinePlan, Plan
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import listed
from gtfs_sync.optimizer.solve import SolveResult
from gtfs_sync.parallel.control import StopReason

_NAMED = 3


@dataclass(frozen=True, eq=False)
class NightResult:
    """A day type before and after, scored on ``date``. ``after`` is of the revised feed.

    ``before``, ``after`` and ``saving`` are nominal: on time, with even arrivals and no bus
    waiting. What riders can count on is ``expected``.

    Attributes
    ----------
    worse_than_published
        For today's riders on time, in cost or in unserved riders. Only rules that the published
        timetable breaks allow it.
    late
        Where ``robust`` is written out as true, both timetables for riders who see no delay.
    full_trips
        The trips of the revised feed whose load passes the capacity.
    withdrawn
        Why the plan that was found is not written, as a clause.
    standards, pulses
        The service standards with the plan's worst values, and the published timed-transfer points.
    on_time
        Both scores on time, for today's riders and with buses that wait at pulses.
    unseen_saving
        The nominal saving on a sample of the demand that the search never saw, if it is drawn.
    price_saved
        The ride-minutes a rider by which its buses cost less than today's, if they have a price.
    forced_by
        The rules that the published timetable breaks, and for which the plan may be worse.
    broken, blocks_redone
        For a plan from a file: the limits other than standards that it breaks, and whether its
        trips had to be chained anew.
    """

    date: datetime.date
    dates: tuple[datetime.date, ...] = field(repr=False)
    before: Score
    after: Score
    night: Night = field(repr=False)
    planned: SolveResult = field(repr=False)
    worse_than_published: bool = False
    late: LateComparison | None = field(default=None, repr=False)
    full_trips: tuple[FullTrip, ...] = field(default=(), repr=False)
    simulate: Callable[[], ExpectedSaving] | None = field(default=None, repr=False)
    withdrawn: str | None = None
    rank_routes: Callable[[], list[Contribution]] = field(default=list, repr=False)
    _: KW_ONLY
    score_timing: Callable[[], Score | None] = field(repr=False)
    standards: tuple[Standard, ...] = field(repr=False)
    pulses: tuple[Pulse, ...] = field(repr=False)
    on_time: tuple[Score, Score] = field(repr=False)
    unseen_saving: float | None = field(repr=False)
    price_saved: float | None = field(repr=False)
    forced_by: tuple[str, ...] = field(repr=False)
    broken: tuple[str, ...] = field(repr=False)
    blocks_redone: bool = field(default=False, repr=False)

    @cached_property
    def expected(self) -> ExpectedSaving | None:
        """Both feeds with delays, on nights that the plan was not chosen on, and the readings."""
        return self.simulate() if self.simulate else None

    @cached_property
    def contributions(self) -> list[Contribution]:
        """The changed routes, ranked by their part of the saving on time."""
        return self.rank_routes()

    @cached_property
    def timing_only(self) -> Score | None:
        """The score with each line that has a new headway or other trips put back, if any has."""
        return self.score_timing()

    @cached_property
    def service_cuts(self) -> list[ServiceCut]:
        """The lines that have fewer trips."""
        return service_cuts(self.night, self.plan, self.pulses)

    @property
    def limits_broken(self) -> list[str]:
        """What completes "The plan breaks …". Only a plan from a file can break a limit."""
        standards = [own.name for own in self.standards if own.excess and not own.lifted]
        return [*self.broken, *standards]

    @property
    def left_alone(self) -> str | None:
        """Why no line changes although a better plan was or may be found, as a sentence."""
        if self.planned.cut_short and not self.plan.lines:
            return "The time limit was too short to find a better plan. Give it more, or none."
        if self.withdrawn:
            return f"The best plan found is not worth a change: {self.withdrawn}."
        if self.planned.refused and not self.plan.lines:
            return f"The best plan found breaks {self.planned.refused}."
        return None

    @property
    def saving(self) -> float:
        """The share of the riders' nominal cost that is saved."""
        return self._saving_of(self.after)

    @property
    def timing_saving(self) -> float:
        """The saving that remains with every new headway put back as published."""
        return self._saving_of(self.timing_only or self.after)

    @property
    def plan(self) -> Plan:
        """The lines that change."""
        return self.planned.to_write

    @property
    def stopped(self) -> StopReason:
        """Why the search ended."""
        return self.planned.stopped

    def describe_force(self) -> str:
        """Name the rules that the published timetable breaks and the plan keeps."""
        return listed(self.forced_by, _NAMED, "; ")

    def to_dict(self) -> dict[str, object]:
        """Return this night's part of the JSON."""
        return describe_night(self.night) | {
            **(self.expected.to_dict() if self.expected else {}),
            "pulses": [pulse.to_dict() for pulse in self.pulses],
            "left_alone": self.left_alone,
            "before": asdict(self.before),
            "after": asdict(self.after),
            "saving": self.saving,
            "saving_from_timing": self.timing_saving,
            "saving_from_headways": self.saving - self.timing_saving,
            "saving_on_unseen_demand": self.unseen_saving,
            "stopped": self.stopped.value,
            "lines_changed": [self._describe(line) for line in self.plan.lines],
            "contributions": [asdict(route) for route in self.contributions],
            "standards": [standard.to_dict() for standard in self.standards],
            **block_changes(self.night, self.plan)._asdict(),
            "service_cuts": [cut.to_dict() for cut in self.service_cuts],
            "worse_than_published": self.worse_than_published,
            "published_breaks": list(self.forced_by),
            "over_capacity": [asdict(trip) for trip in self.full_trips],
            **({"late": self.late.to_dict()} if self.late else {}),
            **self.planned.details,
        }

    def _saving_of(self, score: Score) -> float:
        return share_saved(self.before.cost_per_rider, score.cost_per_rider)

    def _describe(self, line: LinePlan) -> dict[str, object]:
        network, timetable = self.night.network, self.night.timetable
        published = (timetable.line == line.line) & timetable.starts_in(self.night.window)
        return {
            "route_id": network.route_of(line.line).id,
            "route": network.route_of(line.line).name,
            "direction": network.lines[line.line].direction,
            "headway_minutes": line.headway and line.headway / 60,
            "offset_minutes": line.offset / 60,
            "trips_before": int(published.sum()),
            "trips_after": len(line.trips),
            "holds": [
                {"stop_id": network.stops.ids[hold.stop], "minutes": hold.seconds / 60}
                for hold in line.holds
            ],
        }


def reasons_to_withdraw(nights: Sequence[NightResult], settings: Settings) -> list[str | None]:
    """Return why each plan of some day types that share routes is not worth a change, as a clause.

    A plan goes if riders lose by it. The others stand or fall together, by their gain over all
    their dates. A plan that a rule forces always stands.
    """
    tested = [own for own in nights if own.plan.lines and not own.forced_by]
    losses = {own: _loss(own, settings) for own in tested}
    kept = [own for own in tested if not losses[own]] or tested
    unclear = _unclear_gain(kept) if kept and settings.plans_for_delays else None
    if unclear and kept[1:]:
        unclear = f"with the day types that share its routes, {unclear}"
    return [(unclear if own in kept else None) or losses.get(own) for own in nights]


def _loss(night: NightResult, settings: Settings) -> str | None:
    """Where buses have a price, riders may rightly lose under a reading."""
    if settings.plans_for_delays:
        return night.expected.loss() if night.expected and night.price_saved is None else None
    worse = night.worse_than_published
    return "it is worse for a sample of the riders that the search never saw" if worse else None


def _unclear_gain(nights: Sequence[NightResult]) -> str | None:
    """Savings are weighted by their dates. So are the errors, as all meet the same delays."""
    rows = []
    for night in nights:
        if own := night.expected:
            cost = own.before.cost_per_rider or 1
            saving = own.saving + (night.price_saved or 0) / cost
            rows.append((saving, own.saving_standard_error, len(night.dates) * cost))
    savings, errors, weights = np.array(rows).T
    return no_sure_gain(*(float(np.average(own, weights=weights)) for own in (savings, errors)))
