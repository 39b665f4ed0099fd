"""Pairs people with the cells of a grid, strip by strip, so that a large one is never whole."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import groupby
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely
from affine import Affine

from gistools._core import store
from gistools._core.crs import projected
from gistools._core.geometry import shapes_of
from gistools._core.libraries import rasterio, xr
from gistools.exposure.people import people_near
from gistools.overlay.tiles import Tile, cell_tiles

_MOST_CELLS = 25_000_000
_MERGED_BITS = 13  # of the 23 in single precision: values within 0.1% of each other


class Samples(NamedTuple):
    """Pieces of regions that each lie in one cell; or, on a large grid, in cells that are alike."""

    region: np.ndarray
    value: np.ndarray
    people: np.ndarray


def by_polygons(
    grid: xr.DataArray,
    polygons: gpd.GeoDataFrame,
    region: np.ndarray,
    people: np.ndarray,
    count: int,
) -> tuple[Samples, np.ndarray]:
    """The samples, and each region's people beyond the grid."""
    if not len(polygons):
        return _joined([]), np.zeros(count)
    shapes, transform = shapes_of(projected(polygons, grid.rio.crs)), grid.rio.transform()
    in_degrees = grid.rio.crs.is_geographic

    def areas(tile: Tile) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each piece's polygon, cell and relative area. Cells in degrees shrink to the poles."""
        inside = tile.shares.inside.tocoo()
        latitude = (
            transform.f + (tile.targets.start + inside.col // grid.shape[1] + 0.5) * transform.e
        )
        size = np.cos(np.radians(latitude)) if in_degrees else 1
        return tile.features[inside.row], inside.col, inside.data * size

    whole, outside = np.zeros((2, len(shapes)))
    for tile in cell_tiles(shapes, transform, grid.rio.shape):
        polygon, _, area = areas(tile)
        whole += np.bincount(polygon, area, len(shapes))
        outside[tile.features] = tile.shares.outside

    def sampled(tile: Tile) -> Samples:
        polygon, cell, area = areas(tile)
        value = grid.variable[tile.targets].to_numpy().ravel()[cell].astype(float)
        share = area / whole[polygon] * (1 - outside[polygon])
        return _merged(Samples(region[polygon], value, people[polygon] * share), grid.shape)

    found = _joined(map(sampled, cell_tiles(shapes, transform, grid.rio.shape)))
    return found, np.bincount(region, people * outside, count)


def by_grid(grid: xr.DataArray, regions: gpd.GeoDataFrame, population: xr.DataArray) -> Samples:
    """On the population's grid, split until its cells are as fine as the concentrations'."""
    zones, counts, transform = people_near(population, regions)
    if not counts.size:
        return _joined([])
    box = zones.total_bounds
    cell = gpd.GeoSeries([shapely.box(*box)], crs=zones.crs).to_crs(grid.rio.crs).iloc[0]
    cells_there = cell.area / abs(grid.rio.transform().determinant)
    cells_here = np.ptp(box[::2]) * np.ptp(box[1::2]) / abs(transform.determinant)
    most = max(1, int(np.sqrt(_MOST_CELLS / counts.size)))
    split = int(np.clip(np.ceil(np.sqrt(cells_there / cells_here) - 0.01), 1, most))
    transform, shape = (
        transform * Affine.scale(1 / split),
        (len(counts) * split, counts[0].size * split),
    )
    parts = []
    for rows, tiles in groupby(cell_tiles(shapes_of(zones), transform, shape), lambda t: t.targets):
        corner = transform * Affine.translation(0, rows.start)
        values = _warped(grid, corner, (rows.stop - rows.start, shape[1]), population.rio.crs)
        for tile in tiles:
            inside = tile.shares.inside.tocoo()
            row, column = np.divmod(inside.col, shape[1])
            people = inside.data * counts[(row + rows.start) // split, column // split]
            found = Samples(tile.features[inside.row], values[row, column], people)
            parts.append(_merged(found, shape))
    return _joined(parts)


def _warped(grid: xr.DataArray, to_map: Affine, shape: tuple[int, int], crs: object) -> np.ndarray:
    """The means of a grid in the cells of another. Of a large one, only the rows there are read."""
    rows, transform, values = slice(0, None), grid.rio.transform(), np.full(shape, np.nan)
    if store.is_large(grid.shape):
        corners = np.sort([to_map * (0, 0), to_map * shape[::-1]], axis=0).ravel()
        box = rasterio.warp.transform_bounds(crs, grid.rio.crs, *corners)
        if np.isfinite(box).all():
            first, last = np.sort((np.array(box[1::2]) - transform.f) / transform.e).astype(int)
            rows = slice(max(first - 2, 0), max(last + 3, 0))
    if (cells := grid.variable[rows].to_numpy().astype(float)).size:
        rasterio.warp.reproject(
            cells,
            values,
            src_transform=transform * Affine.translation(0, rows.start),
            src_crs=grid.rio.crs,
            src_nodata=np.nan,
            dst_transform=to_map,
            dst_crs=crs,
            dst_nodata=np.nan,
            resampling=rasterio.warp.Resampling.average,
        )
    return values


def _merged(samples: Samples, shape: tuple[int, ...]) -> Samples:
    """On a large grid, a region's samples of nearly one value become one, at their mean."""
    if not store.is_large(shape):
        return samples
    region, value, people = (column[samples.people > 0] for column in samples)
    level = value.astype(np.float32).view(np.uint32) >> _MERGED_BITS
    keys, group = np.unique(region.astype(np.int64) << 32 | level, return_inverse=True)
    total = np.bincount(group, people)
    return Samples(keys >> 32, np.bincount(group, value * people) / total, total)


def _joined(parts: Iterable[Samples]) -> Samples:
    none = Samples(np.zeros(0, int), np.zeros(0), np.zeros(0))
    return Samples(*map(np.concatenate, zip(none, *parts, strict=True)))
