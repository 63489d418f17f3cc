"""Matching the place labels of a demand file to the stops of the feed."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Mapping
from functools import cached_property

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import HeadedTable
from gtfs_sync.importers.demand.excluded_rows import EXAMPLES
from gtfs_sync.importers.demand.sheets import Sheet, SheetRow, UnsavedFormula, fold, unescape
from gtfs_sync.model.demand import Place
from gtfs_sync.model.network import Stops

SAME_PLACE_METRES = 500
"""Stops of one name are one place if no two are further apart than this."""


class PlaceIndex:
    """Finds places: the user's own codes and zones first, then stop ids, then stop names.

    Codes, zones and names may differ in case, spacing and the form of accents. Ids must be exact,
    but for the leading zeros that a spreadsheet drops: ``restored`` has the labels read so.
    """

    def __init__(self, stops: Stops) -> None:
        self.stops = stops
        self.restored: dict[str, str] = {}
        self._defined: dict[str, Place | None] = {}
        self._named: dict[str, Place | None] = {}
        self._labels_by_folded: dict[str, set[str]] = defaultdict(set)

    def find(self, label: str, sheet: Sheet, row: SheetRow) -> Place | None:
        """Return the place with this label, if any. An ambiguous name is an error at ``row``."""
        if isinstance(label, UnsavedFormula):
            raise sheet.error(row, label.cause)
        for form in (unescape(label), label):
            if form in self._defined:
                return self._defined[form]
            if form in self.stops.index:
                return self._stop(form)
        if len(meant := self._labels_by_folded.get(fold(label), ())) == 1:
            return self._defined[min(meant)]
        if label not in self._named:
            try:
                self._named[label] = self._by_name(label)
            except GtfsSyncError as error:
                raise sheet.error(row, str(error)) from None
        return self._named[label] or self._with_zeros(label)

    def _with_zeros(self, label: str) -> Place | None:
        """Return the one place whose id is this number with leading zeros, if there is one."""
        if len(found := self._padded_ids.get(label.removesuffix(".0"), [])) != 1:
            return None
        meant = self.restored[label] = found[0]
        return self._defined[meant] if meant in self._defined else self._stop(meant)

    def _stop(self, known: str) -> Place:
        stop_id = self.stops.ids[self.stops.index[known]]
        return Place(stop_id, (stop_id,))

    @cached_property
    def _padded_ids(self) -> dict[str, list[str]]:
        padded = defaultdict(list)
        for known in {*self._defined, *self.stops.index}:
            if known.startswith("0") and known.isdigit():
                padded[known.lstrip("0") or "0"].append(known)
        return padded

    def coincide(self, a: Place, b: Place) -> bool:
        """Return whether one place lies within the other, as a platform does in its station."""
        first, second = self.members(a), self.members(b)
        return first <= second or second <= first

    def members(self, place: Place) -> set[int]:
        """Return the indices of a place's stops, with the platforms of its stations."""
        index = self.stops.index
        return {member for stop in place.stops for member in self.stops.members(index[stop])}

    def define_zones(self, zones: Mapping[str, Iterable[str]]) -> None:
        """Let each label stand for these stop ids. A label without stops matches nothing."""
        vars(self).pop("_padded_ids", None)
        for label, ids in zones.items():
            stops = tuple(sorted(set(ids)))
            self._defined[label] = Place(label, stops) if stops else None
            self._labels_by_folded[fold(label)].add(label)

    def define_codes(self, codes: Mapping[str, Iterable[str]]) -> None:
        """Like ``define_zones``, but the code of a single stop is just another name for it."""
        self.define_zones(codes)
        for code in codes:
            if (place := self._defined[code]) and len(place.stops) == 1:
                self._defined[code] = Place(place.stops[0], place.stops)

    def groups(self, records: HeadedTable, key: str) -> dict[str, list[str]]:
        """Return the stop ids that a table of codes or zones gives to each label."""
        groups: dict[str, list[str]] = {}
        unknown = set()
        for row in records.rows:
            label, stop = str(records.cell(row, key)), records.cell(row, "stop")
            if not label:
                continue
            place = self.find(stop, records.sheet, row)
            groups.setdefault(label, []).extend(place.stops if place else ())
            if stop and not place:
                unknown.add(stop)
        examples = ", ".join(map(repr, sorted(unknown)[:EXAMPLES])) or "none is given"
        if not any(groups.values()):
            raise GtfsSyncError(f"{records.sheet.name}: no stop is in the feed ({examples})")
        if unknown:
            logging.getLogger(__name__).warning(
                "%s: the feed lacks %d of its stops, such as %s",
                records.sheet.name,
                len(unknown),
                examples,
            )
        return groups

    @cached_property
    def _stops_by_name(self) -> dict[str, list[int]]:
        named = defaultdict(list)
        for stop, name in enumerate(self.stops.names):
            if name:
                named[fold(name)].append(stop)
        return named

    def _by_name(self, label: str) -> Place | None:
        stops = self.stops
        namesakes = self._stops_by_name.get(fold(label), [])
        found = np.array([s for s in namesakes if stops.station[s] not in namesakes], np.int32)
        ids = tuple(sorted(stops.ids[stop] for stop in found))
        if len(ids) < 2:
            return Place(ids[0], ids) if ids else None
        one_station = stops.station[found[0]] >= 0 and len(set(stops.station[found])) == 1
        if one_station or (stops.metres(found[:, None], found) <= SAME_PLACE_METRES).all():
            return Place(min(stops.names[stop] for stop in found), ids)
        raise GtfsSyncError(
            f"{label!r} is ambiguous: it names {len(ids)} stops that do not lie together "
            f"({', '.join(map(repr, ids[:EXAMPLES]))}); use an id, or map the name in a codes file"
        )
