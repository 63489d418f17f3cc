"""Demand providers, which give a job's demand for each day type."""

import copy
import logging
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from gtfs_sync.importers.demand.boardings import StopCount
from gtfs_sync.importers.demand.excluded_rows import ExcludedRows, ExclusionCounter, warn
from gtfs_sync.importers.demand.fitting import CountsByStop, at_served_stops, fit_demand
from gtfs_sync.importers.demand.gravity import estimate_demand
from gtfs_sync.importers.demand.sampling import Draw
from gtfs_sync.model.demand import Demand, Place
from gtfs_sync.model.night import Night

NOTABLE_MISFIT = 0.01
"""The share of the counts that a fit may miss without a warning."""


class DemandProvider(ABC):
    """Gives the demand of a night.

    ``kind`` is ``"estimated"``, ``"pairs"``, ``"matrix"`` or ``"boardings"``.
    """

    kind: str

    @abstractmethod
    def __call__(self, night: Night) -> Demand:
        """Return the night's demand, from which every figure comes."""

    def second_sample(self, night: Night) -> Demand | None:
        """Return an independent draw of that demand for the search, if it is drawn."""
        return None

    @abstractmethod
    def excluded_rows(self, night: Night) -> tuple[ExcludedRows, ...]:
        """Return the rows of the file that the night's demand does not hold."""


@dataclass
class EstimatedProvider(DemandProvider):
    """Provides the gravity model's estimate, where there is no demand file."""

    seed: int
    kind: str = "estimated"

    def __call__(self, night: Night) -> Demand:
        return estimate_demand(night, self.seed)

    def second_sample(self, night: Night) -> Demand:
        return estimate_demand(night, self.seed, for_search=True)

    def excluded_rows(self, night: Night) -> tuple[ExcludedRows, ...]:
        return ()


@dataclass
class ListedProvider(DemandProvider):
    """Provides the journeys listed in a file, the same on every night."""

    demand: Demand
    excluded: tuple[ExcludedRows, ...]
    kind: str

    def __call__(self, night: Night) -> Demand:
        return self.demand

    def excluded_rows(self, night: Night) -> tuple[ExcludedRows, ...]:
        return self.excluded


@dataclass
class FittedProvider(DemandProvider):
    """Provides the gravity model, fitted on each night to the counts at its served stops.

    Only the first night that is asked for logs warnings.
    """

    name: str
    counts: Mapping[Place, Sequence[StopCount]]
    exclusions: ExclusionCounter
    seed: int
    kind: str = "boardings"
    _warned: bool = field(default=False, init=False)

    def __call__(self, night: Night) -> Demand:
        counts, excluded = self._served(night)
        demand, misfit = fit_demand(counts, night, Draw(self.seed))
        if not self._warned:
            self._warned = True
            warn(self.name, excluded)
            if misfit > NOTABLE_MISFIT:
                logging.getLogger(__name__).warning(
                    "%s: %.0f%% of the counts cannot be met by journeys longer than a walk",
                    self.name,
                    100 * misfit,
                )
        return demand

    def second_sample(self, night: Night) -> Demand:
        return fit_demand(self._served(night)[0], night, Draw(self.seed, for_search=True))[0]

    def excluded_rows(self, night: Night) -> tuple[ExcludedRows, ...]:
        return self._served(night)[1]

    def _served(self, night: Night) -> tuple[CountsByStop, tuple[ExcludedRows, ...]]:
        exclusions = copy.deepcopy(self.exclusions)
        return at_served_stops(self.counts, night, self.name, exclusions), exclusions.summary()
