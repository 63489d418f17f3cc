"""How the search spends its effort on a night of a given size."""

from dataclasses import dataclass

from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.parallel.control import Allowance

PATHS, POLISHING_PATHS = 6, 12
"""Paths in the pool for each demand row, on average. More make moves slower and no better."""

HOT, COLD = 0.12, 0.01
"""The first and last temperature, in what a random offset of one line does to the cost."""

POLISHING = 0.1
"""The share of the effort that goes to the final descent."""

_ONE, _COOL = ((1.5, 0.0),), ((1.0, 0.0),)
_TWO = (1.0, 0.0), (2.0, 0.0)
_FOUR = (1.0, 0.7), (2.0, 0.0), (3.0, 0.0), (4.5, 0.0)
_EPOCHS, _STEPS = 8, 8
_SHORT = 0.2  # less effort than this cannot recover from heat, nor be spread over several plans
_UNEVEN = 1.5  # times the work, where every trip has a gene of its own
_WORK_PER_SECOND = 2.5e8  # only sizes the steps under a time limit; the clock ends them


@dataclass(frozen=True)
class Recipe:
    """The shape of one search.

    Attributes
    ----------
    epochs
        Harvests of paths.
    step_share, step_work
        The share of the effort in one step, and the work of each thread in it.
    walkers
        For each, its multiple of the temperature, and the share of a line's reach by which all
        its lines start out later than published.
    parts
        The threads that share a walker's routes.
    clusters, wholes
        Visits to a cluster of routes, and to the whole network, for each visit to a route.
    scouting
        Shaken plans to route in each epoch, for their paths alone.
    cooled
        The share of the cooling that is left out.
    """

    epochs: int
    step_share: float
    step_work: int
    walkers: tuple[tuple[float, float], ...]
    parts: int
    clusters: float
    wholes: float
    scouting: int
    cooled: float

    @classmethod
    def of(cls, problem: Problem, allowance: Allowance) -> "Recipe":
        """Return the recipe for a night.

        Few routes have few but deep optima, which want several tries at several temperatures.
        Many routes want one long run.
        """
        routes, lines = len(problem.space.routes), len(problem.space.lines)
        least = 2.4e9 if lines <= 12 else 1.5e9  # the fewest lines have the deepest traps
        usual = min(max(least, 1.85e8 * lines**0.73), 2.5e6 * (len(problem.demand) + 30))
        usual *= _UNEVEN if problem.settings.uneven else 1
        effort = allowance.effort
        if allowance.seconds is not None:
            effort = allowance.seconds * _WORK_PER_SECOND / usual
        epochs = min(max(2, round(_EPOCHS * effort**0.5)), 3 * _EPOCHS)
        steps = max(_STEPS, round(_STEPS * _EPOCHS * effort / epochs))  # short ones, for Ctrl-C
        share = (1 - POLISHING) / epochs / steps
        few, many = routes <= 12 or lines <= 24, routes > 30
        walkers = _FOUR if few else _ONE if many else _TWO
        if effort < _SHORT:
            walkers = _COOL
        parts = 2 if many else 1  # among few routes, threads would undo each other's moves
        return cls(
            epochs,
            share,
            int(usual * effort * share / len(walkers) / parts),
            walkers,
            parts,
            min(0.5, max(0.05, 2.5 / routes)),
            2 / routes if few and effort >= _SHORT else 0.0,
            min(3, 30_000 // len(problem.night.timetable.stop)),
            max(0.0, 0.6 * (1 - effort / _SHORT)),
        )
