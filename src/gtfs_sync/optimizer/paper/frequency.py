"""Steps 1, 2 and 6: the square-root rule, and the timetable that a set of headways starts from."""

import math

import numpy as np

from gtfs_sync.model.arrays import Floats
from gtfs_sync.optimizer.paper.assignment import NO_LINE, Assignment
from gtfs_sync.optimizer.problem.budget import ALL_FLEETS
from gtfs_sync.optimizer.problem.decision_space import DecisionSpace
from gtfs_sync.optimizer.problem.line_bounds import LineBounds
from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.optimizer.problem.solution import HEADWAY, OFFSET, Solution
from gtfs_sync.vehicles.deadheads import return_deadhead_seconds
from gtfs_sync.vehicles.usage import RUNNING_TIME

Headways = tuple[int | None, ...]
"""The paper's x in seconds for each movable line; None stands for the published gaps."""

_PRICES = 2 ** np.linspace(-12, 12, 193)  # ride-minutes for a minute of a bus, tried under a cap


def square_root_headway(
    cycle_time: float, bus_cost: float, period: float, riders: float, wait_cost: float
) -> float:
    """Equation (21), in the unit of ``cycle_time`` and ``period``. Costs are per that unit."""
    waiting = riders * wait_cost
    return math.sqrt(2 * cycle_time * bus_cost * period / waiting) if waiting else math.inf


def operated_headways(problem: Problem) -> Headways:
    """Step 1 at the outset: today's headways, or the nearest that a planner's rule allows."""
    decisions = problem.decisions
    return tuple(
        None if line.keeps_headway_rule else _nearest(decisions, index, line.headway)
        for index, line in enumerate(decisions.lines)
    )


def rule_headways(problem: Problem, solution: Solution, assignment: Assignment) -> Headways:
    """Step 1 after step 6: the square-root rule, rounded to each line's frequencies.

    Under caps a bus has no price. Each fleet then gets the lowest one, a Lagrange
    multiplier, at which the rule's headways keep to its caps.
    """
    decisions, costs, tables = problem.decisions, problem.settings.costs, problem.tables
    line, count = assignment.legs["line"], len(problem.night.network.lines)
    boardings = np.bincount(line[line != NO_LINE], assignment.riders[line != NO_LINE], count)
    period = problem.night.window.seconds
    fleets = tables.vehicles.groups["fleet"][tables.lines["group"]]
    terms = list(zip(_cycle_times(decisions, solution), boardings[decisions.movable], strict=True))

    def at_price(price: float) -> Headways:
        return tuple(
            _nearest(decisions, index, square_root_headway(r, price, period, d, costs.wait))
            for index, (r, d) in enumerate(terms)
        )

    if problem.settings.budget == "priced":
        return at_price(costs.bus)
    chosen: dict[int, Headways] = {}
    least: dict[int, float] = {}
    for headways in dict.fromkeys(at_price(price) for price in _PRICES.tolist()):
        for fleet, excess in _excess(problem, headways).items():
            if excess < least.get(fleet, math.inf):
                chosen[fleet], least[fleet] = headways, excess
        if not any(least.values()):
            break
    return tuple(chosen[fleet][index] for index, fleet in enumerate(fleets.tolist()))


def options_with(decisions: DecisionSpace, headways: Headways) -> list[list[int]]:
    """Return each line's options with its headway. They differ in the number of trips."""
    candidates = []
    for line, headway_options, headway in zip(
        decisions.lines, decisions.headway_options, headways, strict=True
    ):
        own = [
            index
            for index, headway_option in enumerate(headway_options)
            if headway_option.headway == headway
        ]
        as_published = headway is not None and _runs_every(line, headway)
        candidates.append([*own, 0] if as_published else own)
    return candidates


def initial_timetable(problem: Problem, headways: Headways, *, early: bool = True) -> Solution:
    """Step 2: no holding, and each first trip as near the window's start as its limits allow.

    Without ``early``, it leaves as near as it can to today's first trip instead.
    """
    solution = problem.decisions.published()
    waiting = [
        _starts_by_preference(problem, index, candidates, early)
        for index, candidates in enumerate(options_with(problem.decisions, headways))
    ]
    refused = np.ones(len(solution), dtype=bool)
    while refused.any():  # a start may overtake a trip outside the window
        for index in np.flatnonzero(refused).tolist():
            solution.matrix[index, [HEADWAY, OFFSET]] = (
                waiting[index].pop(0) if waiting[index] else (0, 0)
            )
        refused = problem.within_bounds(solution).differs_from(solution)
    return solution


def _starts_by_preference(
    problem: Problem, index: int, candidates: list[int], early: bool
) -> list[tuple[int, int]]:
    """Return a line's options and offsets, by how near its first and then its last trip come."""
    decisions, starts = problem.decisions, problem.night.timetable.start
    published = starts[decisions.lines[index].trips]
    target = problem.night.window.start if early else published.min()
    choices = []
    for choice in candidates:
        headway_option = decisions.headway_options[index][choice]
        times = starts[headway_option.source] + headway_option.shift
        first_off = np.abs(times.min(axis=1) - target)
        last_off = np.abs(times.max(axis=1) - published.max())
        for row in np.flatnonzero(headway_option.allowed).tolist():
            choices.append((first_off[row], last_off[row], choice, headway_option.lowest + row))
    return [(choice, offset) for _, _, choice, offset in sorted(choices)]


def _runs_every(line: LineBounds, headway: int) -> bool:
    """Return whether the published trips have this even headway, and may be kept."""
    return bool((line.gaps == headway).all()) and line.keeps_headway_rule


def _cycle_times(decisions: DecisionSpace, solution: Solution) -> Floats:
    """Equation (5): the mean seconds of each line's trips, with holding and the deadhead back."""
    timetable = decisions.night.timetable
    back = return_deadhead_seconds(decisions.night.network.stops, timetable)
    trips = timetable.end - timetable.start + back
    held = 60 * solution.holds.sum(axis=1)
    return np.asarray([trips[line.trips].mean() for line in decisions.lines] + held)


def _nearest(decisions: DecisionSpace, index: int, headway: float) -> int | None:
    """Return the line's headway whose frequency is nearest to that of ``headway``."""
    line, asked = decisions.lines[index], decisions.settings.frequencies
    even = sorted({s.headway for s in decisions.headway_options[index] if s.headway}, reverse=True)
    # Today's trips stand for their own headway, where that is one of those on offer.
    offered = isinstance(asked, str) or any(_runs_every(line, round(3600 / f)) for f in asked)
    own = offered and line.keeps_headway_rule and 0 < line.headway <= line.longest_headway
    choices: list[int | None] = [None, *even] if own else [*even]
    return min(
        choices or [None], key=lambda x: abs(1 / max(1, x or line.headway) - 1 / max(1, headway))
    )


def _excess(problem: Problem, headways: Headways) -> dict[int, float]:
    """Return by what share each fleet would be over its caps, at the worst.

    Step 4 can still save buses by shifting lines, so of an excess other than in running time only a
    tenth counts.
    """
    used = problem.decode(initial_timetable(problem, headways, early=False)).totals
    excess = dict.fromkeys(problem.tables.vehicles.groups["fleet"].tolist(), 0.0)
    for cap in problem.budget.caps:
        if cap.row != ALL_FLEETS:
            share = problem.budget.excess(used, cap) / max(
                1, used[cap.row, cap.first : cap.end].max()
            )
            excess[cap.row] = max(excess[cap.row], share / (1 if cap.first == RUNNING_TIME else 10))
    return excess
