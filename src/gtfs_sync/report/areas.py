"""Gains and losses by group of people, as the page and the terminal give them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from rich.console import Group, RenderableType

from gtfs_sync.analysis.areas import NEAR_METRES, GroupFigures
from gtfs_sync.api.areas import AreaComparison, NightByGroup
from gtfs_sync.model.wording import share
from gtfs_sync.report.figures import named_table
from gtfs_sync.report.text import day, plain, shortened


class GroupTable(NamedTuple):
    """A table whose rows each start with a group's name."""

    caption: str
    header: list[str]
    rows: list[list[str]]


@dataclass(frozen=True)
class AreasView:
    """What is said of one day type."""

    comparison: AreaComparison
    night: NightByGroup

    @property
    def everyone(self) -> GroupFigures:
        """The figures of all people together."""
        return self.night.figures[0]

    @property
    def scored(self) -> bool:
        """Whether there are riders, and so gains and losses."""
        return self.everyone.riders_share is not None

    def lead(self) -> Iterator[str]:
        """Yield how many people the figures are about, and how to read them."""
        everyone, name = self.everyone, self.comparison.areas.name
        who = "people" if self.comparison.areas.population.everyone.columns else "in these groups"
        yield (
            f"Of the {everyone.people:,} {who} in {name}, {everyone.people_near:,} live within "
            f"{NEAR_METRES} m of a stop with service in the hours compared."
        )
        if self.scored and not (everyone.gains_share or everyone.losses_share):
            yield "None of their journeys gets noticeably better or worse."
        elif self.scored and self.night.figures[1:]:
            yield (
                "If a group's share of the losses is above its share of the riders, it bears more "
                "than its part of them. The same goes for the gains."
            )
        if outside := self.night.riders_outside_share:
            yield (
                f"{share(outside).capitalize()} of riders are left out, because nobody in these "
                "areas lives near either end of their journey."
            )

    def shares(self) -> GroupTable:
        """Return each group's share of the people, and of the riders, gains and losses."""
        columns = {"All people": "people_share", "People near a stop": "people_near_share"}
        if self.scored:
            columns |= {"Riders": "riders_share", "Gains": "gains_share", "Losses": "losses_share"}
        rows = [
            [own.group, *(_percent(getattr(own, key)) for key in columns.values())]
            for own in self.night.figures[1:]
        ]
        return GroupTable("Each group's share", ["Group", *columns], rows)

    def effects(self) -> GroupTable:
        """Return what changes for everyone and for each group."""
        riders = ["Better off", "Worse off"] * self.scored
        rows = [
            [
                own.group,
                *[_percent(own.better_off_share), _percent(own.worse_off_share)] * self.scored,
                *("–" if n is None else f"{n:,.1f}" for n in (own.trips_before, own.trips_after)),
                "–" if own.trips_change is None else f"{own.trips_change:+z.1%}",
            ]
            for own in self.night.figures
        ]
        header = ["Group", *riders, "Trips today", "New", "Change"]
        caption = "Each group's riders, and the trips" if self.scored else "The trips"
        return GroupTable(f"{caption} near home", header, rows)

    def tables(self) -> list[GroupTable]:
        """Return the tables that have rows."""
        return [table for table in (self.shares(), self.effects()) if table.rows]

    def method(self) -> Iterator[str]:
        """Yield how the figures come about, and what they do not say."""
        yield (
            f"Trips near home are those that stop within {NEAR_METRES} m, on average over the "
            "people who live near a stop. Each area's people are taken to be spread evenly over it."
        )
        if self.scored:
            yield (
                "Nothing here says who rides: a journey's riders are taken to be like the people "
                "who live near its two ends. Gains are all the weighted minutes that the better "
                "off save, and losses all that the worse off lose, with buses on time."
            )
        yield "These are figures, and no finding under any law."


def summarize_areas(comparison: AreaComparison) -> RenderableType:
    """Return the figures of the first day type for the terminal. The report has every one."""
    parts: list[RenderableType] = []
    for night in comparison.nights[:1]:
        view = AreasView(comparison, night)
        parts += "", plain(f"Who gains and who loses, on {day(night.date)}", "bold")
        parts.append(plain(" ".join(view.lead())))
        for caption, header, rows in view.tables():
            cells = [[shortened(name, 26), *figures] for name, *figures in rows]
            parts += "", plain(caption, "bold"), named_table(header, cells)
        parts += "", plain(" ".join([*view.method(), *comparison.notes()]), "dim")
    return Group(*parts)


def _percent(part: float | None) -> str:
    return "–" if part is None else f"{part:.1%}"
