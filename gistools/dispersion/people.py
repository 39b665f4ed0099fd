"""Where residents live, and the air there."""

from __future__ import annotations

import math
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gistools._core.crs import projected
from gistools._core.geometry import is_void, made_valid, shapes_of
from gistools._core.libraries import xr
from gistools._core.problems import warn
from gistools._core.reuse import reused
from gistools._core.validate import conform, rows_named, source_of
from gistools.dispersion.buildings import STOREY_M, stated_heights
from gistools.dispersion.carriageways import off_carriageways
from gistools.dispersion.units import with_part
from gistools.grid import Grid
from gistools.overlay import grid_to_polygons
from gistools.overlay.pieces import cut_by

RESIDENTS = "population_night"
_LEAST_FLOOR_M2 = 5.0  # for each person: with less, buildings must be missing
_WIDEST_CELL_M = 50.0  # in a wider cell, a carriageway has the same value as the homes beside it
_MOST_BLOCKS, _WHOLE_M = 20_000, 50.0


def place_residents(
    homes: gpd.GeoDataFrame,
    grid: Grid,
    *,
    buildings: gpd.GeoDataFrame | None = None,
    roads: gpd.GeoDataFrame | None = None,
) -> gpd.GeoDataFrame:
    """The residents on the grid, in the places where they live.

    Parameters
    ----------
    homes
        Polygons with ``population_night``, such as a census mesh.
    buildings
        Each polygon's people are shared among the footprints in it, by floor area.
    roads
        Where a polygon has no building, its people are spread over the land off the carriageways.

    Returns
    -------
    Polygons with ``population_night``, whose sum is that of ``homes`` within the grid.
    """
    homes = projected(conform(homes, "activity", [RESIDENTS]), grid.crs)
    homes = homes[homes[RESIDENTS] > 0]
    home, _, land = cut_by(shapes_of(homes), np.array([shapely.box(*grid.bounds)]))
    people = homes[RESIDENTS].to_numpy()[home] * shapely.area(land) / homes.area.to_numpy()[home]
    bare = np.ones(len(land), bool)
    shapes, counts = [], []
    if buildings is not None and len(land):
        buildings = projected(conform(buildings, "buildings"), grid.crs)
        building, zone, pieces = cut_by(shapes_of(buildings), land)
        floor = shapely.area(pieces) * _storeys(buildings)[building]
        total = np.bincount(zone, floor, len(land))
        bare = total == 0
        if (crowded := ~bare & (total < _LEAST_FLOOR_M2 * people)).any():
            rows = rows_named(homes.iloc[home], crowded, "activity")
            source = source_of(buildings, "buildings")
            warn("air.too_few_buildings", source=source, rows=rows, least_m2=_LEAST_FLOOR_M2)
        shapes.append(pieces[floor > 0])
        counts.append((people[zone] * floor)[floor > 0] / total[zone][floor > 0])
    open_land = land[bare]
    if roads is not None and grid.cell_m <= _WIDEST_CELL_M and bare.any():
        beside = off_carriageways(open_land, roads, grid.crs)
        open_land = np.where(is_void(beside), open_land, beside)
    columns = {RESIDENTS: np.concatenate([*counts, people[bare]])}
    return gpd.GeoDataFrame(columns, geometry=np.concatenate([*shapes, open_land]), crs=grid.crs)


def _storeys(buildings: gpd.GeoDataFrame) -> np.ndarray:
    """Floor area over footprint. Where nothing says, that of the middling building."""
    measured, by_floors = stated_heights(buildings)
    floor_m2 = buildings.reindex(columns=["floor_m2"])["floor_m2"].astype(float)
    storeys = (floor_m2 / buildings.area).fillna(by_floors.fillna(measured) / STOREY_M)
    return storeys.fillna(storeys.median() if storeys.notna().any() else 1).to_numpy()


def resident_exposure(concentrations: xr.Dataset, homes: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Homes in small pieces, each with its ``residents`` and the mean concentrations on it.

    The columns are named as in ``no2_total_weighted_ppm``, because their mean by ``residents`` is
    the population-weighted mean: ``overlay.to_polygons(pieces, (), wards, means=…, weight=…)``.
    """
    place = concentrations.rio.shape, concentrations.rio.transform()
    homes = projected(conform(homes, "activity", [RESIDENTS]), concentrations.rio.crs)
    pieces = reused(_in_pieces, homes, *place)
    wanted = [str(name) for name, cells in concentrations.items() if "part_of" not in cells.attrs]
    wanted = sorted((n for n in wanted if "_p98_" not in n), key=lambda n: "no2_total" not in n)
    means = grid_to_polygons(concentrations[wanted], pieces)
    values = {with_part(name, "weighted"): means[name] for name in wanted}
    values["residents"] = pieces["people"] * means[f"{wanted[0]}_coverage"].fillna(0)
    return gpd.GeoDataFrame(values, geometry=pieces.geometry)[values["residents"] > 0]


def _in_pieces(homes: gpd.GeoDataFrame, shape: tuple[int, int], to_map: Any) -> gpd.GeoDataFrame:
    shapes, (rows, columns) = shapes_of(homes), shape
    # Large polygons are cut into blocks of cells, so that a ward's boundary may divide them.
    step = math.ceil(math.sqrt(rows * columns / _MOST_BLOCKS))
    column, row = np.meshgrid(np.arange(0, columns, step), np.arange(0, rows, step))
    far = np.minimum(column + step, columns), np.minimum(row + step, rows)
    blocks = shapely.box(*(to_map * (column, row)), *(to_map * far)).ravel()
    small = shapely.length(shapes) <= 4 * _WHOLE_M
    large, _, cut = cut_by(shapes[~small], blocks)
    home = np.r_[np.flatnonzero(small), np.flatnonzero(~small)[large]]
    pieces = made_valid(np.r_[shapes[small], cut])
    people = homes[RESIDENTS].to_numpy()[home] * shapely.area(pieces) / shapely.area(shapes[home])
    return gpd.GeoDataFrame({"people": people}, geometry=pieces, crs=homes.crs)
