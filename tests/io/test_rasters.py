"""What a raster says of its axes, units and missing cells is believed. All is synthetic."""

import subprocess
import sys
import warnings

import numpy as np
import pytest
import rasterio
import shapely
import xarray as xr
from affine import Affine
from pyproj import CRS
from support import frame

from gistools import AssumptionWarning, Grid, InputError, InputWarning
from gistools._core import catalogue
from gistools.io import read_raster
from gistools.io.formats.cells import in_unit, north_up
from gistools.io.formats.raster import read_grid, read_grids
from gistools.io.write.grids import write_netcdf
from gistools.io.write.hourly import write_hourly
from gistools.overlay import grid_to_polygons

UPRIGHT = Affine(100, 0, 0, 0, -100, 400)
PLACE = {"lat": [35.0, 36.0], "lon": [139.0, 140.0]}


def tiff(file, values, transform=UPRIGHT, crs=6677, **tags):
    rows, columns = values.shape
    with rasterio.open(file, "w", "GTiff", columns, rows, 1, crs, transform, values.dtype) as out:
        out.write(values, 1)
        out.update_tags(**tags)
    return file


def saved(tmp_path, variables, coords):
    xr.Dataset(variables, coords).to_netcdf(tmp_path / "a.nc")
    return tmp_path / "a.nc"


def steps(*values):
    return np.multiply.outer(np.array(values, float), np.ones((2, 2)))


def test_time_is_averaged_and_a_flat_grid_does_not_stand_in(tmp_path):
    variables = {
        "PM2.5": (("time", "lat", "lon"), steps(10, np.nan, 30, -9999)),
        "elevation": (("lat", "lon"), steps(3)[0]),
    }
    file = saved(tmp_path, variables, PLACE)
    with pytest.raises(InputError, match=r"several grids: PM2\.5, elevation"):
        read_raster(file)
    with pytest.warns(AssumptionWarning, match="mean of its 4 steps"), pytest.warns(InputWarning):
        found = read_grid(file, None, None, None, "pm25_ug_m3")
    assert (found == 20).all()
    assert found.rio.crs == "EPSG:4326"


def test_steps_count_by_their_bounds(tmp_path):
    coords = PLACE | {"when": ("when", [0.5, 2.5], {"units": "days since 2020-1-1", "bounds": "b"})}
    variables = {
        "v": (("when", "lat", "lon"), steps(10, 30)),
        "b": (("when", "n"), [[0, 1], [1, 4]]),
    }
    assert (read_raster(saved(tmp_path, variables, coords)) == 25).all()


def test_levels_are_not_averaged_or_passed_over(tmp_path):
    variables = {"o3": (("lev", "lat", "lon"), steps(1, 2)), "z": (("lat", "lon"), steps(3)[0])}
    file = saved(tmp_path, variables, PLACE)
    with pytest.raises(InputError, match="several grids"):
        read_raster(file)
    with pytest.raises(InputError, match="o3 has several levels of lev"):
        read_raster(file, variable="o3")
    with pytest.warns(InputWarning, match="o3 has several levels"):
        assert list(read_grids(file)) == ["z"]


@pytest.mark.parametrize("declared", ["wkt", "cf", "by the user"])
def test_axes_in_km(tmp_path, declared):
    about = CRS.from_epsg(32654).to_cf()
    if declared == "cf":  # then the false easting is in the axes' unit too
        about = {n: v for n, v in about.items() if n != "crs_wkt"} | {"false_easting": 500.0}
    coords = {
        "x": ("x", [400.5, 401.5], {"units": "km"}),
        "y": ("y", [3950.5, 3951.5], {"units": "km"}),
    }
    variables = {
        "v": (("y", "x"), [[1.0, 2], [3, 4]], {"grid_mapping": "utm"}),
        "utm": ((), 0, about),
    }
    if declared == "by the user":
        variables = {"v": variables["v"][:2]}
    grid = read_raster(saved(tmp_path, variables, coords), crs=32654)
    cell = frame(shapely.box(401_100, 3_950_100, 401_900, 3_950_900), crs=32654)
    assert grid_to_polygons(grid, cell)["v"].tolist() == pytest.approx([2])


