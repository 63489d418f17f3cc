"""Settings with their demand, as a settings file and as the options of a command."""

import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.feed.atomic import write_atomically
from gtfs_sync.importers.config.keys import LISTS, TABLES, TOP
from gtfs_sync.importers.config.reading import read_config
from gtfs_sync.importers.config.values import spell
from gtfs_sync.importers.demand.source import DemandSource
from gtfs_sync.importers.gtfs.hours import window_option
from gtfs_sync.model.declaration import Key
from gtfs_sync.model.settings import Settings

_HEADING = "# Settings for gtfs-sync, saved by its workbench. Any command takes them with --config."
INPUT_FLAGS = "date", "days", "seed", "cost_per_hour", "currency"
SEARCH_FLAGS = "lock", "hours", "extra_buses", "keep_blocks", "move_pulses", "effort"
"""The settings that the page sets. Each has a flag of its own name."""


@dataclass(frozen=True)
class Setup:
    """What a settings file says. Its paths are absolute."""

    settings: Settings
    demand: DemandSource | None = None
    other_feeds: tuple[Path, ...] = ()

    @classmethod
    def of(
        cls, settings: Settings, demand: DemandSource | None, other_feeds: Sequence[Path]
    ) -> "Setup":
        """Return these with their paths made absolute."""
        if demand:
            codes, zones = (own and absolute(str(own)) for own in (demand.codes, demand.zones))
            demand = replace(demand, path=absolute(str(demand.path)), codes=codes, zones=zones)
        return cls(settings, demand, tuple(map(absolute, other_feeds)))

    @staticmethod
    def read(path: Path) -> "Setup":
        """Read a settings file."""
        try:
            return _parsed(path, path.read_bytes())
        except OSError as error:
            raise GtfsSyncError(f"cannot read {path}: {error.strerror}") from None

    def write(self, path: Path, within: Path) -> None:
        """Write what differs from the defaults. Files ``within`` a folder are named from here."""

        def named(value: object) -> object:
            inside = isinstance(value, Path) and value.is_relative_to(within)
            value = Path(os.path.relpath(str(value), path.parent)) if inside else value
            return value.as_posix() if isinstance(value, Path) else value

        def lines(own: object, keys: Mapping[str, Key]) -> Iterator[str]:
            for name, key in keys.items():
                value = getattr(own, name, key.default)
                if name == "window" or (value != key.default and value not in (None, {})):
                    yield f"{name} = {spell(named(value))}"

        text = [_HEADING, *lines(self.settings, TOP)]
        if self.other_feeds:
            text.append(f"other_feeds = {spell(map(named, self.other_feeds))}")
        for name, keys in TABLES.items():
            table = self.demand if name == "demand" else getattr(self.settings, name)
            if table and (own := list(lines(table, keys))):
                text += ["", f"[{name}]", *own]
        for name, keys in LISTS.items():
            for rule in getattr(self.settings, name):
                text += ["", f"[[{name}]]", *lines(rule, keys)]
        write_atomically(path, "\n".join([*text, ""]).encode(errors="replace"))

    def as_flags(self, names: Sequence[str]) -> list[str | Path] | None:
        """Return the options that say all of this, if the flags with these ``names`` are enough."""
        settings, default = self.settings, Settings()
        given = {name: getattr(settings, name) for name in names}
        plain = not self.demand or self.demand == DemandSource(self.demand.path)
        if not plain or settings != replace(default, window=settings.window, **given):
            return None
        words: list[str | Path] = [*window_option(settings.window).split()]
        for name, value in given.items():
            if value != getattr(default, name):
                words += _flag(name, value)
        words += ["--demand", Path(str(self.demand.path))] if self.demand else []
        for other in self.other_feeds:
            words += "--with", other
        return words


def absolute(path: "str | os.PathLike[str]") -> Path:
    """Return a path from the root, with no ``..`` in it."""
    return Path(os.path.normpath(Path(path).absolute()))


@lru_cache(maxsize=256)
def _parsed(path: Path, _content: bytes) -> Setup:
    """Parse a file once for each content that it has."""
    config = read_config(path)
    return Setup.of(config.settings, config.demand, config.other_feeds)


def _flag(name: str, value: object) -> list[str]:
    flag = f"--{name.replace('_', '-')}"
    if value is True:
        return [flag]
    if isinstance(value, tuple):
        each = [",".join(value)] if name == "days" else value
        return [word for own in each for word in (flag, own)]
    return [flag, str(value).removesuffix(".0") if isinstance(value, float) else str(value)]
