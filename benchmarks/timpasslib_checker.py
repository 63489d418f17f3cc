"""TimPassLib instances and their objective. Nothing here comes from the optimizer."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra


class Event(NamedTuple):
    """An arrival or departure. ``line`` is the line's id and its direction."""

    kind: str
    stop: str
    line: tuple[str, str]
    repetition: int


class Activity(NamedTuple):
    """A drive, wait, change or sync between two events, with its bounds in minutes."""

    kind: str
    tail: str
    head: str
    lower: int
    upper: int


@dataclass(frozen=True)
class Instance:
    """A periodic event-activity network with its riders."""

    period: int
    change_penalty: int
    events: dict[str, Event]
    activities: list[Activity]
    demand: list[tuple[str, str, float]]


def _rows(path: Path) -> list[list[str]]:
    lines = [line for line in path.read_text().splitlines() if line.strip() and line[0] != "#"]
    return list(csv.reader(lines, delimiter=";", skipinitialspace=True))


def read_instance(folder: Path) -> Instance:
    """Read the four files of an instance."""
    config = dict(_rows(folder / "Config.csv"))
    return Instance(
        int(config["period_length"]),
        int(config["ean_change_penalty"]),
        {r[0]: Event(r[1], r[2], (r[3], r[4]), int(r[5])) for r in _rows(folder / "Events.csv")},
        [Activity(*r[1:4], int(r[4]), int(r[5])) for r in _rows(folder / "Activities.csv")],
        [(r[0], r[1], float(r[2])) for r in _rows(folder / "OD.csv")],
    )


def objective(instance: Instance, times: Mapping[str, int] | None) -> float:
    """Return the customers' minutes under a timetable; for None, the library's lower bound.

    Raises
    ------
    ValueError
        If an activity lasts longer than its upper bound.
    """
    node = {event: index for index, event in enumerate(instance.events)}
    arcs: dict[tuple[int, int], float] = {}
    for activity in instance.activities:
        minutes = activity.lower
        if times is not None:
            minutes += (times[activity.head] - times[activity.tail] - minutes) % instance.period
        if minutes > activity.upper:
            raise ValueError(f"{activity} lasts {minutes} minutes")
        if activity.kind != "sync":
            penalty = instance.change_penalty * (activity.kind == "change")
            arcs[node[activity.tail], node[activity.head]] = minutes + penalty
    tails, heads = np.array(list(arcs), dtype=np.int32).T
    distance = dijkstra(csr_array((list(arcs.values()), (tails, heads)), shape=(len(node),) * 2))
    at: dict[tuple[str, str], list[int]] = {}
    for name, event in instance.events.items():
        at.setdefault((event.kind, event.stop), []).append(node[name])
    return sum(
        customers * float(distance[np.ix_(at["departure", origin], at["arrival", end])].min())
        for origin, end, customers in instance.demand
    )
