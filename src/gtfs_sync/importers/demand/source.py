"""A demand file, and what is needed to read it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Annotated, Any, Protocol, runtime_checkable

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.declaration import Meaning, documented
from gtfs_sync.model.wording import require_choice

COLUMN_ROLES = (
    *("origin", "destination", "riders", "start", "end"),
    *("stop", "boardings", "alightings", "time"),
    *("code", "zone", "lookup"),
)
MATRIX_ROWS = ("origins", "destinations")


@runtime_checkable
class Frame(Protocol):
    """A pandas DataFrame or Series, told without importing pandas, which is slow."""

    @property
    def iloc(self) -> Any: ...


@documented
@dataclass(frozen=True)
class DemandSource:
    """A demand file and the options for reading it. A frame may stand in for any of the files."""

    path: Annotated[
        str | Path | Frame,
        Meaning(
            "origin-destination pairs, a square matrix or stop boardings",
            "The content tells which. It is CSV, xlsx, Visum's text or OMX, gzipped or not",
            example="od.csv",
            flags="--demand",
        ),
    ]
    sheet: Annotated[
        str | None,
        Meaning(
            "the sheet or OMX matrix to read, where a file has several",
            example="Weekday",
            flags="--demand-sheet",
        ),
    ] = None
    codes: Annotated[
        str | Path | Frame | None,
        Meaning(
            "a table of `code,stop_id`, for stops that the file names in its own way",
            example="codes.csv",
            flags="--demand-codes",
        ),
    ] = None
    zones: Annotated[
        str | Path | Frame | None,
        Meaning(
            "a table of `zone,stop_id`, or GeoJSON polygons",
            example="zones.geojson",
            flags="--demand-zones",
        ),
    ] = None
    columns: Annotated[
        Mapping[str, str],
        Meaning(
            "the file's own column names, by role",
            f'In TOML, `{{ boardings = "Subidas" }}`. The roles are {", ".join(COLUMN_ROLES)}',
            default="none",
            example={"riders": "Trips"},
            flags="--demand-column ROLE=NAME",
        ),
    ] = field(default_factory=dict)
    matrix_rows: Annotated[
        str | None,
        Meaning(
            'whether the rows of a matrix are `"origins"` or `"destinations"`',
            default="as its captions say, or else origins",
            example="origins",
        ),
    ] = None
    scale: Annotated[
        float,
        Meaning(
            "multiplies every count, for a file that covers more or less than one window",
            flags="--demand-scale",
        ),
    ] = 1.0
    filter: Annotated[
        Mapping[str, str],
        Meaning(
            "read only the rows with these values, by the file's own column names",
            'In TOML, `{ day_type = "Friday|Saturday" }`, where the bar means "or"',
            default="none",
            example={"day_type": "weekday"},
            flags="--demand-filter NAME=VALUE",
        ),
    ] = field(default_factory=dict)

    @property
    def name(self) -> str:
        """What messages call the demand."""
        return "the demand frame" if isinstance(self.path, Frame) else str(self.path)

    def __post_init__(self) -> None:
        for role in self.columns:
            require_choice("a key of columns", role, COLUMN_ROLES)
        if self.matrix_rows is not None:
            require_choice("matrix_rows", self.matrix_rows, MATRIX_ROWS)
        if not 0 < self.scale < math.inf:
            raise GtfsSyncError(f"the demand's scale must be above 0, not {self.scale}")
