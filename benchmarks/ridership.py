"""How well the estimate, and the step from counts to pairs, match real ridership."""

import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

import gtfs_sync
from benchmarks.tables import table
from gtfs_sync.importers.demand.service import measure_service
from gtfs_sync.importers.gtfs.nights import night_on
from gtfs_sync.importers.gtfs.schedule import Schedule
from gtfs_sync.model.arrays import Floats
from gtfs_sync.model.network import EARTH_RADIUS, Stops
from gtfs_sync.model.window import parse_clock

SQUARE_METRES = 2000
GRIDS = 8
"""Where the squares begin is arbitrary, so a match is the mean over this many random grids."""


class Counted(NamedTuple):
    """A feed's window and date, and the file of real counts for them."""

    feed: str
    window: str
    date: str
    counts: str

    @property
    def settings(self) -> gtfs_sync.Settings:
        """Those of the window and the date."""
        date = datetime.date.fromisoformat(self.date)
        return gtfs_sync.Settings(window=gtfs_sync.Window.parse(self.window), date=date)


_BOARDINGS = "ridership/santiago-2015-04-night-boardings.csv"
SANTIAGO_2019 = Counted(
    "ridership/santiago-2019-night-rebuilt.zip", "01:00-04:30", "2019-03-06", _BOARDINGS
)
SANTIAGO_2026 = Counted("feeds/santiago-2026-rebuilt.zip", "01:00-04:30", "2026-07-08", _BOARDINGS)
SINGAPORE = Counted(
    "ridership/singapore-2019-late-rebuilt.zip",
    "23:00-00:30",
    "2020-01-15",
    "ridership/singapore-2020-01-late-counts.csv",
)


def report(data: Path) -> str:
    """Return the two tables of docs/benchmarks.md."""
    cases = {
        "Santiago 2026, boardings": (SANTIAGO_2026, "boardings"),
        "Santiago 2019, boardings": (SANTIAGO_2019, "boardings"),
        "Singapore, boardings": (SINGAPORE, "boardings"),
        "Singapore, alightings": (SINGAPORE, "alightings"),
    }
    squares = [
        [name, *(f"{own:.0%}" for own in in_the_right_square(data, *case))]
        for name, case in cases.items()
    ]
    pairs = [
        [name, f"{share:.0%}", f"{km:.1f}"] for name, (share, km) in in_the_right_pair(data).items()
    ]
    return "\n\n".join(
        [
            table(
                ["Counts", "The estimate", "In step with the lines", "Evenly over the stops"],
                squares,
            ),
            table(["Singapore's journeys", "In the right pair of zones", "Mean km"], pairs),
        ]
    )


def in_the_right_square(data: Path, city: Counted, column: str) -> list[float]:
    """Return the match of the counts with the estimate, with each stop's lines, and with stops."""
    feed, settings = gtfs_sync.read_feed(data / city.feed), city.settings
    night = night_on(Schedule(feed), settings.window, datetime.date.fromisoformat(city.date))
    stops, service = night.network.stops, measure_service(night)
    counts = pd.read_csv(data / city.counts, dtype={"stop_id": str})
    since_start = (counts.time.map(parse_clock) - settings.window.start) % 86400
    real = counts[since_start < settings.window.seconds].groupby("stop_id")[column].sum()
    end = "origin" if column == "boardings" else "destination"
    ids = [stops.ids[stop] for stop in service.stop]
    guesses = (
        gtfs_sync.demand(feed, settings).groupby(end).riders.sum(),
        pd.Series(service.boarding if end == "origin" else service.alighting, ids),
        pd.Series(1.0, ids),
    )
    places = _on_a_plane(stops)
    real = real[real.index.isin(places.index)]
    corners = np.random.default_rng(0).random((GRIDS, 2)) * SQUARE_METRES
    grids = [((places + corner) // SQUARE_METRES) @ [1, 100_000] for corner in corners]
    return [
        float(
            np.mean([_match(real.groupby(grid).sum(), own.groupby(grid).sum()) for grid in grids])
        )
        for own in guesses
    ]


def in_the_right_pair(data: Path) -> dict[str, tuple[float, float]]:
    """Return the match of each kind of demand with the real rides between zones, and its km."""
    feed, settings = gtfs_sync.read_feed(data / SINGAPORE.feed), SINGAPORE.settings
    zone = pd.read_csv(data / "ridership/singapore-zones.csv", dtype=str).set_index("stop_id").zone
    centre = _on_a_plane(Schedule(feed).stops).groupby(zone).mean()
    counts = pd.read_csv(data / SINGAPORE.counts, dtype={"stop_id": str})

    def between_zones(rows: pd.DataFrame) -> pd.Series:
        known = rows.origin.isin(centre.index) & rows.destination.isin(centre.index)
        rows = rows[known & (rows.origin != rows.destination)]
        return rows.groupby(["origin", "destination"]).riders.sum()

    def modelled(source: pd.DataFrame | None) -> pd.Series:
        rows = gtfs_sync.demand(feed, settings, demand=source)
        return between_zones(
            rows.assign(origin=rows.origin.map(zone), destination=rows.destination.map(zone))
        )

    def kilometres(rides: pd.Series) -> float:
        a, b = (centre.loc[rides.index.get_level_values(end)].to_numpy() for end in (0, 1))
        return float(np.average(np.hypot(*(a - b).T), weights=rides)) / 1000

    real = pd.read_csv(data / "ridership/singapore-2020-01-late-od.csv", keep_default_na=False)
    kinds = {
        "The real rides": between_zones(real),
        "From boardings and alightings": modelled(counts),
        "From boardings alone": modelled(counts.drop(columns="alightings")),
        "The estimate": modelled(None),
    }
    return {
        name: (_match(kinds["The real rides"], own), kilometres(own)) for name, own in kinds.items()
    }


def _on_a_plane(stops: Stops) -> pd.DataFrame:
    north, east = np.radians(stops.latitude), np.radians(stops.longitude)
    metres: Floats = EARTH_RADIUS * np.column_stack([east * np.cos(np.nanmean(north)), north])
    return pd.DataFrame(metres, index=stops.ids).dropna()


def _match(real: pd.Series, guess: pd.Series) -> float:
    """Return the share of the riders that two distributions have in common."""
    return float(np.minimum(*(real / real.sum()).align(guess / guess.sum(), fill_value=0)).sum())
