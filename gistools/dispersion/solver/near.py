"""The innermost band of the kernel, integrated over each cell from a summed-area table.

The table holds the kernel's integral from a corner to any offset, so a cell's integral is four
look-ups wherever the source lies. Links are cut at the cell edges, where that integral has kinks,
and each piece is integrated by Gauss-Legendre. Only the nearest cells need this, and ``stamps``
give the rest.
"""

import math
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from gistools._core.threads import compiled
from gistools.dispersion.solver.bands import (
    Patch,
    Window,
    band_positions,
    band_values,
    touching,
    windows,
)
from gistools.dispersion.solver.sources import Sources
from gistools.dispersion.solver.stamps import MOMENTS, fitted, moments_at, stamp
from gistools.dispersion.solver.tables import KernelTables, row_at
from gistools.overlay.cells import clip_span, next_crossing

_TILE, _LARGE_TILE = (256, 2048), (1024, 1536)
_KEPT_BYTES = 2**26  # of summed tables; if there are more, they are made again for each large tile
_LEAST_JOBS = 16  # fewer tiles are divided by kernel too, so that every core has work
_MOST_NODES = 32


@cache
def _gauss_rules() -> np.ndarray:
    rules = np.zeros((_MOST_NODES + 1, 2, _MOST_NODES))
    for count in range(1, _MOST_NODES + 1):
        nodes, weights = np.polynomial.legendre.leggauss(count)
        rules[count, :, :count] = (nodes + 1) / 2, weights / 2
    return rules


class Job(NamedTuple):
    window: Window
    kernels: range