@pytest.mark.parametrize(
    "longitudes",
    [
        np.arange(0, 360, 10),
        np.arange(0, 361, 10),
        np.arange(5, 360, 10),
        np.arange(200, 300, 10),
        np.arange(100, 300, 10),
        np.arange(290, 190, -10),
        np.r_[np.arange(200, 360, 10), 0, 10],
    ],
)
def test_longitudes_to_360(tmp_path, longitudes):
    values = np.tile(longitudes.astype(float), (2, 1))
    file = saved(tmp_path, {"v": (("lat", "lon"), values)}, {"lat": [30, 40], "lon": longitudes})
    near = longitudes[np.argmin(abs(longitudes - 261))]
    texas = frame(shapely.box(near - 361, 31, near - 359, 33), crs=4326)
    assert grid_to_polygons(read_raster(file), texas)["v"].tolist() == pytest.approx([near])


def test_longitudes_to_360_in_a_geotiff(tmp_path):
    file = tiff(
        tmp_path / "v.tif", np.array([[1.0, 2], [3, 4]]), Affine(1, 0, 260, 0, -1, 33), 4326
    )
    assert read_raster(file).rio.bounds() == (-100, 31, -98, 33)


@pytest.mark.parametrize(
    ("name", "code", "dtype"),
    [
        ("population", -9999, "f4"),
        ("population", -200, "f4"),
        ("population", -1, "i2"),
        ("anything", -99999, "f8"),
        ("anything", -32768, "i2"),
        ("anything", 65535, "u2"),
        ("anything", -3.4028235e38, "f4"),
        ("anything", 9.96921e36, "f4"),
    ],
)
def test_undeclared_no_data(tmp_path, name, code, dtype):
    file = tiff(tmp_path / f"{name}.tif", np.array([[5, code], [0, 7]], dtype))
    with pytest.warns(InputWarning, match="in 1 cell, which is taken to mean no data"):
        assert np.nansum(read_raster(file)) == 12
    assert read_raster(file, missing=[]).notnull().all()


@pytest.mark.parametrize("values", [[-9999, -9500, -8000, 0], [9999, 5000, 1, 2], [-1, -1, 0, 3]])
def test_real_values_that_look_like_codes_stay(tmp_path, values):
    file = tiff(tmp_path / "depth.tif", np.reshape(values, (2, 2)).astype(float))
    with warnings.catch_warnings(action="error", category=InputWarning):
        assert read_raster(file).sum() == sum(values)


def test_a_fall_in_an_amount_is_no_code(tmp_path):
    file = tiff(tmp_path / "population_change.tif", np.array([[-1.0, 0], [0, 0]]))
    assert read_raster(file).sum() == -1


def test_a_doubtful_code_is_named_and_the_setting_settles_it(tmp_path):
    file = tiff(tmp_path / "a.tif", np.array([[999.9, 999.9], [3, 4]], "f4"))
    with pytest.warns(InputWarning, match=r"missing = \[999.9\]"):
        assert read_raster(file).notnull().all()
    assert read_raster(file, missing=[999.9]).sum() == 7


def test_a_valid_range(tmp_path):
    variables = {"v": (("lat", "lon"), [[1.0, 2], [3, 70]], {"valid_range": [0.0, 50.0]})}
    assert read_raster(saved(tmp_path, variables, PLACE)).sum() == 6


