"""Sources as arrays of segments, grouped by the weather that they take."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.crs import projected
from gistools._core.geometry import shapes_of, vertex_pairs
from gistools._core.problems import InputError, warn
from gistools._core.validate import rows_named, source_of
from gistools.dispersion.physics.gaussian import MIN_WIDTH_M
from gistools.dispersion.physics.plume_rise import KELVIN
from gistools.dispersion.solver.areas import equal_parts, hatched, least_widths
from gistools.dispersion.stacks import EXIT, NEEDS, is_polygon, rising
from gistools.dispersion.weather.climate import Climate
from gistools.dispersion.weather.north import Compass

_AREA_STEP_M = 100.0  # how finely a link is shared between weather areas
_HEIGHT_STEP_M = 1.0
_POINT_CUT_OFF_M, _EXPRESSWAY_CUT_OFF_M, _ROAD_CUT_OFF_M = 25_000.0, 5_000.0, 2_000.0


@dataclass(frozen=True)
class Sources:
    """Segments of lines, and points, that share one climate. Every array is by segment."""

    ends: np.ndarray  # x0, y0, x1, y1, from an origin near the study area
    owner: np.ndarray  # the row of the source
    share: np.ndarray  # of its source's emission
    widths: np.ndarray
    heights: np.ndarray
    cut_offs: np.ndarray  # for the published method
    exits: np.ndarray | None  # rows of ``Exit``, if the plumes rise from ``heights``
    climate: Climate
    compass: Compass
    steady: bool  # emits alike at every hour

    @cached_property
    def towards(self) -> np.ndarray:
        """Where each of the climate's winds blows to on the grid, in radians."""
        return self.compass.towards(self.climate._conditions["direction_deg"].to_numpy(float))

    @cached_property
    def time_shares(self) -> np.ndarray:
        """The share of the emission in each of the climate's conditions."""
        return self.climate._conditions["frequency" if self.steady else "traffic"].to_numpy(
            copy=True
        )

    @cached_property
    def boxes(self) -> np.ndarray:
        """Four rows: each segment's xmin, ymin, xmax and ymax."""
        first, last = self.ends[:, :2].T, self.ends[:, 2:].T
        return np.ascontiguousarray(np.r_[np.minimum(first, last), np.maximum(first, last)])

    @cached_property
    def twins(self) -> np.ndarray:
        """The first segment that lies and releases as each does, such as a street's other way."""
        start, end = self.ends[:, :2] @ (1, 1j), self.ends[:, 2:] @ (1, 1j)
        low, high = np.minimum(start, end), np.maximum(start, end)
        rest = () if self.exits is None else self.exits.T
        columns = (low.real, low.imag, high.real, high.imag, self.widths, self.heights, *rest)
        order = np.argsort(
            low.real + 0.37 * low.imag + 0.61 * high.real + 0.83 * high.imag, kind="stable"
        )
        new = np.r_[True, np.any([np.diff(column[order]) != 0 for column in columns], axis=0)]
        twins = np.empty(len(order), np.int32)
        twins[order] = order[new][np.cumsum(new) - 1]
        return twins

    def offsets_to(self, bounds: np.ndarray) -> np.ndarray:
        """The bounds of the offsets from any source to any point within ``bounds``."""
        return bounds - np.r_[self.boxes[2:].max(axis=1), self.boxes[:2].min(axis=1)]

    def reach_to(self, xy: np.ndarray) -> float:
        """Somewhat more than the distance from any source to any of these points."""
        return 1.05 * farthest(self.offsets_to(np.r_[xy.min(axis=0), xy.max(axis=0)])) + 50


def farthest(offsets: np.ndarray) -> float:
    return float(np.hypot(*np.maximum(abs(offsets[:2]), abs(offsets[2:]))))