class NearField:
    """Cell means of the kernels' part within ``radius_m`` of the source."""

    def __init__(
        self, tables: KernelTables, sources: Sources, cell_m: float, radius_m: float, dtype: type
    ) -> None:
        self.tables, self.sources, self.cell_m, self.radius_m = tables, sources, cell_m, radius_m
        self.dtype = dtype  # of the stamps
        self.unit_m = max(min(0.2, tables.widths.min() / 8), radius_m / 100_000)
        half = [0]
        while (x := half[-1] * self.unit_m) < radius_m:
            scale = tables.sharpness(x, 1.5 * x) * x
            step = min(0.3 * scale, 0.12 * math.sqrt(scale * cell_m))
            half.append(half[-1] + max(1, int(max(step, 0.004 * x) / self.unit_m)))
        knots = np.r_[-np.array(half[:0:-1]), half]
        # The table's fractional index at every multiple of the unit.
        self.index = np.interp(np.arange(-half[-1], half[-1] + 1), knots, np.arange(len(knots)))
        self.sides = np.diff(knots) * self.unit_m
        middles = (knots[1:] + knots[:-1]) / 2 * self.unit_m
        self.positions = band_positions(middles, middles, 0, radius_m, tables.folds.bearings)
        # The length along a link over which each class's cell means can change.
        smooth = np.maximum(cell_m / 25, tables.widths / 3)
        self.grains_m = np.minimum(25 * tables.sharpness(0, cell_m), smooth)
        self.rules = _gauss_rules()
        self.mix = tables.mix
        self.margin = math.ceil(radius_m / cell_m)
        self.distinct = sources.twins == np.arange(len(sources.twins))
        self.keeps = self.mix.shape[1] * self.positions[..., 0].size * 8 <= _KEPT_BYTES
        self._kernels: dict[int, Any] = {}

    def jobs(self, shape: tuple[int, int], backward: bool) -> list[Job]:
        tiles = windows(shape, _TILE if self.keeps else _LARGE_TILE)
        kernels = range(self.mix.shape[1])
        size = math.ceil(len(kernels) / math.ceil(_LEAST_JOBS / len(tiles)))
        return [Job(tile, kernels[k : k + size]) for k in kernels[::size] for tile in tiles]

    def transfer(self, job: Job, given: np.ndarray, backward: bool) -> Any:
        """The ``Patch`` that the segments' rates give; or, backward, the segments concerned and
        their sums of the window's cells. None if no source is in reach."""
        cells = given if backward else np.zeros(job.window.shape)
        reach = job.window.bounds(self.cell_m, self.radius_m)
        wanted = np.zeros(len(self.distinct), bool)
        wanted[touching(self.sources.boxes, reach)] = True
        wanted &= (self.distinct if backward else given) != 0
        if not wanted.any():
            return None
        sums, corner = np.zeros(len(wanted)), np.tile(job.window.bounds(self.cell_m)[:2], 2)
        moments = np.empty((np.add(cells.shape, 2 * self.margin).prod() + 1, MOMENTS))
        for kernel in job.kernels:
            members = slice(*self.mix.indptr[kernel : kernel + 2])
            segment, weight = self.mix.indices[members], self.mix.data[members]
            segment, weight = segment[wanted[segment]], weight[wanted[segment]].astype(float)
            if len(segment):
                weight /= self.cell_m**2
                amounts = np.zeros(len(segment)) if backward else given[segment] * weight
                ends = (self.sources.ends[segment] - corner) / self.cell_m
                self._one_kernel(kernel, ends, amounts, cells, moments, backward)
                sums[segment] += amounts * weight
        return (np.flatnonzero(wanted), sums[wanted]) if backward else Patch(job.window, cells)

    def _one_kernel(
        self,
        kernel: int,
        ends: np.ndarray,
        amounts: np.ndarray,
        cells: np.ndarray,
        moments: np.ndarray,
        backward: bool,
    ) -> None:
        """Add to ``cells``; or, backward, to ``amounts``."""
        table, sets, inner = self._kernel(kernel)
        slots = np.zeros(np.add(cells.shape, 2 * self.margin), np.int32)
        units, grains = self.cell_m / self.unit_m, self.cell_m / self.grains_m[kernel]

        def integrate(inner: int, backward: bool) -> None:
            exact = (table, self.index, units, inner)
            _integrate(ends, amounts, cells, *exact, slots, moments, grains, self.rules, backward)

        if sets or not backward:  # backward, this only finds the cells that hold sources
            integrate(-1 if backward else inner, False)
        for stamps in sets:
            stamp(slots, moments, stamps, cells, backward)
        if backward:
            integrate(inner, True)

    def _kernel(self, number: int) -> tuple[np.ndarray, list[np.ndarray], int]:
        """A class's summed table, and ``fitted`` stamps."""
        if (found := self._kernels.get(number)) is None:
            values = self.tables.folds.of(
                number, slice(row_at(1.5 * self.margin * self.cell_m) + 3)
            )
            table = _summed(band_values(values, 0, self.positions), self.sides)
            offsets = np.arange(-self.margin, self.margin + 1) * self.cell_m
            centres = band_positions(offsets, offsets, 0, np.inf, values.shape[1] - 1)
            whole = band_values(values, 0, centres) * self.cell_m**2
            sets, inner = fitted(partial(self._around, table), whole)
            found = table, [stamps.astype(self.dtype) for stamps in sets], inner
            if self.keeps:
                self._kernels[number] = found
        return found

    def _around(self, table: np.ndarray, places: np.ndarray) -> np.ndarray:
        """The integral over each cell round a source that is off the middle of its own cell.

        Its axes are the source's place northward and eastward, and the cell's row and column.
        """
        edges = (np.arange(-self.margin, self.margin + 2) - 0.5 - places[:, None]) * self.cell_m
        steps = (np.arange(len(self.index)) - len(self.index) // 2) * self.unit_m
        knot, part = np.divmod(np.interp(edges, steps, self.index), 1)
        low = knot.astype(int)
        rows = table[low] + part[..., None] * (table[low + 1] - table[low])
        corners = rows[..., low] + part * (rows[..., low + 1] - rows[..., low])
        return np.diff(np.diff(corners.swapaxes(1, 2), axis=2), axis=3)


def _summed(kernel: np.ndarray, sides: np.ndarray) -> np.ndarray:
    """Integrals up to each knot, with the last row and column repeated."""
    table = np.pad(kernel * np.outer(sides, sides), 1)
    return table.cumsum(axis=1, out=table).cumsum(axis=0, out=table)


@compiled
def _knot_at(offset_units: float, index: np.ndarray) -> tuple[np.uint32, float]:
    at = min(max(offset_units + (len(index) - 1) / 2, 0.0), len(index) - 1.000001)
    i = int(at)
    position = index[i] + (at - i) * (index[i + 1] - index[i])
    return np.uint32(position), position - int(position)


@compiled
def _integrate(
    ends: np.ndarray,
    amounts: np.ndarray,
    cells: np.ndarray,
    table: np.ndarray,
    index: np.ndarray,
    units: float,
    inner: int,
    slots: np.ndarray,
    moments: np.ndarray,
    grains: float,
    rules: np.ndarray,
    backward: bool,
) -> None:
    """Integrate over the cells within ``inner`` of each source's own, and take its moments.

    Lengths are in cells; a cell is ``units`` of the index, and ``grains`` of the kernel.
    """
    rows, columns = cells.shape
    margin, used = (len(slots) - rows) // 2, 0
    span = 2 * margin + 2
    knot, part = np.empty(span, np.uint32), np.empty(span)
    previous, one = np.empty(span), np.uint32(1)
    for segment in range(len(ends)):
        x0, y0 = ends[segment, 0], ends[segment, 1]
        dx, dy = ends[segment, 2] - x0, ends[segment, 3] - y0
        enter_x, leave_x = clip_span(x0, dx, -margin, columns + margin)
        enter_y, leave_y = clip_span(y0, dy, -margin, rows + margin)
        t, leave, whole = max(enter_x, enter_y), min(leave_x, leave_y), math.hypot(dx, dy)
        while t < leave:
            stop = min(next_crossing(x0, dx, t), next_crossing(y0, dy, t), leave)
            column = min(max(math.floor(x0 + dx * (t + stop) / 2), -margin), columns + margin - 1)
            own_row = min(max(math.floor(y0 + dy * (t + stop) / 2), -margin), rows + margin - 1)
            if not slots[own_row + margin, column + margin]:
                used += 1
                slots[own_row + margin, column + margin], moments[used] = used, 0.0
            slot = slots[own_row + margin, column + margin]
            left, right = max(column - inner, 0), min(column + inner + 1, columns)
            bottom, top = max(own_row - inner, 0), min(own_row + inner + 1, rows)
            edges, length = right - left + 1, (stop - t) * whole * grains
            count = 1 if length < 0.1 else min(int(math.sqrt(length)) + 2, rules.shape[2])
            for node in range(count):
                at = t + (stop - t) * rules[count, 0, node]
                share, x, y = (stop - t) * rules[count, 1, node], x0 + dx * at, y0 + dy * at
                amount, gathered = share * amounts[segment], 0.0
                for k, value in enumerate(moments_at(x - column - 0.5, y - own_row - 0.5)):
                    if backward:
                        gathered += value * moments[slot, k]
                    else:
                        moments[slot, k] += value * amount
                for k in range(edges):
                    knot[k], part[k] = _knot_at((left + k - x) * units, index)
                for row in range(bottom, top + 1 if edges > 1 and top > bottom else 0):
                    i, up = _knot_at((row - y) * units, index)
                    above, strip_before = i + one, 0.0
                    for k in range(edges):
                        j = knot[k]
                        west = table[i, j] + up * (table[above, j] - table[i, j])
                        east = table[i, j + one] + up * (table[above, j + one] - table[i, j + one])
                        value = west + part[k] * (east - west)
                        strip, previous[k] = value - previous[k], value
                        if row > bottom and k > 0:
                            cell = np.uint32(row - 1), np.uint32(left + k - 1)
                            if backward:
                                gathered += cells[cell] * (strip - strip_before)
                            else:
                                cells[cell] += amount * (strip - strip_before)
                        strip_before = strip
                amounts[segment] += share * gathered
            t = stop
