"""The report's first page: the result in one sentence, four figures, and what is assumed."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gtfs_sync.analysis.impact import Impact
from gtfs_sync.api.comparison import Comparison, NightChange
from gtfs_sync.api.headline import is_clear, journey_change
from gtfs_sync.api.spending import money
from gtfs_sync.evaluation.expected import ExpectedSaving
from gtfs_sync.model.wording import counted, share
from gtfs_sync.report import expected
from gtfs_sync.report.figures import bus_counting
from gtfs_sync.report.overview import Overview, more_or_fewer
from gtfs_sync.report.phrases import joined, riders, signed

_LINES, _LETTERS = 16, 85
"""The room that a sheet of A4 has for its lists, in lines of so many letters."""


class Tile(NamedTuple):
    """A figure with its ``unit`` and a ``note``. ``trend`` is ``"down"``, ``"up"`` or nothing."""

    name: str
    figure: str
    unit: str = ""
    note: str = ""
    trend: str = ""


def verdict(overview: Overview) -> str:
    """Return the one sentence that a board member should take away."""
    impact, count = overview.night.impact, len(overview.routes)
    if not count:
        return "The timetable stays as it is." if impact else "The service stays as it is."
    if impact is None:
        return f"{counted(count, 'route')} {'changes' if count == 1 else 'change'}."
    hours, settings = round(overview.hours_a_year), overview.comparison.settings
    cost = f"with {more_or_fewer(hours, 'bus-hour')}" + " a year" * bool(hours)
    if hours and settings.cost_per_hour is not None and settings.currency:
        amount = money(abs(overview.hours_a_year) * settings.cost_per_hour, settings)
        cost = f"{'for' if hours > 0 else 'and the agency saves'} {amount} a year"
    return f"{_gain(impact, overview.night.expected)}, {cost}."


def _gain(impact: Impact, simulated: ExpectedSaving | None) -> str:
    saving = simulated.saving if simulated else impact.saving
    if simulated:
        if not is_clear(simulated):
            return "Riders get no sure gain"
        before, after = simulated.before.journey_minutes, simulated.after.journey_minutes
        change = journey_change(before, after)
        # The clock misses riders who are left with no journey, and so may tell another story.
        if change.endswith("shorter" if saving > 0 else "longer"):
            return f"The average journey {change}"
    return f"Riders {'save' if saving >= 0 else 'lose'} {abs(saving):.1%} of their time"


def tiles(overview: Overview, impact: Impact) -> Iterator[Tile]:
    """Yield the main figures: of the change, or else of today's service."""
    night, settings = overview.night, overview.comparison.settings
    routes = len({line.name.key.route_id for line in night.lines})
    if not overview.routes:
        yield from _todays_tiles(overview, impact)
        return
    yield Tile(
        "Routes that change", f"{len(overview.routes):,}", note=f"of {routes:,} in these hours"
    )
    if simulated := night.expected:
        old, new = simulated.before.journey_minutes, simulated.after.journey_minutes
        yield Tile("Average journey", f"{new:.1f}", "min", f"{old:.1f} today", _trend(new - old))
    else:
        yield Tile("Riders' saving", f"{impact.saving:z.1%}", note="with buses on time")
    hours = round(overview.hours_a_year)
    buses = f"and {more_or_fewer(impact.resources[1].buses - impact.resources[0].buses, 'bus')}"
    if settings.cost_per_hour is None:
        yield Tile("Bus-hours a year", signed(hours), note=buses, trend=_trend(hours))
    else:
        name = "Money saved a year" if hours < 0 else "Money spent a year"
        amount = money(abs(overview.hours_a_year) * settings.cost_per_hour, settings)
        yield Tile(name, amount, note=f"{signed(hours)} bus-hours", trend=_trend(hours))
    pairs = impact.pairs
    yield Tile(
        "Riders who lose", share(pairs.worse_off), note=f"and {share(pairs.better_off)} gain"
    )


