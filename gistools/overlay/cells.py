"""The exact share of each line, point or polygon that falls in each cell.

Polygons are cut by accumulating signed areas under their edges, in double precision. exactextract
does the same job, but its single-precision fractions cannot close a balance to 1e-9.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import shapely
from affine import Affine

from gistools._core.geometry import is_void, segments, single_parts
from gistools._core.libraries import sparse
from gistools._core.threads import compiled

ON_EDGE = 1e-9  # of a cell: a line this close to an edge lies on it


class Shares(NamedTuple):
    """Where each source goes. Every figure is a fraction of the source."""

    inside: sparse.csr_array  # sources × targets
    outside: np.ndarray  # in no target; measured, never derived from the rest
    twice: np.ndarray | float = 0.0  # the excess of ``inside`` where targets overlap


def cell_shares(
    shapes: np.ndarray, transform: Affine, shape: tuple[int, int], strip: slice = slice(None)
) -> Shares:
    """Shares of geometries of one kind in the cells of a raster, flattened by rows.

    Only the rows of ``strip`` are given, but ``outside`` is what lies off the whole raster.
    """
    rows, columns = shape
    first, last, _ = strip.indices(rows)
    origin, size = np.array([transform.c, transform.f]), np.array([transform.a, transform.e])
    outside = is_void(shapes).astype(float)
    if shapely.get_dimensions(shapes).max(initial=0) < 2:
        pieces = segments(shapes)
        ends = (pieces.ends - np.tile(origin, 2)) / np.tile(size, 2)
        owner, cell, share = _cut_segments(ends, pieces.owner, pieces.shares(), rows, columns)
        outside += np.bincount(owner[cell < 0], share[cell < 0], len(shapes))
        own = (cell >= first * columns) & (cell < last * columns)
        owner, cell, share = owner[own], cell[own], share[own]
    else:
        parts, part_owner = single_parts(shapes)
        rings, ring_part = shapely.get_rings(parts, return_index=True)
        xy, ring = shapely.get_coordinates(rings, return_index=True)
        is_shell = np.r_[True, ring_part[1:] != ring_part[:-1]]
        sign = np.where(shapely.is_ccw(rings) == is_shell, -1.0, 1.0) * np.sign(size.prod())
        part, cell, covered = _cover_polygons(
            (xy - origin) / size,
            np.searchsorted(ring, np.arange(len(rings) + 1)),
            np.searchsorted(ring_part, np.arange(len(parts) + 1)),
            sign,
            first,
            last,
            columns,
        ).T
        owner, area = part_owner[part.astype(int)], shapely.area(shapes)
        share = covered * abs(size.prod()) / area[owner]
        frame = shapely.box(*origin, *(origin + size * (columns, rows)))
        west, south, east, north = shapely.bounds(shapes).T
        xmin, ymin, xmax, ymax = frame.bounds
        over = (west < xmin) | (south < ymin) | (east > xmax) | (north > ymax)
        outside[over] = shapely.area(shapely.difference(shapes[over], frame)) / area[over]
    count = (last - first) * columns
    index = np.int32 if count < 2**31 else np.int64
    places = owner.astype(index), (cell - first * columns).astype(index)
    return Shares(sparse.csr_array((share, places), shape=(len(shapes), count)), outside)


@compiled
def clip_span(start: float, step: float, low: float, high: float) -> tuple[float, float]:
    """The part of 0 ≤ t ≤ 1 for which start + t·step lies between low and high."""
    if step == 0:
        return (0.0, 1.0) if low <= start <= high else (1.0, 0.0)
    first, second = (low - start) / step, (high - start) / step
    return max(0.0, min(first, second)), min(1.0, max(first, second))


@compiled
def next_crossing(start: float, step: float, t: float) -> float:
    """The next t at which start + t·step is a whole number."""
    if step == 0:
        return np.inf
    here = start + t * step
    line = np.floor(here) + 1 if step > 0 else np.ceil(here) - 1
    crossing = (line - start) / step
    return crossing if crossing > t else (line + np.sign(step) - start) / step


@compiled
def _cells_at(position: float, on_edge: bool, count: int) -> tuple[int, int]:
    """The first and last cell along one axis that share a position."""
    if on_edge:
        line = int(np.rint(position))
        return max(line - 1, 0), min(line, count - 1)
    cell = min(max(int(np.floor(position)), 0), count - 1)
    return cell, cell


@compiled
def _cut_segments(
    ends: np.ndarray, owner: np.ndarray, weight: np.ndarray, rows: int, columns: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Owner, cell (-1 is outside) and share of every piece. Cells share what lies on an edge."""
    room = 0
    for index in range(len(ends)):
        x0, y0, x1, y1 = ends[index]
        room += 7 + 2 * int(min(abs(x1 - x0), columns) + min(abs(y1 - y0), rows) + 2)
    owners, cells, shares = np.empty(room, np.int64), np.empty(room, np.int64), np.empty(room)
    used = 0
    for index in range(len(ends)):
        x0, y0, x1, y1 = ends[index]
        along_x = max(abs(x0 - np.rint(x0)), abs(x1 - np.rint(x0))) <= ON_EDGE
        along_y = max(abs(y0 - np.rint(y0)), abs(y1 - np.rint(y0))) <= ON_EDGE
        x0, dx = (np.rint(x0), 0.0) if along_x else (x0, x1 - x0)
        y0, dy = (np.rint(y0), 0.0) if along_y else (y0, y1 - y0)
        enter_x, leave_x = clip_span(x0, dx, 0, columns)
        enter_y, leave_y = clip_span(y0, dy, 0, rows)
        t, leave = max(enter_x, enter_y), min(leave_x, leave_y)
        beyond = t + (1 - leave) if t < leave else 1.0
        if beyond > 0:
            owners[used], cells[used], shares[used] = owner[index], -1, weight[index] * beyond
            used += 1
        while t < leave:
            stop = min(next_crossing(x0, dx, t), next_crossing(y0, dy, t), leave)
            left, right = _cells_at(x0 + dx * (t + stop) / 2, along_x, columns)
            top, bottom = _cells_at(y0 + dy * (t + stop) / 2, along_y, rows)
            share = weight[index] * (stop - t) / ((right - left + 1) * (bottom - top + 1))
            for row in range(top, bottom + 1):
                for column in range(left, right + 1):
                    owners[used], cells[used] = owner[index], row * columns + column
                    shares[used] = share
                    used += 1
            t = stop
    return owners[:used], cells[:used], shares[:used]


