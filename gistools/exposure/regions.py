"""Joins the households' tables to the regions' polygons."""

from __future__ import annotations

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core.crs import projected
from gistools._core.libraries import xr
from gistools._core.messages import Column
from gistools._core.problems import InputError, listing, warn
from gistools._core.units import conversion
from gistools._core.validate import conform, rows_named, source_of
from gistools._core.values import as_keys
from gistools.exposure.assessment import Assessment
from gistools.exposure.households import LAYER, SETTINGS, checked_households, require_regions
from gistools.exposure.outdoor import REGIONS, population_weighted, roadside_increments
from gistools.exposure.people import Population, inhabited
from gistools.exposure.personal import PARTS
from gistools.exposure.uncertainty import ALL

_MOST_MISMATCH = 1.5  # between the people of a map and those of the table


def with_outdoor(
    households: pd.DataFrame,
    regions: gpd.GeoDataFrame,
    *,
    outdoor: xr.DataArray | None = None,
    roads: xr.DataArray | None = None,
    population: Population = None,
) -> pd.DataFrame:
    """The households, with the air outside their homes taken from grids.

    Parameters
    ----------
    regions
        Polygons with the households' ``region``. Several may share one.
    outdoor, roads
        PM₂.₅ away from roads, for ``outdoor_ug_m3``; and that of roads, for the three roadside
        increments. Each is in µg/m³, unless its ``units`` say otherwise.
    population
        As for ``population_weighted``.
    """
    regions = whole_regions(projected(regions), households)
    found = pd.DataFrame(index=regions.index)
    if outdoor is not None:
        means = population_weighted(_in_ug_m3(outdoor), regions, population=population)
        found["outdoor_ug_m3"] = means
    if roads is not None:
        found = found.join(roadside_increments(_in_ug_m3(roads), regions, population=population))
    if replaced := [Column(name) for name in found if name in households]:
        warn("exposure.replaced", source=source_of(households, LAYER), columns=listing(replaced))
    own = found.loc[as_keys(households["region"])]
    return households.assign(**{name: own[name].to_numpy() for name in own})


def _in_ug_m3(grid: xr.DataArray) -> xr.DataArray:
    unit = grid.attrs.get("units", "")
    convert = unit != "µg/m³" and conversion(unit, "µg/m³")  # a run's own grid stays on disk
    return grid.copy(data=convert(grid.to_numpy())) if convert else grid


def whole_regions(polygons: gpd.GeoDataFrame, rows: pd.DataFrame) -> gpd.GeoDataFrame:
    """One shape for each region that has households, indexed by its key."""
    source = source_of(polygons, REGIONS)
    if "region" not in polygons:
        conform(polygons, REGIONS, ["region"])  # raises, with the cure
    require_regions(rows, polygons, LAYER, REGIONS)
    key = as_keys(polygons["region"])
    matched = key.isin(as_keys(rows["region"]))
    if not matched.all():
        table, which = source_of(rows, LAYER), rows_named(polygons, ~matched, REGIONS)
        warn("exposure.no_households", source=source, table=table, rows=which)
    regions = polygons.loc[matched, ["region", polygons.geometry.name]].set_index(
        key[matched].rename("key")
    )
    if regions.index.has_duplicates:
        regions = regions.dissolve(level=0, sort=False)
    regions.attrs = {"source": source}
    if (void := ~(regions.area > 0)).any():
        raise InputError(f"{source}: {rows_named(regions, void, REGIONS)} has no area. Draw it.")
    return regions


