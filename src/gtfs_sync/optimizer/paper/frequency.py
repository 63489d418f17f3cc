"""Steps 1, 2 and 6: the square-root rule, and the timetable that a set of headways starts from."""

import math

import numpy as np

from gtfs_sync.model.arrays import Floats, Ints
from gtfs_sync.optimizer.paper.assignment import NO_LINE, Assignment
from gtfs_sync.optimizer.paper.tables import CAPPED
from gtfs_sync.optimizer.problem.decision_space import HOLDS, OFFSET, SPACING, Freedom
from gtfs_sync.optimizer.problem.headway_options import PublishedLine
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.vehicles.deadheads import run_back_seconds
from gtfs_sync.vehicles.fleet import DRIVING

Headways = tuple[int | None, ...]
"""The paper's x in seconds for each movable line; None stands for the published spacing."""

_PRICES = 2 ** np.linspace(-12, 12, 193)  # ride-minutes for a minute of a bus, tried under a cap


def square_root_headway(
    turnaround: float, bus_cost: float, period: float, riders: float, wait_cost: float
) -> float:
    """Equation (21), in the unit of ``turnaround`` and ``period``. Costs are per that unit."""
    waiting = riders * wait_cost
    return math.sqrt(2 * turnaround * bus_cost * period / waiting) if waiting else math.inf


def operated_headways(problem: Problem) -> Headways:
    """Step 1 at the outset: today's headways, or the nearest that a planner's rule allows."""
    freedom = problem.freedom
    return tuple(
        None if line.keeps_headway_rule else _nearest(freedom, index, line.headway)
        for index, line in enumerate(freedom.lines)
    )


def rule_headways(problem: Problem, genes: Ints, assignment: Assignment) -> Headways:
    """Step 1 after step 6: the square-root rule, rounded to each line's frequencies.

    Under caps a bus has no price. Each pool of routes then gets the lowest one, a Lagrange
    multiplier, at which the rule's headways keep to its caps.
    """
    freedom, costs, space = problem.freedom, problem.settings.costs, problem.space
    line, count = assignment.legs["line"], len(problem.night.network.lines)
    boardings = np.bincount(line[line != NO_LINE], assignment.riders[line != NO_LINE], count)
    period, pools = problem.night.window.seconds, space.routes["group"][space.lines["route"]]
    terms = list(zip(_turnarounds(freedom, genes), boardings[freedom.movable], strict=True))

    def at_price(price: float) -> Headways:
        return tuple(
            _nearest(freedom, index, square_root_headway(r, price, period, d, costs.wait))
            for index, (r, d) in enumerate(terms)
        )

    if problem.settings.budget == "priced":
        return at_price(costs.bus)
    chosen: dict[int, Headways] = {}
    least: dict[int, float] = {}
    for headways in dict.fromkeys(at_price(price) for price in _PRICES.tolist()):
        for pool, excess in _excess(problem, headways).items():
            if excess < least.get(pool, math.inf):
                chosen[pool], least[pool] = headways, excess
        if not any(least.values()):
            break
    return tuple(chosen[pool][index] for index, pool in enumerate(pools.tolist()))


def spacings_with(freedom: Freedom, headways: Headways) -> list[list[int]]:
    """Return each line's spacings with its headway. They differ in the number of trips."""
    menu = []
    for line, spacings, headway in zip(freedom.lines, freedom.spacings, headways, strict=True):
        own = [index for index, spacing in enumerate(spacings) if spacing.headway == headway]
        as_published = headway is not None and _runs_every(line, headway)
        menu.append([*own, 0] if as_published else own)
    return menu


def initial_timetable(problem: Problem, headways: Headways, *, early: bool = True) -> Ints:
    """Step 2: no holding, and each first trip as near the window's start as its limits allow.

    Without ``early``, it leaves as near as it can to today's first trip instead.
    """
    genes = problem.freedom.published()
    waiting = [
        _starts_by_preference(problem, index, menu, early)
        for index, menu in enumerate(spacings_with(problem.freedom, headways))
    ]
    refused = np.ones(len(genes), dtype=bool)
    while refused.any():  # a start may overtake a trip outside the window
        for index in np.flatnonzero(refused).tolist():
            genes[index, [SPACING, OFFSET]] = waiting[index].pop(0) if waiting[index] else (0, 0)
        refused = (problem.lay_out(genes).genes != genes).any(axis=1)
    return genes


def _starts_by_preference(
    problem: Problem, index: int, menu: list[int], early: bool
) -> list[tuple[int, int]]:
    """Return a line's spacings and offsets, by how near its first and then its last trip come."""
    freedom, starts = problem.freedom, problem.night.timetable.start
    published = starts[freedom.lines[index].trips]
    target = problem.night.window.start if early else published.min()
    choices = []
    for choice in menu:
        spacing = freedom.spacings[index][choice]
        times = starts[spacing.source] + spacing.shift
        first_off = np.abs(times.min(axis=1) - target)
        last_off = np.abs(times.max(axis=1) - published.max())
        for row in np.flatnonzero(spacing.allowed).tolist():
            choices.append((first_off[row], last_off[row], choice, spacing.lowest + row))
    return [(choice, offset) for _, _, choice, offset in sorted(choices)]


def _runs_every(line: PublishedLine, headway: int) -> bool:
    """Return whether the published spacing is this even headway, and may be kept."""
    return bool((line.gaps == headway).all()) and line.keeps_headway_rule


def _turnarounds(freedom: Freedom, genes: Ints) -> Floats:
    """Equation (5): the mean seconds of each line's trips, with holding and the run back."""
    timetable = freedom.night.timetable
    back = run_back_seconds(freedom.night.network.stops, timetable)
    trips = timetable.end - timetable.start + back
    held = 60 * genes[:, HOLDS : freedom.nudges].sum(axis=1)
    return np.asarray([trips[line.trips].mean() for line in freedom.lines] + held)


def _nearest(freedom: Freedom, index: int, headway: float) -> int | None:
    """Return the line's headway whose frequency is nearest to that of ``headway``."""
    line, asked = freedom.lines[index], freedom.settings.frequencies
    even = sorted({s.headway for s in freedom.spacings[index] if s.headway}, reverse=True)
    # Today's spacing stands for its own headway, where that is one of those on offer.
    offered = isinstance(asked, str) or any(_runs_every(line, round(3600 / f)) for f in asked)
    own = offered and line.keeps_headway_rule and 0 < line.headway <= line.longest_headway
    choices: list[int | None] = [None, *even] if own else [*even]
    return min(
        choices or [None], key=lambda x: abs(1 / max(1, x or line.headway) - 1 / max(1, headway))
    )


def _excess(problem: Problem, headways: Headways) -> dict[int, float]:
    """Return by what share each pool would be over its caps, at the worst.

    Step 4 can still save a bus by shifting lines, so only a tenth of an excess of buses counts.
    """
    space = problem.space
    usage = problem.lay_out(initial_timetable(problem, headways, early=False)).usage
    excess = {}
    for pool in np.unique(space.routes["group"]).tolist():
        used = usage[space.routes["group"] == pool].sum(axis=0)
        over = (used - space.caps[pool]) / np.maximum(1, used)
        excess[pool] = max(0, *(over[kind] / (1 if kind == DRIVING else 10) for kind in CAPPED))
    return excess
