"""A GTFS feed as its files' bytes, parsed on demand."""

import logging
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed import schema
from gtfs_sync.feed.csv.decoding import guess_code_page
from gtfs_sync.feed.csv.editing import TableEdit
from gtfs_sync.feed.csv.table import Table
from gtfs_sync.feed.csv.text import read_table
from gtfs_sync.feed.normalize import normalize

if TYPE_CHECKING:
    import gtfs_kit
    import partridge.gtfs

_COMMON_COLUMNS = ("trip_id", "service_id", "route_id", "stop_id", "block_id")
"""Names that help to find the header of a file that the reference does not define."""


class Feed:
    """An immutable set of files.

    Parameters
    ----------
    name
        What messages call the feed.
    files
        Bytes by relative path, with ``/`` between folders.
    source
        The zip or folder that the files came from, which must never be overwritten.
    """

    def __init__(self, name: str, files: Mapping[str, bytes], source: Path | None = None) -> None:
        self.name = name
        self.source = source
        self._files = dict(sorted(files.items()))
        self._tables: dict[str, Table] = {}
        self._verbatim: dict[str, tuple[str, ...]] = {}
        """Edited or unreadable files, written verbatim, with the repairs they have had."""

    def __repr__(self) -> str:
        return f"Feed({self.name!r}, {len(self._files)} files)"

    @property
    def paths(self) -> tuple[str, ...]:
        """Every file, those in subfolders too, in alphabetical order."""
        return tuple(self._files)

    @property
    def file_names(self) -> tuple[str, ...]:
        """The files at the feed's root, unknown ones too, in alphabetical order."""
        return tuple(path for path in self._files if "/" not in path)

    def raw(self, name: str) -> bytes:
        """Return a file as it is written out: its own bytes, unless it has `repairs`."""
        if name not in self._files:
            raise GtfsSyncError(f"{self.name} has no {name}")
        table = self._standard_table(name)
        return self._files[name] if table is None else table.content

    def repairs(self, name: str) -> tuple[str, ...]:
        """Return what kept a file, as it was first read, from being valid GTFS text."""
        table = self._standard_table(name)
        return self._verbatim.get(name, ()) if table is None else table.repairs

    def table(self, name: str) -> Table:
        """Return a file such as ``"stops.txt"`` as a table. A missing file is an empty table."""
        if name not in self._tables:
            table = read_table(
                self._files.get(name, b""),
                name,
                schema.COLUMNS.get(name, _COMMON_COLUMNS),
                deferred=schema.DECIMAL_COLUMNS,
                code_page=lambda: self._code_page,
            )
            if len(table):
                table.require(schema.REQUIRED_COLUMNS.get(name, ()))
            self._tables[name] = normalize(table) if name in schema.COLUMNS else table
        return self._tables[name]

    def to_gtfs_kit(self) -> "gtfs_kit.Feed":
        """Return the tables that gtfs-kit knows, even of a feed that it cannot read itself."""
        from gtfs_sync.feed.gtfs_kit_feeds import to_gtfs_kit

        return to_gtfs_kit(self.table)

    def to_partridge(self) -> "partridge.gtfs.Feed":
        """Return a partridge feed with every row, which converts each table on first use."""
        from gtfs_sync.feed.partridge_feeds import to_partridge

        return to_partridge(self.table)

    def edited(self, edits: Mapping[str, TableEdit]) -> "Feed":
        """Return a feed with these files changed or created, and parsed afresh from their bytes."""
        contents = {name: edit.content() for name, edit in edits.items() if edit}
        feed = Feed(self.name, self._files | contents, self.source)
        feed._tables = {name: t for name, t in self._tables.items() if name not in contents}
        feed._verbatim = self._verbatim | {
            name: self._verbatim.get(name) or edits[name].table.repairs for name in contents
        }
        return feed

    def share_with(self, other: "Feed") -> None:
        """Save time and memory by taking the other feed's tables of files with the same bytes."""
        for name, data in other._files.items():
            if self._files.get(name) == data:
                self._files[name] = data
                if name in other._tables:
                    self._tables[name] = other._tables[name]

    def _standard_table(self, name: str) -> Table | None:
        """Return the table of a file that the reference defines, unless it is kept verbatim."""
        if name not in schema.COLUMNS or name in self._verbatim:
            return None
        try:
            return self.table(name)
        except GtfsSyncError as error:
            # Nothing has needed this file, or the error would have ended the job already.
            self._verbatim[name] = ()
            logging.getLogger(__name__).warning("%s. The file is kept as it is.", error)
            return None

    @cached_property
    def _code_page(self) -> str:
        """One guess for the whole feed, so that an id reads the same in every file."""
        agency = self._files.get("agency.txt", b"").replace(b"\0", b"").decode("ascii", "ignore")
        tables = (data for name, data in self._files.items() if name.endswith(".txt"))
        return guess_code_page(tables, agency)
