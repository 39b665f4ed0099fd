"""Scenarios against the base: differences as grids and layers, and tables of totals."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core import catalogue, store
from gistools._core.geometry import shapes_of
from gistools._core.libraries import xr
from gistools._core.messages import phrase
from gistools._core.problems import warn
from gistools.io.write.spreadsheet import sheet_names, write_csv, write_xlsx
from gistools.study import headlines
from gistools.study.results import Results
from gistools.study.settings import BASE

TABLES = "tables"
_MOST_SHEET_ROWS = 20_000
_ROUND_OFF = 1e-9


def difference(after: np.ndarray, before: np.ndarray, size: float | None = None) -> np.ndarray:
    """After minus before, with what is only round-off set to zero.

    ``size`` is the greatest magnitude in the whole, of which these are a part.
    """
    single = np.float32 in (np.asarray(after).dtype, np.asarray(before).dtype)
    after, before = np.asarray(after, float), np.asarray(before, float)
    noise: Any = _ROUND_OFF * (np.nanmax(abs(before), initial=0) if size is None else size)
    if single:
        noise = np.maximum(noise, np.finfo(np.float32).eps * abs(before))
    return np.where(abs(after - before) <= noise, 0.0, after - before)


def grid_change(after: xr.DataArray, before: xr.DataArray) -> xr.DataArray | None:
    """None if the two are not on the same cells."""
    if after.rio.crs != before.rio.crs or not all(after[a].equals(before[a]) for a in ("x", "y")):
        return None
    variable = catalogue.variable(f"{after.name}_change")
    size = max(np.nanmax(abs(cells), initial=0) for cells in store.pieces(before))
    cells = store.mapped(
        partial(difference, size=float(size)), after, before, what=variable.name, dtype=after.dtype
    )
    change = after.copy(data=store.lazily(cells)).rename(variable.name)
    change.attrs = {"long_name": variable.title, "units": variable.unit}
    return change


def layer_change(
    after: gpd.GeoDataFrame, before: gpd.GeoDataFrame, names: list[str]
) -> gpd.GeoDataFrame | None:
    """The change of each feature. A link that only one side has counts as 0 on the other.

    None if the features are polygons that differ, which cannot be paired.
    """
    if (
        len(after) == len(before)
        and shapely.equals_identical(shapes_of(after), shapes_of(before))[
            ~after.geometry.isna()
        ].all()
    ):
        changes = {f"{name}_change": difference(after[name], before[name]) for name in names}
        return after[[after.active_geometry_name]].assign(**changes)
    if after.area.any():
        return None
    links, new, old = _aligned(after, before, names)
    changes = {f"{name}_change": difference(new[name], old[name]) for name in names}
    return gpd.GeoDataFrame(changes, geometry=links.geometry.array)


def _aligned(
    after: gpd.GeoDataFrame, before: gpd.GeoDataFrame, names: list[str]
) -> tuple[gpd.GeoDataFrame, pd.DataFrame, pd.DataFrame]:
    """Every link that either side has, and each side's values for them."""
    frames, sides = (after, before.to_crs(after.crs)), []
    codes = pd.factorize(shapely.to_wkb(np.concatenate([shapes_of(each) for each in frames])))[0]
    for frame, own in zip(frames, np.split(codes + 1, [len(after)]), strict=True):
        repeats = pd.Series(own).groupby(own).cumcount().to_numpy()
        sides.append(frame.set_axis(own + repeats * (len(codes) + 1)))
    links = pd.concat([sides[0], sides[1][~sides[1].index.isin(sides[0].index)]])
    new, old = (side[names].reindex(links.index, fill_value=0) for side in sides)
    return links.reset_index(drop=True), new, old


def paired_links(after: gpd.GeoDataFrame, before: gpd.GeoDataFrame, name: str) -> gpd.GeoDataFrame:
    """Every link, with one column's values as ``before``, ``after`` and ``change``."""
    links, new, old = _aligned(after, before, [name])
    now, then = new[name].to_numpy(), old[name].to_numpy()
    return links.assign(before=then, after=now, change=difference(now, then))


def changes(results: Results, base: Results) -> Results:
    """The leading results that differ from the base, as ``<name>_change``."""
    changed = Results(results.planned_grid, {}, {})
    for name in headlines.intensities(results.grids) + headlines.amounts(results.grids):
        if name in base.grids:
            change = grid_change(results.grids[name], base.grids[name])
            if change is None:
                warn("report.grids_differ")
            elif any(np.nan_to_num(cells).any() for cells in store.pieces(change)):
                changed.grids[str(change.name)] = change
    for layer in (name for name in results.added if name in base.added and name in results.layers):
        both = [name for name in results.added[layer] if name in base.added[layer]]
        names = [n for n in headlines.link_columns(results) if layer == "roads" and n in both]
        names += headlines.intensities(both) + headlines.amounts(both)
        frame = layer_change(results.layers[layer], base.layers[layer], names) if names else None
        if frame is not None and (
            differing := [n for n in frame if n != "geometry" and frame[n].fillna(0).any()]
        ):
            changed.add_layer(layer, frame[[*differing, "geometry"]])
            if len(frame) == len(results.layers[layer]):
                own = results.layers[layer].drop(
                    columns=[*results.added[layer], *frame], errors="ignore"
                )
                changed.layers[layer] = changed.layers[layer].assign(**own.set_axis(frame.index))
    return changed


