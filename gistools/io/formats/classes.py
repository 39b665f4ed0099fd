"""Reads a classified raster as polygons."""

import os
from collections.abc import Collection, Mapping
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.crs import check_coordinates, why_not_metric
from gistools._core.geometry import made_valid
from gistools._core.libraries import rasterio
from gistools._core.problems import InputError, listing, located
from gistools.io.formats.raster import read_raster

MAX_PATCHES = 2_000_000


def read_classes(
    path: str | os.PathLike[str],
    *,
    variable: str | None = None,
    crs: Any = None,
    missing: Collection[float] | None = None,
) -> gpd.GeoDataFrame:
    """A polygon for each patch of equal cells, with its class in ``value``. No data is left out.

    The parameters are those of ``read_raster``.
    """
    grid = read_raster(path, variable=variable, crs=crs, missing=missing)
    source, transform = grid.attrs["source"], grid.rio.transform()
    cells = grid.transpose(grid.rio.y_dim, grid.rio.x_dim).to_numpy()
    codes, classes = pd.factorize(cells.ravel())
    with located(source):
        if not len(classes):
            raise InputError("has no data in any cell. Check its nodata value.")
        if (odd := ~np.isfinite(classes) | (classes != np.round(classes))).any():
            raise InputError(
                f"is not classified: it holds {listing((f'{v:g}' for v in classes[odd]), 3)}. Give "
                "each class a whole number, and resample by nearest neighbour only."
            )
        codes = codes.astype(np.int32).reshape(cells.shape)
        shapes, found = [], []
        for patch, code in rasterio.features.shapes(codes, codes >= 0, transform=transform):
            shapes.append(_polygon(patch))
            found.append(int(code))
            if len(shapes) > MAX_PATCHES:
                raise InputError(
                    f"has over {MAX_PATCHES:,} patches. Clip it to the study area, or sieve it."
                )
        polygons = np.array(shapes)
        polygons = made_valid(polygons)
        frame = gpd.GeoDataFrame(
            {"value": classes.astype(np.int64)[found]}, geometry=polygons, crs=grid.rio.crs.to_wkt()
        )
        check_coordinates(frame)
        if why_not_metric(frame.crs, frame.total_bounds):
            # With a vertex at every cell, neighbours still share their edges once projected.
            scale = abs(np.array([transform.a, transform.e]))
            if not (transform.b or transform.d):
                unit = shapely.segmentize(
                    shapely.transform(polygons, lambda xy: xy / scale), 1 + 1e-6
                )
                frame["geometry"] = gpd.array.from_shapely(
                    shapely.transform(unit, lambda xy: xy * scale), crs=frame.crs
                )
    frame.index = pd.RangeIndex(1, len(frame) + 1, name="patch")
    frame.attrs["source"] = source
    return frame


def _polygon(patch: Mapping[str, Any]) -> shapely.Polygon:
    shell, *holes = patch["coordinates"]
    return shapely.Polygon(shell, holes)
