"""The limits that a plan breaks, in a planner's words and with each said once."""

from collections.abc import Sequence
from typing import NamedTuple

from gtfs_sync.evaluation.standards import STANDARDS, Standard
from gtfs_sync.report.phrases import joined, sentence
from gtfs_sync.report.standards import StandardRow

CAP = "the cap on "
_NO_LOSS = "the rule that riders do not lose", "the rule that no plan is worse"
_MOST_NAMED = 8
_SUBJECTS = {
    "gaps": "gaps between buses",
    "holding": "waiting at stops",
    "losers": "riders who lose much",
    "clock_face": "uneven headways",
    "deadhead": "empty running",
    "one_timetable": "timetables for one route",
}
"""What a standard is on, where its own name needs the manual."""
_AMOUNTS = {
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


class Breach(NamedTuple):
    """The ``words`` that complete "The plan breaks …", and the ``subjects`` that it is a limit on.

    A pulse or a rule has none.
    """

    words: str
    subjects: tuple[str, ...] = ()


def find_breaches(named: Sequence[str], standards: Sequence[Standard]) -> list[Breach]:
    """Return the pulses and rules of a result's ``broken``, the standards, and then the rest.

    The caps and the rules against a loss only repeat the summary's figures, so each kind is one.
    """
    caps = [own.removeprefix(CAP).split(",")[0] for own in named if own.startswith(CAP)]
    losses = [own for own in named if own.startswith(_NO_LOSS)]
    rules: dict[str, str] = {}
    for own in named:
        if not own.startswith((CAP, *_NO_LOSS)):
            rules.setdefault(own.split(" misses at ")[0], own)  # a route's directions are one
    found = [Breach(plainly(own)) for own in rules.values()]
    found += [_of_standard(own) for own in standards if own.excess and not own.lifted]
    if caps := list(dict.fromkeys(caps)):
        words = f"the cap{'s' * (len(caps) > 1)} on {joined(caps, len(caps))}"
        found.append(Breach(words, tuple(caps)))
    return found + [Breach("the rule that riders must not lose")] * bool(losses)


def plainly(text: str) -> str:
    """Return words on a limit without a "cost" that a reader would take for money."""
    return text.replace("cost shifted to adjacent hours", "losses just outside the window")


def in_sentences(breaches: Sequence[Breach], subject: str) -> list[str]:
    """Return a sentence for each, the first of which starts with the ``subject``."""
    return [
        sentence(f"{'It' if index else subject} breaks {own.words}")
        for index, own in enumerate(breaches)
    ]


def in_one_sentence(breaches: Sequence[Breach], subject: str) -> str:
    """Name the limits, without the amounts."""
    names = [own.words for own in breaches if not own.subjects]
    if subjects := [name for own in breaches for name in own.subjects]:
        names = [*names[:2], *[f"{len(names) - 2} more"] * (len(names) > 2), limits_on(subjects)]
    return sentence(f"{subject} breaks {joined(names, 4, ', and ')}")


def limits_on(subjects: Sequence[str]) -> str:
    """Return ``the limits on buses and the last bus``."""
    return f"the limit{'s' * (len(subjects) > 1)} on {joined(subjects, _MOST_NAMED)}"


def subject_of(standard: Standard) -> str:
    """Return what a standard is on, for a reader who does not know its name."""
    return _SUBJECTS.get(standard.key, STANDARDS[standard.key][0])


def _of_standard(standard: Standard) -> Breach:
    row, amount = StandardRow.of(standard), _AMOUNTS.get(standard.key)
    how = f": {amount.format(worst=row.worst, limit=row.limit)}" if amount else ""
    place = f" ({row.where})" if row.where else ""
    return Breach(standard.name + how + place, (subject_of(standard),))
