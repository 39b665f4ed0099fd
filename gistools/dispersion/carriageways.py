"""The land that roads take, where no standard applies and nobody lives."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from affine import Affine

from gistools._core import store
from gistools._core.crs import projected
from gistools._core.geometry import segments, shapes_of
from gistools._core.libraries import xr
from gistools._core.reuse import reused
from gistools._core.threads import compiled, threaded
from gistools._core.validate import conform
from gistools.overlay import grid_to_polygons

FARTHEST_MOVE_M = 50.0  # assumed: a position in whole seconds is off by up to 40 m, a road by some
# A lattice of points in a cell, no two in one row or column, so that no road slips between them.
_POINTS = (np.outer((1, 19), np.arange(64)) % 64 + 0.5) / 64


def carriageways(roads: gpd.GeoDataFrame | None) -> gpd.GeoDataFrame | None:
    """The roads with only the columns that say what land they take."""
    if roads is None:
        return None
    return roads.filter(["link_id", "width_m", "tunnel", roads.active_geometry_name])


def _open_roads(roads: gpd.GeoDataFrame, crs: Any) -> tuple[np.ndarray, np.ndarray]:
    """Lines and half their widths. A tunnel takes nothing from the land above."""
    roads = projected(conform(roads, "roads", ["width_m"]), crs)
    tunnel = roads.reindex(columns=["tunnel"])["tunnel"].astype(float) > 0
    return shapes_of(roads)[~tunnel], roads["width_m"].to_numpy(float)[~tunnel] / 2


def off_carriageways(shapes: np.ndarray, roads: gpd.GeoDataFrame, crs: object) -> np.ndarray:
    """Polygons in ``crs``, without the roads' width."""
    lines, half = _open_roads(roads, crs)
    near = np.unique(shapely.STRtree(shapes).query(lines, "dwithin", half)[0])
    lines, half = shapely.normalize(lines[near]), half[near]
    once = ~pd.DataFrame({"line": shapely.to_wkb(lines), "half": half}).duplicated().to_numpy()
    strips = shapely.buffer(lines[once], half[once], quad_segs=2, cap_style="flat")
    shape, strip = shapely.STRtree(strips).query(shapes, predicate="intersects")
    crossed, first = np.unique(shape, return_index=True)

    def without(job: tuple[int, np.ndarray]) -> shapely.Geometry:
        return shapely.difference(shapes[job[0]], shapely.union_all(strips[job[1]]))

    left = shapes.copy()
    left[crossed] = list(threaded(without, zip(crossed, np.split(strip, first[1:]), strict=False)))
    return left


def at_kerb_distances(xy: np.ndarray, metres: np.ndarray, roads: gpd.GeoDataFrame) -> np.ndarray:
    """For each point, the nearest place that is so many ``metres`` from the nearest carriageway.

    It is NaN where no such place lies within ``FARTHEST_MOVE_M``.
    """
    lines, half = _open_roads(roads, roads.crs)
    tree, found = shapely.STRtree(lines), np.full(xy.shape, np.nan)
    for row, (point, distance) in enumerate(zip(shapely.points(xy), metres, strict=True)):
        near = tree.query(point, "dwithin", FARTHEST_MOVE_M + distance + half.max(initial=0))
        edge = shapely.union_all(
            shapely.buffer(lines[near], half[near] + distance, quad_segs=32)
        ).boundary
        if edge is not None and not edge.is_empty and edge.distance(point) <= FARTHEST_MOVE_M:
            found[row] = shapely.shortest_line(point, edge).coords[1][:2]
    return found


def area_off_carriageways(
    shapes: np.ndarray, roads: gpd.GeoDataFrame, grid: xr.DataArray
) -> np.ndarray:
    """The area of ``off_carriageways``, far more quickly, from 64 points in each cell of a grid."""
    crs = grid.rio.crs
    free = reused(_free_land, *_open_roads(roads, crs), grid.rio.transform(), grid.shape)
    land = grid.copy(data=store.lazily(free)).rename("land")
    polygons = gpd.GeoDataFrame(geometry=shapes, crs=crs)
    return grid_to_polygons(land, polygons, extensive=True)["land"].to_numpy()


def _free_land(lines: np.ndarray, half: np.ndarray, to_map: Affine, shape: tuple[int, ...]) -> Any:
    """The m² in each square cell that no carriageway takes."""
    pieces = segments(lines)
    ends = (pieces.ends - (to_map.c, to_map.f) * 2) / ((to_map.a, to_map.e) * 2)
    table = np.c_[ends, half[pieces.owner] / abs(to_map.a)][pieces.length > 0]
    first, last = np.sort(table[:, [1, 3]]).T + np.outer((-1, 1), table[:, 4])

    def in_strip(rows: slice) -> dict[str, np.ndarray]:
        taken = np.zeros((rows.stop - rows.start, shape[1]), np.uint64)
        near = table[(first < rows.stop) & (last > rows.start)] - rows.start * np.r_[0, 1, 0, 1, 0]
        _mark(near, _POINTS, taken)
        return {"land": (1 - np.bitwise_count(taken) / 64) * abs(to_map.determinant)}

    parts: Iterator[Any] = threaded(in_strip, store.strips(shape))
    return store.gathered(shape, parts, "carriageways", np.float32)["land"]


@compiled
def _mark(table: np.ndarray, points: np.ndarray, taken: np.ndarray) -> None:
    """Set a cell's bit for each of its points within a segment's half width. Lengths are cells."""
    for segment in range(len(table)):
        x0, y0, x1, y1, half = table[segment]
        length = np.hypot(x1 - x0, y1 - y0)
        cosine, sine = (x1 - x0) / length, (y1 - y0) / length
        left, right = int(min(x0, x1) - half), int(max(x0, x1) + half) + 1
        top, bottom = int(min(y0, y1) - half), int(max(y0, y1) + half) + 1
        for row in range(max(top, 0), min(bottom, taken.shape[0])):
            for column in range(max(left, 0), min(right, taken.shape[1])):
                if abs((row + 0.5 - y0) * cosine - (column + 0.5 - x0) * sine) > half + 0.71:
                    continue
                bits = np.uint64(0)
                for point in range(points.shape[1]):
                    x, y = column + points[0, point] - x0, row + points[1, point] - y0
                    along, across = x * cosine + y * sine, y * cosine - x * sine
                    within = (along >= 0) & (along <= length) & (abs(across) <= half)
                    bits |= np.uint64(within) << np.uint64(point)
                taken[row, column] |= bits
