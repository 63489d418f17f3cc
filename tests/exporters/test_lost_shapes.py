"""A shape_id that leads nowhere is one error, however often its trip is copied."""

import pytest

from gtfs_sync.feed.editing import TableEdit
from gtfs_sync.importers.nights import find_nights
from gtfs_sync.importers.schedule import Schedule
from gtfs_sync.model.plan import Plan
from gtfs_sync.model.window import NIGHT
from tests.support.revisions import by_trip, checked_revision, line_plan, small_feed

SHAPES = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\nreal,52,13.4,1\nreal,52.03,13.4,2"


@pytest.mark.parametrize(
    ("shape", "continuous", "copied"),
    [("real", "", "real"), ("lost", "", ""), ("lost", "1", ""), ("lost", "0", "lost")],
)
def test_a_copy_has_no_shape_that_leads_nowhere(shape, continuous, copied):
    """The original keeps its cell, and so does a copy that GTFS requires to name a shape."""
    feed = small_feed("t N1 daily: A 25:00, B 25:10", shapes=SHAPES)
    edits = {name: TableEdit(feed.table(name)) for name in ("trips.txt", "routes.txt")}
    edits["trips.txt"].set(0, {"shape_id": shape})
    edits["routes.txt"].set(0, {"continuous_pickup": continuous})
    schedule = Schedule(feed.edited(edits))
    (night,) = find_nights(schedule, NIGHT)
    plan = Plan((line_plan(night, add=[("25:00", 30)]),))
    shapes = by_trip(checked_revision(schedule, [(night, plan)]), "shape_id")
    assert shapes.pop("t") == shape
    assert list(shapes.values()) == [copied]
