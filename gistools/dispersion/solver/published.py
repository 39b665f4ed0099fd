"""The grid as the Tokyo Bay NO₂ study computes it (sections 7-6 to 7-8).

Point sources stand along each link; a cell is the mean of its four corners; a link within 50 m of
a corner starts with a σy of 50 m there; and a plume ends 2, 5 or 25 km downwind.
"""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from gistools._core import store
from gistools._core.problems import InputError
from gistools._core.threads import compiled, threaded
from gistools.dispersion.physics.gaussian import REACH_SIGMAS, plume, puff
from gistools.dispersion.physics.plume_rise import NO_EXIT, Exit
from gistools.dispersion.physics.power_laws import spreads
from gistools.dispersion.solver.plumes import Plumes
from gistools.dispersion.solver.sources import Sources

SPACING_M = 10.0  # assumed: the study does not print its step
_CLOSE_M = 50.0
_CHUNK = 400

Job = tuple[np.ndarray, Plumes]  # some segments, and their kernels


class CornerMeans:
    """The counterpart of ``CellMeans``."""

    def __init__(self, sources: Sources, shape: tuple[int, int], cell_m: float, z: float) -> None:
        if sources.climate.model == "boundary_layer":
            raise InputError('model = "boundary_layer" needs method = "cell_mean".')
        self.sources, self.shape, self.cell_m, self.z = sources, shape, cell_m, z

    def _close_pairs(self, corners: tuple[int, int], first_row: int) -> np.ndarray:
        """Sorted keys of each source and the corners of a strip that it passes within 50 m of."""
        rows, columns = np.indices(corners).reshape(2, -1)
        tree = shapely.STRtree(shapely.points(np.c_[columns, rows + first_row] * self.cell_m))
        ends = self.sources.ends.reshape(-1, 2, 2)
        is_point = (ends[:, 0] == ends[:, 1]).all(axis=1)
        shapes = np.where(is_point, shapely.points(ends[:, 0]), shapely.linestrings(ends))
        segment, corner = tree.query(shapes, predicate="dwithin", distance=_CLOSE_M)
        return np.unique(self.sources.owner[segment] * len(rows) + corner)

    def strips(self, rates: np.ndarray) -> Iterator[np.ndarray]:
        sources = self.sources
        gases = np.tile(NO_EXIT, (len(rates), 1)) if sources.exits is None else sources.exits
        releases, kind = np.unique(np.c_[sources.heights, gases], axis=0, return_inverse=True)
        jobs = []
        for number, (height, *gas) in enumerate(releases.tolist()):
            own, kernels = (
                np.flatnonzero(kind == number),
                Plumes(sources, height, Exit(*gas), self.z, 0),
            )
            jobs += [(own[at : at + _CHUNK], kernels) for at in range(0, len(own), _CHUNK)]
        return (self._strip(rates, jobs, rows) for rows in store.strips(self.shape))

    def _strip(self, rates: np.ndarray, jobs: list[Job], rows: slice) -> np.ndarray:
        """``rows`` count from the north, and those of the corners from the south."""
        shape, first_row = (
            (rows.stop - rows.start + 1, self.shape[1] + 1),
            self.shape[0] - rows.stop,
        )
        sources, place = self.sources, (self._close_pairs(shape, first_row), first_row, self.cell_m)

        def work(job: Job) -> np.ndarray:
            segment, kernels = job
            corners = np.zeros(shape)
            arrays = (sources.widths, sources.cut_offs, rates)
            details = np.column_stack([sources.ends[segment], *(a[segment] for a in arrays)])
            common = (corners, details, sources.owner[segment], *place, self.z)
            calms = [(kernels.weights(p).sum(), *p.shape, p.height) for p in kernels.puffs]
            terms = [
                (p.height, p.shape, _by_direction(kernels.towards[p.rows], kernels.weights(p)))
                for p in kernels.plumes
            ]
            for index, term in enumerate(terms or [(0.0, np.zeros((1, 5)), np.zeros((0, 3)))]):
                puffs = np.reshape([] if index else calms, (-1, 4))
                _add(*common, *term, kernels.road_model, puffs)
            return corners

        corners = sum(threaded(work, jobs), np.zeros(shape))
        cells = (corners[1:, 1:] + corners[1:, :-1] + corners[:-1, 1:] + corners[:-1, :-1]) / 4
        return cells[::-1]


def _by_direction(towards: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """Rows of east, north and weight, for each distinct direction."""
    angles, own = np.unique(towards, return_inverse=True)
    east, north = np.cos(angles).round(15), np.sin(angles).round(15)
    return np.column_stack([east, north, np.bincount(own, weight)])


@compiled
def _add(
    corners: np.ndarray,
    details: np.ndarray,
    owner: np.ndarray,
    close: np.ndarray,
    first_row: int,
    cell_m: float,
    z: float,
    height: float,
    laws: np.ndarray,
    winds: np.ndarray,
    road_model: bool,
    puffs: np.ndarray,
) -> None:
    rows, columns = corners.shape
    for segment in range(len(details)):
        x0, y0, x1, y1, width, cut_off, rate = details[segment]
        count = max(math.ceil(math.hypot(x1 - x0, y1 - y0) / SPACING_M), 1)
        widest = REACH_SIGMAS * spreads(cut_off, width, width / 2, laws, road_model)[0]
        reach = math.hypot(cut_off, widest)
        left = max(math.ceil((min(x0, x1) - reach) / cell_m), 0)
        bottom = max(math.ceil((min(y0, y1) - reach) / cell_m) - first_row, 0)
        for row in range(bottom, min(int((max(y0, y1) + reach) / cell_m) + 1 - first_row, rows)):
            for column in range(left, min(int((max(x0, x1) + reach) / cell_m) + 1, columns)):
                key = (owner[segment] * rows + row) * columns + column
                at = np.searchsorted(close, key)
                is_close = at < len(close) and close[at] == key
                start_y, total = max(_CLOSE_M, width / 2) if is_close else width / 2, 0.0
                for point in range(count):
                    east = column * cell_m - x0 - (x1 - x0) * (point + 0.5) / count
                    north = (row + first_row) * cell_m - y0 - (y1 - y0) * (point + 0.5) / count
                    radius = math.sqrt(east * east + north * north)
                    if radius > reach:
                        continue
                    # No plume is wider than the one that blows straight at the corner.
                    limit = REACH_SIGMAS * spreads(radius, width, start_y, laws, road_model)[0]
                    for wind in range(len(winds)):
                        x = east * winds[wind, 0] + north * winds[wind, 1]
                        y = north * winds[wind, 0] - east * winds[wind, 1]
                        if 0 <= x <= cut_off and abs(y) < limit:
                            sigma_y, sigma_z = spreads(x, width, start_y, laws, road_model)
                            total += winds[wind, 2] * plume(y, z, height, sigma_y, sigma_z)
                    for calm in range(len(puffs) if radius <= cut_off else 0):
                        share, alpha, gamma, level = puffs[calm]
                        total += share * puff(radius, z, level, 2 * start_y, alpha, gamma)
                corners[row, column] += total * rate / count
