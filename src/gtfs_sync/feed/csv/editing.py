"""Changes to a table, spliced into its bytes so that nothing else differs."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from gtfs_sync.feed.csv import records
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.model.arrays import Longs

_Changes = Mapping[str, str]


class TableEdit:
    """A list of changes to one table. Rows are always indices into the original table.

    A column that the table lacks is added once some row has text for it.
    """

    def __init__(self, table: Table) -> None:
        self.table = table
        self._dropped: set[int] = set()
        self._changed: dict[int, dict[str, str]] = {}
        self._appended: list[tuple[int | None, _Changes]] = []

    def __bool__(self) -> bool:
        """Tell whether any change has been asked for."""
        return bool(self._dropped or self._changed or self._appended)

    def drop(self, rows: Iterable[int]) -> None:
        """Remove rows. They can still be copied."""
        self._dropped.update(map(self._checked, rows))

    def set(self, row: int, values: _Changes) -> None:
        """Change cells of a row where it stands."""
        self._changed.setdefault(self._checked(row), {}).update(values)

    def copy(self, row: int, values: _Changes) -> None:
        """Append a copy of a row as it is in the original table, with these cells changed."""
        self._appended.append((self._checked(row), dict(values)))

    def add(self, values: _Changes) -> None:
        """Append a row with these cells and the others blank."""
        self._appended.append((None, dict(values)))

    def content(self) -> bytes:
        """Return the edited file. Untouched rows and cells keep their bytes."""
        if not self:
            return self.table.content
        added = self._new_columns()
        content, spans = _widened(self.table, added)
        columns = [*self.table.columns, *added]
        positions = {name: columns.index(name) for name in columns}
        ending = b"\r\n" if content.startswith(b"\r", spans.ends[0]) else b"\n"

        def record(row: int | None, values: _Changes) -> bytes:
            if row is None:
                return _changed_record([b""] * len(columns), values, positions)
            cells = records.split_cells(content[spans.starts[row + 1] : spans.ends[row + 1]])
            return _changed_record(cells, values, positions)

        view = memoryview(content)
        pieces: list[bytes | memoryview] = []
        kept_from = 0
        for row, start, end in self._touched(spans):
            pieces.append(view[kept_from:start])
            if row in self._dropped:
                kept_from = content.find(b"\n", end) + 1 or len(content)
            else:
                pieces.append(record(row, self._changed[row]))
                kept_from = end
        pieces.append(view[kept_from:])
        if self._appended and next(piece for piece in reversed(pieces) if piece)[-1:] != b"\n":
            pieces.append(ending)
        pieces.extend(record(row, values) + ending for row, values in self._appended)
        return b"".join(pieces)

    def _checked(self, row: int) -> int:
        if not 0 <= row < len(self.table):
            raise IndexError(f"{self.table.name} has no row {row}")
        return int(row)

    def _touched(self, spans: records.Spans) -> Iterator[tuple[int, int, int]]:
        """Yield each dropped or changed row with its start and end, in file order."""
        rows = np.array(sorted(self._dropped.union(self._changed)), np.int64)
        starts, ends = spans.starts[rows + 1].tolist(), spans.ends[rows + 1].tolist()
        return zip(rows.tolist(), starts, ends, strict=True)

    def _new_columns(self) -> list[str]:
        known = frozenset(self.table.columns)
        changes = [values for _, values in self._appended]
        changes += [values for row, values in self._changed.items() if row not in self._dropped]
        names = (
            name
            for values in changes
            if not known.issuperset(values)
            for name, text in values.items()
            if name not in known and (text or not known)
        )
        return list(dict.fromkeys(names))


def only_rows(table: Table, rows: Longs) -> bytes:
    """Return a table's header and these rows, given in order, with the bytes that they have."""
    if len(rows) == len(table):
        return table.content
    starts = records.record_spans(table.content, len(table)).starts
    bounds = np.concatenate([[0], starts[1:], [len(table.content)]])
    kept = np.zeros(len(table) + 1, np.int8)
    kept[0] = kept[rows + 1] = 1
    runs = bounds[np.flatnonzero(np.diff(kept, prepend=0, append=0))].reshape(-1, 2)
    return b"".join(table.content[start:end] for start, end in runs.tolist())


def _widened(table: Table, added: list[str]) -> tuple[bytes, records.Spans]:
    """Return the table's bytes with blank columns added, and where its records lie in them."""
    titles = b",".join(map(records.written_cell, added))
    if not table.columns:
        return titles + b"\n", records.line_spans(titles)
    spans = records.record_spans(table.content, len(table))
    if not added:
        return table.content, spans
    blanks = np.repeat(spans.ends[1:], len(added))
    wide = np.insert(np.frombuffer(table.content, np.uint8), blanks, ord(","))
    content = b"".join([wide[: spans.ends[0]].data, b",", titles, wide[spans.ends[0] :].data])
    return content, records.record_spans(content, len(table))


def _changed_record(cells: list[bytes], values: _Changes, positions: Mapping[str, int]) -> bytes:
    for name, text in values.items():
        if (index := positions.get(name)) is not None and records.cell_text(cells[index]) != text:
            cells[index] = records.written_cell(text, quoted=cells[index].startswith(b'"'))
    return b",".join(cells)
