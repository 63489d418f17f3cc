"""Two buses of a route do not leave much closer together than today."""

from dataclasses import replace

import numpy as np

from gtfs_sync.evaluation.gaps import LinkDepartures
from gtfs_sync.evaluation.standards import Links, Standard, Versions
from gtfs_sync.model.window import clock
from gtfs_sync.optimizer.problem.standard_limits import StandardLimit


class BunchingLimit(StandardLimit):
    """No gap is under a share of the shortest published one near it.

    The annealer needs no penalty, as ``keeps_links`` refuses other moves.
    """

    lazy = True

    @classmethod
    def measure(cls, versions: Versions) -> Standard:
        """Return the most by which a gap shrinks. Only a prescribed headway can lift that."""
        worst = cls._worst(versions, ())
        excused = worst.excess and versions.prescribed
        lifted = excused and not cls._worst(versions, versions.prescribed).excess
        return replace(worst, lifted=bool(lifted))

    @staticmethod
    def _worst(versions: Versions, exempt: tuple[int, ...]) -> Standard:
        links = Links(versions.old, versions.new, exempt)
        most = 1 - versions.settings.service.bunching_share
        found = (_shrinking(links, was, now, most) for was, now in links.departures())
        return max(found, key=lambda own: own.worst)


def _shrinking(links: Links, was: LinkDepartures, now: LinkDepartures, most: float) -> Standard:
    published = was.shortest_nearby(now)
    shrinks = np.where(published > 0, 1 - now.after / np.maximum(1, published), 0)
    if shrinks.max(initial=0) <= 0:
        return Standard("bunching", 0, most)
    at = int(shrinks.argmax())
    change = f"{published[at] / 60:.0f} → {now.after[at] / 60:.0f} min"
    where = f"{links.place(now.link[at])}: {change} after {clock(now.time[at])}"
    return Standard("bunching", float(shrinks[at]), most, where)
