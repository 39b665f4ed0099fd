"""Large grids and layers take quicker ways to and from the disk, which must change nothing."""

import errno
import sqlite3
from contextlib import closing

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pytest
import rasterio
import shapely
import xarray as xr
from geopandas.testing import assert_geodataframe_equal

from gistools import Grid, InputError
from gistools._core import store
from gistools.io import read_layer
from gistools.io.formats import vector
from gistools.io.write import geopackage, grids, tiles


def random_grid(rows, columns, name):
    grid = Grid((0, 0, 10 * columns, 10 * rows), cell_m=10, crs="EPSG:6677")
    values = np.random.default_rng(0).integers(-999, 999, grid.shape) / 64
    values[: rows // 3, 5:40] = np.nan
    return grid.array(values, name)


@pytest.mark.parametrize(
    ("name", "big"), [("no2_ppm", False), ("nox_kg_day", False), ("no2_ppm", True)]
)
@pytest.mark.parametrize("shape", [(30, 50), (1032, 520), (1, 1500), (1025, 515)])
def test_gdal_and_netcdf_read_back_what_we_pack(tmp_path, monkeypatch, shape, name, big):
    monkeypatch.setattr(store, "STRIP_CELLS", 1000)
    if big:
        monkeypatch.setattr(tiles, "_MOST_BYTES", 1000)
    array = random_grid(*shape, name)
    grids.write_cog(array, tmp_path / "a.tif", compact=True)
    assert (tmp_path / "a.tif").read_bytes()[2] == 42 + big
    grids.write_netcdf({name: array}, tmp_path / "a.nc", {})
    np.testing.assert_array_equal(xr.load_dataset(tmp_path / "a.nc")[name], array)
    with rasterio.open(tmp_path / "a.tif") as file:
        np.testing.assert_array_equal(file.read(1), array)
        assert file.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert (file.crs.to_epsg(), file.transform) == (6677, array.rio.transform())
        count = len(file.overviews(1))
    for level in range(count):
        with rasterio.open(tmp_path / "a.tif", overview_level=level) as file:
            array = array.coarsen(x=2, y=2, boundary="pad").mean()
            np.testing.assert_allclose(file.read(1), array, atol=1e-5)
    assert max(array.shape) <= 512


def test_a_full_disk_is_an_error_for_a_large_geotiff(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(store, "STRIP_CELLS", 1000)
    monkeypatch.setattr(tiles.shutil, "copyfileobj", full)
    with pytest.raises(OSError, match=r"space|room"):
        grids.write_geotiff(random_grid(30, 50, "no2_ppm"), tmp_path / "a.tif")
    assert not list(tmp_path.glob("*.tif"))


@pytest.fixture
def package(tmp_path):
    columns = {
        "name": ["道", None, ""],
        "lanes": pd.array([2, None, 4], "Int32"),
        "count": [1, 2, 3],
        "open": pd.array([True, None, False], "boolean"),
        "lit": [True, False, True],
        "width": [1.5, np.nan, 3],
    }
    shapes = [shapely.LineString([(0, 0, 1), (9, 9, 2)])] * 3
    gpd.GeoDataFrame(columns, geometry=shapes, crs=6677).to_file(tmp_path / "a.gpkg")
    return tmp_path / "a.gpkg"


def test_a_large_geopackage_reads_as_a_small_one(package, monkeypatch):
    plain = vector.read_file(package)
    monkeypatch.setattr(vector, "_ARROW_FROM_BYTES", 0)
    pd.testing.assert_frame_equal(vector.read_file(package), plain, check_dtype=False)


@pytest.mark.parametrize("crs", [6677, "+proj=laea +lat_0=35 +lon_0=139 +datum=WGS84"])
def test_a_streamed_layer_is_written_as_a_small_one(package, monkeypatch, crs):
    frame = vector.read_file(package).to_crs(crs).assign(blank=None, code=pd.array([1, None, 3]))
    frame.loc[2, "geometry"] = None
    small, large = package.with_name("small.gpkg"), package.with_name("large.gpkg")
    geopackage.write_geopackage({"a": frame}, small)
    monkeypatch.setattr(geopackage, "_STREAMED_FROM_ROWS", 1)
    monkeypatch.setattr(geopackage, "_BATCH_ROWS", 2)
    monkeypatch.setattr(pyogrio, "write_dataframe", None)
    geopackage.write_geopackage({"a": frame}, large)
    np.testing.assert_equal(*(pyogrio.read_info(file, "a") for file in (large, small)))
    assert_geodataframe_equal(*(gpd.read_file(file, layer="a") for file in (large, small)))


def test_its_text_must_be_utf_8_too(package, monkeypatch):
    with closing(sqlite3.connect(package)) as database, database:
        for (trigger,) in database.execute(
            "SELECT name FROM sqlite_master WHERE type = 'trigger'"
        ).fetchall():
            database.execute(f'DROP TRIGGER "{trigger}"')
        database.execute("UPDATE a SET name = CAST(? AS TEXT)", ["道".encode("cp932")])
    monkeypatch.setattr(vector, "_ARROW_FROM_BYTES", 0)
    with pytest.raises(InputError, match="not UTF-8"):
        read_layer(package)