def layout_of(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Checked sources, with only the columns that their spread over open ground depends on."""
    used = ("link_id", "expressway", "steady", *NEEDS, *EXIT, frame.active_geometry_name)
    return frame.filter(dict.fromkeys(used))


def source_groups(
    frame: gpd.GeoDataFrame,
    climates: Sequence[Climate],
    origin: np.ndarray,
    z_is_height: bool,
    centre: np.ndarray | None = None,
) -> list[Sources]:
    """Take checked sources in a metric CRS apart. North is that of ``centre``, or of ``origin``."""
    frame = layout_of(frame)
    shapes = shapes_of(frame)
    is_line, is_area = shapely.get_dimensions(shapes) == 1, is_polygon(shapes)
    start, end, owner = vertex_pairs(np.where(is_area, shapely.Point(), shapes), include_z=True)
    for xyz in (start, end):
        xyz[:, 2] = np.where(is_line[owner] & z_is_height, np.nan_to_num(xyz[:, 2]), 0)
    breadth = np.ones(len(owner))
    widths = np.maximum(frame["width_m"].to_numpy(float), MIN_WIDTH_M)
    if is_area.any():
        areas = np.where(is_area, shapes, shapely.Polygon())
        lines = zip((start, end, owner, breadth), hatched(areas), strict=True)
        start, end, owner, breadth = map(np.concatenate, lines)
        widths[is_area] = np.maximum(widths[is_area], least_widths(shapes[is_area]))
    if (sunk := np.bincount(owner, np.minimum(start, end)[:, 2] < 0, len(frame)) > 0).any():
        links = rows_named(frame, sunk, "roads")
        warn("physics.sunken", source=source_of(frame, "sources"), links=links)
    if (high := np.bincount(owner, np.maximum(start, end)[:, 2] > 300, len(frame)) > 0).any():
        raise InputError(
            f"{source_of(frame, 'sources')}: Z is above 300 m in {rows_named(frame, high, 'roads')}"
            ". If Z is height above the sea, leave z_is_height off."
        )
    steps = abs(end - start)[:, 2] / _HEIGHT_STEP_M
    if len(climates) > 1:
        steps = np.maximum(steps, np.hypot(*(end - start)[:, :2].T) / _AREA_STEP_M)
    segment, before, after = equal_parts(np.maximum(np.ceil(steps), 1).astype(int))
    start, end = (start[segment] + (end - start)[segment] * t[:, None] for t in (before, after))
    owner, middle = owner[segment], (start + end) / 2
    size = np.hypot(*(end - start)[:, :2].T) * breadth[segment]
    size = np.where(np.bincount(owner, size)[owner] > 0, size, 1.0)
    lift = np.round(middle[:, 2].clip(0) / _HEIGHT_STEP_M) * _HEIGHT_STEP_M

    def flag(name: str) -> np.ndarray:
        return frame.get(name, pd.Series(False, frame.index)).fillna(0).to_numpy(bool)

    cut_offs = np.select(
        [~is_line, flag("expressway")], [_POINT_CUT_OFF_M, _EXPRESSWAY_CUT_OFF_M], _ROAD_CUT_OFF_M
    )
    arrays = {
        "ends": np.hstack([start[:, :2], end[:, :2]]) - np.tile(origin, 2),
        "owner": owner,
        "share": size / np.bincount(owner, size)[owner],
        "widths": widths[owner],
        "heights": frame["release_height_m"].to_numpy(float)[owner] + lift,
        "cut_offs": cut_offs[owner],
    }
    rises = rising(frame) & ~is_line
    exits = frame.reindex(columns=["width_m", *EXIT[1:]])[rises].to_numpy(float) + np.array(
        [0, 0, KELVIN]
    )
    compass = Compass.at(frame.crs, *(origin if centre is None else centre))
    group = 4 * _climate_at(middle[:, :2], climates, frame) + (2 * rises + flag("steady"))[owner]
    return [
        Sources(
            **{name: values[group == key] for name, values in arrays.items()},
            exits=exits[np.cumsum(rises)[owner[group == key]] - 1] if key & 2 else None,
            climate=climates[key // 4],
            compass=Compass() if climates[key // 4]._from_grid_north else compass,
            steady=bool(key & 1),
        )
        for key in np.unique(group)
    ]


def _climate_at(xy: np.ndarray, climates: Sequence[Climate], frame: gpd.GeoDataFrame) -> np.ndarray:
    """The first climate whose area holds each point; else the one with no area, or the nearest."""
    general = [index for index, climate in enumerate(climates) if climate._area is None]
    if len(general) > 1 or not climates:
        raise InputError("give one climate, or give an area to all of them but one.")
    found = np.full(len(xy), -1)
    if len(climates) == 1:
        return found + 1
    areas = {
        index: shapely.union_all(shapes_of(projected(climate._area, frame.crs)))
        for index, climate in enumerate(climates)
        if climate._area is not None
    }
    for index, area in areas.items():
        found[(found < 0) & shapely.intersects_xy(area, *xy.T)] = index
    if general:
        return np.where(found < 0, general[0], found)
    if (outside := found < 0).any():
        warn("physics.outside_blocks")
        found[outside] = shapely.STRtree(list(areas.values())).nearest(shapely.points(xy[outside]))
    return found
