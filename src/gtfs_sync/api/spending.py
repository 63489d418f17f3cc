"""What a plan changes in bus-hours, and what that costs for a night and for a year."""

import datetime
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from gtfs_sync.model.score import Score
from gtfs_sync.model.settings import Settings

_WEEKS_A_YEAR = 365.25 / 7


@dataclass(frozen=True)
class Spending:
    """The change in a day type's bus-hours, with the way from the depot and back.

    Attributes
    ----------
    hours, share
        That change for one night, and as a share of the published bus-hours in the window.
    nights_a_year
        How many such nights a year has.
    """

    hours: float
    share: float
    nights_a_year: float
    settings: Settings

    @classmethod
    def of(
        cls,
        before: Score,
        after: Score,
        dates: Sequence[datetime.date],
        planned: Iterable[datetime.date],
        settings: Settings,
    ) -> "Spending":
        """Return the change on some ``dates``, which are among all those ``planned`` with them."""
        depot_runs = (after.pull_outs - before.pull_outs) * settings.pull_out_minutes / 60
        hours = round(after.bus_hours - before.bus_hours + depot_runs, 9) + 0.0
        share = hours / before.bus_hours_in_window if before.bus_hours_in_window else 0.0
        return cls(hours, share, nights_a_year(dates, planned), settings)

    @property
    def cost(self) -> float | None:
        """What those hours cost for one night, if an hour has a price."""
        return None if (price := self.settings.cost_per_hour) is None else price * self.hours

    @property
    def cost_a_year(self) -> float | None:
        """What they cost for a year of such nights."""
        return None if self.cost is None else self.cost * self.nights_a_year

    def columns(self) -> dict[str, object]:
        """Return its part of a table's row: the hours, and their cost if they have a price."""
        cost = {"cost_per_night": self.cost, "cost_per_year": self.cost_a_year}
        return {"hours_change": self.hours, **({} if self.cost is None else cost)}

    def to_dict(self) -> dict[str, object]:
        """Return its part of the JSON."""
        return {
            "change": self.hours,
            "share": self.share,
            "nights_a_year": self.nights_a_year,
            "cost_per_night": self.cost,
            "cost_per_year": self.cost_a_year,
            "currency": self.settings.currency,
        }


def nights_a_year(dates: Sequence[datetime.date], planned: Iterable[datetime.date]) -> float:
    """Return how many nights of a year are like these, if the weeks ``planned`` repeat all year."""
    every = [*dates, *planned]
    first, last = min(every, default=datetime.date.min), max(every, default=datetime.date.min)
    weekdays = Counter((first.weekday() + day) % 7 for day in range((last - first).days + 1))
    return _WEEKS_A_YEAR * sum(1 / weekdays[date.weekday()] for date in dates)


def money(amount: float, settings: Settings) -> str:
    """Return an amount in whole units, after a sign such as € or before a name such as EUR."""
    figure, currency = f"{amount:z,.0f}", (settings.currency or "").strip()
    if len(currency) == 1 and not currency.isalpha():
        return f"{'-' * figure.startswith('-')}{currency}{figure.lstrip('-')}"
    return f"{figure} {currency}".strip()


def spending_line(nights: Sequence[Spending]) -> str:
    """Say what some day types change in hours and money, if the planner has asked about either."""
    if not nights or ((settings := nights[0].settings).hours, settings.cost_per_hour) == (
        None,
        None,
    ):
        return ""
    weights = [own.nights_a_year or 1 for own in nights]
    hours, share = (
        sum(weight * getattr(own, name) for weight, own in zip(weights, nights, strict=True))
        / sum(weights)
        for name in ("hours", "share")
    )
    night = "a night on average" if nights[1:] else "a night"
    line = (
        f"With {settings.pull_out_minutes:g} minutes for each pull-out, bus-hours "
        f"{'fall' if hours < 0 else 'rise'} by {abs(hours):,.1f} {night} ({share:+z.1%})."
    )
    if (price := settings.cost_per_hour) is None:
        return line
    count = sum(own.nights_a_year for own in nights)
    amounts = [money(abs(hours) * price * own, settings) for own in (1, count)]
    verb = "saves" if hours < 0 else "costs"
    return f"{line} That {verb} {amounts[0]} a night, or {amounts[1]} a year of {count:.0f} nights."
