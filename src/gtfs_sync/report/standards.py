"""The words for the service standards and the routes' contributions, in the terminal and HTML."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from gtfs_sync.analysis.line_wording import minutes
from gtfs_sync.analysis.service_cuts import ServiceCut
from gtfs_sync.evaluation.contributions import Contribution
from gtfs_sync.evaluation.standards import STANDARDS, Standard
from gtfs_sync.model.wording import listed
from gtfs_sync.report.phrases import route, short

_LABELS = {
    "gaps": "Growth of a gap",
    "holding": "Holding added to a trip",
    "last_bus": "Last bus sooner by",
    "first_bus": "First bus later by",
    "last_connections": "Riders who lose a last connection",
    "coverage": "Links no longer served",
    "losers": "Riders who lose much",
    "one_timetable": "New timetables for a published one",
    "clock_face": "Even lines made uneven",
    "bunching": "Shrinking of a gap",
    "late_holds": "Holds just before a terminus",
    "deadhead": "Deadhead added",
    "short_pull_outs": "Short pull-outs added",
}

_SUBJECTS = {
    "gaps": "gaps between buses",
    "holding": "waiting at stops",
    "losers": "riders who lose much",
    "clock_face": "uneven headways",
    "deadhead": "empty running",
    "one_timetable": "timetables for one route",
}
_BREACHES = {
    "gaps": "a gap grows by {worst}, where {limit} are allowed",
    "holding": "a trip waits {worst} longer, where {limit} are allowed",
    "last_bus": "it goes {worst} sooner, where {limit} are allowed",
    "first_bus": "it comes {worst} later, where {limit} are allowed",
    "last_connections": "{worst} of riders lose theirs, where {limit} may",
    "losers": "{worst} of riders lose much, where {limit} may",
    "deadhead": "buses run empty {worst} longer, where {limit} are allowed",
    "short_pull_outs": "it adds {worst}",
    "clock_face": "an even headway becomes uneven",
    "coverage": "some stops are no longer linked",
    "one_timetable": "a route gets {worst} new timetables in place of one",
}
"""How a standard is broken, where its name and the place do not say so."""


class StandardRow(NamedTuple):
    """A standard as a table shows it. The ``verdict`` is kept, broken or lifted."""

    label: str
    worst: str
    limit: str
    verdict: str
    where: str

    @classmethod
    def of(cls, standard: Standard) -> "StandardRow":
        """Return the cells of a standard."""
        verdict = "lifted" if standard.lifted else "broken" if standard.excess else "kept"
        worst, limit = (_figure(standard, value) for value in (standard.worst, standard.limit))
        return cls(_LABELS[standard.key], worst, limit, verdict, standard.where)


def _figure(standard: Standard, value: float) -> str:
    unit = STANDARDS[standard.key][1]
    if unit == "minutes":
        return f"{minutes(60 * value)} min"
    return f"{value:.2%}" if unit == "share" else f"{value:,.0f}"


def subject_of(standard: Standard) -> str:
    """Return what a standard is on, for a reader who does not know its name."""
    return _SUBJECTS.get(standard.key, STANDARDS[standard.key][0])


def in_words(standard: Standard) -> str:
    """Return what completes "The plan breaks …" for a standard, with the amount and the place."""
    row, breach = StandardRow.of(standard), _BREACHES.get(standard.key)
    how = f": {breach.format(worst=row.worst, limit=row.limit)}" if breach else ""
    return standard.name + how + (f" ({row.where})" if row.where else "")


def standards_verdict(standards: Sequence[Standard]) -> Iterator[str]:
    """Yield a sentence for each standard that is passed, or one that says that none is."""
    passed = [StandardRow.of(standard) for standard in standards if standard.excess]
    if not passed:
        yield "Every service standard is kept."
    for label, worst, limit, verdict, where in passed:
        place = f" ({where})" if where else ""
        yield f"Standard {verdict}. {label}: {worst}, against a limit of {limit}{place}."


def pulses_left(cuts: Sequence[ServiceCut]) -> Iterator[str]:
    """Yield a sentence for each pulse that trips of a line with less service no longer meet."""
    lines = defaultdict(list)
    for cut in cuts:
        for name in cut.leaves_pulses:
            lines[name].append(short(cut.name))
    for name, own in lines.items():
        yield f"Some trips of {listed(own, 4)} no longer meet the other buses at {name}."


def partners(contribution: Contribution) -> str:
    """Return ``only with N2 and N3`` for a route that saves nothing alone, or else nothing."""
    names = [route(name, 16) for name in contribution.only_with]
    return f"only with {listed(names, len(names), ' and ')}" if names else ""
