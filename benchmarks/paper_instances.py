"""Instances sized like the paper's A, B and C, but with synthetic demand on another feed."""

import datetime
import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from gtfs_sync.evaluation.evaluator import Evaluator
from gtfs_sync.feed.reading import read_feed
from gtfs_sync.importers.demand.gravity import estimate_demand
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.demand import Demand
from gtfs_sync.model.night import Night
from gtfs_sync.model.settings import Settings, paper_preset
from gtfs_sync.model.window import NIGHT, Window
from gtfs_sync.optimizer.paper.frequency import initial_timetable
from gtfs_sync.optimizer.solve import build_problem

FEED = Path("feeds/santiago-2026-rebuilt.zip")
DATE = datetime.date(2026, 7, 14)
ROUTES = 26
INSTANTS = 30
LEAD, TAIL = 2 * 3600, 3600
"""Seconds for which lines are planned before and, at the least, after the riders' period."""


@dataclass(frozen=True)
class Size:
    """A row of the paper's Table 1.

    ``changing`` is the share of pairs that need a transfer, and ``spread`` the standard deviation
    of the logarithm of a pair's riders. The paper gives neither.
    """

    window: str
    pairs: int
    riders: float
    changing: float
    spread: float = 1.0


# Table 1 lists 210,000 riders for A, but Table 2 prices 210: see docs/reproduction.md.
SIZES = {
    "A": Size("26:00-28:30", 83, 210, 0.2),
    "B": Size("21:30-23:00", 414, 7_939, 0.6),
    "C": Size("21:30-23:00", 414, 237_900, 0.6),
}


@dataclass(frozen=True, eq=False)
class Instance:
    """A night, its riders, and the paper's settings."""

    night: Night
    demand: Demand
    settings: Settings


def trunk_network(data: Path) -> Schedule:
    """Return Santiago with only the routes that start most trips at night."""
    feed = read_feed(data / FEED)
    night = night_on(Schedule(feed), NIGHT, DATE)
    routes = night.network.line_route[night.timetable.line[night.timetable.starts_in(NIGHT)]]
    trips = np.bincount(routes, minlength=len(night.network.routes))
    others = np.argsort(-trips, kind="stable")[ROUTES:]
    return Schedule(feed, ignored=[night.network.routes[route].id for route in others])


def make_instance(schedule: Schedule, size: Size, seed: int = 0) -> tuple[Instance, Instance]:
    """Return the published timetable and the paper's base, for the same riders.

    Pairs that always have a journey are drawn from the gravity model, and get log-normal riders.
    """
    window = Window.parse(size.window)
    night = night_on(schedule, window, DATE)
    settings = paper_preset(Settings(window=window, method="paper", seed=seed))
    gravity, rng = estimate_demand(night, seed), np.random.default_rng(seed)
    journeys = Evaluator(night, gravity, settings).evaluate().journeys
    served = np.bincount(journeys.row, journeys.stranded) == 0
    changes = np.bincount(journeys.row, journeys.riders * (journeys.board[:, 1] >= 0))
    changing, many = changes > gravity.riders / 2, round(size.changing * size.pairs)
    drawn = []
    for kind, count in (changing, many), (~changing, size.pairs - many):
        weights = gravity.riders * (served & kind)
        drawn += rng.choice(len(weights), count, replace=False, p=weights / weights.sum()).tolist()
    rows, riders = np.sort(drawn), rng.lognormal(sigma=size.spread, size=size.pairs)
    riders *= size.riders / riders.sum()
    demand = replace(gravity.take(rows), riders=riders, inclusion=np.ones((size.pairs, 2)))
    published = Instance(night, demand, replace(settings, instants=INSTANTS))
    return published, _base(schedule, published)


def _base(schedule: Schedule, published: Instance) -> Instance:
    """Return the paper's base: every line at two trips an hour, leaving as the period begins.

    All of the paper's buses keep their line's headway, also those that are already under way. So
    lines are planned for longer than riders come, and a bus is priced for the riders' period only.
    """
    period, today = published.night.window, published.night.timetable
    hours = math.ceil((LEAD + period.seconds + TAIL) / 3600)
    window = Window(period.start - LEAD, period.start - LEAD + 3600 * hours)
    night, costs = night_on(schedule, window, DATE), published.settings.costs
    costs = replace(costs, bus=costs.bus * period.seconds / window.seconds)
    settings = replace(published.settings, window=window, costs=costs)
    running = np.flatnonzero(np.bincount(today.line[today.starts_in(period)]) > 1)
    kept = np.isin(night.timetable.line, running) & night.timetable.starts_in(window)
    trips = night.timetable.take(np.flatnonzero(kept))
    night = replace(night, timetable=trips, neighbours=trips.take(np.zeros(0, dtype=np.int32)))
    problem = build_problem(night, published.demand, replace(settings, frequencies=(2,)))
    solution = initial_timetable(problem, (1800,) * len(problem.decisions.lines))
    timetable = problem.decisions.plan(solution).timetable(night)
    return Instance(replace(night, timetable=timetable), published.demand, settings)
