"""The keys of the settings file, which are the fields of ``Settings`` and a few of its own."""

from dataclasses import dataclass, is_dataclass
from pathlib import Path
from typing import Annotated, Any, get_args

from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.model.declaration import Meaning, keys_of
from gtfs_sync.model.settings import Settings
from gtfs_sync.model.window import Window

VERSION = 1
"""The newest format. Every release reads all earlier ones."""


@dataclass(frozen=True, kw_only=True)
class _FileKeys:
    """The keys that are not fields of ``Settings``."""

    version: Annotated[int, Meaning("the format of the file")] = VERSION
    preset: Annotated[
        str | None,
        Meaning(
            "start from the paper's costs, objective and bounds",
            'The only preset is [`"paper"`](paper.md#the-model)',
            example="paper",
            flags="--preset",
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        Meaning(
            "the address of a [Dask cluster](commands.md#many-cores-or-a-cluster) to search on",
            example="tcp://127.0.0.1:8786",
            flags="--scheduler",
        ),
    ] = None
    delays: Annotated[
        str | Path | None,
        Meaning(
            "a file of your own stop visits, relative to this one",
            "The [delay model](late-buses.md#your-own-delays) is fitted to it, but for the keys "
            "that `[lateness]` sets",
            example="stop_visits.csv",
            flags="--delays",
        ),
    ] = None
    other_feeds: Annotated[
        tuple[Path, ...],
        Meaning(
            "feeds whose trips carry riders and never move, relative to this file",
            "See [other feeds](other-feeds.md). The option adds to them",
            example=("railway.zip",),
            flags="--with",
        ),
    ] = ()
    demand: Annotated[
        DemandSource,
        Meaning("the demand file, relative to this one; without it, demand is estimated"),
    ]


_OWN = keys_of(_FileKeys)
KEYS = {name: _OWN[name] for name in ("version", "demand")} | keys_of(Settings) | _OWN
"""Every name at the top of a file, in the order of the starter file and the manual."""

TABLES = {
    name: keys_of(key.type)
    for name, key in KEYS.items()
    if is_dataclass(key.type) and key.type is not Window
}
"""The keys of each ``[table]``."""

RULES: dict[str, Any] = {
    name: item
    for name, key in KEYS.items()
    for item in get_args(key.type)
    if is_dataclass(item) and item is not Window
}
LISTS = {name: keys_of(rule) for name, rule in RULES.items()}
"""The keys of each ``[[list]]``, whose blocks are read as the class in ``RULES``."""

TOP = {name: key for name, key in KEYS.items() if name not in TABLES | LISTS}
"""The keys before the first table."""
