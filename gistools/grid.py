"""The regular grid of square cells."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Self

import geopandas as gpd
import numpy as np
from affine import Affine
from pyproj import CRS

from gistools._core import catalogue
from gistools._core.crs import Bounds, crs_name, parse_crs, projected, suitable_crs, why_not_metric
from gistools._core.libraries import xr
from gistools._core.problems import InputError
from gistools._core.store import lazily

__all__ = ["Grid"]

MAX_CELLS = 200_000_000
_WIDE_M, _MAX_WIDE_CELLS = 500_000, 25_000_000  # so wide a grid is more often a mistake


@dataclass(frozen=True, init=False)
class Grid:
    """Square cells in a metric CRS, with row 0 in the north.

    Parameters
    ----------
    bounds
        xmin, ymin, xmax, ymax in ``crs``, with x to the east. If they are not a whole number of
        cells, the grid grows to the east and the north.
    cell_m
        The side of a cell.
    crs
        Anything that pyproj accepts. It must be true to scale, so Web Mercator is refused.

    Examples
    --------
    >>> Grid((0, 0, 2000, 900), cell_m=500, crs="EPSG:6677").shape
    (2, 4)
    """

    bounds: Bounds
    cell_m: float
    crs: CRS

    def __init__(self, bounds: Any, *, cell_m: float = 500, crs: Any) -> None:
        xmin, ymin, xmax, ymax = map(float, bounds)
        crs = parse_crs(crs)
        if not 0 < cell_m < math.inf:
            raise InputError(f"cell_m must be above 0, not {cell_m}.")
        if not (xmin < xmax and ymin < ymax and math.isfinite(xmax - xmin + ymax - ymin)):
            raise InputError(
                f"bounds {[xmin, ymin, xmax, ymax]} enclose nothing. "
                "Their order is xmin, ymin, xmax, ymax."
            )
        columns, rows = (
            max(1, math.ceil(span / cell_m - 1e-9)) for span in (xmax - xmin, ymax - ymin)
        )
        limit = _MAX_WIDE_CELLS if max(rows, columns) * cell_m > _WIDE_M else MAX_CELLS
        if rows * columns > limit:
            raise InputError(
                f"a grid of {(xmax - xmin) / 1000:,.0f} × {(ymax - ymin) / 1000:,.0f} km with "
                f"cell_m = {cell_m:g} has {rows * columns:,} cells; the limit is {limit:,}. "
                "Set bounds around the study area (far islands often stretch a prefecture's "
                "layer), or use larger cells."
            )
        if reason := why_not_metric(crs, (xmin, ymin, xmax, ymax)):
            raise InputError(
                f"the grid's crs {crs_name(crs)} {reason}. Use a local metric system, such as "
                "EPSG:6677 around Tokyo or a UTM zone."
            )
        whole = (xmin, ymin, xmin + columns * cell_m, ymin + rows * cell_m)
        object.__setattr__(self, "bounds", whole)
        object.__setattr__(self, "cell_m", float(cell_m))
        object.__setattr__(self, "crs", crs)

    @classmethod
    def covering(
        cls, *frames: gpd.GeoDataFrame, cell_m: float = 500, crs: Any = None, margin_m: float = 0
    ) -> Self:
        """The smallest grid over the frames and a margin whose edges are multiples of ``cell_m``.

        The default ``crs`` is a metric one that suits the first frame.
        """
        crs = suitable_crs(frames[0]) if crs is None else parse_crs(crs)
        boxes = np.array([projected(frame, crs).total_bounds for frame in frames])
        low = np.floor((np.nanmin(boxes[:, :2], axis=0) - margin_m) / cell_m)
        high = np.maximum(np.ceil((np.nanmax(boxes[:, 2:], axis=0) + margin_m) / cell_m), low + 1)
        return cls(np.r_[low, high] * cell_m, cell_m=cell_m, crs=crs)

    @property
    def shape(self) -> tuple[int, int]:
        """Rows and columns."""
        xmin, ymin, xmax, ymax = self.bounds
        return round((ymax - ymin) / self.cell_m), round((xmax - xmin) / self.cell_m)

    @property
    def x(self) -> np.ndarray:
        """The eastings of the cell centres, rising."""
        return self.bounds[0] + (np.arange(self.shape[1]) + 0.5) * self.cell_m

    @property
    def y(self) -> np.ndarray:
        """The northings of the cell centres, falling."""
        return self.bounds[3] - (np.arange(self.shape[0]) + 0.5) * self.cell_m

    @property
    def transform(self) -> Affine:
        """From column and row to easting and northing."""
        return Affine(self.cell_m, 0, self.bounds[0], 0, -self.cell_m, self.bounds[3])

    def array(self, values: np.ndarray, name: str) -> xr.DataArray:
        """Values of the grid's shape as a georeferenced array, with the unit of ``name``."""
        variable = catalogue.variable(name)
        array = _georeferenced(self).copy(data=lazily(values)).rename(name)
        array.attrs = {"long_name": variable.title, "units": variable.unit}
        return array


@lru_cache(4)
def _georeferenced(grid: Grid) -> xr.DataArray:
    """An array of the grid's shape that takes no memory."""
    coords = {"y": grid.y, "x": grid.x}
    array = xr.DataArray(np.broadcast_to(0.0, grid.shape), coords, ("y", "x"))
    array.rio.write_crs(grid.crs, inplace=True)
    array.rio.write_transform(grid.transform, inplace=True)
    return array.rio.write_coordinate_system(inplace=True)
