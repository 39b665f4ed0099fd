"""The maps from emissions to concentrations over open ground, with any street canyons in them."""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from gistools._core import store
from gistools._core.crs import projected
from gistools._core.geometry import shapes_of
from gistools._core.problems import InputError, warn
from gistools._core.reuse import digested, reused_for
from gistools._core.validate import conform, rows_named, source_of
from gistools.dispersion.buildings import Footprints
from gistools.dispersion.canyons.cells import CanyonCells
from gistools.dispersion.canyons.points import CanyonPoints, locate
from gistools.dispersion.canyons.walls import Stretches, at_street_level, find_stretches
from gistools.dispersion.carriageways import FARTHEST_MOVE_M, at_kerb_distances
from gistools.dispersion.solver.linear import (
    GridModel,
    Weather,
    at_receptors,
    checked_sources,
    hours_at_receptors,
)
from gistools.dispersion.solver.sources import layout_of
from gistools.dispersion.weather.climate import Climate
from gistools.grid import Grid

KERB = "kerb_distance_m"
_SLIGHT_M = 0.3  # a shorter move is not worth a warning
_AMOUNTS = re.compile(r".*(_kg_(km_)?day|_change|_large_share|no2_share)")  # no map reads them


@dataclass(frozen=True)
class Town:
    """Checked sources and buildings in one metric CRS."""

    frame: gpd.GeoDataFrame
    buildings: Footprints
    ground: np.ndarray  # which sources are streets
    stretches: Stretches

    @classmethod
    def of(cls, frame: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame, z_is_height: bool) -> "Town":
        footprints, ground = (
            Footprints.of(buildings, frame.crs),
            at_street_level(frame, z_is_height),
        )
        lines = shapes_of(frame)[ground]
        inputs = find_stretches, lines, buildings, frame.crs
        return cls(
            frame, footprints, ground, reused_for(inputs, lambda: find_stretches(lines, footprints))
        )


def street_canyons(
    roads: gpd.GeoDataFrame, buildings: gpd.GeoDataFrame, *, z_is_height: bool = False
) -> gpd.GeoDataFrame:
    """The stretches of road, about 50 m each, that run between walls.

    Parameters
    ----------
    roads
        Lines. Tunnels, bridges and roads that release above 4 m are not canyons; nor is an
        expressway, unless its ``road_level`` is 0.
    buildings
        Footprints with ``height_m`` or ``floors``.

    Returns
    -------
    Lines with ``canyon_width_m``, each side's height, distance and share of gaps, and
    ``enclosed_share``: how much of the stretch has a wall on both sides.
    """
    frame = checked_sources(roads)
    return Town.of(frame, buildings, z_is_height).stretches.layer(frame.crs)


@dataclass(frozen=True)
class CellMap:
    """From the sources' rates to a grid, and from weights on the grid back to the sources."""

    model: GridModel | CanyonCells
    shape: tuple[int, int]
    inputs: Any  # all that the model was made of

    def forward(self, rates: np.ndarray, name: str) -> Any:
        def solve() -> Any:
            parts = ({name: cells} for cells in self.model.strips(rates))
            return store.gathered(self.shape, parts, name, np.float32)[name]

        return reused_for((CellMap.forward, self.inputs, rates), solve)

    def backward(self, weights: Any) -> np.ndarray:
        inputs = CellMap.backward, self.inputs, weights
        return reused_for(inputs, lambda: self.model.backward(weights))


def _distances(xy: np.ndarray, others: np.ndarray) -> np.ndarray:
    return np.nan_to_num(np.hypot(*(others - xy).T))


def _named(receptors: gpd.GeoDataFrame, which: np.ndarray) -> dict[str, Any]:
    rows = rows_named(receptors, which, "receptors")
    return {"source": source_of(receptors, "receptors"), "rows": rows}


def _report(key: str, receptors: gpd.GeoDataFrame, moved_m: np.ndarray) -> None:
    if (far := moved_m > _SLIGHT_M).any():
        warn(key, farthest_m=moved_m.max(), **_named(receptors, far))


