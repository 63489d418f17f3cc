"""The parts of a summary that ``optimize``, ``apply`` and ``diff`` share."""

import datetime
from collections.abc import Sequence

from gtfs_sync.model.wording import counted
from gtfs_sync.report.breaches import Breach, in_one_sentence, in_sentences
from gtfs_sync.report.overview import Overview
from gtfs_sync.report.phrases import day_type_name
from gtfs_sync.report.route_changes import more_routes
from gtfs_sync.report.terminal.screen import Part, Verbatim
from gtfs_sync.report.text import shortened

_LINE_CELLS = 71


def title(name: str, date: datetime.date, dates: Sequence[datetime.date]) -> list[Part]:
    """Return the first line, with the dates that the summary speaks of, and a blank one."""
    when = day_type(dates or (date,))
    return [Part("", [f"{name} · {when}"], "bold"), Part("", [""])]


def parts(overview: Overview) -> list[Part]:
    """Return what changes and, if riders are scored, what that does for them and the depot."""
    routes, impact = overview.routes, overview.night.impact
    found = [
        Part(
            "Changes",
            [str(own) for own in routes],
            more=lambda shown: more_routes(routes, shown),
        )
    ]
    if impact:
        found += [
            Part("Riders", list(overview.riders(impact))),
            Part("Losers", list(overview.losers(impact))),
            Part("Depot", [" ".join(overview.depot(impact)), *overview.cost(impact)]),
        ]
    return found


def limits(breaches: Sequence[Breach], subject: str) -> Part:
    """Return the limits that are broken. Those with no room for a sentence are still named."""

    def more(shown: int) -> str:
        return in_one_sentence(breaches[shown:], "It also" if shown else subject)

    return Part("Limits", in_sentences(breaches, subject), "yellow", more)


def other_days(sentences: Sequence[str]) -> Part:
    """Return a line for each further day type. They come on top of the screen's lines."""
    return Part("Also", [Verbatim(shortened(own, _LINE_CELLS)) for own in sentences], counts=False)


def day_type(dates: Sequence[datetime.date]) -> str:
    """Return ``Sat, 17 dates from 2026-09-05``."""
    return day_type_name(dates).replace(":", ",")


def in_brief(routes: int, saving: float | None) -> str:
    """Return ``3 routes change; riders save 2.1%``, or ``no change``."""
    if not routes:
        return "no change"
    change = f"{counted(routes, 'route')} {'changes' if routes == 1 else 'change'}"
    if saving is None:
        return change
    return f"{change}; riders {'save' if saving >= 0 else 'lose'} {abs(saving):.1%}"
