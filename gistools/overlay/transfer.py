"""Totals and means on cells and polygons, from the shares of the source geometry."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine

from gistools._core import store
from gistools._core.arithmetic import ratio
from gistools._core.crs import projected
from gistools._core.geometry import checked_geometry, shapes_of
from gistools._core.libraries import xr
from gistools._core.problems import InputError, counted_rows, located
from gistools._core.progress import advancing
from gistools._core.threads import threaded
from gistools._core.validate import require_column, source_of
from gistools._core.values import as_numbers
from gistools.grid import Grid
from gistools.overlay.tiles import Balance, Tile, cell_tiles, share_among_cells, share_among_zones


def to_grid(
    source: gpd.GeoDataFrame, columns: str | Sequence[str], grid: Grid
) -> tuple[xr.Dataset, dict[str, Balance]]:
    """Share totals among cells, by exact length or area.

    Parameters
    ----------
    source
        Points, lines or polygons in any CRS. What lies on an edge is shared by the cells there.
    columns
        Extensive columns: amounts for the whole feature, such as ``nox_kg_day``.

    Returns
    -------
    The total in each cell for each column, and each column's balance.
    """
    source = _checked(source, None, "source")
    amounts = _numbers(source, columns, blanks=False)
    shapes = shapes_of(projected(source, grid.crs))
    totals, balances = share_among_cells(shapes, amounts, grid)
    arrays = {name: grid.array(cells, name) for name, cells in totals.items()}
    return xr.Dataset(arrays), balances


def to_polygons(
    source: gpd.GeoDataFrame,
    columns: str | Sequence[str],
    polygons: gpd.GeoDataFrame,
    *,
    means: str | Sequence[str] = (),
    weight: str | None = None,
) -> tuple[pd.DataFrame, dict[str, Balance]]:
    """Share totals among polygons, by exact length or area.

    Parameters
    ----------
    source
        Points, lines or polygons in any CRS. What lies on a boundary between polygons is shared
        equally by them.
    columns
        Extensive columns, which are summed.
    means
        Intensive columns, which are averaged over the part of the source in each polygon.
        Blank values are left out, and a polygon with none gets NaN.
    weight
        An extensive column, such as a population, that weights the means. The default is area,
        length or count.

    Returns
    -------
    A frame on the index of ``polygons``, and the balance of each extensive column.
    """
    source = projected(_checked(source, None, "source"))
    amounts = _numbers(source, columns, blanks=False)
    shapes = shapes_of(source)
    zones = projected(_checked(polygons, "polygons", "polygons"), source.crs)
    if weight is not None:
        size = _numbers(source, weight, blanks=False)[weight]
    elif len(means):
        measure = (shapely.get_num_geometries, shapely.length, shapely.area)
        size = np.nan_to_num(measure[shapely.get_dimensions(shapes).max(initial=0)](shapes))
    averaged = _numbers(source, means, blanks=True)
    parts: dict[Any, np.ndarray] = dict(amounts)
    for name, values in averaged.items():
        known = size * np.isfinite(values)
        parts |= {(name, "sum"): known * np.nan_to_num(values), (name, "size"): known}
    sums, balances = share_among_zones(shapes, parts, shapes_of(zones))
    totals = {name: sums[name] for name in amounts}
    totals |= {name: ratio(sums[name, "sum"], sums[name, "size"], np.nan) for name in averaged}
    balances = {name: balances[name] for name in amounts}
    return pd.DataFrame(totals, index=polygons.index), balances


def grid_to_polygons(
    grids: xr.DataArray | xr.Dataset, polygons: gpd.GeoDataFrame, *, extensive: bool = False
) -> pd.DataFrame:
    """Area-weighted means of grids in polygons.

    Parameters
    ----------
    grids
        Georeferenced arrays of two dimensions, in any CRS. NaN is no data.
    extensive
        True if each cell holds an amount: it is then shared by area and summed.

    Returns
    -------
    A frame on the index of ``polygons``. For each array: ``<name>`` (the mean or the sum),
    ``<name>_max`` (the highest cell that the polygon overlaps; not for sums) and
    ``<name>_coverage`` (the share of the polygon that has data). A polygon with no data gets NaN.
    """
    if isinstance(grids, xr.DataArray):
        grids = grids.to_dataset(name=grids.name or "value")
    if grids.rio.crs is None:
        raise InputError("the grid has no coordinate system. Set one with .rio.write_crs().")
    transform, shape = grids.rio.transform(), grids.rio.shape
    zones = shapes_of(projected(_checked(polygons, "polygons", "polygons"), grids.rio.crs))
    upright = transform
    if transform.b or transform.d:  # in its own columns and rows, any grid is upright
        matrix, upright = np.reshape(~transform, (3, 3))[:2], Affine.scale(1, -1)
        zones = shapely.transform(zones, lambda xy: (xy @ matrix[:, :2].T + matrix[:, 2]) * (1, -1))
    arrays = [each.transpose(grids.rio.y_dim, grids.rio.x_dim).variable for each in grids.values()]
    cells_in_zone, in_degrees = (
        shapely.area(zones) / abs(upright.determinant),
        grids.rio.crs.is_geographic,
    )

    def summed(tile: Tile) -> tuple[np.ndarray, np.ndarray]:
        """The zones that it reaches; and by grid, their coverage, sum, weight and maximum."""
        shares, counts = tile.shares.inside, np.diff(tile.shares.inside.indptr)
        reached, starts = tile.features[counts > 0], shares.indptr[:-1][counts > 0]
        of_cell = shares.data * np.repeat(cells_in_zone[tile.features], counts)
        weight = of_cell if extensive else shares.data
        if in_degrees and not extensive:  # cells shrink towards the poles
            row, column = np.divmod(shares.indices, shape[1])
            latitude = (transform * (column + 0.5, row + tile.targets.start + 0.5))[1]
            weight = weight * np.cos(np.radians(latitude))
        # A cell that only round-off puts inside the polygon must not give its maximum.
        slight = np.flatnonzero(np.maximum(of_cell, shares.data) <= 1e-9)
        found = np.zeros((len(arrays), 4, len(reached)))
        if not len(reached):
            return reached, found
        found[:, 0], found[:, 2] = (np.add.reduceat(part, starts) for part in (shares.data, weight))
        for own, array in zip(found, arrays, strict=True):
            values = array[tile.targets].to_numpy().ravel().take(shares.indices)
            values = values if values.dtype.kind == "f" else values.astype(float)
            if (blank := ~np.isfinite(values)).any():
                own[0], own[2] = (
                    np.add.reduceat(p * ~blank, starts) for p in (shares.data, weight)
                )
                values[blank] = 0
            own[1] = np.add.reduceat(values * weight, starts)
            values[blank] = values[slight] = -np.inf
            own[3] = np.maximum.reduceat(values, starts)
        return reached, found

    sums = np.zeros((len(arrays), 4, len(zones)))
    sums[:, 3] = -np.inf
    tiles = groupby(cell_tiles(zones, upright, shape), lambda tile: tile.targets)
    strips = advancing(tiles, len(store.strips(shape)), "grids in polygons")
    for reached, found in threaded(summed, (tile for _, own in strips for tile in own)):
        sums[:, :3, reached] += found[:, :3]
        sums[:, 3, reached] = np.maximum(sums[:, 3, reached], found[:, 3])
    table = {}
    for name, (coverage, total, weight, highest) in zip(grids, sums, strict=True):
        if extensive:
            table[name] = np.where(coverage > 0, total, np.nan)
        else:
            table[name] = ratio(total, weight, np.nan)
            table[f"{name}_max"] = np.where(highest > -np.inf, highest, np.nan)
        table[f"{name}_coverage"] = coverage.round(12)
    return pd.DataFrame(table, index=polygons.index)


def _checked(frame: gpd.GeoDataFrame, kind: str | None, role: str) -> gpd.GeoDataFrame:
    source = source_of(frame, role)
    with located(source):
        if not len(frame):
            raise InputError("holds no features. Check the file and any filter on it.")
        return checked_geometry(frame, kind, source)


def _numbers(
    frame: pd.DataFrame, columns: str | Sequence[str], *, blanks: bool
) -> dict[str, np.ndarray]:
    found, table = {}, pd.DataFrame(frame)  # whose columns are quicker to take
    with located(source_of(frame, "source")):
        for name in [columns] if isinstance(columns, str) else columns:
            given = table[require_column(table, name, "to aggregate")]
            if given.dtype == float and np.isfinite(given.to_numpy()).all():
                found[name] = given.to_numpy()
                continue
            values, bad = as_numbers(given)
            if not blanks:
                bad = values.isna()
            if bad.any():
                raise InputError(
                    f"{name} is not a number in {counted_rows(frame.index, bad, 'feature')}. "
                    "Give each a value; write 0 if it is none."
                )
            found[name] = values.to_numpy()
    return found
