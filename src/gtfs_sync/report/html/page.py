"""The HTML report: one file that needs no network."""

import os
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from gtfs_sync.analysis import line_wording, pairs, transfers
from gtfs_sync.api.areas import AreaComparison, AreasLike, compare_areas
from gtfs_sync.api.comparison import Comparison
from gtfs_sync.api.headline import with_error
from gtfs_sync.api.result import Result
from gtfs_sync.evaluation.gaps import SERVICE_BREAK
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.feed.writing import require_writable
from gtfs_sync.model.window import clock
from gtfs_sync.model.wording import counted, listed, share
from gtfs_sync.report import breaches, diagnosis, expected, phrases, text
from gtfs_sync.report.areas import AreasView
from gtfs_sync.report.charts import bars
from gtfs_sync.report.figures import cost_cells
from gtfs_sync.report.html import first_page
from gtfs_sync.report.html.sections import NightSection
from gtfs_sync.report.overview import was_interrupted, why_unchanged
from gtfs_sync.report.route_changes import more_routes
from gtfs_sync.report.standards import partners

_MOST_SECTIONS = 8
_MOST_BYTES = 8_000_000
"""Further day types get only a row, so that the file can still be sent by mail."""


def write_report(
    result: Result | Comparison, path: str | os.PathLike[str], *, areas: "AreasLike | None" = None
) -> None:
    """Write the report of what ``optimize``, ``apply`` or ``diff`` returned, as one HTML file.

    ``areas`` adds gains and losses by group. It is as for ``compare_areas``, or what that returned.
    """
    comparison = result._comparison
    for side in comparison.old, comparison.new:
        require_writable(side.schedule.feed, Path(path))
    by_group = None if areas is None else compare_areas(result, areas)
    write_page(comparison, Path(path), result if isinstance(result, Result) else None, by_group)


def write_page(
    comparison: Comparison,
    path: Path,
    result: Result | None,
    by_group: AreaComparison | None,
    words: Sequence[str] = (),
) -> None:
    """Write the report, whole or not at all. ``result`` adds what only the optimizer knows."""
    html = render_report(comparison, result, by_group, words)
    write_atomically(path, html.encode(errors="replace"))


def render_report(
    comparison: Comparison,
    result: Result | None = None,
    by_group: AreaComparison | None = None,
    words: Sequence[str] = (),
) -> str:
    """Return the page. The same comparison gives the same text.

    ``words`` are the feed and the options for the commands that a diagnosis suggests.
    """
    words = words or (diagnosis.input_words(result.inputs, result.settings) if result else ())
    templates = _environment()
    sections: list[tuple[NightSection, Markup]] = []
    size = 0
    for section in _sections(comparison, result):
        view = AreasView(by_group, by_group.on(section.night.date)) if by_group else None
        html = templates.get_template("night.html").render(
            section=section, comparison=comparison, by_group=view, words=words
        )
        size += len(html.encode(errors="replace"))
        if sections and size > _MOST_BYTES:
            break
        sections.append((section, Markup(html)))
    agencies = comparison.old.schedule.feed.table("agency.txt").strings("agency_name")
    old, new = (side.schedule.feed.name for side in (comparison.old, comparison.new))
    warnings = comparison.old.schedule.warnings + (result or comparison.new.schedule).warnings
    return templates.get_template("page.html").render(
        comparison=comparison,
        sections=sections,
        anchors={section.night.date: section.id for section, _ in sections},
        title=listed(list(dict.fromkeys(filter(None, agencies))), 2) or old,
        feeds=_feeds(old, result) if result else f"{old} → {new}",
        interrupted=result and was_interrupted(result.nights),
        exceptions=result.exceptions if result else (),
        warnings=list(
            dict.fromkeys(
                [*warnings, *(comparison.inputs.night_warnings if comparison.inputs else ())]
            )
        ),
        version=version("gtfs-sync"),
    )


def _feeds(name: str, result: Result) -> str:
    return f"{name}, as published" + " and as planned" * result.changed


def _sections(comparison: Comparison, result: Result | None) -> list[NightSection]:
    return [
        NightSection(f"on-{night.date}", night, comparison, result)
        for night in comparison.featured[:_MOST_SECTIONS]
    ]


def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("gtfs_sync.report.html"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=_printable,
    )
    environment.filters |= {
        "clock": clock,
        "counted": counted,
        "dates": text.describe_dates,
        "day": text.day,
        "route": phrases.route,
        "share": share,
    }
    environment.globals |= {
        "bars": bars,
        "cost_cells": cost_cells,
        "breaches": breaches,
        "diagnosis_words": diagnosis,
        "expected": expected,
        "first_page": first_page,
        "more_routes": more_routes,
        "why_unchanged": why_unchanged,
        "line_wording": line_wording,
        "partners": partners,
        "with_error": with_error,
        "phrases": phrases,
        "near": transfers.NEAR // 60,
        "noticeable": pairs.NOTICEABLE,
        "service_break": SERVICE_BREAK // 60,
    }
    return environment


def _printable(value: object) -> object:
    """Spell out control characters in a feed's names, as the terminal does."""
    if isinstance(value, Markup) or str(value).isprintable():
        return value
    return text.plain(value).plain
