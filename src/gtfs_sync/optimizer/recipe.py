"""How the search spends its effort on a night of a given size."""

from dataclasses import dataclass

from gtfs_sync.optimizer.problem import Allowance, Problem

PATHS, POLISHING_PATHS = 6, 12
"""Paths in the pool for each demand row, on average. More make moves slower and no better."""

HOT, COLD = 0.12, 0.01
"""The first and last temperature, in what a random offset of one line does to the cost."""

POLISHING = 0.1
"""The share of the effort that goes to the final descent."""

_EPOCHS, _STEPS = 10, 8
_SHORT = 0.2  # less effort than this cannot recover from heat, nor be spread over several plans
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
    warmths, parts
        Each walker's multiple of the temperature, and the threads that share its routes.
    clusters
        Visits to a cluster of routes for each visit to a route.
    scouting
        Shaken plans to route in each epoch, for their paths alone.
    cooled
        The share of the cooling that is left out.
    """

    epochs: int
    step_share: float
    step_work: int
    warmths: tuple[float, ...]
    parts: int
    clusters: float
    scouting: int
    cooled: float

    @classmethod
    def of(cls, problem: Problem, allowance: Allowance) -> "Recipe":
        """Return the recipe for a night.

        Few routes have few but deep optima, which want several tries at several temperatures.
        Many routes want one long run.
        """
        routes, lines = len(problem.space.routes), len(problem.space.lines)
        usual = min(max(2e9, 3.6e8 * lines**0.6), 2.5e6 * (len(problem.demand) + 30))
        effort = allowance.effort
        if allowance.seconds is not None:
            effort = allowance.seconds * _WORK_PER_SECOND / usual
        epochs = min(max(2, round(_EPOCHS * effort**0.5)), 3 * _EPOCHS)
        steps = max(_STEPS, round(_STEPS * _EPOCHS * effort / epochs))  # short ones, for Ctrl-C
        share = (1 - POLISHING) / epochs / steps
        many = routes > 30
        warmths = (1.5,) if many else (1.0, 2.0) if routes > 12 else (1.0, 2.0, 3.0, 4.5)
        if effort < _SHORT:
            warmths = (1.0,)
        parts = 2 if many else 1  # among few routes, threads would undo each other's moves
        return cls(
            epochs,
            share,
            int(usual * effort * share / len(warmths) / parts),
            warmths,
            parts,
            min(0.5, max(0.05, 2.5 / routes)),
            min(3, 30_000 // len(problem.night.timetable.stop)),
            max(0.0, 0.6 * (1 - effort / _SHORT)),
        )
