"""Writes grids: cloud-optimised GeoTIFF and NetCDF."""

from __future__ import annotations

import os
import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from isal import isal_zlib

from gistools._core import catalogue, store
from gistools._core.legend import Legend, legend_for
from gistools._core.libraries import h5py, netCDF4, rasterio, xr
from gistools._core.problems import InputError
from gistools.io.formats.netcdf_path import writable
from gistools.io.write import tiles
from gistools.io.write.cf import described
from gistools.io.write.output import replacing_files
from gistools.io.write.qgis_style import raster_style, style_text

_CHUNK = 256  # cells along a side, in NetCDF
_KEPT_BITS = 20  # of the 24 in a large grid's concentrations: within one part in a million
_COG = {"driver": "COG", "compress": "deflate", "level": 1, "overview_resampling": "average"}


def write_geotiff(
    array: xr.DataArray, path: str | os.PathLike[str], *, language: str = "en"
) -> None:
    """Write a grid as a cloud-optimised GeoTIFF, with a QGIS style beside it.

    The array's name, such as ``no2_ppm``, sets the unit and the colours. NaN is no data.
    """
    if array.rio.crs is None:
        raise InputError("the grid has no coordinate system. Set one with .rio.write_crs().")
    with replacing_files(Path(path)) as draft:
        write_cog(array, draft)
        add_style(legend_for(str(array.name or draft.stem), array, language), draft)


def add_style(legend: Legend, path: Path) -> None:
    path.with_suffix(".qml").write_text(style_text(raster_style, legend), encoding="utf-8")


def write_cog(
    array: xr.DataArray, path: Path, tags: Mapping[str, str] | None = None, *, compact: bool = False
) -> None:
    """If ``compact``, concentrations are written as ``_compacted`` gives them."""
    y = array.rio.y_dim
    if array.dims != (y, array.rio.x_dim):
        array = array.transpose(y, array.rio.x_dim)
    if np.less(*array[y].to_numpy()[[0, -1]]):
        array = array.isel({y: slice(None, None, -1)})
        array = array.rio.write_transform(array.rio.transform(recalc=True))
    variable = catalogue.variable(str(array.name or path.stem))
    unit = variable.unit or array.attrs.get("units", "")
    rows, columns = array.shape
    dtype = _compact_type(array) if compact else "float64"
    layout = {"width": columns, "height": rows, "count": 1, "dtype": dtype, "nodata": np.nan}
    layout |= {"crs": array.rio.crs, "transform": array.rio.transform()}
    predictor, large = not (compact and dtype == "float64"), store.is_large(array.shape)
    options = _COG | {"predictor": "yes" if predictor else "no", "sparse_ok": large}
    options["bigtiff"] = "yes" if tiles.needs_bigtiff(array.shape, dtype) else "no"
    if not large and max(array.shape) <= tiles.SIDE // 2:  # a whole tile would be mostly padding
        options["blocksize"] = tiles.SIDE // (2 if max(array.shape) > tiles.SIDE // 4 else 4)
    draft: dict[str, Any] = {"driver": "GTiff", "tiled": True, "sparse_ok": True}
    try:
        # In memory, since GDAL may only log a full disk.
        with rasterio.MemoryFile() as first, rasterio.MemoryFile() as packed:
            with first.open(**layout, **draft if large else {"driver": "MEM"}) as file:
                file.units, file.descriptions = [unit], [variable.name]
                file.update_tags(units=unit, long_name=variable.title, **(tags or {}))
                if large:
                    levels = range(1, tiles.overview_count(array.shape) + 1)
                    file.build_overviews([2**level for level in levels])
                else:
                    file.write(_compacted(array, slice(None), dtype), 1)
                rasterio.shutil.copy(file, packed.name, **options)
            path.write_bytes(packed.getbuffer())
    except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError) as error:
        raise OSError(f"{path.name} could not be written ({error})") from None
    if large:
        strips = (slice(top, top + tiles.SIDE) for top in range(0, rows, tiles.SIDE))
        tiles.fill(path, (_compacted(array, own, dtype) for own in strips), predictor)


def write_netcdf(grids: Mapping[str, xr.DataArray], path: Path, attrs: Mapping[str, str]) -> None:
    """The NetCDF library lays the file out, and the grids' chunks go into it ready packed.

    ISA-L packs them in zlib's format six times as fast as the library's own zlib.
    """
    dataset = described(xr.Dataset(grids), attrs)
    with writable(path) as usable:
        with netCDF4.Dataset(usable, "w") as file:
            file.setncatts(dataset.attrs)
            for dim, size in dataset.sizes.items():
                file.createDimension(str(dim), size)
            for name, axis in dataset.coords.items():
                variable = file.createVariable(str(name), axis.dtype, tuple(map(str, axis.dims)))
                variable.setncatts(axis.attrs)
                variable[...] = axis.to_numpy()
            names = [_declare(file, str(name), array) for name, array in dataset.items()]
        with h5py.File(usable, "r+") as file:
            for name, array in zip(names, dataset.values(), strict=True):
                _write_chunks(file[name], array)


def _declare(file: netCDF4.Dataset, name: str, array: xr.DataArray) -> str:
    """Returns the name as the file holds it."""
    dtype, chunk = _compact_type(array), [min(side, _CHUNK) for side in array.shape]
    packing: dict[str, Any] = {"compression": "zlib", "complevel": 1, "chunksizes": chunk}
    packing["shuffle"] = dtype == "float32"  # amounts are patchy, and pack better as they are
    variable = file.createVariable(
        name, dtype, tuple(map(str, array.dims)), fill_value=np.nan, **packing
    )
    # Named as a coordinate too, the CRS is where a plain open_dataset finds it.
    variable.setncatts(array.attrs | dict.fromkeys(("grid_mapping", "coordinates"), "spatial_ref"))
    return f"{variable.group().path.rstrip('/')}/{variable.name}"


def _write_chunks(variable: h5py.Dataset, array: xr.DataArray) -> None:
    (height, width), dtype, shuffle = variable.chunks, variable.dtype.name, variable.shuffle
    for rows in store.strips(array.shape, height):
        for top, left, chunk in tiles.padded_blocks(_compacted(array, rows, dtype), height, width):
            data = chunk.view(np.uint8).reshape(-1, chunk.itemsize).T if shuffle else chunk
            corner = rows.start + top, left
            variable.id.write_direct_chunk(corner, isal_zlib.compress(data.tobytes(), 1))


def _compact_type(array: xr.DataArray) -> str:
    """Amounts and their densities keep every digit, so that they still balance."""
    return "float32" if re.search(r"_(ppm|ug_m3)(_change)?$", str(array.name)) else "float64"


def _compacted(array: xr.DataArray, rows: slice, dtype: str) -> np.ndarray:
    """Some rows. A large grid of single precision loses the last bits, which do not compress."""
    values = np.array(array.variable[rows], dtype, order="C")
    if dtype == "float32" and store.is_large(array.shape):
        bits, last = values.view(np.uint32), np.uint32(1 << 24 - _KEPT_BITS)
        bits += last // 2
        bits &= ~(last - np.uint32(1))
    return values
