"""The figures of one timetable."""

from dataclasses import dataclass

RIDER_PARTS = (
    "trips",
    "walk",
    "holding",
    "first_wait",
    "transfer_wait",
    "transfer_penalty",
    "stranded_cost",
)
"""The fields of a score that add up to ``cost_per_rider``."""


@dataclass(frozen=True)
class Score:
    """What a timetable costs its riders and its agency.

    Costs are generalized costs per rider, in equivalent in-vehicle minutes.

    Attributes
    ----------
    wait_per_transfer
        Minutes at the stop, until the next vehicle comes.
    buses, buses_no_layover
        By the feed's blocks, both are the most buses out at once in the window's middle half.
        Without blocks: the fewest that can run the window's trips, with layover and with none.
    pull_outs, bus_hours
        How often a bus leaves the depot, and the hours that buses are out: by the feed's blocks
        over the window and six hours either side, or else for the window's trips.
    bus_hours_in_window
        The part of those hours that lies in the window.
    by_blocks
        Whether these figures follow the feed's blocks, and not inferred ones.
    driving_minutes
        The running time of those trips.
    operation, trips, walk, holding, first_wait, transfer_wait
        The paper's six parts. ``operation`` prices the buses and is no part of
        ``cost_per_rider``; ``trips`` is in-vehicle time; ``holding`` is dwell and holding time.
    transfer_penalty, stranded_cost
        The two parts of ``cost_per_rider`` that the paper does not have.
    """

    cost_per_rider: float
    stranded_share: float
    wait_per_transfer: float
    transfers_per_rider: float
    riders: float
    buses: int
    buses_no_layover: int
    driving_minutes: float
    trips_in_window: int
    operation: float
    trips: float
    walk: float
    holding: float
    first_wait: float
    transfer_wait: float
    transfer_penalty: float
    stranded_cost: float
    pull_outs: int = 0
    bus_hours: float = 0.0
    bus_hours_in_window: float = 0.0
    by_blocks: bool = False


def share_saved(before: float, after: float) -> float:
    """Return the share of a cost that is saved. Nothing is saved of a cost of zero."""
    return 1 - after / before if before else 0.0
