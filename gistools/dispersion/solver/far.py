"""An outer band of the kernel, convolved by FFT on a lattice just fine enough for it.

Emissions are spread on the lattice by cubic B-splines, and the result is a cubic spline whose
exact mean over each cell is taken. Far from the source the classes' kernels are nearly alike, so a
few combinations of them serve all.
"""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gistools._core.libraries import fft, sparse
from gistools._core.threads import compiled
from gistools.dispersion.solver.bands import (
    FADE_FROM,
    Patch,
    Window,
    band_positions,
    band_values,
    touching,
    windows,
)
from gistools.dispersion.solver.sources import Sources
from gistools.dispersion.solver.tables import Folds, KernelTables, row_at
from gistools.overlay.cells import clip_span

_TILE = 900  # lattice steps; fewer where there are many stencils
_MOST_SIDE, _MOST_VALUES = 2048, 2**22  # of the cells that a job is given, and of its patch
_RANK_TOLERANCE = 2e-4
_TAPS = 14


def _sharpening_taps() -> np.ndarray:
    """The filter that undoes two cubic B-splines, which together are one of degree 7."""
    blur = np.zeros(128)
    blur[[-3, -2, -1, 0, 1, 2, 3]] = np.array([1, 120, 1191, 2416, 1191, 120, 1]) / 5040
    taps = fft.irfft(1 / fft.rfft(blur))[np.arange(-_TAPS, _TAPS + 1)]
    taps[[0, -1]] += (1 - taps.sum()) / 2
    return taps


class Job(NamedTuple):
    window: Window


