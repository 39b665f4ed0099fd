"""The study area, which every headline and summary is for."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gistools._core.geometry import shapes_of
from gistools._core.messages import Message, message
from gistools._core.reuse import reused
from gistools.grid import Grid
from gistools.overlay.zones import zone_shares
from gistools.study.sections import About

Frames = Mapping[str, gpd.GeoDataFrame]


@dataclass(frozen=True)
class Area:
    shape: shapely.Geometry  # in the study's CRS; empty if no input has shapes
    crs: Any
    name: Message
    whole: bool = False  # no bounds were set, so it takes in every input

    def frame(self) -> gpd.GeoDataFrame:
        return gpd.GeoDataFrame(geometry=[self.shape], crs=self.crs)

    def shares(self, frame: Any) -> np.ndarray:
        """Each row's share of length or area within. A table with no shapes counts whole."""
        if self.whole or not isinstance(frame, gpd.GeoDataFrame):
            return np.ones(len(frame))
        return reused(
            _shares_in, shapes_of(frame.geometry.to_crs(self.crs)), np.array([self.shape])
        )


def _shares_in(shapes: np.ndarray, area: np.ndarray) -> np.ndarray:
    return zone_shares(shapes, area).inside.toarray()[:, 0]


EVERYTHING = Area(shapely.Polygon(), None, message("study.area_whole"), whole=True)


def study_area(about: About, grid: Grid | None, layers: Frames, polygon_sets: Frames) -> Area:
    """The polygons of the set that ``bounds`` names; or else its rectangle; or else everything."""
    frames, bounds = [*layers.values(), *polygon_sets.values()], about.bounds
    if not frames:
        return EVERYTHING
    crs = frames[0].crs
    if isinstance(bounds, str) and bounds in polygon_sets and bounds not in layers:
        shape = shapely.union_all(shapely.force_2d(shapes_of(polygon_sets[bounds])))
        km2 = _short(shape.area / 1e6)
        return Area(shape, crs, message("study.area_polygons", name=bounds, km2=km2))
    if grid is not None:
        box = grid.bounds
    elif isinstance(bounds, list):
        box = (bounds[0], bounds[1], bounds[2], bounds[3])
    else:
        named = [layers[bounds]] if isinstance(bounds, str) and bounds in layers else frames
        corners = np.array([frame.total_bounds for frame in named])
        box = (*np.nanmin(corners[:, :2], axis=0) - 1, *np.nanmax(corners[:, 2:], axis=0) + 1)
    shape = shapely.box(*box)
    if bounds is None:
        return Area(shape, crs, EVERYTHING.name, whole=True)
    width, height = (_short((box[n + 2] - box[n]) / 1000) for n in (0, 1))
    return Area(shape, crs, message("study.area_bounds", width=width, height=height))


def _short(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
