"""The kernels of the road and Pasquill-Gifford models: a few shapes, turned to each wind."""

import math
from typing import NamedTuple

import numpy as np

from gistools._core.libraries import fft
from gistools._core.threads import compiled
from gistools.dispersion.physics.gaussian import REACH_SIGMAS, grown, plume, puff
from gistools.dispersion.physics.plume_rise import Exit
from gistools.dispersion.physics.power_laws import spreads
from gistools.dispersion.solver.classes import HEIGHT_AXIS, interpolation
from gistools.dispersion.solver.sources import Sources


class Term(NamedTuple):
    """The conditions that share the shape of a plume or a puff."""

    shape: np.ndarray  # a plume's power laws, or a puff's α and γ
    height: float
    rows: np.ndarray
    factor: np.ndarray  # what each of those conditions multiplies the shape by


class Plumes:
    """The kernels at the height ``z`` of all the sources that release alike."""

    def __init__(self, sources: Sources, height: float, gas: Exit, z: float, reach: float) -> None:
        climate = sources.climate
        self.z, self.sector, self.road_model = z, climate._sector, climate.model == "road"
        self.towards, self.shares = sources.towards, sources.time_shares
        self.plumes: list[Term] = []
        self.puffs: list[Term] = []
        heights, speed = climate._heights(height, gas), climate._wind_at(height)
        for shape, rows in climate._shapes(speed):
            windy = shape.ndim == 2
            levels, index, weight = interpolation(heights[rows], (z, z), *HEIGHT_AXIS)
            for number, level in enumerate(levels):
                row, slot = np.nonzero(index == number)
                factor = weight[row, slot] / (speed[rows[row]] if windy else 1)
                if len(row):
                    (self.plumes if windy else self.puffs).append(
                        Term(shape, level, rows[row], factor)
                    )
        self.reach = reach

    def narrowest(self) -> float:
        """The least σy of any plume over its distance."""
        return min([grown(self.reach, p.shape)[0] / self.reach for p in self.plumes], default=0.2)

    def weights(self, term: Term) -> np.ndarray:
        return self.shares[term.rows] * term.factor

    def fold(self, width: float, radii: np.ndarray, table: np.ndarray) -> None:
        """Fill ``table``: around each circle, each plume convolved with the wind's weights."""
        bearings = table.shape[1] - 1
        table[:] = 0
        for term in self.puffs:
            table += self.weights(term).sum() * self._calm(term, width, radii)[:, None]
        winds = [
            fft.rfft(bearing_weights(self.towards[p.rows], self.weights(p), self.sector, bearings))
            for p in self.plumes
        ]
        for start in range(0, len(radii) if winds else 0, 32):  # blocks that stay in the cache
            rows = slice(start, start + 32)
            spectrum = sum(
                self._spectrum(term, width, radii[rows], bearings) * wind.astype("c8")
                for term, wind in zip(self.plumes, winds, strict=True)
            )
            circles = fft.irfft(spectrum, overwrite_x=True)
            circles[circles < 1e-6 * circles.max(axis=1, keepdims=True)] = 0  # round-off
            table[rows, :-1] += circles
        table[:, -1] = table[:, 0]

    def gather(self, width: float, radii: np.ndarray, seen: np.ndarray) -> np.ndarray:
        """What ``hours`` needs, from the emissions' spectra on circles round the receptors."""
        bearings = 2 * (seen.shape[2] - 1)
        found = np.zeros((len(self.plumes) + len(self.puffs), *seen.shape[1:]), seen.dtype)
        for spectra, term in zip(found, self.plumes, strict=False):
            shape = self._spectrum(term, width, radii, bearings).real
            spectra[:] = np.einsum("rn,rpn->pn", shape.repeat(2, axis=1), seen.view("f4")).view(
                "c8"
            )
        for spectra, term in zip(found[len(self.plumes) :], self.puffs, strict=True):
            spectra[:, 0] = self._calm(term, width, radii) @ seen[:, :, 0].real
        return found

    def hours(self, gathered: np.ndarray) -> np.ndarray:
        """Concentrations by condition and receptor."""
        bearings = 2 * (gathered.shape[2] - 1)
        total = np.zeros((len(self.towards), gathered.shape[1]), np.float32)
        sector = fft.rfft(bearing_weights(np.zeros(1), np.ones(1), self.sector, bearings))
        for spectra, term in zip(gathered, self.plumes, strict=False):
            by_wind = fft.irfft(spectra * sector).T
            by_wind[by_wind < 1e-6 * by_wind.max(axis=0)] = 0  # round-off
            below, part = _between_bearings(self.towards[term.rows], bearings)
            total[term.rows] += (term.factor * (1 - part))[:, None] * by_wind[below]
            total[term.rows] += (term.factor * part)[:, None] * by_wind[(below + 1) % bearings]
        for spectra, term in zip(gathered[len(self.plumes) :], self.puffs, strict=True):
            total[term.rows] += np.outer(term.factor, spectra[:, 0].real)
        return total

    def _calm(self, term: Term, width: float, radii: np.ndarray) -> np.ndarray:
        return _puffs(radii, self.z, term.height, width, *term.shape)

    def _spectrum(self, term: Term, width: float, radii: np.ndarray, bearings: int) -> np.ndarray:
        source = (term.height, width, term.shape, self.road_model)
        return fft.rfft(_profiles(radii, self.z, *source, bearings))