@pytest.mark.parametrize(
    ("unit", "value", "name", "expected"),
    [
        ("kg m**-3", 2e-8, "pm25_ug_m3", 20),
        ("mg/m3", 0.02, "spm_ug_m3", 20),
        ("ppb", 20, "no2_ppm", 0.02),
        ("mol mol-1", 2e-8, "no2_ppm", 0.02),
        ("1e-9", 20, "no2_ppm", 0.02),
        ("ug m-3", 1912.5, "no2_ppm", 1),  # 46.006 g in 24.055 litres
    ],
)
def test_a_rasters_unit(tmp_path, unit, value, name, expected):
    grid = read_raster(tiff(tmp_path / "a.tif", np.full((2, 2), float(value)), units=unit))
    assert in_unit(grid, name, "a.tif").mean() == pytest.approx(expected, rel=1e-4)


def test_a_unit_of_something_else_is_refused(tmp_path):
    file = tiff(tmp_path / "no2_ppm.tif", np.ones((2, 2)), units="mol m-2")
    with pytest.raises(InputError, match=r"no2_ppm\.tif: .*mol m-2, which cannot be converted"):
        read_raster(file)


def test_a_rotated_raster_is_turned_north_up(tmp_path):
    transform = UPRIGHT * Affine.rotation(30)
    upright = north_up(
        read_raster(tiff(tmp_path / "a.tif", np.arange(16.0).reshape(4, 4), transform))
    )
    assert upright.rio.transform().b == 0
    x, y = transform * (2.5, 1.5)
    assert upright.sel(x=x, y=y, method="nearest") == 6


@pytest.mark.parametrize(
    "turn",
    [
        Affine.rotation(30),
        Affine.rotation(30) * Affine.scale(1, 2),
        Affine.rotation(90) * Affine.scale(1, 2),
        Affine.rotation(180),
        Affine.rotation(270),
        Affine.permutation(),
    ],
)
def test_a_rotated_raster_is_totalled_exactly(tmp_path, turn):
    transform = UPRIGHT * turn
    grid = read_raster(tiff(tmp_path / "v.tif", np.arange(12.0).reshape(3, 4), transform))
    corners = [transform * corner for corner in ((1, 1), (2.5, 1), (2.5, 2), (1, 2))]
    found = grid_to_polygons(grid, frame(shapely.Polygon(corners)), extensive=True)
    assert found["v"].tolist() == pytest.approx([5 + 6 / 2])


def test_our_netcdf_files_follow_the_conventions(tmp_path):
    pytest.importorskip("compliance_checker")
    grid = Grid((0, 0, 1000, 1500), crs=6677)
    outputs = catalogue.outputs()
    dense = [outputs[v.grid_density] for v in outputs.values() if v.grid_density in outputs]
    by_unit = {v.unit: v.name.replace("{}", "nox") for v in dense}
    names = [
        *by_unit.values(),
        "no2_ppm",
        "pm25_ug_m3",
        "nox_kg_day",
        "vehicle_km_day",
        "population",
    ]
    write_netcdf({n: grid.array(np.ones(grid.shape), n) for n in names}, tmp_path / "grids.nc", {})
    coords = {"month": [1, 2], "hour": [0, 1], "days_in_month": ("month", [31, 28])}
    factors = xr.DataArray([[[1.0]] * 2, [[60.0]] * 2], coords, ("month", "hour", "part"))
    write_hourly(np.ones((1, *grid.shape)), {"heat_w_m2": factors}, grid, tmp_path / "hours.nc", {})
    program = (
        "import sys; from compliance_checker.runner import CheckSuite, ComplianceChecker as C;"
        "CheckSuite.load_all_available_checkers();"
        "sys.exit(not all([C.run_checker(f, ['cf:1.8'], 0, 'strict')[0] for f in sys.argv[1:]]))"
    )
    command = [sys.executable, "-c", program, "grids.nc", "hours.nc"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    assert (read_grids(tmp_path / "grids.nc").to_dataarray() == 1).all()
    assert read_raster(tmp_path / "hours.nc").mean() == pytest.approx((31 + 60 * 28) / 59)
