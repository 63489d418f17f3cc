"""Census areas drawn in the metres of ``stops_at``."""

import geopandas
import shapely

from tests.support.schedules import METRES_A_DEGREE


def strip(west, east, south=-500, north=500):
    """Return a rectangle. By default it covers all who live near stops that lie on one line."""
    x, y = (10 + west / METRES_A_DEGREE, 10 + east / METRES_A_DEGREE), (south, north)
    return shapely.box(x[0], y[0] / METRES_A_DEGREE, x[1], y[1] / METRES_A_DEGREE)


def tracts(columns=None, shapes=None, **more):
    """Return a frame with these columns: by default a square kilometre around each of A, B, …"""
    columns = (columns or {}) | more
    count = len(next(iter(columns.values())))
    shapes = shapes or [strip(1000 * at - 500, 1000 * at + 500) for at in range(count)]
    return geopandas.GeoDataFrame(columns, geometry=shapes, crs="EPSG:4326")