@compiled
def _add_edge(area: np.ndarray, x0: float, y0: float, x1: float, y1: float, sign: float) -> None:
    """Add an edge's signed area to its own cells and, as a difference, to the next column's."""
    rows, columns = area.shape[0], area.shape[1] - 1
    dx, dy = x1 - x0, y1 - y0
    if dy == 0:
        return
    t, leave = clip_span(y0, dy, 0, rows)
    while t < leave:
        stop = min(next_crossing(x0, dx, t), next_crossing(y0, dy, t), leave)
        x, y = x0 + dx * (t + stop) / 2, y0 + dy * (t + stop) / 2
        row, height = min(max(int(y), 0), rows - 1), sign * dy * (stop - t)
        if x <= 0:
            area[row, 0] += height
        elif x < columns:
            column = int(x)
            area[row, column] += height * (column + 1 - x)
            area[row, column + 1] += height * (x - column)
        t = stop


@compiled
def _cover_polygons(
    xy: np.ndarray,
    ring_start: np.ndarray,
    part_start: np.ndarray,
    sign: np.ndarray,
    first_row: int,
    last_row: int,
    columns: int,
) -> np.ndarray:
    """Rows of part, cell and covered fraction of the cell, for every cell that a part covers."""
    found, used = np.empty((1024, 3)), 0
    for part in range(len(part_start) - 1):
        west, east, north, south = np.inf, -np.inf, np.inf, -np.inf
        # Of the shell. An array's own min and max would take a second to compile.
        for i in range(ring_start[part_start[part]], ring_start[part_start[part] + 1]):
            west, east = min(west, xy[i, 0]), max(east, xy[i, 0])
            north, south = min(north, xy[i, 1]), max(south, xy[i, 1])
        left, right = max(int(np.floor(west)), 0), min(int(np.ceil(east)), columns)
        top, bottom = max(int(np.floor(north)), first_row), min(int(np.ceil(south)), last_row)
        if left >= right or top >= bottom:
            continue
        area = np.zeros((bottom - top, right - left + 1))
        for ring in range(part_start[part], part_start[part + 1]):
            for i in range(ring_start[ring], ring_start[ring + 1] - 1):
                x0, x1 = xy[i, 0] - left, xy[i + 1, 0] - left
                _add_edge(area, x0, xy[i, 1] - top, x1, xy[i + 1, 1] - top, sign[ring])
        if used + area.size > len(found):
            found, before = np.empty((2 * (used + area.size), 3)), found
            for row in range(used):
                for column in range(3):
                    found[row, column] = before[row, column]
        round_off = 1e-12 * min(1.0, (east - west) * (south - north))
        for row in range(bottom - top):
            fraction = 0.0
            for column in range(right - left):
                fraction += area[row, column]
                if fraction > round_off:
                    found[used, 0], found[used, 2] = part, fraction
                    found[used, 1] = (top + row) * columns + left + column
                    used += 1
    return found[:used]
