"""True cell means, with no cut-off, as the sum of a near field and ever coarser far fields."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from gistools._core import store
from gistools._core.threads import spread, threaded
from gistools.dispersion.solver.bands import FADE_FROM, Patch
from gistools.dispersion.solver.far import FarField
from gistools.dispersion.solver.near import NearField
from gistools.dispersion.solver.sources import Sources, farthest
from gistools.dispersion.solver.tables import tabulate

_NEAR_CELLS, _NEAR_WIDTHS, _NEAR_LEAST_M = 4, 6, 80
_STAMPED_CELLS, _STAMPED_M = 14, 150  # fine cells are quicker stamped than convolved
_BAND_RATIO = 4
_MOST_DOUBLE_CELLS = 2**20  # more are stamped and convolved in single precision, twice as fast


class CellMeans:
    """The linear map from the segments' emission rates to the cells' mean concentrations.

    The grid's south-west corner is the origin of ``sources``. The bands' rows count from the
    south, and those of the grids that come and go from the north.
    """

    def __init__(self, sources: Sources, shape: tuple[int, int], cell_m: float, z: float) -> None:
        self.sources, self.shape = sources, shape
        offsets = sources.offsets_to(np.array([0, 0, shape[1], shape[0]]) * cell_m)
        least = max(_NEAR_LEAST_M, min(_STAMPED_CELLS * cell_m, _STAMPED_M))
        radii = [max(_NEAR_CELLS * cell_m, _NEAR_WIDTHS * sources.widths.max(), least)]
        while FADE_FROM * radii[-1] < farthest(offsets):
            radii.append(radii[-1] * _BAND_RATIO)
        # The lattice of the last band samples the kernel some way past the farthest cell.
        reach = max(radii[0], min(radii[-1], 1.2 * farthest(offsets) + 0.45 * radii[-1]))
        self.tables = tables = tabulate(sources, z, reach)
        dtype = np.float32 if shape[0] * shape[1] > _MOST_DOUBLE_CELLS else np.float64

        def band(level: int) -> NearField | FarField:
            if level == 0:
                return NearField(tables, sources, cell_m, radii[0], dtype)
            inner = radii[level - 1]
            return FarField(tables, sources, cell_m, inner, radii[level], offsets, dtype)

        self.bands = list(threaded(band, range(len(radii))))

    def _jobs(self, backward: bool) -> list[tuple[int, Any]]:
        """From the north; and there the coarse bands first, since they are the largest jobs."""
        levels = reversed(range(len(self.bands)))
        jobs = [(n, job) for n in levels for job in self.bands[n].jobs(self.shape, backward)]
        return sorted(jobs, key=lambda task: -task[1].window.rows.stop)

    def strips(self, rates: np.ndarray) -> Iterator[np.ndarray]:
        """The mean in each cell for a rate from each segment, in each of ``store.strips``."""
        jobs, (height, width) = self._jobs(False), self.shape
        rates = np.bincount(self.sources.twins, rates, len(rates))
        patches = spread(_forward, (self.bands, rates), jobs)
        tops = [job.window.rows.stop for _, job in reversed(jobs)]
        held: dict[Any, Patch] = {}  # those that reach into later strips
        for rows in store.strips(self.shape):
            bottom, cells = height - rows.stop, np.zeros((rows.stop - rows.start, width))
            while tops and tops[-1] > bottom:
                tops.pop()
                if (patch := next(patches)) is None:
                    continue
                level = jobs[-len(tops) - 1][0]
                key = level, patch.window.rows.start, patch.window.columns.start
                if key in held:  # another kernel of the near field
                    patch = Patch(patch.window, held[key].values + patch.values)
                held[key] = patch
            for patch in held.values():
                patch.add_to(cells, bottom)
            held = {key: patch for key, patch in held.items() if patch.window.rows.start < bottom}
            if not tops:
                next(patches, None)  # which ends the work
            yield np.maximum(cells, 0, out=cells)[::-1]

    def backward(self, weights: Any) -> np.ndarray:
        """For each segment, the weighted sum over the cells of what a unit rate from it gives."""
        total, jobs, height = np.zeros(len(self.sources.owner)), self._jobs(True), self.shape[0]

        def given(task: tuple[int, Any]) -> tuple[int, Any, np.ndarray]:
            rows, columns = task[1].window
            cells = np.asarray(weights[height - rows.stop : height - rows.start, columns])
            return *task, np.array(cells[::-1], float, order="C")

        found = spread(_backward, self.bands, map(given, jobs))
        for segment, sums in filter(None, found):
            total[segment] += sums
        return np.maximum(total, 0)[self.sources.twins]


def _forward(shared: tuple[list[Any], np.ndarray], task: tuple[int, Any]) -> Patch | None:
    (bands, rates), (level, job) = shared, task
    return bands[level].transfer(job, rates, False)


def _backward(bands: list[Any], task: tuple[int, Any, np.ndarray]) -> Any:
    level, job, cells = task
    return bands[level].transfer(job, cells, True)
