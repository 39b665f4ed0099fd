"""Finds the canyons, by looking to both sides of each street every two metres."""

import math
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.geometry import is_void, shapes_of
from gistools._core.problems import warn
from gistools._core.threads import compiled
from gistools._core.validate import source_of
from gistools._core.values import fold
from gistools.dispersion.buildings import Footprints
from gistools.dispersion.canyons.axes import street_axes
from gistools.dispersion.solver.areas import equal_parts

STREET_LEVEL_M = 4.0  # a higher release is an elevated road
FARTHEST_WALL_M = 50.0
SET_BACK_M = 10.0  # a building this far behind the others leaves a gap
_STEP_M, _STRETCH_M, _SEARCH_STEPS = 2.0, 50.0, 40
_NO = ("", "0", "0.0", "false", "no", "n", "f", "いいえ", "無", "なし", "×")
_LOWEST_WALL_M = 3.0
_WALL_HEIGHTS = 3.0  # a wall stands within this many of its heights of the axis, as in SRM-1
_MOST_UNDER = 0.05  # of the built-up roads: with more under buildings, the layers do not align
_SLIT_STEPS = 1  # between neighbouring buildings; it lets no air through
_CROSSING_M, _OPEN_SIDE_M, _SHORTEST_M = 15.0, 30.0, 20.0