def _between_bearings(towards: np.ndarray, bearings: int) -> tuple[np.ndarray, np.ndarray]:
    position = np.round(towards * bearings / (2 * np.pi), 9) % bearings
    return position.astype(int), position % 1


def bearing_weights(
    towards: np.ndarray, weight: np.ndarray, sector: float, bearings: int
) -> np.ndarray:
    """The weight of the wind that blows towards each of evenly spaced bearings."""
    below, part = _between_bearings(towards, bearings)
    weights = np.bincount(below, weight * (1 - part), bearings)
    weights += np.bincount((below + 1) % bearings, weight * part, bearings)
    half = sector / 2 * bearings / (2 * np.pi)
    if half <= 0.5:
        return weights
    reach = math.ceil(half)
    box = np.clip(half + 0.5 - abs(np.arange(-reach, reach + 1)), 0, 1)
    return np.convolve(np.pad(weights, reach, "wrap"), box / box.sum(), "valid")


@compiled
def _puffs(
    radii: np.ndarray, z: float, height: float, width: float, alpha: float, gamma: float
) -> np.ndarray:
    values = np.empty(len(radii))
    for row, radius in enumerate(radii):
        values[row] = puff(radius, z, height, width, alpha, gamma)
    return values


@compiled
def _profiles(
    radii: np.ndarray,
    z: float,
    height: float,
    width: float,
    laws: np.ndarray,
    road_model: bool,
    bearings: int,
) -> np.ndarray:
    """A plume that blows towards bearing 0, around circles."""
    profiles = np.zeros((len(radii), bearings), np.float32)
    quarter = bearings // 4
    cosines, sines = np.empty(quarter + 1), np.empty(quarter + 1)
    for off in range(quarter + 1):  # which compiles far sooner than NumPy's own functions
        angle = off * (2 * math.pi / bearings)
        cosines[off], sines[off] = math.cos(angle), math.sin(angle)
    for row, radius in enumerate(radii):
        for off in range(quarter + 1):
            sigma_y, sigma_z = spreads(radius * cosines[off], width, width / 2, laws, road_model)
            if radius * sines[off] > REACH_SIGMAS * sigma_y:
                break
            value = plume(radius * sines[off], z, height, sigma_y, sigma_z)
            if value > 1e-25:
                # Nothing reaches upwind, so the plume ends in a step at the quarter turn.
                profiles[row, off] = profiles[row, -off] = value / 2 if off == quarter else value
    return profiles
