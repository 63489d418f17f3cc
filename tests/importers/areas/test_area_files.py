"""The files and frames that areas come in."""

import shutil

import geopandas
import pandas as pd
import pytest
import shapely

from gtfs_sync.errors import GtfsSyncError
from gtfs_sync.importers.areas.reading import read_areas
from tests.support.areas import strip, tracts

TRACTS = tracts(total=[1000, 3000], poor=[100, 900])
UTM = TRACTS.to_crs(32632)


def saved(folder, name, frame=UTM, **options):
    path = folder / name
    path.parent.mkdir(exist_ok=True)
    if path.suffix == ".csv":
        frame.to_crs(4326).to_csv(path, index=False, sep=";")
    elif path.suffix == ".parquet":
        frame.to_parquet(path)
    else:
        frame.to_file(path, **options)
    return path


def assert_are_the_tracts(areas):
    assert [own.people.tolist() for own in areas.population.groups] == [[100, 900]]
    assert areas.shapes.total_bounds == pytest.approx(TRACTS.total_bounds, abs=1e-7)
    assert areas.warnings == ()


@pytest.mark.parametrize("kind", ["geojson", "gpkg", "shp", "parquet", "csv"])
def test_any_format_in_any_projection(tmp_path, kind):
    """All give the same polygons and people."""
    assert_are_the_tracts(read_areas(saved(tmp_path, f"tracts.{kind}")))


@pytest.mark.parametrize("root", ["gis", "."])
def test_a_zipped_shapefile(tmp_path, root):
    """It may be in a folder of the zip."""
    (tmp_path / "in").mkdir()
    saved(tmp_path / "in", "gis/tracts.shp")
    assert_are_the_tracts(
        read_areas(shutil.make_archive(tmp_path / "tracts", "zip", tmp_path / "in" / root))
    )


def test_a_table_under_a_title_is_refused(tmp_path):
    """Its columns would have no names."""
    path = saved(tmp_path, "tracts.csv")
    path.write_text("Census 2020;;\n" + path.read_text())
    with pytest.raises(GtfsSyncError, match="the first row must have the names"):
        read_areas(path)


def test_without_a_projection_only_degrees_are_read(tmp_path):
    """Metres could be anywhere."""
    for name, frame in ("degrees", TRACTS), ("metres", UTM):
        saved(tmp_path, f"{name}.shp", frame).with_suffix(".prj").unlink()
    assert_are_the_tracts(read_areas(tmp_path / "degrees.shp"))
    with pytest.raises(GtfsSyncError, match=r"metres.shp: coordinates are not longitude.*\.prj"):
        read_areas(tmp_path / "metres.shp")


def test_layers(tmp_path):
    """The only one with polygons is read. Among several, the user chooses."""
    saved(tmp_path, "city.gpkg", UTM.set_geometry(UTM.centroid), layer="centres")
    path = saved(tmp_path, "city.gpkg", layer="tracts")
    assert_are_the_tracts(read_areas(path))
    saved(tmp_path, "city.gpkg", UTM.assign(poor=7), layer="wards")
    with pytest.raises(GtfsSyncError, match="layers tracts, wards; choose one with --area-layer"):
        read_areas(path)
    with pytest.raises(GtfsSyncError, match="called 'tract'; did you mean 'tracts'"):
        read_areas(path, layer="tract")
    assert_are_the_tracts(read_areas(path, layer="tracts"))


def test_faulty_polygons():
    """One that crosses itself is mended. Those that are missing or overlap get a warning."""
    bow_tie = shapely.Polygon([(0, 0), (1, 1), (1, 0), (0, 1)])
    shapes = [bow_tie, None, strip(0, 1000), strip(100, 200), shapely.Polygon()]
    areas = read_areas(tracts(total=[9, 8, 7, 6, 5], poor=[3, 2, 3, 2, 3], shapes=shapes))
    assert areas.shapes.iloc[0].area == pytest.approx(0.5)
    assert areas.population.everyone.people.tolist() == [9, 7, 6]
    assert areas.warnings == (
        "the figures leave out 2 rows with no polygon (the first is row 2)",
        "some areas overlap, such as rows 3 and 4; people who are in both count twice",
    )


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (UTM.set_geometry(UTM.centroid), "must be polygons, and it has Point features"),
        (pd.concat([TRACTS, TRACTS]), "row 3: this polygon, like many, repeats an earlier one"),
        (TRACTS[["geometry"]], "no column counts people. It has only polygons"),
        (pd.DataFrame(TRACTS.drop(columns="geometry")), "a table with no polygons"),
        (geopandas.GeoDataFrame(geometry=[]), "has no areas"),
    ],
)
def test_frames_that_are_no_areas(frame, message):
    """A table with a row for each area and group is one of them."""
    with pytest.raises(GtfsSyncError, match=f"the areas frame.*{message}"):
        read_areas(frame)


@pytest.mark.parametrize("name", ["a.geojson", "a.shp", "a.gpkg", "a.zip", "a.parquet", "a.txt"])
@pytest.mark.parametrize("content", [b"", b'{"type": "FeatureCollection", "features": [{', None])
def test_a_damaged_or_missing_file_is_named(tmp_path, name, content):
    """No library's own error gets through."""
    if content is not None:
        (tmp_path / name).write_bytes(content)
    with pytest.raises(GtfsSyncError, match=f"cannot read .*{name}"):
        read_areas(tmp_path / name)
