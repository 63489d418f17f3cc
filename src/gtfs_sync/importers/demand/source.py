"""A demand file, and what is needed to read it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.wording import require_choice

COLUMN_ROLES = (
    *("origin", "destination", "riders", "start", "end"),
    *("stop", "boardings", "alightings", "time"),
    *("code", "zone"),
)
MATRIX_ROWS = ("origins", "destinations")


@dataclass(frozen=True)
class DemandSource:
    """A list of pairs, a square matrix or stop boardings. The content tells which.

    Attributes
    ----------
    path
        A CSV file, gzipped or not, or an xlsx workbook.
    sheet
        The sheet to read, where a workbook has several.
    codes
        A table of ``code,stop_id`` for stops that the file names in its own way.
    zones
        A table of ``zone,stop_id``, or GeoJSON polygons.
    columns
        The file's own name for any of ``COLUMN_ROLES``, such as ``{"boardings": "Subidas"}``.
    matrix_rows
        Whether the rows of a matrix are ``"origins"`` or ``"destinations"``. By default its
        captions decide, and without captions the rows are origins.
    scale
        Multiplies every count, for a file that covers more or less than one window.
    """

    path: str | Path
    sheet: str | None = None
    codes: str | Path | None = None
    zones: str | Path | None = None
    columns: Mapping[str, str] = field(default_factory=dict)
    matrix_rows: str | None = None
    scale: float = 1.0

    def __post_init__(self) -> None:
        for role in self.columns:
            require_choice("a key of columns", role, COLUMN_ROLES)
        if self.matrix_rows is not None:
            require_choice("matrix_rows", self.matrix_rows, MATRIX_ROWS)
        if not 0 < self.scale < math.inf:
            raise GtfsSyncError(f"the demand's scale must be above 0, not {self.scale}")
