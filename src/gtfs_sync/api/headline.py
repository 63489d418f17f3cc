"""What a plan gives riders and asks of the depot, in a sentence each."""

import datetime
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gtfs_sync.evaluation.expected import STANDARD_ERRORS, ExpectedSaving
from gtfs_sync.model.score import Score, share_saved
from gtfs_sync.model.wording import counted

_NOTICEABLE_SECONDS = 3


class Outcome(NamedTuple):
    """A day type that changes, with its nominal scores and its expected saving."""

    dates: Sequence[datetime.date]
    before: Score
    after: Score
    expected: ExpectedSaving | None


def with_error(expected: ExpectedSaving, signed: bool = True) -> str:
    """Return the saving and its standard error, such as ``3.2% ± 0.1%``."""
    saving = expected.saving if signed else abs(expected.saving)
    return _with_error(saving, expected.saving_standard_error)


def is_clear(expected: ExpectedSaving) -> bool:
    """Return whether a saving, or a loss, can be told from zero."""
    return abs(expected.saving) > STANDARD_ERRORS * expected.saving_standard_error


def amount_of_time(seconds: float) -> str:
    """Return ``40 seconds``, ``1 minute`` or ``1.5 minutes``."""
    if round(seconds) < 60:
        return counted(round(seconds), "second")
    minutes = f"{seconds / 60:.1f}".removesuffix(".0")
    return f"{minutes} minute{'s' * (minutes != '1')}"


def journey_change(before: float, after: float) -> str:
    """Return what completes "The average journey …", given its minutes on the clock."""
    if (seconds := 60 * abs(after - before)) < _NOTICEABLE_SECONDS:
        return "takes as long as today"
    if seconds >= 60:  # so that it agrees with the two figures where both are shown
        seconds = 60 * abs(round(after, 1) - round(before, 1))
    return f"gets {amount_of_time(seconds)} {'shorter' if after < before else 'longer'}"


def riders_line(nights: Sequence[Outcome], estimated: bool) -> str:
    """Say what riders gain on the day types that change, each weighted by its dates."""
    dates = np.array([max(1, len(night.dates)) for night in nights])
    expected = [night.expected for night in nights if night.expected]
    costs = [(own.before.cost_per_rider, own.after.cost_per_rider) for own in expected or nights]
    before, after = np.average(costs, axis=0, weights=dates).tolist()
    saving = share_saved(before, after)
    where = f"on {counted(int(dates.sum()), 'date')}" + " (estimated demand)" * estimated
    verb = "save" if saving >= 0 else "lose"
    if not expected:
        return f"Riders {verb} {abs(saving):.1%} of their time with buses on time, {where}."
    # Day types share their simulated delays, so their errors add up and do not cancel.
    errors = [own.saving_standard_error * own.before.cost_per_rider for own in expected]
    error = float(np.average(errors, weights=dates)) / (before or 1)
    if abs(saving) <= STANDARD_ERRORS * error:
        return f"Riders' gain, {_with_error(saving, error)} {where}, cannot be told from zero."
    clock = [(own.before.journey_minutes, own.after.journey_minutes) for own in expected]
    journey = journey_change(*np.average(clock, axis=0, weights=dates).tolist())
    gain = f"riders can expect to {verb} {_with_error(abs(saving), error)}"
    return f"The average journey {journey}, and {gain}, {where}."


def depot_line(nights: Sequence[Outcome]) -> str:
    """Say what those day types need beyond today's: of several, the most that any needs."""

    def extra(figure: str) -> float:
        # As the summary's table rounds them.
        both = ([round(getattr(s, figure), 1) for s in (own.before, own.after)] for own in nights)
        return float(max(after - before for before, after in both))

    needs = [
        _more(int(extra("buses")), "bus"),
        _more(int(extra("pull_outs")), "pull-out"),
        _more(round(extra("bus_hours"), 1), "bus-hour"),
    ]
    return (
        f"The depot needs {'at worst ' * (len(nights) > 1)}{', '.join(needs[:2])} and {needs[2]}."
    )


def _more(amount: float, noun: str) -> str:
    size = f"{abs(amount):,.1f}".removesuffix(".0") if amount else "no"
    nouns = noun if abs(amount) == 1 else counted(2, noun).split()[1]
    return f"{size} {'fewer' if amount < 0 else 'more'} {nouns}"


def _with_error(saving: float, error: float) -> str:
    digits = 2 if 0 < error < 0.0005 else 1
    return f"{saving:z.{digits}%} ± {error:.{digits}%}"
