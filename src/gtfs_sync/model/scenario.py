"""One column of a comparison: which decisions the optimizer may take."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.hours import HoursBudget
from gtfs_sync.model.limits import ALL, LIFTS, MORE_SEARCH, NONE, lifting
from gtfs_sync.model.settings import Settings

PAPER_SETS = ((2.0,), (2.0, 4.0, 6.0), (2.0, 3.0, 4.0, 5.0, 6.0))


@dataclass(frozen=True)
class Scenario:
    """The decisions in play besides offsets, named as in the paper: ``r|h|2,4,6``.

    Attributes
    ----------
    rerouting
        Whether the optimizer lets riders change routes. Without it the paper's method plans for
        today's routes. Either way the plan is scored with riders on their cheapest journeys.
    holding, frequencies
        As in ``Settings``.
    extra_buses
        For a point of the frontier: buses to add to today's cap, or to take from it.
    lifted
        For a comparison of limits: the one that is lifted, as ``model.limits`` names it.
    hours
        For a point of a frontier in hours: its budget, as in ``Settings``.
    """

    rerouting: bool = True
    holding: bool = True
    frequencies: str | tuple[float, ...] = "keep"
    extra_buses: int | None = None
    lifted: str | None = None
    hours: str | None = None

    @classmethod
    def parse(cls, text: str) -> "Scenario":
        """Read ``r|h|2,4,6``, ``-|h|-`` or ``r|-|auto``. A slash will do for a bar."""
        number = r"[0-9]+(?:\.[0-9]+)?"
        form = rf"([r-])[|/]([h-])[|/](-|keep|auto|{number}(?:,{number})*)"
        match = re.fullmatch(form, re.sub(r"[\s{}]", "", text.lower()))
        if not match:
            raise GtfsSyncError(f"{text!r} is not a scenario such as r|h|2,4,6 or -|h|-")
        word = {"-": "keep", "keep": "keep", "auto": "auto"}.get(match[3])
        frequencies = word or tuple(float(part) for part in match[3].split(","))
        Settings(frequencies=frequencies)  # refuses what is out of range
        return cls(match[1] == "r", match[2] == "h", frequencies)

    @property
    def budget(self) -> float | None:
        """Where it stands on a frontier, in buses, hours or per cent."""
        return self.extra_buses if self.hours is None else HoursBudget.parse(self.hours).amount

    @property
    def name(self) -> str:
        """What tables and charts call it."""
        if named := self.lifted or self.hours:
            return named
        if self.extra_buses is not None:
            return f"{self.extra_buses:+d}"
        if isinstance(self.frequencies, str):
            frequencies = self.frequencies.replace("keep", "-")
        else:
            frequencies = ",".join(f"{frequency:g}" for frequency in self.frequencies)
        return f"{'r' if self.rerouting else '-'}|{'h' if self.holding else '-'}|{frequencies}"

    def applied_to(self, settings: Settings) -> Settings:
        """Return the settings of this scenario."""
        method = settings.method if self.rerouting else "paper"
        own = replace(settings, method=method, holding=self.holding, frequencies=self.frequencies)
        if self.hours:
            return replace(own, hours=self.hours)
        if self.extra_buses is None:
            return lifting(own, self.lifted or NONE)
        budget = "today" if settings.budget == "priced" else settings.budget
        return replace(own, budget=budget, extra_buses=self.extra_buses)


def usual_scenarios(settings: Settings) -> list[Scenario]:
    """Return rerouting and holding off and on at today's frequencies, then each of the sets.

    Settings that forbid holding or name frequencies narrow the list to match.
    """
    timing = [Scenario(r, h) for r in (False, True) for h in (False, settings.holding)]
    sets = PAPER_SETS if settings.frequencies == "auto" else (settings.frequencies,)
    return list(dict.fromkeys(timing + [Scenario(True, settings.holding, own) for own in sets]))


def frontier_scenarios(settings: Settings, points: Sequence[int | str]) -> list[Scenario]:
    """Return the settings with each of these extra buses, or budgets in hours, least first."""
    usual = Scenario(True, settings.holding, settings.frequencies)
    buses = {own for own in points if not isinstance(own, str)}
    hours = {HoursBudget.parse(own) for own in points if isinstance(own, str)}
    if len({own.per_cent for own in hours if own.amount}) + bool(buses - {0} or not hours) > 1:
        raise GtfsSyncError(
            "a frontier is in buses, in hours or in per cent, but not in two of them"
        )
    if settings.hours is not None:
        raise GtfsSyncError("a frontier tries several budgets, so it goes without hours")
    per_cent = any(own.per_cent for own in hours)
    found = [replace(usual, extra_buses=own) for own in sorted(buses)]
    if hours:
        amounts = sorted({own.amount for own in hours} | buses)
        found = [replace(usual, hours=str(HoursBudget(own, per_cent))) for own in amounts]
    for scenario in found:
        scenario.applied_to(settings)  # refuses what conflicts
    return found


def limit_scenarios(settings: Settings) -> list[Scenario]:
    """Return the settings as they are, twice, and then with each limit in force lifted, and all."""
    in_force = [limit for limit in LIFTS if lifting(settings, limit) != settings]
    return [
        Scenario(True, settings.holding, settings.frequencies, lifted=limit)
        for limit in (NONE, MORE_SEARCH, *in_force, *[ALL] * (len(in_force) > 1))
    ]
