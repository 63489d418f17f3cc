"""What an option gives riders and asks of the depot, in the words of the summary."""

from collections.abc import Iterable, Sequence

from gtfs_sync.api.comparison import NightChange
from gtfs_sync.api.headline import is_clear, journey_change, with_error
from gtfs_sync.api.night_views import NightView
from gtfs_sync.api.spending import money
from gtfs_sync.changes.ranking import NOTABLE_SHARE
from gtfs_sync.evaluation.standards import Standard
from gtfs_sync.model.wording import share
from gtfs_sync.report.breaches import CAP, find_breaches
from gtfs_sync.report.diagnosis import percent
from gtfs_sync.report.overview import period_of
from gtfs_sync.report.phrases import signed
from gtfs_sync.report.route_changes import describe_routes
from gtfs_sync.workbench.open_night import Json


def on_time_figures(view: NightView) -> Json:
    """Return what is known as soon as an option is scored."""
    scored = view.scored
    spent, before, after = scored.spending, scored.before, scored.after
    costs = spent.cost, spent.cost_a_year
    cost, cost_a_year = (None if own is None else _money(own, view) for own in costs)
    caps = [text for text in scored.limits_broken if text.startswith(CAP)]
    return {
        "saving": scored.saving_on_time,
        "onTime": percent(abs(scored.saving_on_time)),
        "period": period_of(view.night.window),
        "hours": signed(spent.hours, 1),
        "hoursShare": f"{spent.share:+z.1%}".replace("-", "−"),
        "hoursToday": f"{before.bus_hours_in_window:,.1f}",
        "hoursAYear": signed(spent.hours * spent.nights_a_year),
        "cost": cost,
        "costAYear": cost_a_year,
        "buses": signed(after.buses - before.buses),
        "pullOuts": signed(after.pull_outs - before.pull_outs),
        "trips": signed(after.trips_in_window - before.trips_in_window),
        "limits": _limits(scored.limits_broken),
        "caps": next((own.words for own in find_breaches(caps, ())), None),
        "warnings": scored.warnings,
    }


def expected_figures(view: NightView) -> Json:
    """Return what takes longer: the saving with delays, who loses, and the limits in full."""
    scored, night = view.scored, view.night
    changed = {night.network.route_of(own.line).key for own in scored.outcome.plan.lines}
    lines = (line for own in view.routes if own.route.key in changed for line in own.lines)
    change = NightChange(night.date, night.date, night.dates, tuple(map(view.line_change, lines)))
    figures: Json = {
        "routes": [str(own) for own in describe_routes(change)],
        "limits": _limits(scored.outcome.all_broken, view.standards),
        "gain": share(view.pairs.better_off),
        "lose": share(view.pairs.worse_off),
    }
    if not scored.spending.settings.gives_expected:
        return figures
    expected = scored.expected
    before, after = expected.before.journey_minutes, expected.after.journey_minutes
    loss, opened = expected.saving > 0 and expected.loss(), expected.new_journeys_share
    return figures | {
        "saving": expected.saving,
        "expected": with_error(expected, signed=not is_clear(expected)),
        "isClear": is_clear(expected),
        "journey": f"The average journey of {before:.1f} minutes {journey_change(before, after)}.",
        "minutes": [f"{before:.1f}", f"{after:.1f}"],
        "newJourneys": f"{opened:.1%}" if opened >= NOTABLE_SHARE else None,
        "caution": f"A gain is not certain: {loss}." if loss else None,
    }


def _limits(broken: Iterable[str], standards: Sequence[Standard] = ()) -> list[str]:
    """Return the broken limits but for the caps, which any added service passes."""
    measured = {own.name for own in standards}
    named = [text for text in broken if text not in measured and not text.startswith(CAP)]
    return [own.words for own in find_breaches(named, standards)]


def _money(amount: float, view: NightView) -> str:
    sign = "" if not round(amount) else "+" if amount > 0 else "−"
    return sign + money(abs(amount), view.scored.spending.settings)
