"""Matching the place labels of a demand file to the stops of the feed."""

import logging
import re
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from functools import cached_property

import numpy as np

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.demand.columns import HeadedTable, plain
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
    ``stop_codes`` has the feed's stop_code of each stop.
    """

    def __init__(self, stops: Stops, stop_codes: Sequence[str] = ()) -> None:
        self.stops, self._stop_codes = stops, stop_codes
        self.restored: dict[str, str] = {}
        self._defined: dict[str, Place | None] = {}
        self._named: dict[str, Place | None] = {}
        self._labels_by_folded: dict[str, set[str]] = defaultdict(set)

    def finder(
        self, sheet: Sheet, column: str, labels: Iterable[str]
    ) -> Callable[[str, SheetRow], Place | None]:
        """Return ``find`` for the labels of one column, which may be stop codes or names.

        One stop's code or name is often another's id, so that is settled for the whole column.
        """
        key = self._key_of(sheet, column, labels)
        found: dict[str, Place | None] = {}

        def find(label: str, row: SheetRow) -> Place | None:
            if key == "id" or isinstance(label, UnsavedFormula) or self._is_defined(label):
                return self.find(label, sheet, row)
            if label not in found:
                try:
                    found[label] = self._by_code(label) if key == "code" else self._by_name(label)
                except GtfsSyncError as error:
                    raise sheet.error(row, str(error)) from None
                if not found[label] and not (key == "code" and self._is_id_with_code(label)):
                    found[label] = self.find(label, sheet, row)
            return found[label]

        return find

    def _key_of(self, sheet: Sheet, column: str, labels: Iterable[str]) -> str:
        """Return ``id``, ``code`` or ``name``: as the column's name says, unless it is far out."""
        ending = re.search("(id|code|name)$", plain(column))
        said = ending[0] if ending else ""
        if said == "name" or not self._stops_by_code or (self._defined and said != "code"):
            return "name" if said == "name" else "id"
        own = {label for label in set(labels) if not self._is_defined(label)}
        ids = sum(self._known_id(label) is not None for label in own)
        codes = sum(self._known_code(label) is not None for label in own)
        by_code = {"code": 2 * codes >= ids, "id": codes > 2 * ids, "": codes > ids}[said]
        key = "code" if by_code else "id"
        if key != (said or "id"):
            logging.getLogger(__name__).warning(
                "%s: %s matched to stop_%s in stops.txt, which has more of them than stop_%s does",
                sheet.name,
                f"the values of {column} are" if column else "its places are",
                key,
                said or "id",
            )
        return key

    def _is_defined(self, label: str) -> bool:
        padded = self._padded_ids.get(label.removesuffix(".0"), [])
        return fold(unescape(label)) in self._labels_by_folded or any(
            own in self._defined for own in padded
        )

    def _known_id(self, label: str) -> str | None:
        return _among(label, self.stops.index, self._padded_ids)

    def _known_code(self, label: str) -> str | None:
        return _among(label, self._stops_by_code, self._padded_codes)

    def _is_id_with_code(self, label: str) -> bool:
        stop = self.stops.index.get(self._known_id(label) or "")
        return stop is not None and bool(self._stop_codes[stop])

    def _by_code(self, label: str) -> Place | None:
        if (code := self._known_code(label)) is None:
            return None
        if code != unescape(label).removesuffix(".0"):
            self.restored[label] = code
        return self._one_place(label, self._stops_by_code[code])

    @cached_property
    def _stops_by_code(self) -> dict[str, list[int]]:
        return _stops_by(code.strip() for code in self._stop_codes)

    @cached_property
    def _padded_codes(self) -> dict[str, list[str]]:
        return _by_number(self._stops_by_code)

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
        """Return the one place whose id became this number, as 007 becomes 7 or 7.0."""
        known = self._defined if label.removesuffix(".0") in self._defined else self.stops.index
        if (meant := _among(label, known, self._padded_ids)) is None:
            return None
        if meant != label.removesuffix(".0"):
            self.restored[label] = meant
        return self._defined[meant] if meant in self._defined else self._stop(meant)

    def _stop(self, known: str) -> Place:
        stop_id = self.stops.ids[self.stops.index[known]]
        return Place(stop_id, (stop_id,))

    @cached_property
    def _padded_ids(self) -> dict[str, list[str]]:
        return _by_number({*self._defined, *self.stops.index})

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
        stops = (records.cell(row, "stop") for row in records.rows)
        find = self.finder(records.sheet, records.name("stop"), stops)
        for row in records.rows:
            label, stop = str(records.cell(row, key)), records.cell(row, "stop")
            if not label:
                continue
            place = find(stop, row)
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
        return _stops_by(map(fold, self.stops.names))

    def _by_name(self, label: str) -> Place | None:
        return self._one_place(label, self._stops_by_name.get(fold(label), []))

    def _one_place(self, label: str, namesakes: Sequence[int]) -> Place | None:
        stops = self.stops
        found = np.array([s for s in namesakes if stops.station[s] not in namesakes], np.int32)
        ids = tuple(sorted(stops.ids[stop] for stop in found))
        if len(ids) < 2:
            return Place(ids[0], ids) if ids else None
        one_station = stops.station[found[0]] >= 0 and len(set(stops.station[found])) == 1
        if one_station or (stops.metres(found[:, None], found) <= SAME_PLACE_METRES).all():
            return Place(min(stops.names[stop] for stop in found), ids)
        raise GtfsSyncError(
            f"{label!r} is ambiguous: it names {len(ids)} stops that do not lie together "
            f"({', '.join(map(repr, ids[:EXAMPLES]))}); use an id, or map it in a codes file"
        )


def _stops_by(labels: Iterable[str]) -> dict[str, list[int]]:
    stops = defaultdict(list)
    for stop, label in enumerate(labels):
        if label:
            stops[label].append(stop)
    return dict(stops)


def _by_number(labels: Iterable[str]) -> dict[str, list[str]]:
    """Return the labels with leading zeros, by what a spreadsheet makes of them."""
    padded = defaultdict(list)
    for label in labels:
        if label.startswith("0") and label.isdigit():
            padded[label.lstrip("0") or "0"].append(label)
    return dict(padded)


def _among(label: str, known: Container[str], padded: Mapping[str, list[str]]) -> str | None:
    """Return the known label that this one is, or was before it was taken for a number."""
    if unescape(label) in known:
        return unescape(label)
    number = label.removesuffix(".0")
    meant = padded.get(number) or [number] * (number in known)
    return meant[0] if len(meant) == 1 else None
