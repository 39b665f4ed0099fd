"""The long-term kernel of each class of source, tabulated by distance and bearing.

On flat ground the kernel depends only on the offset, and on how the source releases.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TypeAlias

import numpy as np

from gistools._core.libraries import sparse
from gistools._core.reuse import reused_for
from gistools._core.threads import compiled, threaded
from gistools.dispersion.physics.boundary_layer import wake
from gistools.dispersion.solver.classes import Release, source_classes
from gistools.dispersion.solver.harmonics import Harmonics
from gistools.dispersion.solver.plumes import Plumes
from gistools.dispersion.solver.sources import Sources

Kernels: TypeAlias = Plumes | Harmonics

# Row i is at the distance 4 m · sinh(0.02 i): even near the source, and geometric beyond.
_ROW_SCALE_M, _ROW_STEP = 4.0, 0.02
_PROBE_EVERY, _PROBE_BEARINGS = 12, 2880
_MOST_HELD = 2**24  # values; larger tables are folded again, class by class, where they are used
_BLUNTEST = 0.12  # radians; also the relative scale of changes with distance


@dataclass(frozen=True)
class Folds:
    """The kernel of each class, by row and bearing. The first bearing is repeated at the end."""

    families: list[Kernels]  # of each class
    widths: np.ndarray
    radii: np.ndarray
    bearings: int
    held: np.ndarray | None

    def of(self, number: int, rows: slice = slice(None)) -> np.ndarray:
        if self.held is not None:
            return self.held[number, rows]
        table = np.empty((len(self.radii[rows]), self.bearings + 1), np.float32)
        self.families[number].fold(self.widths[number], self.radii[rows], table)
        return table

    def within(self, radius_m: float) -> np.ndarray:
        """Every class's kernel, at least as far as this."""
        if self.held is not None:
            return self.held
        rows = slice(row_at(radius_m) + 3)
        return np.array([self.of(number, rows) for number in range(len(self.widths))])


@dataclass(frozen=True)
class KernelTables:
    """Kernels in s/m³, and how each segment is made of them."""

    folds: Folds
    mix: sparse.csc_array  # segments × classes
    probe_radii: np.ndarray
    probe_sharpness: np.ndarray

    @property
    def widths(self) -> np.ndarray:
        return self.folds.widths

    @cached_property
    def by_segment(self) -> sparse.csr_array:
        return self.mix.tocsr()

    def sharpness(self, low_m: float, high_m: float) -> float:
        """The smallest angle, in radians, over which a kernel changes between two distances."""
        first, last = np.searchsorted(self.probe_radii, [low_m, high_m])
        return float(self.probe_sharpness[max(first - 1, 0) : last + 1].min())


def row_radii(count: int) -> np.ndarray:
    return _ROW_SCALE_M * np.sinh(np.arange(count) * _ROW_STEP)


def row_at(radius_m: float) -> int:
    return int(math.asinh(radius_m / _ROW_SCALE_M) / _ROW_STEP)


def families(
    sources: Sources, classes: list[Release], z: float, reach_m: float
) -> list[tuple[Kernels, list[int]]]:
    """The classes that differ only in their width, with the kernels that they share."""
    layered = sources.climate.model == "boundary_layer"
    members: dict[tuple, list[int]] = {}
    for index, (width, height, gas) in enumerate(classes):
        key = (height, gas, z, reach_m, *([wake(width)] if layered else []))
        members.setdefault(key, []).append(index)
    kind = Harmonics if layered else Plumes
    return [(kind(sources, *key), members[key]) for key in sorted(members)]


def tabulate(sources: Sources, z: float, reach_m: float) -> KernelTables:
    """The sources' kernels at the height ``z``, out to ``reach_m``."""
    classes, mix = source_classes(sources, z)
    weather = sources.climate, sources.compass, sources.steady, sources.exits is None
    folds, *probed = reused_for(
        (_kernels, weather, classes, z, row_at(reach_m)),
        lambda: _kernels(sources, classes, z, reach_m),
    )
    return KernelTables(folds, mix, *probed)