def _todays_tiles(overview: Overview, impact: Impact) -> Iterator[Tile]:
    if simulated := overview.night.expected:
        today = simulated.before
        yield Tile("Average journey", f"{today.journey_minutes:.1f}", "min", "with waits and walks")
        note = f"and {today.first_wait_minutes:.1f} for the first bus"
        yield Tile("Waiting at transfers", f"{today.transfer_wait_minutes:.1f}", "min", note)
    own = impact.resources[0]
    yield Tile("Buses", f"{own.buses:,}", note=counted(own.pull_outs, "pull-out"))
    yield Tile(
        "Bus-hours", f"{impact.before.bus_hours_in_window:,.1f}", note=f"a {overview.period}"
    )


def trip_totals(night: NightChange) -> str:
    """Say how many trips move, come and go on all routes together."""
    counts = {
        "retimed": sum(line.identical.count(False) - line.added for line in night.lines),
        "added": sum(line.added for line in night.lines),
        "dropped": sum(len(line.removed) for line in night.lines),
    }
    (verb, count), *others = [own for own in counts.items() if own[1]]
    phrases = [f"{counted(count, 'trip')} {'is' if count == 1 else 'are'} {verb}"]
    phrases += [f"{count:,} {verb}" for verb, count in others]
    return f"In all, {joined(phrases, len(phrases))}."


def _trend(change: float) -> str:
    return "" if abs(change) < 0.05 else "down" if change < 0 else "up"


def room_for(*lists: Sequence[object]) -> list[int]:
    """Return how many sentences of each list fit on the sheet. The longest list is cut first."""
    heights = [[1 + len(str(own)) // _LETTERS for own in sentences] for sentences in lists]
    while sum(map(sum, heights)) > _LINES and (long := [own for own in heights if own[1:]]):
        max(long, key=sum).pop()
    return [len(own) for own in heights]


def demand_caveats(comparison: Comparison, impact: Impact) -> Iterator[tuple[str, str]]:
    """Yield who the riders are, each point as a short title and the rest of its sentence."""
    inputs, count = comparison.inputs, riders(impact.before.riders)
    assert inputs is not None
    if inputs.estimated:
        yield (
            "Demand is estimated,",
            "not counted: the riders are synthetic, made from the timetable.",
        )
    elif inputs.demand.kind == "boardings":
        yield "Demand is modelled:", f"{count} riders, fitted to the boardings in a file."
    else:
        yield "Demand is from a file:", f"{count} riders."
    if omitted := sum(rows.share for rows in inputs.left_out):
        yield (
            "Not all of the file counts:",
            f"the figures leave out {share(omitted)} of its riders.",
        )
    if impact.assumed_phase:
        yield (
            "Some departure minutes are assumed.",
            f"Only a headway is published for {counted(impact.assumed_phase, 'line')}.",
        )


def assumptions(comparison: Comparison, impact: Impact) -> Iterator[tuple[str, str]]:
    """Yield the other assumptions in the same form. They stand further down the report."""
    inputs, settings, costs = comparison.inputs, comparison.settings, comparison.settings.costs
    assert inputs is not None
    yield (
        "Waits and walks count extra.",
        f"In weighted minutes, which planners call generalized cost, a minute of waiting counts as "
        f"{costs.wait:g}, one of walking as {costs.walk:g}, and each transfer adds "
        f"{costs.transfer:g}. Savings, gains and losses are in these.",
    )
    for rows in inputs.left_out:
        yield "Left out of the demand file:", f"{rows}."
    if inputs.other_feeds:
        yield "Riders also use other feeds,", f"as published: {', '.join(inputs.other_feeds)}."
    yield (
        "Buses and pull-outs are those of the window's own routes,",
        "which run in its middle half. A change in pull-outs or bus-hours takes in all routes, and "
        f"{settings.pull_out_minutes:g} minutes from the depot and back for each pull-out.",
    )
    yield bus_counting(impact.before.by_blocks)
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
