"""The top of the report: the result in one sentence, the main figures and the assumptions."""

from collections.abc import Iterator
from typing import NamedTuple

from gtfs_sync.analysis.impact import Impact
from gtfs_sync.api.comparison import Comparison, NightChange
from gtfs_sync.api.headline import is_clear, with_error
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.spending import spending_line
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.model.wording import counted, share
from gtfs_sync.report import expected
from gtfs_sync.report.figures import FIGURES, bus_counting
from gtfs_sync.report.phrases import crowding, cuts, riders

_TILES = {
    "cost_per_rider": ("Generalized cost", "min"),
    "wait_per_transfer": ("Wait per transfer", "min"),
    "stranded_share": ("Unserved riders", ""),
    "buses": ("Buses", ""),
    "pull_outs": ("Pull-outs", ""),
    "bus_hours": ("Bus-hours", ""),
    "driving_minutes": ("Running time", "min"),
}
_EXPECTED_TILES = {
    "cost_per_rider": ("Expected cost", "cost_per_rider"),
    "wait_per_transfer": ("Waiting at transfers", "transfer_wait_minutes"),
    "stranded_share": ("Expected unserved", "stranded_share"),
}
"""The tiles that an expected figure takes over, with its name and its field."""


class Tile(NamedTuple):
    """A figure before and after. ``trend`` is ``"down"``, ``"up"`` or ``"same"``."""

    name: str
    unit: str
    before: str
    after: str
    change: str
    trend: str


def verdict(night: NightChange) -> str:
    """Return the one sentence that a board member should take away."""
    impact, changed = night.impact, len(night.changed_lines)
    if impact is None:
        verb = "changes" if changed == 1 else "change"
        return f"{counted(changed, 'line')} {verb}." if changed else "The service stays as it is."
    if simulated := night.expected:
        return _expected_verdict(simulated, impact) if changed else "The timetable stays as it is."
    saved = impact.before.cost_per_rider - impact.after.cost_per_rider
    if abs(saved) < 0.05:
        if not changed:
            return "The timetable stays as it is."
        return f"Generalized cost stays about the same, {_fleet(impact)}."
    change = f"{'falls' if saved > 0 else 'rises'} by {abs(saved):.1f} minutes per rider"
    return f"Generalized cost {change} ({abs(impact.saving):.1%}), {_fleet(impact)}."


def _expected_verdict(simulated: ExpectedSaving, impact: Impact) -> str:
    if not is_clear(simulated):
        return f"The change in riders' expected cost cannot be told from zero, {_fleet(impact)}."
    saved = simulated.before.cost_per_rider - simulated.after.cost_per_rider
    change = f"{'falls' if saved > 0 else 'rises'} by {abs(saved):.1f} minutes per rider"
    size = with_error(simulated, signed=False)
    return f"Expected cost {change} ({size}), {_fleet(impact)}."


def _fleet(impact: Impact) -> str:
    before, after = impact.before.buses, impact.after.buses
    if before == after:
        return f"with the same {counted(after, 'bus')}" if after != 1 else "with the same bus"
    return f"with {counted(after, 'bus')} instead of {before:,}"


def details(night: NightChange, result: NightResult | None) -> Iterator[str]:
    """Yield the sentences under the headline: how much changes, for whom, and from what."""
    impact, changed = night.impact, len(night.changed_lines)
    if result and result.left_alone:
        yield result.left_alone
    if impact is None or not changed:
        return
    pairs = impact.pairs
    yield f"The timetable changes on {changed:,} of {counted(len(night.lines), 'line')}."
    yield f"Of the riders, {share(pairs.better_off)} gain and {share(pairs.worse_off)} lose."
    if night.expected:
        yield expected.on_the_clock(night.expected)
    yield from expected.not_counted(night.expected)
    yield from filter(None, [spending_line([night.spending] if night.spending else [])])
    if lost := len(impact.lost):
        used = share(
            min(1, sum(connection.riders for connection in impact.lost) / pairs.riders.sum())
        )
        yield f"Last connections lost: {lost:,}, used by {used} of riders at most."
    if impact.full_trips:
        yield crowding(impact.full_trips)
    if late := night.late or (result and result.late):
        yield (
            f"For riders who see no delay ({100 * late.variability:g}% running-time variability), "
            f"the saving is {late.saving:z.1%} ± {late.saving_error:.1%}."
        )
    if result:
        yield from _from_the_search(result)


def _from_the_search(result: NightResult) -> Iterator[str]:
    if result.worse_than_published and result.forced_by:
        yield f"It is worse than published in order to keep {result.describe_force()}."
    if given_up := result.service_cuts if result.forced_by else ():
        yield cuts(given_up)
    timing = result.timing_saving
    if result.timing_only is None:
        yield "All headways stay: the difference comes from shifts and holds."
    else:
        yield (
            f"Of the nominal saving, shifts and holds give {timing:z.1%} and new "
            f"headways {result.saving - timing:z.1%}."
        )
    yield from expected.unseen(result)


def tiles(impact: Impact, simulated: ExpectedSaving | None) -> Iterator[Tile]:
    """Return the main figures. Less is better in all of them."""
    for field, (name, unit) in _TILES.items():
        old, new = getattr(impact.before, field), getattr(impact.after, field)
        if simulated and field in _EXPECTED_TILES:
            name, own = _EXPECTED_TILES[field]
            old, new = getattr(simulated.before, own), getattr(simulated.after, own)
        before, after = FIGURES[field][1].format(old), FIGURES[field][1].format(new)
        trend = "same" if before == after else "down" if new < old else "up"
        change = f"{abs(new / old - 1):.1%}" if old and trend != "same" else ""
        yield Tile(name, unit, before, after, change, trend)


def caveats(comparison: Comparison, impact: Impact) -> Iterator[tuple[str, str]]:
    """Yield each assumption as a short title and its explanation."""
    costs, count = comparison.settings.costs, riders(impact.before.riders)
    kind = comparison.inputs.demand.kind if comparison.inputs else ""
    if kind == "estimated":
        yield "Demand is estimated,", f"not counted: {count} synthetic riders from a gravity model."
    elif kind == "boardings":
        yield "Demand is modelled:", f"{count} riders, fitted to the boardings in a file."
    else:
        yield "Demand is from a file:", f"{count} riders."
    for rows in comparison.inputs.left_out if comparison.inputs else ():
        yield "Not all of the file counts:", f"{rows}."
    if comparison.inputs and (others := comparison.inputs.other_feeds):
        yield "Riders also use other feeds,", f"as published: {', '.join(others)}."
    if impact.assumed_phase:
        yield (
            "Some departure minutes are assumed.",
            f"Only a headway is published for {counted(impact.assumed_phase, 'line')}.",
        )
    yield (
        "Generalized cost is in equivalent in-vehicle minutes.",
        f"A minute of waiting counts as {costs.wait:g}, one of walking as {costs.walk:g}, "
        f"and each transfer adds {costs.transfer:g}.",
    )
    yield bus_counting(impact.before.by_blocks)
    settings = comparison.settings
    if impact.pulses:
        yield "At pulses,", expected.pulses(impact.pulses, settings)
    if settings.instants:
        yield "Riders start only", f"every {settings.instants} minutes."
    elif settings.riders_follow_service:
        yield (
            "Riders set out",
            "in step with the published departures near them, while they have a journey.",
        )
    if settings.gives_expected:
        yield "Delays are simulated:", f"{expected.delays(settings)} ± is one standard error."
    else:
        yield "Buses are punctual", "in the main figures."
