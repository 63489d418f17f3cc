"""The tuning constants of the annealer, and the schedule that they give a night."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from gtfs_sync.optimizer.problem.problem import Problem
from gtfs_sync.parallel.control import RunControl

Replicas = tuple[tuple[float, float], ...]
"""For each replica: its temperature factor, and the share of the usual largest offset by which
all its lines start out later than published."""


class VisitParams(NamedTuple):
    """The constants of a neighbourhood visit, which kernels read.

    Attributes
    ----------
    route_moves
        Moves in a visit to one route. Fewer do not repay the cost of selecting its lines.
    cluster_moves
        Moves in a visit to several routes, each of which affects many more riders.
    max_headway_cluster
        The most lines whose headways one kick may change. More would never fit in one visit.
    kick_rate, kick_tries
        The share of visits that begin with a kick, and how many are tried until one is taken.
    max_kick_minutes
        The longest shift of a kick.
    max_kick_cost
        The most that a kick may add, as a share of the affected riders' cost.
    max_expected_gain
        No move is expected to save more than this share of that cost, so one whose penalties
        exceed it is rejected without costing the riders.
    riders_first, riders_first_mending
        The share of retiming moves that must pass on the riders' cost before buses are counted;
        and that share while such a move could mend a limit on buses.
    """

    route_moves: int = 50
    cluster_moves: int = 30
    max_headway_cluster: int = 6
    kick_rate: float = 0.6
    kick_tries: int = 4
    max_kick_minutes: int = 30
    max_kick_cost: float = 0.05
    max_expected_gain: float = 0.25
    riders_first: float = 0.0
    riders_first_mending: float = 0.0


@dataclass(frozen=True)
class AnnealingParams:
    """The tuning constants of the annealer, which no setting changes."""

    # Work, in the unit of ``DeltaEvaluator.work``
    work_per_line: float = 1.85e8
    """With ``work_exponent``, the work at an effort of 1 is this times a power of the lines."""
    work_exponent: float = 0.73
    min_work: float = 1.5e9
    min_work_few_lines: float = 2.4e9
    """The least work up to ``few_lines``: the smallest networks have the deepest local optima."""
    few_lines: int = 12
    max_work_per_row: float = 2.5e6
    """A demand of few rows needs little work, however many lines there are."""
    uneven_work_factor: float = 1.5
    """The work is multiplied by this where each trip has a variable of its own."""
    risk_work_factor: float = 0.7
    """And by this in a plan for delays, where a unit takes longer and simulation follows."""
    work_per_second: float = 2.5e8
    """Only sizes the steps under a time limit; the clock ends them."""

    # Epochs and temperature
    epochs: int = 8
    """How often the path set is refreshed at an effort of 1. It grows as the root of the effort."""
    min_steps: int = 8
    """Steps in an epoch. Threads meet, and Ctrl-C is heard, between steps."""
    polishing_share: float = 0.1
    """The share of the effort that goes to the final descent."""
    initial_temperature: float = 0.12
    """As a share of what a random offset of one line does to the cost."""
    final_temperature: float = 0.01
    sensitivity_samples: int = 24
    """Perturbed solutions on which that effect is measured."""
    pulse_sensitivity: float = 0.04
    """What is taken for that effect on a line in a pulse, as a share of the cost for each line."""
    warm_start_cooling: float = 0.35
    """The share of the cooling that is skipped when the search starts from a good plan."""
    short_effort: float = 0.2
    """Less effort cannot recover from a high temperature, nor be spread over several replicas."""
    short_effort_cooling: float = 0.6
    """The share of the cooling that is skipped as the effort goes to zero."""

    # Replicas: a small network has few but deep optima, and a large one wants one long run
    small_routes: int = 12
    small_lines: int = 24
    """A network is small up to ``small_routes`` movable routes, or up to this many lines."""
    large_routes: int = 30
    """Above this many routes, a network is large and two threads share a replica's routes."""
    small_replicas: Replicas = (1.0, 0.7), (2.0, 0.0), (3.0, 0.0), (4.5, 0.0)
    medium_replicas: Replicas = (1.0, 0.0), (2.0, 0.0)
    large_replicas: Replicas = ((1.5, 0.0),)
    short_effort_replicas: Replicas = ((1.0, 0.0),)

    # Visits
    visit: VisitParams = field(default_factory=VisitParams)
    cooling_standard_errors: float = 1.8
    """``DeltaEvaluator.standard_errors`` before the descent. Fewer buy more moves, less sure."""
    visit_rounds: int = 3
    """Random orders of all routes that make up one visit order."""
    cluster_visits: float = 2.5
    """Visits to a cluster in one round of all routes, within ``cluster_visit_rates``."""
    cluster_visit_rates: tuple[float, float] = 0.05, 0.5
    cluster_stop_chance: float = 0.3
    """The chance that a cluster stops growing after each route."""
    max_group_routes: int = 1
    """Routes that share buses are visited together once a round, if they are no more than this."""
    network_visits: float = 2.0
    """Visits to the whole of a small network in one round."""

    # Penalty weights
    running_time_value: float = 0.4
    """The first value of all running time, as a share of the riders' cost.

    This and the next two start high: service that was bought too cheaply is hard to give back.
    """
    bus_hours_value: float = 0.08
    bus_value: float = 0.03
    """That of all buses by one count, and of pull-outs. Buses out weigh as four counts."""
    buses_per_running_window: float = 1.5
    """About how many buses it takes to keep one running throughout the window."""
    unserved_weight: float = 45.0
    """The first weight on an unserved rider: ride-seconds for each minute of their cost."""
    weight_update: float = 0.25
    """The logarithm of the factor by which a weight moves in one round of all routes."""
    weight_range: tuple[float, float] = 0.03, 100.0
    """The least and the greatest multiple of its first value that a weight may take."""
    hard_weight: float = 1e4
    """The multiple that turns a penalty into a hard limit."""
    slack_reward: float = 0.9
    """The share of its weight that is paid out for each unit that stays under a cap."""
    max_infeasible_steps: int = 3
    """Weights move once a visit, which is too slow where a step has few visits. So after this
    many steps without a feasible solution, they are also multiplied by ``penalty_boost``."""
    penalty_boost: float = 1.5

    repairs: int = 3
    repair_factor: float = 1.5
    repair_gain: float = 0.005
    """So many repairs at most set out from a solution that breaks a limit or two, if it saves this
    many times what the incumbent does, and this share of the cost more."""
    repair_share: float = 0.15
    """The share of the effort for which a later repair anneals, with the weights still adaptive."""

    # Losers
    loser_weight: float = 0.1
    """The first weight on a loser, as a share of the cost per rider."""
    cut_off_weight: float = 2.0
    """The same for a rider who loses a last connection."""
    max_loser_factors: tuple[float, float] = 10.0, 100.0
    """The multiple to which both weights may rise while annealing, and while mending. A hot
    solution always has too many losers, and a high weight would only freeze it."""
    loser_band: float = 0.06
    """A row counts as losing more and more over this range of loss, around the standard's."""
    loser_aim: float = 0.8
    """The share of both limits that the search aims at, as the surrogate is not exact."""
    sample_aim: float = 0.6
    """The share of that again where the demand is a sample. A search spares the very riders that
    it sees, so more lose on any other sample."""

    # Day types that share routes
    joint_work: float = 0.2
    """The work of one epoch of them together, as a share of the largest night's usual work."""
    joint_epochs: int = 6
    joint_calls: int = 600_000
    """Epochs that improve a feasible solution, at an effort of 1: the first number, or as many as
    route the second number of calls. Each is checked in full, and a large city gains little."""
    joint_mending_epochs: int = 30
    sparing_epochs: int = 3
    """So many epochs in a row may mend a solution. The first spare the commoner nights' routes."""
    free_repairs: int = 10
    """A night that fails in more of them also has routes put back."""
    gain_repairs: int = 5
    """An improved solution that is not feasible at one of so many checks is given up."""
    mending_boost: float = 1.15
    """What the weight of a limit that is passed is multiplied by after each step of those epochs.
    If weights rise fast, rare nights mend at any cost to the common ones."""
    put_back_share: float = 0.1
    """The share of a failing night's changed routes that is put back at once."""
    joint_paths_per_row: int = 3
    """For all but the nights that have over a tenth of the dates."""
    joint_reading_alert: float = 0.6
    """As ``reading_alert``, at the start. Mending one night soon costs another that much."""
    aim_factor: float = 0.96
    """What ``loser_aim`` is multiplied by each time that a night has too many."""
    call_work: int = 60_000
    """The work that one call of the kernel from Python is counted as."""

    # A limit on the routes that change
    trial_visits: int = 10
    """Visits in which a route, or a pair, shows what it can save, at an effort of 1."""
    trial_nights: int = 3
    """The day types on which they are tried, those with most dates and trips."""

    # Spillover
    max_spillover_weight: float = 1.0
    """A hot solution is worse than published and so always spills over. A higher weight would
    only multiply the riders' cost, and freeze the solution."""
    spillover_margin: float = 0.02
    """The surrogate is not exact, so it aims this much above ``MIN_RETAINED_SAVING``."""
    spillover_alert: float = 0.05
    """The shoulder hours join the surrogate once the incumbent is this near to that limit."""
    spillover_check_epoch: float = 0.4
    """The share of the epochs after which a night too large to check in every epoch is checked."""
    short_window_seconds: int = 3 * 3600
    """Beside a window up to this long, the shoulder hours are in the surrogate from the start."""
    shoulder_rider_weight: float = 0.1
    """What a rider in the shoulder hours counts in the objective, against one in the window."""
    shoulder_sample_step: int = 8
    """The surrogate samples one in this many of their rows, and at least ``min_shoulder_rows``."""
    min_shoulder_rows: int = 400

    # Readings
    reading_alert: float = 0.1
    """A reading joins the surrogate once the incumbent keeps under this
    share of its saving there. It is checked as spillover is."""
    reading_rows: int = 3000
    """For each such reading, so many rows at most are costed a second time, under a cap."""
    reading_weight: float = 0.15
    """The first weight on a ride-second over that cap. It may rise as those on losers do."""
    reading_margin: float = 0.04
    """The share of the saving on time that the search aims to keep under it."""

    # Paths
    paths_per_row: float = 6
    """Paths for each demand row, on average. More make moves slower and no better."""
    polishing_paths_per_row: int = 12
    path_rating_samples: int = 3
    """Perturbed solutions on which paths compete for the path set."""
    perturbed_calls: int = 30_000
    """Perturbed solutions are routed in each epoch up to this many calls in all, and at most
    ``max_perturbations`` of them."""
    max_perturbations: int = 3
    morning_seconds: int = 1800
    """Trips that start later than this after the window are routed only once seen used."""
    parallel_routing_calls: int = 200_000
    """Below this many calls, the labels of one plan for each core take little memory."""
    hold_candidates: int = 64
    """Stops drawn for each line as places to try a hold."""


