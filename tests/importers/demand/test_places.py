import json

import geopandas
import pytest
import shapely

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.model.demand import Place
from tests.support.gravity import METRES_A_DEGREE, provider_of, riders_of, save

HEADER = "origin,destination,riders\n"


def box(west, south, east, north):
    return shapely.box(*(metres / METRES_A_DEGREE for metres in (west, south, east, north)))


def collection(zones, key="zone"):
    features = [
        {"type": "Feature", "properties": {key: name}, "geometry": shape.__geo_interface__}
        for name, shape in zones.items()
    ]
    return json.dumps({"type": "FeatureCollection", "features": features})


ZONES = {1: box(-100, -100, 2000, 100), 2: box(2000, -100, 7000, 3005), 3: box(-9, -900, 9, -800)}


def test_names_stand_for_stops(tmp_path):
    """Case and spacing do not matter; neighbours of one name, or a station, are one place."""
    demand = provider_of(save(tmp_path, HEADER + "PLZEŇ  náměstí,market,1\nA,Central,2\n"))(None)
    assert demand.places == (Place("A", ("A",)), Place("Market", ("M1", "M2")), Place("S", ("S",)))
    assert riders_of(demand) == {("A", "Market"): 1, ("A", "S"): 2}


def test_codes_come_before_ids_and_names(tmp_path, caplog):
    """A codes file settles an ambiguous name, overrides an id, and may give several stops."""
    codes = save(tmp_path, "code,stop_id\nChurch,C2\nB,007\nm,M1\nm,M2\nq,gone\n", "codes.csv")
    provider = provider_of(save(tmp_path, HEADER + "Church,B,1\nm,A,2\nq,A,1\n"), codes=codes)
    assert riders_of(provider(None)) == {("C2", "007"): 1, ("m", "A"): 2}
    assert Place("m", ("M1", "M2")) in provider(None).places
    assert provider.excluded_rows(None)[0].examples == ("q",)
    assert "codes.csv: the feed lacks 1 of its stops, such as 'gone'" in caplog.text


def test_zones_as_groups_of_stops(tmp_path):
    """A zone holds the stops listed for it, by id or by name."""
    zones = save(tmp_path, "Zone;Stop\nwest;A\nwest;Market\neast;NA\n", "zones.csv")
    provider = provider_of(save(tmp_path, HEADER + "WEST,east,3\nwest,A,1\n"), zones=zones)
    assert provider(None).places == (Place("east", ("NA",)), Place("west", ("A", "M1", "M2")))
    assert [(entry.reason, entry.share) for entry in provider.excluded_rows(None)] == [
        ("same_place", 0.25)
    ]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_zones_as_polygons(tmp_path, encoding):
    """A border stop has one zone, platforms follow their station, an empty zone is reported."""
    zones = save(tmp_path, collection(ZONES, "TAZ").encode(encoding), "zones.geojson")
    path = save(tmp_path, HEADER + "1,2,3\n3,1,1\n")
    provider = provider_of(path, zones=zones, columns={"zone": "taz"})
    assert provider(None).places == (Place("1", ("A", "B")), Place("2", ("007", "NA", "S")))
    assert provider.excluded_rows(None)[0].examples == ("3",)


def test_polygons_in_another_coordinate_system(tmp_path):
    """GeoJSON that names its projection is converted."""
    frame = geopandas.GeoDataFrame(
        {"name": ["w", "e"]}, geometry=[box(-99, -99, 99, 99), box(5900, -99, 6100, 99)], crs=4326
    )
    zones = save(tmp_path, frame.to_crs(3857).to_json(), "zones.json")
    demand = provider_of(save(tmp_path, HEADER + "w,e,3\n"), zones=zones)(None)
    assert demand.places == (Place("e", ("NA",)), Place("w", ("A",)))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('{"features": [', "line 1: not JSON"),
        ('{"type": "Polygon"}', "not a GeoJSON FeatureCollection"),
        (collection(ZONES, "taz"), "feature 1: no property zone .*'taz'"),
        (collection({1: shapely.Point(0, 0)}), "feature 1: a zone must be a Polygon"),
        (collection({1: shapely.box(5e5, 5e6, 6e5, 6e6)}), "not longitude and latitude"),
        (collection({1: shapely.box(10, 10, 11, 11)}), "no stop lies in any zone"),
        (collection(ZONES).replace("[[[", '[[["x", 1], [', 1), "feature 1: unreadable"),
        ("district,halt\n1,A\n", "no header with the columns zone and stop_id"),
        ("zone,stop_id\n1,X\n", r"no stop is in the feed \('X'\)"),
    ],
)
def test_faulty_zones_are_named(tmp_path, content, message):
    """An error names the zones file and the cause."""
    zones = save(tmp_path, content, "zones.txt")
    with pytest.raises(GtfsSyncError, match=f"zones.txt.*{message}"):
        provider_of(save(tmp_path, HEADER + "1,2,3\n"), zones=zones)
