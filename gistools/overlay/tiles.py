"""Shares amounts out tile by tile, so that memory grows with neither sources nor cells."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
import shapely
from affine import Affine

from gistools._core import store
from gistools._core.arithmetic import ratio
from gistools._core.progress import advancing
from gistools._core.reuse import reused_each
from gistools._core.threads import spread
from gistools.grid import Grid
from gistools.overlay.cells import Shares, cell_shares
from gistools.overlay.zones import zone_shares

TILE_FEATURES = 50_000


@dataclass(frozen=True)
class Balance:
    """Where a total went: ``inside + outside = input``, with each side measured on its own.

    Where target polygons overlap, their totals sum to ``inside + counted_twice``.
    ``relative_error`` is the gap in the equation over the sum of the sources' magnitudes.
    """

    input: float
    inside: float
    outside: float
    counted_twice: float
    relative_error: float


class Tile(NamedTuple):
    """The shares of some features in some targets: a strip's rows of cells, or polygons."""

    features: np.ndarray
    targets: Any
    shares: Shares


def share_among_cells(
    shapes: np.ndarray, amounts: dict[Any, np.ndarray], grid: Grid
) -> tuple[dict[Any, Any], dict[Any, Balance]]:
    """Each amount's grid, and its balance."""
    values = np.reshape(list(amounts.values()), (len(amounts), len(shapes)))
    inside, outside = np.zeros(len(amounts)), np.zeros(len(shapes))

    def parts() -> Iterator[dict[Any, np.ndarray]]:
        tiles = cell_tiles(shapes, grid.transform, grid.shape)
        for rows, own in groupby(tiles, lambda tile: tile.targets):
            sums = np.zeros((len(amounts), rows.stop - rows.start, grid.shape[1]))
            for features, _, shares in own:
                outside[features] = shares.outside
                for cells, each in zip(sums, values, strict=True):
                    cells += (each[features] @ shares.inside).reshape(cells.shape)
            inside[:] += sums.sum(axis=(1, 2))
            yield dict(zip(amounts, sums, strict=True))

    grids = store.gathered(grid.shape, parts(), "amounts in cells")
    return grids, _balances(amounts, values, inside, outside, 0 * outside)


def share_among_zones(
    shapes: np.ndarray, amounts: dict[Any, np.ndarray], zones: np.ndarray
) -> tuple[dict[Any, np.ndarray], dict[Any, Balance]]:
    """Each amount's total in each polygon, and its balance."""
    values = np.reshape(list(amounts.values()), (len(amounts), len(shapes)))
    totals, (outside, twice) = np.zeros((len(amounts), len(zones))), np.zeros((2, len(shapes)))

    def cut() -> Iterator[Tile]:
        jobs = [(rows, shapes[rows]) for rows in _tiles(shapes)]
        return advancing(spread(_zone_tile, zones, jobs), len(jobs), "amounts in polygons")

    for features, touched, shares in reused_each((_zone_tile, shapes, zones), cut):
        totals[:, touched] += values[:, features] @ shares.inside
        outside[features], twice[features] = shares.outside, shares.twice
    balances = _balances(amounts, values, totals.sum(axis=1), outside, twice)
    return dict(zip(amounts, totals, strict=True)), balances


def cell_tiles(shapes: np.ndarray, transform: Affine, shape: tuple[int, int]) -> Iterator[Tile]:
    """At least one tile for each strip in turn. Every feature is in some tile."""

    def jobs() -> Iterator[tuple[np.ndarray, slice, np.ndarray]]:
        ends = np.nan_to_num((shapely.bounds(shapes)[:, 1::2] - transform.f) / transform.e)
        first, last = (np.sort(ends) + np.array([-1, 1])).clip(0, shape[0] - 1).T
        for rows in store.strips(shape):
            near = np.flatnonzero((first < rows.stop) & (last >= rows.start))
            for features in np.array_split(near, len(near) // TILE_FEATURES + 1):
                yield features, rows, shapes[features]

    raster = transform, shape
    return reused_each((_cell_tile, shapes, raster), lambda: spread(_cell_tile, raster, jobs()))


def _balances(
    names: Any, values: np.ndarray, allotted: np.ndarray, outside: np.ndarray, twice: np.ndarray
) -> dict[Any, Balance]:
    """``outside`` and ``twice`` are shares of each feature."""
    given, size = values.sum(axis=1), abs(values).sum(axis=1)
    outside, twice = (values * outside).sum(axis=1), (values * twice).sum(axis=1)
    error = ratio(abs(allotted - twice + outside - given), size)
    rows = np.column_stack([given, allotted - twice, outside, twice, error]).tolist()
    return {name: Balance(*row) for name, row in zip(names, rows, strict=True)}


def _tiles(shapes: np.ndarray) -> list[np.ndarray]:
    """The features in groups of neighbours: strips from west to east, each cut from the south."""
    side = int(np.ceil(np.sqrt(len(shapes) / TILE_FEATURES)))
    west, south = shapely.bounds(shapes)[:, :2].T
    strips = np.array_split(np.argsort(west, kind="stable"), side)
    return [
        np.sort(tile)
        for strip in strips
        for tile in np.array_split(strip[np.argsort(south[strip], kind="stable")], side)
    ]


def _cell_tile(raster: tuple[Affine, Any], job: tuple[np.ndarray, slice, np.ndarray]) -> Tile:
    features, rows, shapes = job
    return Tile(features, rows, cell_shares(shapes, *raster, rows))


def _zone_tile(zones: np.ndarray, job: tuple[np.ndarray, np.ndarray]) -> Tile:
    features, shapes = job
    (west, south, east, north), box = shapely.bounds(zones).T, shapely.total_bounds(shapes)
    across = (west <= box[2] + 1) & (east >= box[0] - 1)
    touched = np.flatnonzero(across & (south <= box[3] + 1) & (north >= box[1] - 1))
    return Tile(features, touched, zone_shares(shapes, zones[touched]))
