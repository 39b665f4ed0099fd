"""Outdoor concentrations where people live, from any grid."""

from __future__ import annotations

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core.geometry import checked_geometry
from gistools._core.libraries import xr
from gistools._core.problems import InputError, assume, located, warn
from gistools._core.validate import rows_named, source_of
from gistools.exposure.concentrations import ROADSIDE
from gistools.exposure.people import Population, inhabited, oriented
from gistools.exposure.samples import Samples, by_grid, by_polygons

REGIONS = "exposure_regions"
_WELL_COVERED = 0.99


def population_weighted(
    grid: xr.DataArray, regions: gpd.GeoDataFrame, *, population: Population = None
) -> pd.Series:
    """The mean of a grid over the people of each region.

    Parameters
    ----------
    grid
        Concentrations, in any CRS. Cells with no data are left out, with an InputWarning; a
        region with no data at all is refused.
    regions
        Polygons in any CRS.
    population
        A grid of people per cell, or polygons with ``population``, in any CRS. Without it, people
        are assumed to be spread evenly over each region.

    Returns
    -------
    The means, in the grid's unit, on the index of ``regions``.
    """
    region, value, people = _samples(grid, regions, population)
    means = np.bincount(region, value * people) / np.bincount(region, people)
    return pd.Series(means, index=regions.index, name=grid.name)


def roadside_increments(
    grid: xr.DataArray, regions: gpd.GeoDataFrame, *, population: Population = None
) -> pd.DataFrame:
    """What roads add outdoors at three levels, from a grid of their PM₂.₅ in µg/m³.

    A region's people are ranked by the concentration where they live. The levels are the means
    of the highest, middle and lowest third. The arguments are those of ``population_weighted``.

    Returns
    -------
    ``roadside_high_ug_m3``, ``roadside_mid_ug_m3`` and ``roadside_low_ug_m3``, on the index of
    ``regions``.
    """
    region, value, people = _samples(grid, regions, population)
    order = np.lexsort((-value, region))
    region, value = region[order], value[order]
    share = people[order] / np.bincount(region, people[order])[region]
    end = pd.Series(share).groupby(region).cumsum().to_numpy()
    levels = {}
    for third, name in enumerate(ROADSIDE):
        start, stop = np.clip([end - share, end], third / 3, (third + 1) / 3)
        levels[name] = 3 * np.bincount(region, value * (stop - start))
    return pd.DataFrame(levels, index=regions.index)


def _samples(grid: xr.DataArray, regions: gpd.GeoDataFrame, population: Population) -> Samples:
    source = grid.attrs.get("source", grid.name or "the grid")
    with located(source_of(regions, "regions")):
        regions = checked_geometry(regions, "polygons", source_of(regions, "regions"))
    with located(source):
        grid = oriented(grid)
    if isinstance(population, xr.DataArray):
        found, outside = by_grid(grid, regions, population), np.zeros(len(regions))
    elif population is None:
        assume("exposure.even_people")
        count = len(regions)
        found, outside = by_polygons(grid, regions, np.arange(count), np.ones(count), count)
    else:
        found, outside = by_polygons(grid, *inhabited(regions, population), len(regions))
    known = np.isfinite(found.value) & (found.people > 0)
    everyone = np.bincount(found.region, found.people, len(regions)) + outside
    covered = np.bincount(found.region[known], found.people[known], len(regions))
    if (empty := everyone <= 0).any():
        name = getattr(population, "attrs", {}).get("source", "the population")
        raise InputError(
            f"{name}: has no people in {rows_named(regions, empty, REGIONS)} to weight {source} "
            "by. Check the extent and the coordinate system of each."
        )
    if (empty := covered <= 0).any():
        raise InputError(
            f"{source}: has no data where people live in {rows_named(regions, empty, REGIONS)}. "
            "Check its extent and its coordinate system."
        )
    if (negative := known & (found.value < 0)).any():
        raise InputError(
            f"{source}: holds concentrations down to {found.value[negative].min():g}. If that "
            "stands for no data, declare it as the file's no-data value."
        )
    if (partial := covered < _WELL_COVERED * everyone).any():
        rows, share = rows_named(regions, partial, REGIONS), (covered / everyone).min()
        warn("exposure.partial_grid", source=source, share=share, rows=rows)
    return Samples(*(column[known] for column in found))
