"""The tuning constants of the search. There is one set, and no setting changes it."""

from dataclasses import dataclass, field
from typing import NamedTuple


class VisitParams(NamedTuple):
    """The constants of a visit to some lines, which kernels read.

    Attributes
    ----------
    moves
        Moves in a visit. Fewer do not repay the cost of selecting its lines.
    kick_rate, kick_tries
        The share of visits that begin with a kick, and how many are tried until one is taken.
    max_kick_cost
        The most that a kick may add, as a share of the affected riders' cost.
    max_headway_lines
        The most lines whose headways one kick may change. More would never fit in one visit.
    riders_first, riders_first_over_cap
        The share of retiming moves that must pass on the riders' cost before buses are counted;
        and that share while such a move could help with a limit on buses.
    """

    moves: int = 25
    kick_rate: float = 0.5
    kick_tries: int = 4
    max_kick_cost: float = 0.05
    max_headway_lines: int = 6
    riders_first: float = 0.9
    riders_first_over_cap: float = 0.5


@dataclass(frozen=True)
class SearchParams:
    """The tuning constants of the search."""

    # Work, in the unit of ``DeltaEvaluator.work``
    work_per_line: float = 1.2e8
    work_exponent: float = 0.73
    """The work at an effort of 1 is the first number times this power of the free lines."""
    pulse_line_share: float = 0.2
    """What a line in a pulse counts for, in the work and in the temperature. It can only hold."""
    max_work_per_row: float = 2.5e6
    """A demand of few rows needs little work, however many lines there are."""
    work_per_second: float = 2.5e8
    """Sizes the steps, so that none takes much over a second, and the epochs of a time limit."""

    # Epochs and temperature
    epochs: int = 6
    """Epochs of annealing at an effort of 1. They grow as the root of the effort."""
    descents: int = 2
    descent_share: float = 0.12
    """The last epochs, over which weights rise by the prohibitive factor, and their share of the
    work. As many again follow while the cheapest solution breaks a limit."""
    steps: int = 8
    """The fewest steps in an epoch. Threads meet, and Ctrl-C is heard, between steps."""
    temperatures: tuple[float, float] = 0.02, 0.005
    """The first and the last, as shares of what a random offset of one line does to the cost."""
    shared_routes: int = 30
    """Above this many routes, two threads share one run. Fewer would undo each other's moves, so
    there each thread makes a run of its own."""

    # Visits
    visit: VisitParams = field(default_factory=VisitParams)
    standard_errors: float = 0.9
    """By so many a sample of the rows must put a move over its threshold, for it to be rejected."""
    cluster_visits: float = 1.5
    """Visits to a cluster of routes in one round of all routes."""
    cluster_stop_chance: float = 0.3
    """The chance that a cluster stops growing after each route."""

    # Penalty weights
    cap_values: tuple[float, float, float] = 0.4, 0.13, 0.05
    """The first value of all running time, of all bus-hours, and of a bus that runs throughout the
    window for each such bus, as shares of the riders' cost. They start high: service that was
    bought too cheaply is hard to give back."""
    other_riders_weight: float = 0.2
    """The first weight on a ride-second too many that the riders of a lazy limit lose."""
    weight_update: float = 0.2
    """The logarithm of the factor by which a weight moves in one round of all routes."""
    weight_range: float = 15.0
    """A weight stays within this factor of its first value. The upper end rises as the temperature
    falls: a hot solution always has too many losers, and a high weight would only freeze it."""
    excess_scale: float = 0.005
    """An excess that costs this share of the riders' cost at its first weight is charged twice."""
    prohibitive_weight: float = 1e4
    slack_reward: float = 0.9
    """The share of its weight that is paid out for each unit that stays under a cap on buses."""

    # Limits on riders
    aim: float = 0.95
    """The share of a limit on riders that the search aims at, as the surrogate is not exact. It
    stays the rest of its saving clear of a lazy limit, and watches one from thrice as far."""
    sample_aim: float = 0.6
    """The aim where the demand is a sample. A search spares the very riders that it sees, so more
    lose on any other sample."""
    loser_band: float = 0.06
    """A row counts as losing more and more over this range of loss, around the standard's."""
    lazy_epochs: int = 3
    """After the first epoch and every so many more, the lazy limits are checked too."""
    other_rows: int = 2000
    """The most demand rows of a watched limit's riders that the surrogate costs."""

    # Paths
    paths_per_row: tuple[float, float] = 3.5, 7.0
    """On average, while annealing and in a descent. More make moves slower and no better."""
    perturbations: int = 3
    """Solutions at random offsets that are routed for their paths, at full effort, and on which
    paths compete for the path set. A run with one thread routes as many again in each epoch."""

    trial_visits: int = 10
    """Under ``max_changes``, the visits in which a route or a pair shows what it can save."""


PARAMS = SearchParams()
