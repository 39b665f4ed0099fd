"""The land and the people above the standards."""

from __future__ import annotations

import re
from itertools import chain
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine

from gistools._core import store
from gistools._core.crs import projected
from gistools._core.geometry import made_valid, shapes_of
from gistools._core.libraries import rasterio, xr
from gistools._core.progress import advancing
from gistools._core.reuse import reused
from gistools._core.validate import conform
from gistools._core.values import fold
from gistools.dispersion.carriageways import area_off_carriageways, off_carriageways
from gistools.dispersion.people import RESIDENTS
from gistools.dispersion.standards import Standards, air_standards, long_term
from gistools.overlay.pieces import cut_by

_NO2_LEVELS_PPM = {"004": 0.04, "006": 0.06}  # where the zone of Japan's standard starts and ends
_BLOCK = 256  # cells; a large grid's polygons are cut at blocks, which keeps each of them simple
_MOST_CUT_LINKS = 50_000
_NO2_BANDS = np.array(["up to 0.04 ppm", "0.04 to 0.06 ppm", "above 0.06 ppm"])


def area_by_band(
    concentrations: xr.Dataset,
    *,
    standards: Standards = "japan",
    roads: gpd.GeoDataFrame | None = None,
) -> gpd.GeoDataFrame:
    """The grid as polygons that exceed the same standards, with their area above each.

    Parameters
    ----------
    concentrations
        What ``Assessment.on_grid`` gives.
    roads
        Lines with ``width_m``. Their carriageways, where no standard applies, are left out.
        With over 50,000 links and a million cells, they leave the areas but not the shapes.

    Returns
    -------
    ``area_above_004_m2`` and ``area_above_006_m2`` for Japan's NO₂ standard, and for the other
    limits ``area_above_<authority>_standard_m2``: where any of that authority's is exceeded. There
    is no row if the concentrations allow no verdict.
    """
    shapes, above = _bands(concentrations, standards)
    crs, areas = concentrations.rio.crs, shapely.area(shapes)
    if roads is not None and (exceeding := above.any(axis=1).to_numpy()).any():
        if store.is_large(concentrations.rio.shape) and len(roads) > _MOST_CUT_LINKS:
            grid = next(iter(concentrations.values()))
            areas[exceeding] = area_off_carriageways(shapes[exceeding], roads, grid)
        else:
            shapes[exceeding] = off_carriageways(shapes[exceeding], roads, crs)
            areas = shapely.area(shapes)
        shapes, above, areas = shapes[areas > 0], above[areas > 0], areas[areas > 0]
    return _layer(shapes, above, areas, "area_above_{}_m2", crs)


def people_by_band(
    concentrations: xr.Dataset, homes: gpd.GeoDataFrame, *, standards: Standards = "japan"
) -> gpd.GeoDataFrame:
    """Homes cut by the polygons of ``area_by_band``, with their people above each standard.

    ``homes`` are polygons with ``population_night``, best as ``place_residents`` gives them.
    """
    crs = concentrations.rio.crs
    homes = projected(conform(homes, "activity", [RESIDENTS]), crs)
    (zones, above), areas = _bands(concentrations, standards), shapes_of(homes)
    home, band, pieces = cut_by(areas, zones)
    count = homes[RESIDENTS].to_numpy()[home] * shapely.area(pieces) / shapely.area(areas[home])
    return _layer(pieces, above.iloc[band], count, "population_above_{}", crs)


def _bands(concentrations: xr.Dataset, standards: Standards) -> tuple[np.ndarray, pd.DataFrame]:
    """Polygons, and whether each is above each level."""
    table = reused(_traced, concentrations, air_standards(standards))
    return shapes_of(table).copy(), pd.DataFrame(table.drop(columns="geometry"))


def _traced(concentrations: xr.Dataset, standards: pd.DataFrame) -> gpd.GeoDataFrame:
    (height, width), to_map = concentrations.rio.shape, concentrations.rio.transform()
    side = _BLOCK if store.is_large((height, width)) else max(height, width)
    rules, tops = list(standards.itertuples()), range(0, height, side)
    shapes, codes = [], []
    for top in advancing(tops, len(tops), "areas above the standards"):
        above = _above(
            concentrations.isel({concentrations.rio.y_dim: slice(top, top + side)}), rules
        )
        if not above:
            return gpd.GeoDataFrame(geometry=[])
        code: Any = sum(cells.astype(np.int32) << bit for bit, cells in enumerate(above.values()))
        for left in range(0, width, side):
            block, corner = code[:, left : left + side], to_map * Affine.translation(left, top)
            traced = list(rasterio.features.shapes(block, transform=corner))
            shapes.append(_polygons([shape["coordinates"] for shape, _ in traced]))
            codes += [int(number) for _, number in traced]
    columns = {name: np.array(codes) >> bit & 1 for bit, name in enumerate(above)}
    return gpd.GeoDataFrame(columns, geometry=np.concatenate(shapes))


def _polygons(traced: list[list[Any]]) -> np.ndarray:
    """Valid polygons from the coordinates of each one's rings."""
    rings = list(chain(*traced))
    owners = (np.repeat(np.arange(len(each)), list(map(len, each))) for each in (rings, traced))
    shapes = shapely.linearrings(list(chain(*rings)), indices=next(owners))
    return made_valid(shapely.polygons(shapes, indices=next(owners)))


def _above(concentrations: xr.Dataset, rules: list[Any]) -> dict[str, Any]:
    """Whether each cell is above each level."""
    above: dict[str, Any] = {}
    for rule in rules:
        if (value := long_term(rule, concentrations)) is None:
            continue
        if (rule.pollutant, rule.percentile, rule.zone_from, rule.limit) == ("no2", 98, 0.04, 0.06):
            above = {name: value > level for name, level in _NO2_LEVELS_PPM.items()} | above
        else:
            name = re.sub(r"\W+", "_", fold(rule.authority)) + "_standard"
            above[name] = above.get(name, False) | (value > rule.limit)
    if "006" in above and "japan_standard" in above:
        above["japan_standard"] |= above["006"]
    return above


def _layer(
    shapes: np.ndarray, above: pd.DataFrame, amount: np.ndarray, name: str, crs: object
) -> gpd.GeoDataFrame:
    columns = {name.format(level): amount * above[level].to_numpy() for level in above}
    if "006" in above:
        columns = {"no2_p98_band": _NO2_BANDS[above["004"] + above["006"]], **columns}
    elif len(above.columns):
        columns = {"verdict": np.where(above.any(axis=1), "exceeds", "meets"), **columns}
    return gpd.GeoDataFrame(columns, geometry=shapes, crs=crs)