def inhabited_parts(
    households: pd.DataFrame, regions: gpd.GeoDataFrame, population: xr.DataArray | gpd.GeoDataFrame
) -> gpd.GeoDataFrame:
    """The regions, cut into the parts in which a map or a grid of people says that they live.

    Returns
    -------
    Polygons in a metric CRS with ``region`` and ``region_share``, the part's share of that
    region's people. The index is the position in ``regions``. A region in which the map has
    nobody stays whole, with an InputWarning.
    """
    rows, polygons = checked_households(households), projected(regions).reset_index(drop=True)
    key = as_keys(polygons["region"])
    stated = rows["population"].groupby(as_keys(rows["region"]).to_numpy()).sum()
    polygons = polygons[key.isin(stated.index)]
    parts, position, people = inhabited(polygons, population)
    parts = parts.set_axis(polygons.index[position])
    mapped = pd.Series(people).groupby(key[parts.index].to_numpy()).sum()
    ratio = mapped.reindex(stated.index, fill_value=0) / stated.where(stated > 0)
    source = population.attrs.get("source", Column("population_map"))
    off = key[polygons.index].map(ratio.mask(ratio.between(1 / _MOST_MISMATCH, _MOST_MISMATCH)))
    if (off > 0).any():
        which = rows_named(polygons, off > 0, REGIONS)
        warn("exposure.other_total", source=source, rows=which, share=off[off > 0].iloc[0])
    if (off == 0).any():
        warn("exposure.unmapped", source=source, rows=rows_named(polygons, off == 0, REGIONS))
    whole = polygons[~key[polygons.index].isin(mapped.index) & (polygons.area > 0)]
    index = parts.index.append(whole.index)
    found = {
        "region": polygons["region"][index].to_numpy(),
        "region_share": _normalised(np.r_[people, whole.area], key[index]),
    }
    shapes = np.r_[parts.geometry.to_numpy(), whole.geometry.to_numpy()]
    return gpd.GeoDataFrame(found, index=index, geometry=shapes, crs=polygons.crs)


def region_shares(polygons: gpd.GeoDataFrame, weights: Any = None) -> np.ndarray:
    """Each polygon's share of its region: by these weights, or else by area."""
    weights = projected(polygons).area if weights is None else weights
    return _normalised(np.nan_to_num(np.asarray(weights, float)), as_keys(polygons["region"]))


def _normalised(weights: np.ndarray, key: pd.Series) -> np.ndarray:
    own = pd.Series(weights)
    return (own / own.groupby(key.fillna("").to_numpy()).transform("sum")).fillna(0).to_numpy()


def exposure_by_polygon(
    assessment: Assessment, regions: gpd.GeoDataFrame, *, weights: Any = None
) -> pd.DataFrame:
    """The results of ``assess_exposure`` on the index of polygons that have a ``region``.

    Polygons of the same region have its means. They share its totals by area, or by ``weights``,
    such as the ``region_share`` of ``inhabited_parts``.
    """
    rows, tables = assessment.households, assessment.tables
    by_region, energy = tables["exposure_by_region"], tables["household_energy"]
    own = {s: by_region[by_region["setting"] == s].set_index("region") for s in (ALL, *SETTINGS)}
    bounds = [name for name in ("exposure_low_ug_m3", "exposure_high_ug_m3") if name in by_region]
    means = own[ALL][["exposure_ug_m3", *bounds, *PARTS]].copy()
    totals = pd.DataFrame({"exposed_population": own[ALL]["population"]})
    for setting in (s for s in SETTINGS if own[s]["population"].any()):
        means[f"exposure_{setting}_ug_m3"] = own[setting]["exposure_ug_m3"]
        totals[f"exposed_population_{setting}"] = own[setting]["population"]
    outdoor = (rows["outdoor_ug_m3"] * rows["population"]).groupby(rows["region"]).sum()
    means["outdoor_ug_m3"] = outdoor / totals["exposed_population"]
    totals["household_energy_gj_year"] = energy.groupby("region")["energy_gj_year"].sum()

    key, share = as_keys(regions["region"]).fillna(""), region_shares(regions, weights)
    means, totals = (
        table.set_axis(as_keys(table.index.to_series())).reindex(key).reset_index(drop=True)
        for table in (means, totals)
    )
    return pd.concat([means, totals.fillna(0).mul(share, axis=0)], axis=1).set_axis(regions.index)