def totals_table(
    name: str, scenarios: Mapping[str, Results]
) -> tuple[pd.DataFrame, list[str], list[str]]:
    """A row for each polygon in each scenario; the user's columns in it; and the results in it."""
    having = {key: results for key, results in scenarios.items() if name in results.polygon_sets}
    base = having.get(BASE)
    parts = []
    variables: dict[str, None] = {}
    own: dict[str, None] = {}
    for key, results in having.items():
        frame, added = results.layers[name], results.added[name]
        names = headlines.amounts(added) + headlines.intensities(added)
        theirs = frame.drop(columns=[*added, frame.active_geometry_name])
        part = pd.DataFrame(theirs).rename(columns={"scenario": "scenario_input"})
        own |= dict.fromkeys(part)
        part.insert(0, "scenario", key)
        paired = base is not None and layer_change(frame, base.layers[name], []) is not None
        for variable in names:
            variables[variable] = None
            part[variable] = frame[variable]
            if (coverage := f"{variable}_coverage") in frame:
                part[coverage] = frame[coverage]
            if len(having) > 1 and base is not None and paired and variable in base.added[name]:
                before = base.layers[name][variable].to_numpy()
                change = difference(frame[variable], before)
                part[f"{variable}_change"] = change
                part[f"{variable}_change_pct"] = (
                    100 * change / np.where(before == 0, np.nan, abs(before))
                )
        parts.append(part.reset_index(drop=True))
    return pd.concat(parts), list(own), list(variables)


def table_writers(
    folder: Path, scenarios: Mapping[str, Results], language: str
) -> list[Callable[[], None]]:
    """For each polygon set: a long CSV, and a workbook with a wide sheet for each result."""
    names = dict.fromkeys(name for each in scenarios.values() for name in each.polygon_sets)
    return [
        partial(_write_totals, folder / TABLES, name, language, *totals_table(name, scenarios))
        for name in names
    ]


def _write_totals(
    folder: Path, name: str, language: str, table: pd.DataFrame, own: list[str], results: list[str]
) -> None:
    folder.mkdir(exist_ok=True)
    write_csv(table, folder / f"{name}.csv", marked=True)
    if results and table.index.max() < _MOST_SHEET_ROWS:
        titles = [catalogue.variable(n).heading(language) for n in results]
        names = sheet_names(results if language == "en" else titles)
        sheets = [_wide(table, own, variable, language) for variable in results]
        write_xlsx(dict(zip(names, sheets, strict=True)), folder / f"{name}.xlsx")


def _wide(table: pd.DataFrame, own: list[str], name: str, language: str) -> pd.DataFrame:
    variable = catalogue.variable(name)
    related = (f"{name}{suffix}" for suffix in ("", "_change", "_change_pct", "_coverage"))
    table = table.filter(dict.fromkeys(["scenario", *own, *related]))
    by_scenario = {
        key: rows for key, rows in table.groupby("scenario", sort=False) if rows[name].notna().any()
    }
    first = next(iter(by_scenario.values()), table[:0])
    if any(not rows[own].equals(first[own]) for rows in by_scenario.values()):
        return table[["scenario", *own, name]]  # the scenarios have different polygons
    unit = catalogue.unit_title(variable.unit, language)
    sheet, change = first[own].copy(), phrase("change", language)
    for key, rows in by_scenario.items():
        case = phrase("base", language) if key == BASE and language != "en" else key
        sheet[f"{case}\n{variable.heading(language)}"] = rows[name]
    for key, rows in by_scenario.items():
        if key != BASE and f"{name}_change" in rows:
            sheet[f"{key}\n{change} ({unit})"] = rows[f"{name}_change"]
            sheet[f"{key}\n{change} (%)"] = rows[f"{name}_change_pct"]
    if variable.kind == "extensive" and len(sheet):
        sums = sheet.drop(columns=own).sum(min_count=1)
        for position in np.flatnonzero(sums.index.str.endswith("(%)")):
            sums.iloc[position] = 100 * sums.iloc[position - 1] / (abs(sums.iloc[0]) or np.nan)
        total = dict(sums) | dict.fromkeys(own[:1], phrase("total", language))
        sheet = pd.concat([sheet, pd.DataFrame([total])], ignore_index=True)
    if (coverage := first.get(f"{name}_coverage")) is not None and (coverage < 1).any():
        sheet[phrase("report.coverage", language)] = coverage
    return sheet
