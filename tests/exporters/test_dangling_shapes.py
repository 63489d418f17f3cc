"""A shape_id that dangles is one error, however often its trip is copied."""

import pytest

from gtfs_sync.feed.csv.editing import TableEdit
from tests.support.revisions import by_trip, revise, small_feed

SHAPES = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\nreal,52,13.4,1\nreal,52.03,13.4,2"


def shapes_after_adding_a_trip(shape, continuous="", shapes=SHAPES):
    feed = small_feed("t N1 daily: A 25:00, B 25:10", shapes=shapes)
    edits = {name: TableEdit(feed.table(name)) for name in ("trips.txt", "routes.txt")}
    edits["trips.txt"].set(0, {"shape_id": shape})
    edits["routes.txt"].set(0, {"continuous_pickup": continuous})
    return by_trip(revise(feed.edited(edits), add=[("25:00", 30)]), "shape_id")


@pytest.mark.parametrize(
    ("shape", "continuous", "copied"),
    [
        ("real", "", "real"),
        ("lost", "", ""),
        ("lost", "1", ""),
        ("lost", "1.0", ""),
        ("lost", "0", "lost"),
    ],
)
def test_a_copy_has_no_dangling_shape(shape, continuous, copied):
    """The original keeps its cell, and so does a copy that GTFS requires to name a shape."""
    assert shapes_after_adding_a_trip(shape, continuous) == {"t": shape, "t_sync1": copied}


def test_a_copy_keeps_its_shape_when_the_shapes_cannot_be_read():
    """One row with a cell too many does not make every shape a dangling one."""
    found = shapes_after_adding_a_trip("real", shapes=SHAPES + "\nother,52,13,4,1")
    assert found == {"t": "real", "t_sync1": "real"}
