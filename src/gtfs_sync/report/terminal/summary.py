"""The terminal summaries of ``optimize``, ``apply`` and ``evaluate``."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from rich.console import Group, RenderableType
from rich.text import Text

from gtfs_sync.api.apply import AppliedResult
from gtfs_sync.api.comparison import Comparison
from gtfs_sync.api.diagnosis import Diagnosis
from gtfs_sync.api.diff import compare_nights
from gtfs_sync.api.evaluate import Evaluation
from gtfs_sync.api.night_result import NightResult
from gtfs_sync.api.result import Result
from gtfs_sync.api.spending import money, nights_a_year
from gtfs_sync.evaluation.pulses import find_pulses
from gtfs_sync.model.score import RIDER_PARTS
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.wording import counted
from gtfs_sync.report import diagnosis as wording
from gtfs_sync.report import expected
from gtfs_sync.report.breaches import find_breaches
from gtfs_sync.report.dates import few_dates
from gtfs_sync.report.figures import (
    COST_UNIT_NOTE,
    PART_NAMES,
    bus_notes,
    figure_rows,
    figure_table,
    heading,
)
from gtfs_sync.report.overview import Overview, demand_cautions, was_interrupted, why_unchanged
from gtfs_sync.report.terminal import outcome
from gtfs_sync.report.terminal.details import result_details
from gtfs_sync.report.terminal.screen import Part, Screen, Verbatim
from gtfs_sync.report.text import day, plain


def summarize(
    result: Result,
    *closing: Part,
    comparison: Comparison | None = None,
    words: Sequence[str] = (),
    verbose: bool = False,
) -> RenderableType:
    """Return one screen on the commonest day type that changes, and a line on each other one.

    The ``closing`` parts end that screen. A ``comparison`` of the result saves making one.
    ``words`` are the feed and the options for the commands that a diagnosis suggests.
    """
    diagnosis = result.diagnosis
    chosen = (
        own for own in result.nights if own.plan.lines or (diagnosis and diagnosis.date == own.date)
    )
    main = next(chosen, result.nights[0])
    parts = outcome.title(result.inputs.title, main.date, main.dates)
    if main.plan.lines:
        overview = _overview(result, main, comparison)
        parts += outcome.parts(overview)
        broken, cautions = overview.breaches, list(overview.cautions())
    else:
        reasons = " ".join(why_unchanged(result, main))
        parts.append(Part("Result", [f"The timetable stays as it is. {reasons}"]))
        parts += _diagnosis(diagnosis, words) if diagnosis else []
        broken, cautions = find_breaches(main.broken, main.standards), []
    others = [night for night in result.nights if night is not main]
    known = {own.subjects or own.words for own in broken}
    elsewhere = {
        own.subjects or own.words: own._replace(words=f"{own.words}, on {day(night.date)}")
        for night in reversed(others)
        for own in find_breaches(night.broken, night.standards)
        if (own.subjects or own.words) not in known
    }
    if was_interrupted(result.nights):
        cautions.insert(0, "Interrupted: this is the best plan found so far.")
    parts += [
        outcome.limits([*broken, *elsewhere.values()], "The plan"),
        _unmatched(result),
        outcome.other_days(list(_other_days(result, others))),
        Part(
            "Note",
            [*cautions, *few_dates(result), *demand_cautions(result.inputs, main.expected)],
            "yellow",
        ),
    ]
    if verbose:
        details = result_details(result)
        return Group(Screen(parts, whole=True), Text(), details, Text(), Screen(closing))
    return Screen([*parts, *closing])


def _overview(result: Result, main: NightResult, comparison: Comparison | None) -> Overview:
    if comparison is None or all(own.date != main.date for own in comparison.featured):
        settings = replace(result.settings, date=main.date, days=None)
        comparison = compare_nights(result.inputs, result.feed, settings, result=result)
    night = next(own for own in comparison.nights if own.date == main.date)
    return Overview(night, comparison, result)


def _diagnosis(found: Diagnosis, words: Sequence[str]) -> list[Part]:
    words = words or wording.input_words(found.inputs, found.settings)
    suggestions = [
        (
            f"{wording.worth(own, found.settings)}. {wording.caveat(own)}".strip(),
            Verbatim(wording.apply_command(words, found.date, own.change)),
        )
        for own in found.suggestions
    ]
    waits = [wording.headroom(found), *map(wording.connection, found.connections)]
    return [
        Part("Waits", waits, more=lambda _: ""),
        Part("Limit", [wording.limit(found)]),
        Part("Try", suggestions, more=lambda _: ""),
    ]


def _other_days(result: Result, nights: Sequence[NightResult]) -> Iterator[str]:
    kept = {own.dates: len(own.routes) for own in result.exceptions}
    for night in nights:
        routes = len({night.night.network.route_of(line.line).id for line in night.plan.lines})
        if night.dates not in kept:
            what = outcome.in_brief(routes, (night.expected or night).saving)
        elif routes:
            what = f"{outcome.in_brief(routes, None)}; {kept[night.dates]} as published"
        else:
            what = "keeps its published times"
        yield f"{outcome.day_type(night.dates or (night.date,))}: {what}."


def _unmatched(result: Result) -> Part:
    found = [
        f"Line {own.line} of the plan file, route {own.route}: {own.cause}"
        + (f" ({counted(len(own.dates), 'date')} from {own.dates[0]})." if own.dates else ".")
        for own in (result.unmatched if isinstance(result, AppliedResult) else ())
    ]

    def more(shown: int) -> str:
        return f"In all, {len(found):,} parts do not match this feed; --verbose lists them."

    return Part("No match", found, "yellow", more)


def summarize_evaluation(evaluation: Evaluation, settings: Settings) -> RenderableType:
    """Return a feed's scores."""
    parts: list[RenderableType] = [plain(evaluation.inputs.title, "bold")]
    for night in evaluation.nights:
        table = figure_table("", "As published")
        simulated = [night.expected] if night.expected else []
        for name, form, (value,) in figure_rows([night.score], simulated):
            table.add_row(name, form.format(value))
            for part in RIDER_PARTS if name.startswith(("Nominal", "Generalized")) else ():
                value = getattr(night.score, part)
                table.add_row(f"  {PART_NAMES[part]}", f"{value:z.2f}", style="dim")
        parts += [*heading(night.night), table]
        if (price := settings.cost_per_hour) is not None:
            every = (date for own in evaluation.nights for date in own.night.dates)
            cost, count = (
                price * night.score.bus_hours_in_window,
                nights_a_year(night.night.dates, every),
            )
            costs = f"{money(cost, settings)} a night, or {money(cost * count, settings)} a year"
            parts.append(plain(f"The window's bus-hours cost {costs} of {count:.0f} nights."))
    counting = bus_notes(night.score for night in evaluation.nights)
    pulses = (pulse for own in evaluation.nights for pulse in find_pulses(own.night, settings))
    notes = [COST_UNIT_NOTE, *counting, *evaluation.inputs.assumptions()]
    notes += expected.assumptions(pulses, settings) if settings.gives_expected else ()
    return Group(*parts, Text(), *map(plain, notes))