DEFAULT_PARAMS = AnnealingParams()

STANDARDS_PARAMS = AnnealingParams(
    initial_temperature=0.06,
    small_replicas=((1.0, 0.7), (1.5, 0.0)),
    visit=VisitParams(35, 25, kick_rate=0.4, riders_first=0.9, riders_first_mending=0.5),
    cooling_standard_errors=1.1,
    max_group_routes=7,
    running_time_value=0.6,
    bus_hours_value=0.2,
    bus_value=0.1,
    loser_aim=0.9,
    paths_per_row=4.5,
    polishing_paths_per_row=8,
)
"""For a search under the service standards: cooler, with more and cheaper visits.

A hot solution has too many losers, and is slow to mend. Without the standards these constants miss
deep optima, and a short search has too few visits to make up for hasty ones.
"""

WHOLE_SEARCH_EFFORT = 0.5
"""The least effort at which the search of a small network takes ``STANDARDS_PARAMS``."""


@dataclass(frozen=True)
class AnnealingSchedule:
    """How the search spends its effort on one night.

    Attributes
    ----------
    epochs
        How many path sets are built before the final descent.
    step_share, step_work
        The share of the effort in one step, and the work of each thread in it.
    threads
        How many threads share each replica's routes.
    cluster_visit_rate, network_visit_rate
        Visits to a cluster of routes, and to the whole network, for each visit to a route.
    perturbations_per_epoch
        Perturbed solutions that are routed only to find new paths.
    skipped_cooling
        The share of the cooling that is left out.
    """

    epochs: int
    step_share: float
    step_work: int
    replicas: Replicas
    threads: int
    cluster_visit_rate: float
    network_visit_rate: float
    perturbations_per_epoch: int
    skipped_cooling: float

    @classmethod
    def of(
        cls, problem: Problem, control: RunControl, params: AnnealingParams
    ) -> "AnnealingSchedule":
        """Return the schedule for a night of this size, at this effort or time limit."""
        routes, small = len(problem.tables.routes), is_small(problem, params)
        usual, effort = usual_work(problem, params), effort_of(problem, control, params)
        epochs = min(max(2, round(params.epochs * effort**0.5)), 3 * params.epochs)
        steps = max(params.min_steps, round(params.min_steps * params.epochs * effort / epochs))
        share = (1 - params.polishing_share) / epochs / steps
        # Threads cannot share a route group, as both would give work to the same buses.
        divisible = np.bincount(problem.tables.routes["group"]).max() <= 2 * routes / 3
        large, short = routes > params.large_routes and divisible, effort < params.short_effort
        replicas = params.large_replicas if large else params.medium_replicas
        replicas = (
            params.short_effort_replicas if short else params.small_replicas if small else replicas
        )
        threads = 2 if large else 1  # among few routes, threads would undo each other's moves
        least, most = params.cluster_visit_rates
        perturbations = params.perturbed_calls // len(problem.night.timetable.stop)
        return cls(
            epochs=epochs,
            step_share=share,
            step_work=int(usual * effort * share / len(replicas) / threads),
            replicas=replicas,
            threads=threads,
            cluster_visit_rate=min(most, max(least, params.cluster_visits / routes)),
            network_visit_rate=params.network_visits / routes if small and not short else 0.0,
            perturbations_per_epoch=min(params.max_perturbations, perturbations),
            skipped_cooling=max(
                0.0, params.short_effort_cooling * (1 - effort / params.short_effort)
            ),
        )


