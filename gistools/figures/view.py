"""What a map shows: its coordinate system, its extent, and the data that lie within it."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeAlias

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from pyproj import CRS
from rasterio.features import geometry_mask

from gistools._core import store
from gistools._core.crs import projected, suitable_crs
from gistools._core.geometry import is_void, repaired, shapes_of
from gistools._core.problems import InputError, listing
from gistools._core.validate import source_of

Data: TypeAlias = xr.DataArray | gpd.GeoDataFrame
Shapes: TypeAlias = gpd.GeoDataFrame | gpd.GeoSeries
Extent: TypeAlias = Sequence[float] | Shapes

MOST_CELLS = 2000  # along a map's side; more are drawn as the means of blocks


@dataclass(frozen=True)
class View:
    crs: CRS  # metric
    bounds: np.ndarray
    clip: shapely.Geometry | None

    @classmethod
    def of(
        cls,
        panels: Mapping[str, Data],
        context: Iterable[gpd.GeoDataFrame],
        extent: Extent | None,
        clip: Shapes | None,
    ) -> "View":
        first = next(iter(panels.values()))
        own = [area for data in panels.values() if len(area := _footprint(data))]
        areas = own or [area for frame in context if len(area := _footprint(frame))][:1]
        areas = areas or [gpd.GeoDataFrame(geometry=[shapely.box(0, 0, 1000, 1000)], crs=6677)]
        padded = isinstance(first, gpd.GeoDataFrame)
        if extent is not None and not isinstance(extent, gpd.GeoDataFrame | gpd.GeoSeries):
            areas, padded = [_box(_checked(extent), _footprint(first).crs)], False
        elif (chosen := clip if extent is None else extent) is not None:
            areas, padded = [_footprint(chosen)], True
            if areas[0].empty:
                raise InputError(f"{source_of(chosen, 'the extent')} has no shapes. Give it some.")
        crs = _footprint(first).crs
        crs = suitable_crs(areas[0].to_crs(crs) if own else areas[0])
        boxes = np.array([projected(area, crs).total_bounds for area in areas])
        bounds = np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)]
        if padded:
            bounds += np.array([-1, -1, 1, 1]) * (0.02 * max(bounds[2:] - bounds[:2]) or 500)
        if own and not any(_reaches(area, crs, bounds) for area in own):
            raise InputError(
                "the extent holds none of the data, whose bounds are "
                f"{listing(f'{b:.8g}' for b in own[0].total_bounds)}. Give it as west, south, "
                "east and north in the data's own coordinates."
            )
        return cls(crs, bounds, None if clip is None else _outline(clip, crs))

    def holding(self, data: Data, bounds: np.ndarray | None = None) -> Data:
        """The data in the map's CRS, without what is out of sight or finer than a page shows."""
        west, south, east, north = self.bounds if bounds is None else bounds
        if isinstance(data, gpd.GeoDataFrame):
            frame = projected(_with_crs(data), self.crs)
            box = shapely.bounds(shapes_of(frame)).T
            return frame[
                (box[0] <= east) & (box[2] >= west) & (box[1] <= north) & (box[3] >= south)
            ]
        grid = data.transpose(data.rio.y_dim, data.rio.x_dim)
        if CRS.from_user_input(grid.rio.crs) != self.crs:
            grid = grid.astype(float).rio.reproject(self.crs, nodata=np.nan)
        dx, dy = np.abs(grid.rio.resolution())
        y, x = (grid[axis].to_numpy() for axis in grid.dims)
        rows, columns = (y > south - dy) & (y < north + dy), (x > west - dx) & (x < east + dx)
        if min(rows.sum(), columns.sum()) > 1:
            down, across = np.flatnonzero(rows), np.flatnonzero(columns)
            grid = grid[down[0] : down[-1] + 1, across[0] : across[-1] + 1]
        return store.coarsened(grid, MOST_CELLS)

    def values(self, data: Data, name: str) -> np.ndarray:
        """Those of ``holding(data)`` that show through the clip, which the legend must span."""
        if isinstance(data, gpd.GeoDataFrame):
            if self.clip is None:
                return data[name].to_numpy()
            return data[name].to_numpy()[shapely.intersects(self.clip, shapes_of(data))]
        if self.clip is None or self.clip.covers(shapely.box(*data.rio.bounds())):
            return data.to_numpy().ravel()
        outside = geometry_mask([self.clip], data.shape, data.rio.transform(), all_touched=True)
        return data.to_numpy()[~outside]


def _checked(extent: Sequence[float]) -> np.ndarray:
    bounds = np.asarray(extent, float)
    if bounds.shape != (4,) or not np.isfinite(bounds).all() or (bounds[2:] <= bounds[:2]).any():
        raise InputError(
            f"the extent is {listing(extent)}. Give four numbers: west, south, east and north."
        )
    return bounds


def _box(bounds: Iterable[float], crs: CRS) -> gpd.GeoDataFrame:
    box = shapely.box(*bounds)
    return gpd.GeoDataFrame(geometry=[box.segmentize(box.length / 80)], crs=crs)


def _reaches(area: gpd.GeoDataFrame, crs: CRS, bounds: np.ndarray) -> bool:
    own = _box(area.total_bounds + np.array([-1, -1, 1, 1]) * 1e-7, area.crs).to_crs(crs)
    return not ((own.total_bounds[:2] > bounds[2:]) | (own.total_bounds[2:] < bounds[:2])).any()


def _with_crs(frame: Shapes) -> Shapes:
    if frame.crs is None:
        raise InputError(
            f"{source_of(frame, 'the layer')} has no coordinate system. Give it one to draw a map."
        )
    return frame


def _footprint(data: Data | Shapes) -> gpd.GeoDataFrame:
    if isinstance(data, xr.DataArray):
        if data.rio.crs is None:
            raise InputError("the grid has no coordinate system. Give it one to draw a map.")
        return _box(data.rio.bounds(), data.rio.crs)
    shapes = shapes_of(_with_crs(data))
    return gpd.GeoDataFrame(geometry=shapes[~is_void(shapes)], crs=data.crs)


def _outline(clip: Shapes, crs: CRS) -> shapely.Geometry:
    shapes = shapes_of(projected(_footprint(clip), crs))
    whole = shapely.union_all(repaired(shapes[shapely.get_dimensions(shapes) == 2]))
    if whole.is_empty:
        raise InputError(f"{source_of(clip, 'clip')} has no polygon to clip to. Give it one.")
    shapely.prepare(whole)
    return whole
