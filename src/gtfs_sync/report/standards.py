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
