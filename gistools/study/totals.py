"""Takes the models' results to the grid and to polygon sets, as the catalogue says."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core import catalogue, store
from gistools._core.libraries import xr
from gistools._core.messages import Column, Term
from gistools._core.problems import counted, warn
from gistools._core.reuse import reused
from gistools._core.validate import source_of
from gistools.grid import Grid
from gistools.overlay import Balance, grid_to_polygons, to_grid, to_polygons
from gistools.study import headlines
from gistools.study.area import Area
from gistools.study.coverage import covered

Layers = Mapping[str, gpd.GeoDataFrame]
Columns = Mapping[str, list[str]]
Balances = list[dict[str, Any]]
Figures = Mapping[str, np.ndarray]

TOLERANCE = 1e-9
WELL_COVERED = 0.9
RESIDENTS, GROUND = "population_night", "land_use_m2"


def extensive(columns: list[str]) -> list[str]:
    return [name for name in columns if catalogue.variable(name).kind == "extensive"]


def grid_name(column: str) -> str:
    """The grid that an extensive column becomes."""
    return catalogue.variable(column).grid_density or column


def _finest(added: Columns) -> dict[str, list[str]]:
    """Without the layers whose amounts another layer places more exactly."""
    made = catalogue.section("result_layers")
    refined = {made.get(layer, {}).get("refines") for layer in added}
    return {layer: columns for layer, columns in added.items() if layer not in refined}


def on_grid(layers: Layers, added: Columns, grid: Grid) -> tuple[dict[str, xr.DataArray], Balances]:
    parts: dict[str, list[xr.DataArray]] = {}
    report: Balances = []
    on_ground = {name for columns in added.values() if GROUND in columns for name in columns}
    for layer, columns in _finest(added).items():
        if names := [name for name in extensive(columns) if catalogue.variable(name).gridded]:
            cells, balances = reused(
                to_grid, layers[layer][[*names, layers[layer].active_geometry_name]], names, grid
            )
            report += reported(balances, layer, "grid")
            for name in names:
                parts.setdefault(name, []).append(cells[name])
    grids = {}
    for name, own in parts.items():
        mapped = parts[GROUND][0] if name != GROUND and name in on_ground else None
        grids[grid_name(name)] = reused(_summed, own, name, grid, mapped)
    return grids, report


def _summed(
    parts: list[xr.DataArray], name: str, grid: Grid, mapped: xr.DataArray | None
) -> xr.DataArray:
    """A cell that holds nothing is blank, and not 0, if none of its ground is ``mapped``."""
    density = catalogue.variable(name).grid_density
    if not density and len(parts) == 1 and mapped is None:
        return parts[0]

    def total(*cells: np.ndarray) -> np.ndarray:
        return _per_area(sum(cells), grid.cell_m**2, density) if density else np.sum(cells, axis=0)

    def known(ground: np.ndarray, *cells: np.ndarray) -> np.ndarray:
        values = total(*cells)
        return np.where((ground > 0) | (values != 0), values, np.nan)

    if mapped is None:
        return grid.array(store.mapped(total, *parts, what=name), grid_name(name))
    return grid.array(store.mapped(known, mapped, *parts, what=name), grid_name(name))


def in_polygons(
    layers: Layers,
    added: Columns,
    grids: Mapping[str, xr.DataArray],
    polygons: gpd.GeoDataFrame,
    target: str,
) -> tuple[pd.DataFrame, Balances]:
    """Totals straight from the layers' geometry, and means of the grids. ``polygons`` is metric."""
    table, report, _ = _totalled(layers, added, grids, polygons, target)
    source = source_of(polygons, target)
    if any(abs(row["counted_twice"]) > 1e-4 * abs(row["input"]) for row in report):
        warn("study.polygons_overlap", source=source)
    shares = table[[name for name in table if name.endswith("_coverage")]]
    if count := int((shares.min(axis=1) < WELL_COVERED).sum()):
        rows = counted(count, "polygon")
        warn(
            "study.polygons_uncovered",
            source=source,
            share=WELL_COVERED,
            rows=rows,
            count=len(table),
        )
    return table, report


def in_area(
    layers: Layers, added: Columns, grids: Mapping[str, xr.DataArray], area: Area
) -> pd.Series:
    """The study area's own row, under the names that a polygon set has."""
    table, _, shares = _totalled(layers, added, grids, area.frame(), "", cover=not area.whole)
    for layer, share in shares.items():
        if share[0] < WELL_COVERED and layer in catalogue.inputs():
            source = source_of(layers[layer], layer)
            warn("study.partly_covered", source=source, share=share[0], area=area.name)
    if area.whole:  # whose rectangle is no area to divide by
        densities = {catalogue.variable(name).zone_density for name in table}
        table = table.drop(columns=list(densities), errors="ignore")
    return table.iloc[0]