def _kernels(
    sources: Sources, classes: list[Release], z: float, reach_m: float
) -> tuple[Folds, np.ndarray, np.ndarray]:
    widths = np.array([release.width for release in classes])
    radii = row_radii(row_at(reach_m) + 3)
    kin = families(sources, classes, z, radii[-1])
    probe_radii = radii[_PROBE_EVERY::_PROBE_EVERY].copy()  # a view would compile the loops anew

    def probe(family: int) -> np.ndarray:
        """The narrowest source has the narrowest plume."""
        table = np.empty((len(probe_radii), _PROBE_BEARINGS + 1), np.float32)
        kin[family][0].fold(widths.min(), probe_radii, table)
        return _sharpness(table)

    extremes = {0, len(kin) - 1} if sources.exits is None else range(len(kin))
    sharpness = np.min(list(threaded(probe, extremes)), 0)
    # Across the road itself the plume starts abruptly, which no finer table would mend.
    sharpness[probe_radii < 3 * widths.min() + 5] = _BLUNTEST
    bearings = 720 * 2 ** int(np.clip(np.ceil(np.log2(0.06 / sharpness.min())), 0, 3))
    family = {index: kernels for kernels, own in kin for index in own}
    folds = Folds([family[index] for index in range(len(classes))], widths, radii, bearings, None)
    if len(classes) * len(radii) * bearings > _MOST_HELD:
        list(threaded(lambda each: folds.of(each[1][0], slice(1)), kin))
        return folds, probe_radii, sharpness
    values = np.empty((len(classes), len(radii), bearings + 1), np.float32)

    def fill(index: int) -> None:
        family[index].fold(widths[index], radii, values[index])

    # A family's first class may prepare what the others use.
    list(threaded(fill, [own[0] for _, own in kin]))
    list(threaded(fill, [index for _, own in kin for index in own[1:]]))
    return Folds([], widths, radii, bearings, values), probe_radii, sharpness


def _sharpness(table: np.ndarray) -> np.ndarray:
    """For each row, the angle over which the kernel bends by its own size, above a floor of 1%."""
    values = table[:, :-1].astype(float)
    bend = abs(np.roll(values, 2, 1) - 2 * values + np.roll(values, -2, 1))
    size = values + 0.01 * values.max(axis=1, keepdims=True) + 1e-25
    curvature = (bend / size).max(axis=1) / (4 * np.pi / values.shape[1]) ** 2
    return np.maximum(curvature, _BLUNTEST**-2) ** -0.5


@compiled
def _turn(east: float, north: float) -> float:
    """The bearing from 0 to 1, within about 1e-5 radians, far more quickly than by atan2.

    The polynomial is in Abramowitz and Stegun's Handbook of Mathematical Functions, section 4.4.
    """
    x, y = abs(east), abs(north)
    slope = min(x, y) / max(x, y, 1e-300)
    s = slope * slope
    angle = slope * (0.999866 + s * (-0.3302995 + s * (0.180141 + s * (-0.085133 + s * 0.0208351))))
    turn = angle * (0.5 / math.pi)
    turn = 0.25 - turn if y > x else turn
    turn = 0.5 - turn if east < 0 else turn
    return 1 - turn if north < 0 else turn


@compiled
def polar_position(east: float, north: float, bearings: int) -> tuple[float, float]:
    """The fractional row and column of an offset from the source."""
    column = _turn(east, north) * bearings
    squared = (east * east + north * north) * (1 / _ROW_SCALE_M**2)
    row = math.log(math.sqrt(squared) + math.sqrt(squared + 1)) * (1 / _ROW_STEP)
    return row, min(column, bearings - 1e-3)


@compiled
def look_up(table: np.ndarray, row: float, column: float) -> float:
    """Bilinear interpolation."""
    i, j = np.uint32(row), np.uint32(column)
    below, right, one = row - i, column - j, np.uint32(1)
    near = table[i, j] + right * (table[i, j + one] - table[i, j])
    far = table[i + one, j] + right * (table[i + one, j + one] - table[i + one, j])
    return near + below * (far - near)
