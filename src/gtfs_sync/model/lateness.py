"""Running-time variability, and its cost to riders."""

from dataclasses import dataclass, field
from typing import Annotated

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.declaration import Meaning, documented
from gtfs_sync.model.network import MODES
from gtfs_sync.model.wording import require_choice

MOST_RUNS = 10_000


@documented
@dataclass(frozen=True)
class Lateness:
    """The parameters of the simulation of running-time variability."""

    variability: Annotated[
        float,
        Meaning(
            "the standard deviation of a running time, as a share of the scheduled one",
            flags="--variability",
        ),
    ] = 0.15
    runs: Annotated[int, Meaning("how many nights are simulated")] = 40
    punctual_modes: Annotated[
        tuple[str, ...], Meaning('modes that are never late, such as `["metro"]`', is_modes=True)
    ] = ()

    def __post_init__(self) -> None:
        if not 0 <= self.variability <= 1:
            raise GtfsSyncError(
                f"variability is a share from 0 to 1 (0.1 is 10%), not {self.variability}"
            )
        if not 2 <= self.runs <= MOST_RUNS:
            raise GtfsSyncError(f"runs must be from 2 to {MOST_RUNS:,}, not {self.runs}")
        for mode in self.punctual_modes:
            require_choice("a mode", mode, MODES)


@dataclass(frozen=True)
class LateScore:
    """A timetable's reliability, as means over simulated nights.

    Costs are generalized costs per rider, in equivalent in-vehicle minutes.

    Attributes
    ----------
    on_time_cost_per_rider
        The cost with no vehicle late.
    standard_error
        That of ``expected_cost_per_rider``.
    missed_connections, missed_share
        Riders a night who miss a connection that they planned, and their share of all who
        planned one.
    stranded_share
        The share of riders who are unserved.
    mean_delay_minutes
        At the last stop of the trips that start in the window.
    costs
        The cost on each simulated night.
    """

    on_time_cost_per_rider: float
    expected_cost_per_rider: float
    standard_error: float
    missed_connections: float
    missed_share: float
    stranded_share: float
    mean_delay_minutes: float
    costs: tuple[float, ...] = field(repr=False)

    def to_dict(self) -> dict[str, object]:
        """Return the figures, without the single nights."""
        return {name: value for name, value in vars(self).items() if name != "costs"}