def _totalled(
    layers: Layers,
    added: Columns,
    grids: Mapping[str, xr.DataArray],
    polygons: gpd.GeoDataFrame,
    target: str,
    *,
    cover: bool = True,
) -> tuple[pd.DataFrame, Balances, dict[str, np.ndarray]]:
    """The table, its balances, and the share of each polygon that each layer covers."""
    sums: dict[str, np.ndarray] = {}
    report: Balances = []
    box = next((shapely.box(*grid.rio.bounds()) for grid in grids.values()), None)
    shares: dict[str, np.ndarray] = {}
    covering: dict[str, list[np.ndarray]] = {}
    added = _finest(added)
    if RESIDENTS in layers.get("activity", ()) and layers["activity"][RESIDENTS].notna().all():
        added["activity"] = list(dict.fromkeys([*added.get("activity", ()), RESIDENTS]))
    for layer, columns in added.items():
        amounts = extensive(columns)
        figures = [n for n in columns if n in amounts or catalogue.variable(n).weight]
        if figures:
            share = covered(layer, layers, polygons, box) if cover else None
            if share is None:
                share = np.ones(len(polygons))
            else:
                shares[layer] = share
            for name in figures:
                covering.setdefault(name, []).append(share)
            report += reported(_add_figures(sums, layers[layer], figures, polygons), layer, target)
    least = {name: np.min(each, axis=0) for name, each in covering.items()}
    for name, share in least.items():
        sums[name] = np.where((share == 0) & (sums[name] == 0), np.nan, sums[name])
    figured = _with_coverage(_densities_added(sums, polygons.area.to_numpy()), least)
    table = pd.DataFrame(figured, polygons.index)
    if grids:
        means = _means(grids, polygons)
        table = pd.concat([table.drop(columns=means.columns, errors="ignore"), means], axis=1)
    return table, report, shares


def _add_figures(
    sums: dict[str, np.ndarray], layer: gpd.GeoDataFrame, names: list[str], polygons: Any
) -> dict[str, Balance]:
    """Add a layer's amounts and weighted means to ``sums``, with one overlay for each weight."""
    weighted: dict[str | None, list[str]] = {}
    for name in names:
        if weight := catalogue.variable(name).weight:
            weighted.setdefault(weight, []).append(name)
    amounts, balances = extensive(names), dict[str, Balance]()
    for by, means in (weighted or {None: []}).items():
        found, own = to_polygons(layer, amounts, polygons, means=means, weight=by)
        sums |= {name: sums.get(name, 0) + found[name].to_numpy() for name in amounts}
        sums |= {name: found[name].to_numpy() for name in means}
        amounts, balances = [], balances | own
    return balances


def _with_coverage(table: Figures, shares: Figures) -> Figures:
    """Coverage stands beside each leading figure. The others share that of their model's."""
    shares = {**shares, **{catalogue.variable(n).zone_density: s for n, s in shares.items()}}
    leading = {*headlines.amounts(table), *headlines.intensities(table)}
    columns = {}
    for name in table:
        columns[name] = table[name]
        if name in leading and name in shares:
            columns[f"{name}_coverage"] = shares[name]
    return columns


def _means(grids: Mapping[str, xr.DataArray], polygons: gpd.GeoDataFrame) -> pd.DataFrame:
    """Means, maxima and coverage. A grid that is part of another gets its mean and its share."""
    means = reused(grid_to_polygons, xr.Dataset(grids), polygons[[polygons.active_geometry_name]])
    for name, grid in grids.items():
        if whole := grid.attrs.get("part_of"):
            means = means.drop(columns=[f"{name}_max", f"{name}_coverage"])
            share = re.sub("(ppm|ug_m3)$", "share", name)
            means[share] = means[name] / means[whole].where(means[whole] > 0)
    return means


def with_densities(table: pd.DataFrame, area_m2: np.ndarray) -> pd.DataFrame:
    """Polygons' totals, with their area and the amounts per area that the catalogue names."""
    return pd.DataFrame(_densities_added(table, area_m2))


def _densities_added(table: Any, area_m2: np.ndarray) -> Figures:
    columns: dict[str, Any] = {"area_m2": area_m2}
    for name in table:
        columns[name] = table[name]
        if density := catalogue.variable(name).zone_density:
            columns[density] = _per_area(
                table[name], np.where(area_m2 > 0, area_m2, np.nan), density
            )
    return columns


def _per_area(amount: Any, area_m2: Any, density: str) -> Any:
    return amount / area_m2 * catalogue.variable(density).per_m2_factor


def reported(balances: Mapping[str, Balance], layer: str, target: str) -> Balances:
    for name, balance in balances.items():
        if balance.relative_error > TOLERANCE:
            warn(
                "study.balance_off",
                name=Column(name),
                layer=Column(layer),
                target=Term(target),
                error=balance.relative_error,
            )
    return [
        {"layer": layer, "variable": name, "target": target, **asdict(balance)}
        for name, balance in balances.items()
    ]