def params_for(problem: Problem, control: RunControl) -> AnnealingParams:
    """Return the constants for one night's search, at this effort or time limit."""
    usual = DEFAULT_PARAMS
    least = WHOLE_SEARCH_EFFORT if is_small(problem, usual) else usual.short_effort
    whole = effort_of(problem, control, usual) >= least
    return STANDARDS_PARAMS if problem.settings.standards and whole else usual


def is_small(problem: Problem, params: AnnealingParams) -> bool:
    """Return whether a network has few movable routes or lines, and so few but deep optima."""
    tables = problem.tables
    return len(tables.routes) <= params.small_routes or len(tables.lines) <= params.small_lines


def effort_of(problem: Problem, control: RunControl, params: AnnealingParams) -> float:
    """Return the effort that was asked for, or the one that the time limit allows."""
    if control.seconds is None:
        return control.effort
    return control.seconds * params.work_per_second / usual_work(problem, params)


def usual_work(problem: Problem, params: AnnealingParams) -> float:
    """Return the work of a night's search at an effort of 1."""
    lines = len(problem.tables.lines)
    least = params.min_work_few_lines if lines <= params.few_lines else params.min_work
    work: float = max(least, params.work_per_line * lines**params.work_exponent)
    work = min(work, params.max_work_per_row * (len(problem.demand) + 30))
    work *= params.risk_work_factor if problem.settings.plans_for_delays else 1
    return work * (params.uneven_work_factor if problem.settings.uneven else 1)