class Streets:
    """Sources, their climate and any buildings. Rates are always by source, or sources × cases."""

    def __init__(
        self,
        sources: gpd.GeoDataFrame,
        climate: Weather,
        buildings: gpd.GeoDataFrame | None,
        receptor_height_m: float,
        z_is_height: bool,
    ) -> None:
        climate = Climate(climate) if isinstance(climate, pd.DataFrame) else climate
        self.climates = [climate] if isinstance(climate, Climate) else list(climate)
        self.sources, self.buildings = sources, buildings
        self.height_m, self.z_is_height = receptor_height_m, z_is_height
        self._towns: dict[CRS, Town] = {}

    @cached_property
    def frame(self) -> gpd.GeoDataFrame:
        return checked_sources(self.sources)

    def town(self, frame: gpd.GeoDataFrame) -> Town:
        if frame.crs not in self._towns:
            self._towns[frame.crs] = Town.of(frame, self.buildings, self.z_is_height)
        return self._towns[frame.crs]

    @cached_property
    def _inputs(self) -> Any:
        return self._inputs_with(self.frame)

    def _inputs_with(self, frame: gpd.GeoDataFrame) -> Any:
        """Everything but the rates that a concentration depends on. Traffic stirs only canyons."""
        if self.buildings is None:
            layout = layout_of(frame)
        else:
            layout = frame.drop(columns=[n for n in frame if _AMOUNTS.fullmatch(str(n))])
        return digested(layout, self.climates, self.buildings, self.height_m, self.z_is_height)

    def cells(self, grid: Grid, method: str) -> CellMap:
        if self.buildings is not None and method == "published":
            raise InputError('street canyons need method = "cell_mean".')
        frame = checked_sources(self.sources, grid.crs)

        def build() -> GridModel | CanyonCells:
            model = GridModel(frame, self.climates, grid, self.height_m, method, self.z_is_height)
            if self.buildings is None:
                return model
            town = self.town(frame)
            return CanyonCells(model, frame, grid, town.stretches, town.ground, self.height_m)

        inputs = Streets.cells, self._inputs_with(frame), grid, method
        return CellMap(reused_for(inputs, build), grid.shape, inputs)

    def moves(self, receptors: gpd.GeoDataFrame) -> bool:
        return self.buildings is not None or KERB in receptors

    def placed(self, receptors: gpd.GeoDataFrame) -> tuple[gpd.GeoDataFrame, np.ndarray]:
        """The receptors at any stated distance from the kerb, and out of the buildings at their
        street facades; and how far they went."""
        if not self.moves(receptors):
            return receptors, np.zeros(len(receptors))
        receptors, given, z = self._positions(receptors)
        xy = moved = self._by_the_kerbs(receptors, given)
        if self.buildings is not None:
            town = self.town(self.frame)
            moved = town.buildings.to_facades(xy, z, shapes_of(self.frame)[town.ground])
            _report("air.moved_to_facade", receptors, _distances(xy, moved))
        distance = _distances(given, moved)
        shapes = np.where(distance > 0, shapely.points(moved), shapes_of(receptors))
        return receptors.set_geometry(shapes, crs=self.frame.crs), distance

    def _by_the_kerbs(self, receptors: gpd.GeoDataFrame, xy: np.ndarray) -> np.ndarray:
        metres = receptors.reindex(columns=[KERB])[KERB].to_numpy(float)
        stated, moved = np.isfinite(metres + xy[:, 0]), xy.copy()
        is_road = shapely.get_dimensions(shapes_of(self.frame)) == 1
        if stated.any() and is_road.any():
            moved[stated] = at_kerb_distances(xy[stated], metres[stated], self.frame[is_road])
            if (lost := stated & np.isnan(moved[:, 0])).any():
                warn("air.no_kerb", most_m=FARTHEST_MOVE_M, **_named(receptors, lost))
                moved[lost] = xy[lost]
            _report("air.moved_to_kerb", receptors, _distances(xy, moved))
        return moved

    def at(
        self, receptors: gpd.GeoDataFrame, rates: np.ndarray, canyons: bool = True
    ) -> np.ndarray:
        """Receptors × cases."""
        inputs = Streets.at, self._inputs, receptors, rates, canyons
        return reused_for(inputs, lambda: self._at(receptors, rates, canyons))

    def _at(self, receptors: gpd.GeoDataFrame, rates: np.ndarray, canyons: bool) -> np.ndarray:
        options = (self.height_m, self.z_is_height)
        values = at_receptors(self.frame, self.climates, receptors, rates, *options)
        if self.buildings is None or not canyons:
            return values
        return np.maximum(values + self._in_canyons(receptors).change(rates), 0)

    def hours(self, receptors: gpd.GeoDataFrame, rates: np.ndarray) -> tuple[pd.Index, np.ndarray]:
        """The hours, and hours × receptors × cases."""
        inputs = Streets.hours, self._inputs, receptors, rates
        return reused_for(inputs, lambda: self._hours(receptors, rates))

    def _hours(self, receptors: gpd.GeoDataFrame, rates: np.ndarray) -> tuple[pd.Index, np.ndarray]:
        options = (self.height_m, self.z_is_height)
        hours, values = hours_at_receptors(self.frame, self.climates, receptors, rates, *options)
        if self.buildings is None:
            return hours, values
        return hours, np.maximum(
            values + self._in_canyons(receptors).hourly_change(rates, hours), 0
        )

    def _positions(
        self, receptors: gpd.GeoDataFrame
    ) -> tuple[gpd.GeoDataFrame, np.ndarray, np.ndarray]:
        receptors = projected(conform(receptors, "receptors"), self.frame.crs)
        xy = shapely.bounds(shapely.centroid(shapes_of(receptors)))[:, :2]
        heights = receptors.reindex(columns=["height_m"])["height_m"].fillna(self.height_m)
        return receptors, xy, heights.to_numpy(float)

    def _in_canyons(self, receptors: gpd.GeoDataFrame) -> CanyonPoints:
        town, (_, xy, z) = self.town(self.frame), self._positions(receptors)
        located = locate(town.stretches, town.buildings, xy, z)
        street = (self.frame, self.climates, self.z_is_height, town.stretches, town.ground)
        return CanyonPoints(*street, xy, z, located)