class FarField:
    """Cell means of the kernels' band between ``inner_m`` and ``outer_m``.

    ``offsets`` bounds the offsets from any source to any cell. ``dtype`` is the transforms'.
    """

    def __init__(
        self,
        tables: KernelTables,
        sources: Sources,
        cell_m: float,
        inner_m: float,
        outer_m: float,
        offsets: np.ndarray,
        dtype: type,
    ) -> None:
        self.sources, self.cell_m, self.outer_m = sources, cell_m, outer_m
        self.distinct = sources.twins == np.arange(len(sources.twins))
        self.step_m = lattice_step(tables, inner_m)
        first = row_at(FADE_FROM * inner_m) - 1
        loadings, basis = _compress(tables.folds, first, row_at(outer_m) + 3)
        self.mix, self.loadings = tables.by_segment, loadings.astype(np.float32)
        reach = np.clip(offsets / self.step_m, -outer_m / self.step_m, outer_m / self.step_m)
        self.low = np.floor(reach[:2]).astype(int) - 5
        self.high = np.ceil(reach[2:]).astype(int) + 5
        east, north = (
            np.arange(low - _TAPS, high + _TAPS + 1) * self.step_m
            for low, high in zip(self.low, self.high, strict=True)
        )
        positions = band_positions(east, north, inner_m, outer_m, basis.shape[2] - 1)
        stencils = np.array([band_values(table, first, positions) for table in basis])
        for axis in (1, 2):
            stencils = sliding_window_view(stencils, 2 * _TAPS + 1, axis) @ _sharpening_taps()
        self.stencils: np.ndarray = stencils.astype(dtype)
        self._last_spectra: tuple[object, list[np.ndarray]] = None, []

    def jobs(self, shape: tuple[int, int], backward: bool) -> list[Job]:
        cells_in_step = self.step_m / self.cell_m
        steps = _TILE * min(2 / math.sqrt(len(self.stencils)), 1)
        side = max(int(max(steps, *(self.high - self.low)) * cells_in_step), 1)
        most = int(_MOST_VALUES * cells_in_step / min(side, shape[1]))
        most = min(side, max(most, _MOST_SIDE))
        limits = (min(side, _MOST_SIDE),) * 2 if backward else (most, side)
        return [Job(tile) for tile in windows(shape, limits)]

    def transfer(self, job: Job, given: np.ndarray, backward: bool) -> Any:
        """As ``NearField.transfer``."""
        reach = job.window.bounds(self.cell_m, self.outer_m)
        segment = touching(self.sources.boxes, reach)
        segment = segment[(self.distinct if backward else given)[segment] != 0]
        if not len(segment):
            return None
        boxes = self.sources.boxes[:, segment]
        region = np.r_[
            np.maximum(boxes[:2].min(axis=1), reach[:2]),
            np.minimum(boxes[2:].max(axis=1), reach[2:]),
        ]
        source_low, source_high = self._nodes(region)
        target_low, target_high = self._nodes(job.window.bounds(self.cell_m))
        least, most = target_low - source_high, target_high - source_low
        low, high = np.maximum(self.low, least), np.minimum(self.high, most)
        # Long enough that no offset wraps round into the stencil.
        size = np.max([high - least, most - low, source_high - source_low], axis=0) + 1
        shape = (fft.next_fast_len(size[1]), fft.next_fast_len(size[0], real=True))
        (x0, y0), (x1, y1) = low - self.low, high - self.low + 1
        spectra = self._spectra((x0, y0, x1, y1), shape)
        edges = (job.window.columns, job.window.rows)
        mean_x, mean_y = (
            _cell_means(
                np.arange(edge.start, edge.stop + 1) * self.cell_m / self.step_m - shift, count
            ).astype(self.stencils.dtype)
            for edge, shift, count in zip(edges, source_low + low, shape[::-1], strict=True)
        )
        ends = self.sources.ends[segment] / self.step_m - np.tile(source_low, 2)
        region = region / self.step_m - np.tile(source_low, 2)
        loadings = (self.mix[segment] @ self.loadings).astype(float)
        columns, rows = source_high - source_low + 1
        lattice = np.zeros((rows, columns, len(spectra)))
        if backward:
            spectrum = fft.rfft2(mean_y.T @ given @ mean_x)
            for k, stencil in enumerate(spectra):
                back = fft.irfft2(spectrum * stencil.conj(), shape)
                lattice[:, :, k] = back[:rows, :columns]
            amounts = np.zeros_like(loadings)
            _spread(ends, amounts, lattice, region, True)
            return segment, (amounts * loadings).sum(axis=1)
        loadings *= given[segment, None]
        _spread(ends, loadings, lattice, region, False)
        total = np.zeros_like(spectra[0])
        for k, stencil in enumerate(spectra):
            part = _spectrum(lattice[:, :, k].astype(self.stencils.dtype), shape)
            total += np.multiply(part, stencil, out=part)
        field = fft.irfft2(total, shape, overwrite_x=True)
        if self.step_m < 1.5 * self.cell_m:
            return Patch(job.window, np.ascontiguousarray(mean_y @ field @ mean_x.T))
        used = np.unique(mean_y.indices)
        return Patch(job.window, np.ascontiguousarray(field[used] @ mean_x.T), mean_y[:, used])

    def _spectra(self, crop: tuple[int, ...], shape: tuple[int, int]) -> list[np.ndarray]:
        """The stencils' transforms. The last are kept, since the next tile often needs them."""
        key, spectra = self._last_spectra
        if key != (crop, shape):
            x0, y0, x1, y1 = crop
            spectra = [_spectrum(stencil[y0:y1, x0:x1], shape) for stencil in self.stencils]
            self._last_spectra = (crop, shape), spectra
        return spectra

    def _nodes(self, bounds: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The first and last lattice nodes whose splines reach into ``bounds``, and a spare."""
        nodes = np.floor(bounds / self.step_m).astype(int)
        return nodes[:2] - 2, nodes[2:] + 3


def lattice_step(tables: KernelTables, inner_m: float) -> float:
    return 0.5 * inner_m * tables.sharpness(0.5 * inner_m, inner_m)


def _spectrum(values: np.ndarray, shape: tuple[int, int]) -> np.ndarray:
    """The transform of zero-padded values, without transforming rows of zeros."""
    return fft.fft(fft.rfft(values, shape[1], axis=1), shape[0], axis=0, overwrite_x=True)


def _compress(folds: Folds, first: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
    """Loadings (classes × rank) on the fewest tables that give every class within tolerance."""
    rows, classes = slice(first, stop, 4), range(len(folds.widths))
    area, every = folds.radii[rows, None] ** 2, folds.bearings // 180
    samples = np.array([(folds.of(number, rows)[:, ::every] * area).ravel() for number in classes])
    size = np.linalg.norm(samples, axis=1)
    size = np.maximum(size, 1e-6 * size.max() + 1e-30)
    samples /= size[:, None]
    power, vectors = np.linalg.eigh(samples @ samples.T)
    unexplained = np.cumsum(vectors**2 * power, axis=1).max(axis=0)
    vectors = vectors[:, min(np.searchsorted(unexplained, _RANK_TOLERANCE**2), len(power) - 1) :]
    mix = (vectors.T * (size.max() / size)).astype(np.float32)
    basis = np.zeros((len(mix), len(folds.radii[first:stop]), folds.bearings + 1), np.float32)
    for number in classes:
        basis += mix[:, number, None, None] * folds.of(number, slice(first, stop))
    return vectors * (size / size.max())[:, None], basis


def _cell_means(edges: np.ndarray, count: int) -> sparse.csr_array:
    """The mean of each node's B-spline between consecutive edges. Nodes wrap round at ``count``."""
    side = edges[1] - edges[0]
    nodes = np.floor(edges[:-1, None]) + np.arange(-1, math.ceil(side) + 3)

    def integral(x: np.ndarray) -> np.ndarray:
        tail = (np.maximum(2 - abs(x), 0) ** 4 - 4 * np.maximum(1 - abs(x), 0) ** 4) / 24
        return np.where(x < 0, tail, 1 - tail)

    means = (integral(edges[1:, None] - nodes) - integral(edges[:-1, None] - nodes)) / side
    cell = np.repeat(np.arange(len(nodes)), nodes.shape[1])
    places = (cell, nodes.astype(int).ravel() % count)
    return sparse.csr_array((means.ravel(), places), shape=(len(nodes), count))


@compiled
def _spline_weights(t: float) -> tuple[float, float, float, float]:
    u = 1 - t
    return u**3 / 6, 2 / 3 - t * t * (1 - t / 2), 2 / 3 - u * u * (1 - u / 2), t**3 / 6


@compiled
def _spread(
    ends: np.ndarray, amounts: np.ndarray, lattice: np.ndarray, region: np.ndarray, backward: bool
) -> None:
    """Spread the segments' amounts within ``region`` on the lattice, or gather them from it."""
    for segment in range(len(ends)):
        x0, y0 = ends[segment, 0], ends[segment, 1]
        dx, dy = ends[segment, 2] - x0, ends[segment, 3] - y0
        enter_x, leave_x = clip_span(x0, dx, region[0] - 1e-6, region[2] + 1e-6)
        enter_y, leave_y = clip_span(y0, dy, region[1] - 1e-6, region[3] + 1e-6)
        enter, span = max(enter_x, enter_y), min(leave_x, leave_y) - max(enter_x, enter_y)
        if span <= 0:
            continue
        length = span * math.hypot(dx, dy)
        # One point for a very short segment; else two Gauss points in each piece.
        pieces, points = int(length / 1.5) + 1, 1 if length < 0.1 else 2
        share = span / (pieces * points)
        for node in range(pieces * points):
            gauss = 0.0 if points == 1 else (node % 2 - 0.5) / math.sqrt(3)
            t = enter + span * (node // points + 0.5 + gauss) / pieces
            x, y = x0 + dx * t, y0 + dy * t
            along_x, along_y = _spline_weights(x - int(x)), _spline_weights(y - int(y))
            for i in range(4):
                for j in range(4):
                    weight = share * along_y[i] * along_x[j]
                    row, column = np.uint32(int(y) - 1 + i), np.uint32(int(x) - 1 + j)
                    for k in range(lattice.shape[2]):
                        if backward:
                            amounts[segment, k] += weight * lattice[row, column, k]
                        else:
                            lattice[row, column, k] += weight * amounts[segment, k]
