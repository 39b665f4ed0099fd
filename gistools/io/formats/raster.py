"""Reads grids: GeoTIFF, NetCDF and other rasters."""

from __future__ import annotations

import os
import re
import warnings
from collections.abc import Callable, Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

from gistools._core import store
from gistools._core.crs import parse_crs
from gistools._core.libraries import rasterio, rioxarray, xr
from gistools._core.problems import InputError, assume, listing, located, require_choice
from gistools._core.units import split_header
from gistools._core.values import fold
from gistools.io.formats import cells
from gistools.io.formats.archive import enough_memory, existing
from gistools.io.formats.netcdf import read_netcdf
from gistools.io.formats.netcdf_path import readable

NETCDF_SUFFIXES = (".nc", ".nc4")
SUFFIXES = (".tif", ".tiff", *NETCDF_SUFFIXES, ".asc", ".img")


def read_raster(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    crs: Any = None,
    missing: Collection[float] | None = None,
) -> xr.DataArray:
    """One georeferenced grid from a GeoTIFF, a NetCDF file or another raster. No data is NaN.

    A time axis is averaged, and longitudes run from −180° to 180°.

    Parameters
    ----------
    variable
        The variable, or the band's name or number, in a file that has several.
    crs
        For a file that declares none. Longitude and latitude are taken as WGS 84.
    missing
        The values that mean no data, besides any that the file declares. By default a code such
        as −9999 that lies far from every other value is taken for one, with a warning.
    """
    grid = read_grid(Path(path), variable, crs, missing)
    with located(grid.attrs["source"]):
        return cells.in_unit(grid, str(grid.name), grid.attrs["source"])


def read_grid(
    path: Path, variable: str | None, crs: Any, missing: Collection[float] | None, name: str = ""
) -> xr.DataArray:
    """`read_raster` in the file's own unit. Of several grids, one named like ``name`` is taken."""

    def choose(names: list[str]) -> str:
        if variable is not None and variable.isdigit() and 0 < int(variable) <= len(names):
            return names[int(variable) - 1]
        if variable is None and names[1:]:
            alike = [own for own in names if name and _subject(own) == _subject(name)]
            if len(alike) != 1:
                raise InputError(
                    f"holds several grids: {listing(names, 12)}. Choose one: "
                    f'variable = "{names[0]}".'
                )
            assume("io.grid_chosen", source=path.name, name=alike[0], names=listing(names))
            return alike[0]
        require_choice("variable", variable or names[0], names)
        return variable or names[0]

    with located(path.name):
        [grid] = _read(path, crs, missing, choose).data_vars.values()
    return grid.assign_attrs(source=path.name)


def _subject(name: str) -> str:
    return re.sub(r"[^a-z0-9]", "", fold(split_header(name)[0])).replace("2p5", "25")


def read_grids(path: Path, crs: Any = None, missing: Collection[float] | None = None) -> xr.Dataset:
    """Every grid in a file."""
    grids = _read(path, crs, missing, None)
    return grids.assign({n: cells.in_unit(g, str(n), path.name) for n, g in grids.items()})


@contextmanager
def own_grids(path: Path) -> Iterator[xr.Dataset]:
    """The grids that ``write_netcdf`` wrote. Large ones stay on disk, to be read by window."""
    with ExitStack() as stack:
        grids = None
        with suppress(OSError):  # which ``read_grids`` explains
            options: dict[str, Any] = {"engine": "netcdf4", "decode_coords": "all", "cache": False}
            grids = stack.enter_context(
                xr.open_dataset(stack.enter_context(readable(path)), **options)
            )
        large = grids is not None and store.is_large(tuple(grids.sizes.values()))
        yield grids if grids is not None and large else read_grids(path)


def own_geotiff(path: Path) -> xr.DataArray:
    """A grid of a run's results. A large one stays on disk, to be read by window."""
    with suppress(rasterio.errors.RasterioError, OSError):  # which ``read_raster`` explains
        opened: Any = rioxarray.open_rasterio(path, cache=False)
        if store.is_large(opened.shape):
            return opened.isel(band=0, drop=True).rename(path.stem).assign_attrs(source=path.name)
        opened.close()
    return read_raster(path)


def _read(
    path: Path, crs: Any, missing: Collection[float] | None, choose: Callable[..., str] | None
) -> xr.Dataset:
    def cleaned(grid: xr.DataArray) -> xr.DataArray:
        if missing is not None:
            return cells.without(grid, missing)
        return cells.without_codes(grid, path.name)

    existing(path)
    try:
        with warnings.catch_warnings(), enough_memory():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            if path.suffix.lower() in NETCDF_SUFFIXES:
                grids = read_netcdf(path, crs, choose, cleaned)
            else:
                grids = _read_bands(path, choose, cleaned)
    except (rasterio.errors.RasterioError, OSError) as error:
        raise InputError(f"cannot be read as a raster ({error}). Check it in QGIS.") from None
    if grids.rio.crs is None:
        if crs is None:
            raise InputError('declares no coordinate system. Name it, as in crs = "EPSG:6677".')
        grids = grids.rio.write_crs(parse_crs(crs))
    return cells.within_180(grids, path.name)


def _read_bands(
    path: Path, choose: Callable[..., str] | None, cleaned: Callable[..., xr.DataArray]
) -> xr.Dataset:
    with rasterio.open(path) as file:
        cells.limit_cells(file.width * file.height * file.count)
        names, transform = list(file.descriptions), file.transform
        tags = [
            {k.lower(): v for k, v in (file.tags() | file.tags(n)).items()} for n in file.indexes
        ]
        units = [
            own or t.get("units") or t.get("unit") for own, t in zip(file.units, tags, strict=True)
        ]
    if len(set(names) - {None}) < len(names):
        names = [f"{path.stem}_{n + 1}" for n in range(len(names))] if names[1:] else [path.stem]
    grids = {}
    opened: Any = rioxarray.open_rasterio(path, mask_and_scale=True)
    with opened:
        for name in [choose(names)] if choose else names:
            grid = opened.isel(band=names.index(name), drop=True).load().rename(name)
            grid.attrs = {"units": units[names.index(name)] or ""}
            grids[name] = cleaned(cells.without_quarter_turn(grid, transform))
    return xr.Dataset(grids)
