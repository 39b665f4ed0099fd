"""The outer part of the near field as a few stamps.

Two cells away from a source, a cell's mean is nearly a quartic in the source's place within its own
cell, and a few cells away it is nearly a quadratic. So the emissions in each cell are reduced to
their moments, and each moment is stamped on the cells around.
"""

import math
from collections.abc import Callable

import numpy as np

from gistools._core.threads import compiled

MOMENTS, _QUADRATIC = 15, 6
_TOLERANCE, _FLOOR = 0.006, 1e-5  # of the kernel in that cell, and of its peak
_PLACES = 6  # along a cell's side, for the fit


@compiled
def moments_at(u: float, v: float) -> tuple[float, ...]:
    """For a place within a cell, from -0.5 to 0.5 both ways. The lower degrees come first."""
    uu, uv, vv = u * u, u * v, v * v
    return (
        *(1.0, u, v, uu, uv, vv),
        *(uu * u, uu * v, vv * u, vv * v),
        *(uu * uu, uu * uv, uu * vv, uv * vv, vv * vv),
    )


def fitted(
    integrals: Callable[[np.ndarray], np.ndarray], whole: np.ndarray
) -> tuple[list[np.ndarray], int]:
    """Sets of stamps for ever nearer rings, and how many cells from the source none of them fits.

    ``integrals`` gives the cells round a source, for each pair of some places in the middle one.
    ``whole`` is their size with the outer bands included.
    """
    nodes, gauss = np.polynomial.legendre.leggauss(_PLACES)
    basis = np.array([moments_at(u, v) for v in nodes / 2 for u in nodes / 2])
    exact = integrals(nodes / 2).reshape(len(basis), -1)
    # These weights make the error's mean over the cell vanish.
    weights = np.sqrt(np.outer(gauss, gauss)).reshape(-1, 1)
    middle = outer = len(whole) // 2
    ring, sets = abs(np.indices(whole.shape) - middle).max(axis=0), []
    for count in (_QUADRATIC, MOMENTS):
        stamps = np.linalg.pinv(basis[:, :count] * weights) @ (exact * weights)
        error = abs(basis[:, :count] @ stamps - exact).max(axis=0).reshape(whole.shape)
        inner = int(ring[error > _TOLERANCE * whole + _FLOOR * exact.max()].max(initial=0))
        if inner < outer:
            own = slice(middle - outer, middle + outer + 1)
            stamps = stamps.reshape(count, *whole.shape) * (ring > inner)
            sets.append(stamps[:, own, own].reshape(count, -1))
            outer = inner
    return sets, outer


@compiled
def stamp(
    slots: np.ndarray, moments: np.ndarray, stamps: np.ndarray, cells: np.ndarray, backward: bool
) -> None:
    """Add the moments' stamps to ``cells``; or, backward, add to the moments sums over ``cells``.

    ``slots`` has each cell's row of ``moments``, or 0, with a margin of half a stamp or more.
    Each row of ``stamps`` is a square, flattened.
    """
    count, side = len(stamps), int(math.sqrt(stamps.shape[1]))
    patch = np.zeros(side * side, stamps.dtype)
    factors, shift = np.zeros(count, stamps.dtype), (len(slots) - len(cells) + side - 1) // 2
    for y in range(slots.shape[0]):
        for x in range(slots.shape[1]):
            slot = slots[y, x]
            if not slot:
                continue
            bottom, left = y - shift, x - shift
            first, last = max(-left, 0), min(side, cells.shape[1] - left)
            for n in range(len(patch)):
                patch[n] = 0
            # One long loop over the patch is far quicker than a short one for each of its rows.
            for k in range(0, 0 if backward else count, 3):
                for n in range(k, k + 3):
                    factors[n] = moments[slot, n]
                a, b, c = factors[k], factors[k + 1], factors[k + 2]
                for n in range(len(patch)):
                    patch[n] += a * stamps[k, n] + b * stamps[k + 1, n] + c * stamps[k + 2, n]
            for i in range(max(-bottom, 0), min(side, cells.shape[0] - bottom)):
                row, start = np.uint64(bottom + i), np.uint64(left + first)
                at, width = np.uint64(i * side + first), np.uint64(max(last - first, 0))
                if backward:
                    for j in range(width):
                        patch[at + j] = cells[row, start + j]
                else:
                    for j in range(width):
                        cells[row, start + j] += patch[at + j]
            for k in range(0, count if backward else 0, 3):
                one = two = three = 0.0
                for n in range(len(patch)):
                    one += patch[n] * stamps[k, n]
                    two += patch[n] * stamps[k + 1, n]
                    three += patch[n] * stamps[k + 2, n]
                moments[slot, k] += one
                moments[slot, k + 1] += two
                moments[slot, k + 2] += three
