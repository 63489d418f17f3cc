"""Who travels from where to where."""

from dataclasses import dataclass

from gtfs_sync.model.arrays import Floats, Ints


@dataclass(frozen=True)
class Place:
    """A stop, a station or a zone. Riders start or end at whichever of its stops suits them.

    ``stops`` holds ids, so one demand serves two versions of a feed. A station stands for its
    platforms.
    """

    id: str
    stops: tuple[str, ...]


@dataclass(frozen=True, eq=False)
class Demand:
    """Rows of riders between two of ``places``.

    A row's riders reach their origin evenly between ``start`` and ``end``, in seconds on the
    window's clock; where the two are equal, all come at that instant.
    """

    places: tuple[Place, ...]
    origin: Ints
    destination: Ints
    riders: Floats
    start: Ints
    end: Ints
    estimated: bool = False

    def __len__(self) -> int:
        return len(self.riders)