@dataclass(frozen=True)
class Stretches:
    """Straight stretches of canyon, in order along each block. Pairs are left, then right."""

    start: np.ndarray  # x, y
    heading: np.ndarray  # a unit vector
    length: np.ndarray
    block: np.ndarray  # the same for stretches that follow on without a break
    walls: np.ndarray  # distances from the axis
    heights: np.ndarray
    built: np.ndarray  # the share of each side that has a wall
    enclosed: np.ndarray  # the share that has a wall on both sides

    def __len__(self) -> int:
        return len(self.length)

    def local(self, stretch: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Points' distances along their stretches, and to the left of them."""
        (east, north), (cosine, sine) = (xy - self.start[stretch]).T, self.heading[stretch].T
        return east * cosine + north * sine, north * cosine - east * sine

    def lines(self) -> np.ndarray:
        stop = self.start + self.heading * self.length[:, None]
        return shapely.linestrings(np.stack([self.start, stop], axis=1))

    def bounds(self, margin_m: float) -> np.ndarray:
        """Rows of xmin, ymin, xmax, ymax that hold the space between the walls, and a margin."""
        stop = self.start + self.heading * self.length[:, None]
        pad = abs(self.heading[:, ::-1]) * (self.walls.max(axis=1, keepdims=True) + margin_m)
        return np.hstack([np.minimum(self.start, stop) - pad, np.maximum(self.start, stop) + pad])

    def layer(self, crs: object) -> gpd.GeoDataFrame:
        width = self.walls.sum(axis=1)
        columns = {
            "canyon_aspect_ratio": self.heights.mean(axis=1) / width,
            "canyon_width_m": width,
            "left_height_m": self.heights[:, 0],
            "right_height_m": self.heights[:, 1],
            "left_wall_m": self.walls[:, 0],
            "right_wall_m": self.walls[:, 1],
            "left_gap_share": 1 - self.built[:, 0],
            "right_gap_share": 1 - self.built[:, 1],
            "enclosed_share": self.enclosed,
            "canyon_length_m": np.bincount(self.block, self.length)[self.block],
        }
        return gpd.GeoDataFrame(columns, geometry=self.lines(), crs=crs)


def at_street_level(sources: gpd.GeoDataFrame, z_is_height: bool) -> np.ndarray:
    """Which of the checked sources are roads on the ground: not elevated, and not in tunnels."""
    shapes, height = shapes_of(sources), sources["release_height_m"].to_numpy(float)
    if z_is_height:
        xyz, owner = shapely.get_coordinates(shapes, include_z=True, return_index=True)
        lowest = pd.Series(xyz[:, 2]).groupby(owner).min().reindex(range(len(shapes)))
        height = height + lowest.fillna(0).to_numpy()
    ground = (shapely.get_dimensions(shapes) == 1) & ~is_void(shapes) & (height <= STREET_LEVEL_M)
    # Between buildings an expressway is seldom on the ground, so its level must be stated.
    stated = sources.reindex(columns=["road_level"])["road_level"].notna().to_numpy()
    for name in ("tunnel", "bridge", "road_level", "expressway"):
        if name in sources:  # a bridge may be marked by its name
            values = sources[name].astype(object)
            no = [value for value in values.dropna().unique() if fold(str(value)) in _NO]
            plain = (values.isin(no) | values.isna()).to_numpy()
            ground &= plain | (stated & (name == "expressway"))
    return ground


def find_stretches(lines: np.ndarray, buildings: Footprints) -> Stretches:
    """The canyons along lines in the buildings' CRS."""
    ends = street_axes(lines)
    length = np.hypot(*(ends[:, 2:] - ends[:, :2]).T)
    ends, length = ends[length >= _SHORTEST_M], length[length >= _SHORTEST_M]
    start, heading = ends[:, :2], (ends[:, 2:] - ends[:, :2]) / length[:, None]
    counts = np.round(length / _STEP_M).astype(int)
    first, step = np.r_[0, np.cumsum(counts)], length / counts

    axis, low, high = equal_parts(-(-counts // _SEARCH_STEPS))
    steps = np.round(np.column_stack([low, high]) * counts[axis, None]).astype(int)
    a, b = (start[axis] + heading[axis] * (at * step[axis])[:, None] for at in steps.T)
    pad = abs(heading[axis, ::-1]) * FARTHEST_WALL_M
    boxes = shapely.box(*(np.minimum(a, b) - pad).T, *(np.maximum(a, b) + pad).T)
    part, building = buildings.tree.query(boxes)

    xy, owner = shapely.get_coordinates(buildings.shapes, return_index=True)
    corners = np.searchsorted(owner, np.arange(len(buildings.shapes) + 1))
    axes = np.column_stack([start, heading, step])
    distance, height = np.full((2, first[-1]), np.inf), np.zeros((2, first[-1]))
    looked = (part, building, axis, steps, axes, first, xy, corners, buildings.heights)
    _look(*looked, distance, height)
    rows = _stretches(first, step, distance, height)
    under, beside = (distance[0] == 0).sum(), np.isfinite(distance).any(axis=0).sum()
    if under > _MOST_UNDER * beside:
        source = source_of(buildings.frame, "buildings")
        warn("air.roads_under_buildings", source=source, share=under / beside)
    if not len(rows):
        warn("air.no_canyons", source=source_of(buildings.frame, "buildings"))
    axis, block = rows[:, 0].astype(int), rows[:, 1].astype(int)
    walls, heights, built = (np.ascontiguousarray(rows[:, at : at + 2]) for at in (4, 6, 8))
    origin = start[axis] + heading[axis] * rows[:, 2:3]
    return Stretches(
        origin, heading[axis], rows[:, 3].copy(), block, walls, heights, built, rows[:, 10].copy()
    )


@compiled
def _look(
    parts: np.ndarray,
    buildings: np.ndarray,
    axis_of: np.ndarray,
    steps: np.ndarray,
    axes: np.ndarray,
    first: np.ndarray,
    xy: np.ndarray,
    corners: np.ndarray,
    heights: np.ndarray,
    distance: np.ndarray,
    height: np.ndarray,
) -> None:
    """Fill in the nearest wall on each side of each step. Under a building the distance is 0."""
    covered = np.zeros(_SEARCH_STEPS + 2, np.bool_)
    for pair in range(len(parts)):
        axis, tall = axis_of[parts[pair]], heights[buildings[pair]]
        low, high = steps[parts[pair], 0], steps[parts[pair], 1]
        x0, y0, cosine, sine = axes[axis, 0], axes[axis, 1], axes[axis, 2], axes[axis, 3]
        if not tall >= _LOWEST_WALL_M:
            continue
        reach = min(_WALL_HEIGHTS * tall, FARTHEST_WALL_M)
        ring = corners[buildings[pair]]
        before, left_before, inside = 0.0, 0.0, 0
        for corner in range(ring, corners[buildings[pair] + 1]):
            east, north = xy[corner, 0] - x0, xy[corner, 1] - y0
            along = (east * cosine + north * sine) / axes[axis, 4] - 0.5
            left = north * cosine - east * sine
            if corner > ring:
                begin = max(math.ceil(min(along, before)), low)
                for at in range(begin, min(math.ceil(max(along, before)), high)):
                    offset = left + (left_before - left) * (at - along) / (before - along)
                    side, station = int(offset < 0), first[axis] + at
                    if offset >= 0:
                        covered[at - low] = not covered[at - low]
                        inside += 1 if covered[at - low] else -1
                    if abs(offset) < min(reach, distance[side, station]):
                        distance[side, station], height[side, station] = abs(offset), tall
                if corner > ring + 2 and xy[corner, 0] == xy[ring, 0]:
                    ring = corner + 1 if xy[corner, 1] == xy[ring, 1] else ring
            before, left_before = along, left
        if inside:
            for at in range(low, high):
                if covered[at - low]:
                    covered[at - low] = False
                    distance[0, first[axis] + at] = distance[1, first[axis] + at] = 0.0


@compiled
def _stretches(
    first: np.ndarray, step: np.ndarray, distance: np.ndarray, height: np.ndarray
) -> np.ndarray:
    """Rows of axis, block, start, length; walls, heights and built shares in pairs; enclosed."""
    rows = np.empty((int(first[-1] * 1.1 * _STEP_M / _SHORTEST_M) + 1, 11))
    count, block = 0, 0
    for axis in range(len(step)):
        begin, last, open_steps, crossed = -1, -1, 0, False
        for at in range(first[axis], first[axis + 1] + 1):
            ended = at == first[axis + 1]
            left = not ended and 0 < distance[0, at] < np.inf
            right = not ended and 0 < distance[1, at] < np.inf
            open_steps = 0 if left or right else open_steps + 1
            crossed = open_steps * step[axis] > _CROSSING_M
            if left and right:
                begin, last = at if begin < 0 else begin, at
            elif begin >= 0 and (ended or crossed or (at - last) * step[axis] > _OPEN_SIDE_M):
                size = last + 1 - begin
                parts = max(round(size * step[axis] / _STRETCH_M), 1)
                for part in range(parts if size * step[axis] >= _SHORTEST_M else 0):
                    low, high = begin + size * part // parts, begin + size * (part + 1) // parts
                    row = rows[count]
                    row[0], row[1] = axis, block
                    row[2], row[3] = (low - first[axis]) * step[axis], (high - low) * step[axis]
                    _measure(distance, height, low, high, row)
                    # A canyon shorter than it is wide holds no vortex.
                    if row[10] > 0 and size * step[axis] >= row[4] + row[5]:
                        count += 1
                    else:
                        block += 1
                begin, block = -1, block + 1
    return rows[:count]


@compiled
def _measure(
    distance: np.ndarray, height: np.ndarray, low: int, high: int, row: np.ndarray
) -> None:
    sides = np.zeros(high - low, np.int64)
    found = np.empty(high - low)
    for side in range(2):
        count = 0
        for at in range(low, high):
            if 0 < distance[side, at] < np.inf:  # kept in order, for the median
                slot = count
                while slot and found[slot - 1] > distance[side, at]:
                    found[slot], slot = found[slot - 1], slot - 1
                found[slot], count = distance[side, at], count + 1
        wall = found[(count - 1) // 2] if count else 0.0
        total, walls, built, previous = 0.0, 0, 0, -1
        for at in range(low, high):
            if count and 0 < distance[side, at] <= wall + SET_BACK_M:
                total, walls = total + height[side, at], walls + 1
                slit = previous >= 0 and at - previous <= _SLIT_STEPS + 1
                for closed in range(previous + 1 if slit else at, at + 1):
                    sides[closed - low] += 1
                    built += 1
                previous = at
        row[4 + side], row[6 + side] = max(wall, 1.0), total / max(walls, 1)
        row[8 + side] = built / (high - low)
    row[10] = (sides == 2).sum() / (high - low)
