"""Writes month × hour × y × x grids as NetCDF, one hour at a time."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gistools._core import catalogue, store
from gistools._core.crs import to_lon_lat
from gistools._core.libraries import netCDF4, xr
from gistools._core.progress import advancing
from gistools.grid import Grid
from gistools.io.formats.netcdf_path import writable
from gistools.io.write.cf import described

_ATTRS = {
    "month": {"long_name": "month of the year", "units": "1"},
    "hour": {"long_name": "start of the hour, in the time zone of the coefficients", "units": "1"},
    "days_in_month": {"long_name": "weight of the month in the annual mean", "units": "1"},
}


def write_hourly(
    annual: Sequence[Any] | np.ndarray,
    factors: Mapping[str, xr.DataArray],
    grid: Grid,
    path: Path,
    attrs: Mapping[str, str],
) -> None:
    """Each variable is the sum over parts of ``factors`` (month, hour, part) × ``annual``.

    ``annual`` holds one grid for each part. They are read a strip at a time.
    """
    frame = grid.array(np.broadcast_to(0.0, grid.shape), "frame")
    first = next(iter(factors.values()))
    skeleton = frame.coords.to_dataset().assign_coords(
        {name: (first[name].dims, first[name].to_numpy(), _ATTRS[name]) for name in _ATTRS}
    )
    skeleton = described(skeleton, attrs)
    encoding = {name: {"_FillValue": None} for name in skeleton.coords}
    with writable(path) as usable:
        skeleton.to_netcdf(usable, engine="netcdf4", encoding=encoding)
        with netCDF4.Dataset(usable, "a") as file:
            _add_degrees(file, grid)
            for name, factor in factors.items():
                _add_variable(file, name, factor.to_numpy(), annual)


def _add_degrees(file: netCDF4.Dataset, grid: Grid) -> None:
    to_degrees = to_lon_lat(grid.crs)
    lon, lat = (file.createVariable(name, "f8", ("y", "x")) for name in ("lon", "lat"))
    lon.setncatts({"standard_name": "longitude", "units": "degrees_east"})
    lat.setncatts({"standard_name": "latitude", "units": "degrees_north"})
    for rows in store.strips(grid.shape):
        lon[rows], lat[rows] = to_degrees.transform(*np.meshgrid(grid.x, grid.y[rows]))


def _add_variable(file: netCDF4.Dataset, name: str, factors: np.ndarray, annual: Any) -> None:
    strips, times = store.strips(annual[0].shape), list(np.ndindex(factors.shape[:2]))
    variable = file.createVariable(
        name,
        "f8",
        ("month", "hour", "y", "x"),
        compression="zlib",
        complevel=1,
        chunksizes=(1, 1, strips[0].stop, annual[0].shape[1]),
    )
    variable.set_var_chunk_cache(size=0)
    variable.setncatts(
        {
            "long_name": catalogue.variable(name).title,
            "units": "W m-2",
            "grid_mapping": "spatial_ref",
            "coordinates": "days_in_month lat lon",
        }
    )
    for rows in advancing(strips, len(strips), f"hours of {name}"):
        parts = np.array([cells[rows] for cells in annual])
        for month, hour in times:
            variable[month, hour, rows] = np.tensordot(factors[month, hour], parts, 1)
