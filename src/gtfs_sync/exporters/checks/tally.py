"""How often things happen on each date."""

from collections.abc import Hashable
from itertools import zip_longest

from gtfs_sync.exporters.datesets import DateSet


class Tally:
    """A count for each key and date. Layer ``n`` of a key has the dates with more than ``n``."""

    def __init__(self) -> None:
        self._layers: dict[Hashable, list[DateSet]] = {}
        self._examples: dict[Hashable, list[tuple[DateSet, str]]] = {}

    def add(self, key: Hashable, dates: DateSet, example: str) -> None:
        """Count a key once more on these dates. ``example`` says what happens, for a message."""
        if not dates:
            return
        self._examples.setdefault(key, []).append((dates, example))
        layers = self._layers.setdefault(key, [])
        for depth, layer in enumerate(layers):
            layers[depth], dates = layer | dates, layer & dates
            if not dates:
                return
        layers.append(dates)

    def beyond(self, other: "Tally") -> tuple[DateSet, str] | None:
        """Return an example of what is more frequent here than there, with its dates, if any is."""
        for key, layers in self._layers.items():
            for here, there in zip_longest(layers, other._layers.get(key, ()), fillvalue=0):
                if excess := here & ~there:
                    found = reversed(self._examples[key])
                    return next((dates & excess, text) for dates, text in found if dates & excess)
        return None
