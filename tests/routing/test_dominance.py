"""Arcs that are dropped before labelling change no journey."""

import numpy as np

from gtfs_sync.model.costs import Costs
from gtfs_sync.routing import router
from gtfs_sync.routing.dominance import drop_dominated_arcs
from tests.support.towns import random_town


def test_riders_take_the_same_journeys_without_the_dominated_arcs(monkeypatch):
    """In random towns, some of which have arcs to drop."""
    dropped = []

    def drop_and_count(graph, weights):
        drop_dominated_arcs(graph, weights)
        dropped.append(graph.arcs.first[0])

    for seed in range(20):
        night, demand = random_town(seed)
        found = []
        for drop in drop_and_count, lambda *_: None:
            monkeypatch.setattr(router, "drop_dominated_arcs", drop)
            found.append(router.Router(night.network, demand, Costs()).route(night.timetable))
        for column in "cost", "board", "alight":
            np.testing.assert_array_equal(*(getattr(own, column) for own in found))
    assert np.count_nonzero(dropped) > 10
