"""The Gaussian plume and puff of one point source, as in chapter 7 of the Tokyo Bay NO₂ study.

Each gives the concentration for a unit emission rate, in s/m³.
"""

import math
from functools import cache

import numpy as np

from gistools._coefficients import published
from gistools._threads import compiled

INITIAL_SIGMA_Z_M = 1.5


@cache
def spread_laws(stability: str) -> np.ndarray:
    """The power laws of σy and σz: rows of from_m, γy, αy, γz, αz."""
    table = published("dispersion", "spreads").query("stability == @stability")
    wide = table.pivot(index="from_m", columns="axis", values=["gamma", "alpha"]).ffill()
    columns = [("gamma", "y"), ("alpha", "y"), ("gamma", "z"), ("alpha", "z")]
    return np.ascontiguousarray(np.column_stack([wide.index, wide[columns]]), float)


@compiled
def spreads(downwind: float, width: float, laws: np.ndarray) -> tuple[float, float]:
    """σy and σz in m (eqs. 7-3 and 7-4)."""
    distance = downwind - width / 2
    if distance <= 0:
        return width / 2, INITIAL_SIGMA_Z_M
    row = 0
    while row + 1 < len(laws) and distance >= laws[row + 1, 0]:
        row += 1
    logarithm = math.log(distance)
    grown_y = laws[row, 1] * math.exp(laws[row, 2] * logarithm)
    grown_z = laws[row, 3] * math.exp(laws[row, 4] * logarithm)
    return width / 2 + grown_y, INITIAL_SIGMA_Z_M + grown_z


@compiled
def plume(crosswind: float, z: float, height: float, sigma_y: float, sigma_z: float) -> float:
    """Eq. 7-1 for a wind of 1 m/s, downwind of the source."""
    across = (crosswind / sigma_y) ** 2
    direct = math.exp(-0.5 * (across + ((z - height) / sigma_z) ** 2))
    reflected = math.exp(-0.5 * (across + ((z + height) / sigma_z) ** 2))
    return (direct + reflected) / (2 * math.pi * sigma_y * sigma_z)


@compiled
def puff(radius: float, z: float, height: float, width: float, alpha: float, gamma: float) -> float:
    """Eqs. 7-2 and 7-5."""
    t0 = width / (2 * alpha)
    total = 0.0
    for rise in (z - height, z + height):
        spent = 0.5 * ((radius / alpha) ** 2 + (rise / gamma) ** 2)
        total += -math.expm1(-spent / t0**2) / (2 * spent) if spent > 0 else 0.5 / t0**2
    return total / ((2 * math.pi) ** 1.5 * alpha**2 * gamma)
