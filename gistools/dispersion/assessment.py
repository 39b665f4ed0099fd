"""Every concentration that an assessment reports, from one set of sources."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core import store
from gistools._core.libraries import xr
from gistools._core.messages import joined
from gistools._core.problems import InputError, require_choice, suggest, unheard, warn
from gistools._core.reuse import reused_for
from gistools._core.threads import threaded
from gistools.dispersion import chemistry, stations
from gistools.dispersion.background import Background
from gistools.dispersion.concentration import dispersed_rates, population_weights
from gistools.dispersion.groups import group_weights
from gistools.dispersion.hours import background_patterns, sunlight
from gistools.dispersion.solver.linear import Weather
from gistools.dispersion.streets import Streets
from gistools.dispersion.units import (
    UG_M3_PER_PPM,
    UNITS,
    name_of,
    titled,
    total_name,
)
from gistools.grid import Grid

_PRIMARY = "primary"  # the part of the NOx that is emitted as NO₂
Values = dict[str, Any]


def _formed(weights: Any, no2: Any, nox: Any, direct: Any = 0.0) -> np.ndarray:
    """The weights, times the share of the NO that has become NO₂."""
    return weights * ((no2 - direct) / np.maximum(nox - direct, 1e-30)).clip(0, 1)


class Assessment:
    """All the sources' pollutants, with NO₂, totals with background, and shares by group.

    The parameters not listed here are those of ``grid_concentration``.

    Parameters
    ----------
    background
        For each concentration, as in ``{"no2_ppm": 0.02}``: a number, a raster, or points with a
        column of that name, between which it is interpolated.
    background_monitors
        What ``without_sources`` gives, for the concentrations that ``background`` lacks.
    background_hours
        A ``time`` (the hour's end) and concentrations, from one monitor. They give the background
        its course through the year, and its mean too if nothing else does.
    no2_formula
        The ``formula`` of ``no2_from_nox``. For "ozone", sources may have a ``primary_no2_share``.
    shares
        Columns of the sources whose values are groups. ``"size"`` splits small and large vehicles,
        and needs ``<pollutant>_large_share``: the part of each emission that is from large ones.
    gas_unit
        With ``"ug_m3"``, NOx and NO₂ are given in that unit as well as in ppm.
    """

    def __init__(
        self,
        sources: gpd.GeoDataFrame,
        climate: Weather,
        *,
        background: Mapping[str, Any] | None = None,
        background_monitors: gpd.GeoDataFrame | None = None,
        background_hours: pd.DataFrame | None = None,
        no2_formula: str = "road_assessment",
        shares: Sequence[str] = (),
        buildings: gpd.GeoDataFrame | None = None,
        gas_unit: str = "ppm",
        receptor_height_m: float = 1.5,
        method: str = "cell_mean",
        z_is_height: bool = False,
    ) -> None:
        require_choice("no2_formula", no2_formula, chemistry.FORMULAS)
        require_choice("gas_unit", gas_unit, UNITS)
        self._streets = Streets(sources, climate, buildings, receptor_height_m, z_is_height)
        self._formula, self._method, self._gas_unit = no2_formula, method, gas_unit
        rates = dispersed_rates(sources)
        self._pollutants = {name_of(pollutant): pollutant for pollutant in rates}
        # The emission rates of every concentration that is linear in them.
        self._rates = {name_of(pollutant): each for pollutant, each in rates.items()}
        self._converts = "nox_ppm" in self._rates and "no2_ppm" not in self._rates
        if self._converts and no2_formula == "ozone":
            self._rates[_PRIMARY] = self._rates["nox_ppm"] * chemistry.primary_shares(sources)
        self._wholes: dict[str, str] = {}
        for whole, pollutant in self._pollutants.items():
            for by in shares:
                for group, weights in group_weights(by, sources, pollutant):
                    name = name_of(pollutant, f"from_{group}")
                    self._wholes[name], self._rates[name] = whole, self._rates[whole] * weights
        self._hours = background_patterns(background_hours)
        self._background = self._backgrounds(background or {}, background_monitors)
        self._solved: tuple[Grid, Any, Values] | None = None

    def on_grid(self, grid: Grid) -> xr.Dataset:
        """The mean in each cell. A group's grid names its whole in the attribute ``part_of``."""
        cells = self._solve(grid)[1]
        grids = {name: grid.array(each, name) for name, each in cells.items() if name != _PRIMARY}
        for name, whole in self._wholes.items():
            grids[name].attrs["part_of"] = whole
        return xr.Dataset(grids)

    def at(self, receptors: gpd.GeoDataFrame, *, to_facades: bool = True) -> pd.DataFrame:
        """The same concentrations at points, each at its own ``height_m`` if it has one.

        With ``to_facades``, each first moves to its ``kerb_distance_m`` from the nearest road, if
        it has one, and out of any building. ``moved_m`` says how far.
        """
        moved = {}
        if to_facades and self._streets.moves(receptors):
            receptors, moved["moved_m"] = self._streets.placed(receptors)
        values = self._derived(
            self._at(receptors), {n: b.at(receptors) for n, b in self._background.items()}
        )
        return pd.DataFrame(self._shown(values) | moved, receptors.index)

    def hourly(self, receptors: gpd.GeoDataFrame) -> pd.DataFrame:
        """Each pollutant and total in each hour. ``table["no2_ppm"]`` has a column a receptor.

        ``attrs["hourly_background"]`` lists the totals whose background varies too.
        """
        receptors = self._streets.placed(receptors)[0]
        names = [name for name in self._rates if name not in self._wholes]
        hours, found = self._streets.hours(receptors, self._matrix(names))
        values: Values = {name: found[:, :, case] for case, name in enumerate(names)}
        means = {name: each.at(receptors) for name, each in self._background.items()}
        pattern = self._hours.on(hours)
        levels = {name: mean * pattern.get(name, 1) for name, mean in means.items()}
        if _PRIMARY in values:
            light = sunlight(self._streets.climates[0], hours)
            values["no2_ppm"] = chemistry.hourly_no2(
                values["nox_ppm"], values[_PRIMARY], levels, *light
            )
        elif self._converts:  # the formulas are for annual means, so every hour takes their ratio
            nox = values["nox_ppm"].mean(axis=0)
            ratio = self._no2({"nox_ppm": nox}, means)[0] / np.maximum(nox, 1e-300)
            values["no2_ppm"] = values["nox_ppm"] * ratio
        if constant := [titled(n) for n in levels if n in values and n not in pattern]:
            warn("air.constant_background", pollutants=joined(constant))
        values |= {total_name(n): values[n] + level for n, level in levels.items() if n in values}
        frames = {
            n: pd.DataFrame(v, hours, receptors.index) for n, v in self._shown(values).items()
        }
        table = pd.concat(frames, axis=1)
        table.attrs["hourly_background"] = [total_name(name) for name in pattern]
        return table

    def contributions(self, grid: Grid, population: xr.DataArray | np.ndarray) -> pd.DataFrame:
        """``exposure_contributions`` of every pollutant.

        The NO₂ that forms in the air of a cell is shared as the NOx from which it forms.
        """
        if self._method != "cell_mean":
            raise InputError('contributions need method = "cell_mean".')
        weights, (model, cells) = population_weights(population, grid), self._solve(grid)
        per_rate, table = model.backward(weights), pd.DataFrame(index=self._streets.sources.index)
        if self._converts:
            emitted = self._rates.get(_PRIMARY, 0)
            parts = [cells[name] for name in ("no2_ppm", "nox_ppm", _PRIMARY) if name in cells]
            per_no = model.backward(store.mapped(_formed, weights, *parts, what="NO₂ formed"))
            table["no2_contribution_ppm"] = (
                per_no * (self._rates["nox_ppm"] - emitted) + per_rate * emitted
            )
        for name, pollutant in self._pollutants.items():
            table[name_of(pollutant, "contribution")] = per_rate * self._rates[name]
        return table

    def without_sources(self, monitors: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
        """The monitors round the sources, with the background that each leaves.

        ``monitors`` are points with ``observed_no2_ppm`` and the like, away from roads. They gain
        ``background_no2_ppm`` and so on: the observed value less these sources' part, so that
        nothing counts twice. Give the result to every scenario as ``background_monitors``.
        """
        monitors = stations.nearby(monitors, self._streets.frame)
        points = monitors[
            [name for name in ("height_m", monitors.geometry.name) if name in monitors]
        ]
        modelled = self._at(points, canyons=False)
        given = {name: each.at(points) for name, each in self._background.items()}
        no2_of = (lambda levels: self._no2(modelled, levels)) if self._converts else None
        return monitors.assign(**stations.without_sources(monitors, modelled, given, no2_of))

    def canyons(self) -> gpd.GeoDataFrame:
        """``street_canyons`` of these sources and buildings."""
        if self._streets.buildings is None:
            raise InputError("street canyons need buildings.")
        frame = self._streets.frame
        return self._streets.town(frame).stretches.layer(frame.crs)

    def _backgrounds(
        self, given: Mapping[str, Any], monitors: gpd.GeoDataFrame | None
    ) -> dict[str, Background]:
        known = chemistry.background_names(self._pollutants.values())
        for name in given:
            if name not in known:
                raise InputError(
                    f"background names {name}, which no source gives. {suggest(name, known)}"
                )
        found = {name: Background(name, mean) for name, mean in self._hours.means.items()}
        if monitors is not None:
            points = monitors.rename(columns=lambda name: str(name).removeprefix("background_"))
            names = [name for name in known if f"background_{name}" in monitors]
            if not names:
                raise InputError(
                    "background_monitors has no background of these sources' pollutants. Give what "
                    "without_sources returns for monitors that observe one."
                )
            found |= {name: Background(name, points) for name in names}
        found |= {each.name: each for each in map(Background, given, given.values())}
        return {name: each for name, each in found.items() if name in known}

    def _matrix(self, names: Sequence[str]) -> np.ndarray:
        return np.column_stack([self._rates[name] for name in names])

    def _at(self, points: gpd.GeoDataFrame, canyons: bool = True) -> Values:
        found = self._streets.at(points, self._matrix(list(self._rates)), canyons)
        return dict(zip(self._rates, found.T, strict=True))

    def _solve(self, grid: Grid) -> tuple[Any, Values]:
        if self._solved is None or self._solved[0] is not grid:
            model = self._streets.cells(grid, self._method)
            modelled = {name: model.forward(rates, name) for name, rates in self._rates.items()}
            levels = {name: each.on_grid(grid) for name, each in self._background.items()}
            choices = self._formula, self._converts, self._gas_unit, self._wholes
            derived = reused_for(
                (Assessment._solve, modelled, levels, choices),
                lambda: self._derived_grids(modelled, levels, grid.shape),
            )
            self._solved = grid, model, modelled | derived
        return self._solved[1:]

    def _derived_grids(self, modelled: Values, levels: Values, shape: tuple[int, int]) -> Values:
        def derive(take: Callable[[Any], np.ndarray]) -> Values:
            values, background = (
                {n: take(v) if np.ndim(v) else v for n, v in own.items() if n not in self._wholes}
                for own in (modelled, levels)
            )
            found = self._shown(self._derived(values, background))
            return {name: cells for name, cells in found.items() if name not in modelled}

        if not store.is_large(shape):
            return derive(np.asarray)
        names = list(
            derive(lambda cells: store.sample(cells).astype(float))
        )  # whose notices speak for the whole grid

        def in_strip(rows: slice) -> Values:
            with unheard():
                found = derive(lambda cells: cells[rows].astype(float))
            return {name: found.get(name, np.nan) for name in names}

        return store.gathered(shape, threaded(in_strip, store.strips(shape)), "totals", np.float32)

    def _no2(self, values: Values, background: Values) -> tuple[Any, Any]:
        """The NO₂ that the sources add, and the ozone that it uses up, where that is modelled."""
        nox, share = values["nox_ppm"], None
        if _PRIMARY in values:
            share = np.minimum(values[_PRIMARY] / np.maximum(nox, 1e-300), 1)
        no2 = chemistry.no2_from_nox(
            nox,
            formula=self._formula,
            background_nox_ppm=background.get("nox_ppm"),
            background_o3_ppm=background.get("o3_ppm"),
            primary_no2_share=share,
        )
        return no2, no2 - values.get(_PRIMARY, no2)

    def _derived(self, values: Values, background: Values) -> Values:
        """The modelled concentrations, with NO₂, totals and the daily percentiles."""
        if self._converts:
            values["no2_ppm"] = self._no2(values, background)[0]
        background.pop("o3_ppm", None)
        for name, level in background.items():
            values[total_name(name)] = values[name] + level
        if "no2_ppm" in background:
            daily = chemistry.no2_98th_percentile(values["no2_ppm"], background["no2_ppm"])
            values["no2_p98_ppm"] = daily
        return values

    def _shown(self, values: Values) -> Values:
        shown = {name: each for name, each in values.items() if name != _PRIMARY}
        if self._gas_unit == "ug_m3":
            gases = [name for name in shown if name.endswith("_ppm") and name not in self._wholes]
            shown |= {n.replace("_ppm", "_ug_m3"): shown[n] * UG_M3_PER_PPM["no2"] for n in gases}
        return shown
