"""OSPM over a climate: hour by hour, or over a few classes of wind speed and traffic."""

import math
from typing import NamedTuple

import numpy as np

from gistools._core.libraries import fft
from gistools._core.problems import assume
from gistools._core.threads import compiled
from gistools.dispersion.canyons.ospm import at_walls, flow_in, traffic_turbulence, wind_ratio
from gistools.dispersion.solver.sources import Sources

ROOF_WIND_SHARE = 0.82  # of the wind at the mast, in OSPM
_LEAST_ROOF_WIND_M_S = 0.5  # assumed: an anemometer's calm is not still air
_BEARINGS = 360


class Winds(NamedTuple):
    """A row for each hour or class."""

    roof_wind: np.ndarray
    traffic: np.ndarray  # over the day's mean
    weight: np.ndarray  # the share of the emission
    cumulative: np.ndarray  # the share that blows towards less than each degree, over two turns


def winds_of(sources: Sources, classes: tuple[int, int] | None) -> Winds:
    """``classes`` is the most classes of speed and of traffic. None keeps every row."""
    assume("air.roof_wind", share=ROOF_WIND_SHARE)
    rows = sources.climate._conditions
    measured = ROOF_WIND_SHARE * rows["speed_m_s"].to_numpy(float)
    speed = np.maximum(measured, _LEAST_ROOF_WIND_M_S)
    weight = sources.time_shares
    traffic = weight / rows["frequency"].to_numpy(float)
    state, counts = np.arange(len(rows)), np.ones(len(rows))
    if classes is not None:
        key = _classes(np.log(speed), classes[0]) * classes[1] + _classes(traffic**0.5, classes[1])
        state, counts = np.unique(key, return_inverse=True)[1], weight + 1e-30
    total = np.bincount(state, counts)
    speed, traffic = (np.bincount(state, counts * each) / total for each in (speed, traffic))

    towards = sources.towards
    aimed = np.isfinite(towards) & (measured > 0)
    position = np.degrees(towards[aimed]) - 0.5
    rose = np.zeros((len(total), _BEARINGS))
    for offset, part in enumerate([1 - position % 1, position % 1]):
        bearing = (np.floor(position).astype(int) + offset) % _BEARINGS
        np.add.at(rose, (state[aimed], bearing), counts[aimed] * part)
    rose += (total - rose.sum(axis=1))[:, None] / _BEARINGS
    # The direction wanders within the hour, and the more so in light wind.
    half = np.maximum(0.5 / np.minimum(speed, 1), sources.climate._sector / 2)
    away = np.minimum(np.arange(_BEARINGS), _BEARINGS - np.arange(_BEARINGS))
    box = np.clip(np.degrees(half)[:, None] + 0.5 - away, 0, 1)
    rose = fft.irfft(fft.rfft(rose) * fft.rfft(box)) / (total * box.sum(axis=1))[:, None]
    cumulative = np.cumsum(np.pad(np.tile(rose, 2), ((0, 0), (1, 1))), axis=1)
    return Winds(speed, traffic, np.bincount(state, weight), cumulative)


def _classes(values: np.ndarray, most: int) -> np.ndarray:
    distinct, own = np.unique(values, return_inverse=True)
    if len(distinct) <= most:
        return own
    low, high = np.quantile(values, [0.01, 0.99])
    return np.searchsorted(np.linspace(low, high, most + 1)[1:-1], values)


@compiled
def wall_values(
    streets: np.ndarray,
    ends: np.ndarray,
    swept: np.ndarray,
    winds: Winds,
    angles: int,
    each_row: bool,
) -> np.ndarray:
    """Streets × places × rows of the winds (or their sum) × the left and the right wall, in s/m².

    A street is its bearing in degrees, its width, and its left and right heights. ``ends`` has,
    for each place in it, the distances to the canyon's ends behind and ahead. ``angles`` is the
    number of directions in a quarter turn.
    """
    values = np.zeros((len(streets), ends.shape[1], len(winds.weight) if each_row else 1, 2))
    step = 90 / angles
    angle = np.radians((np.arange(angles) + 0.5) * step)
    sine, cosine = np.sin(angle), np.cos(angle)
    below = np.empty(4 * angles + 1)
    roof_wind, traffic, weight, cumulative = winds
    for street in range(len(streets)):
        bearing, width = streets[street, 0] % 360, streets[street, 1]
        height = (streets[street, 2] + streets[street, 3]) / 2
        ratio = wind_ratio(height)
        for row in range(len(weight)):
            roof, scale = roof_wind[row], traffic[row] if each_row else weight[row]
            stirring = traffic_turbulence(swept[street] * traffic[row], width)
            out = row if each_row else 0
            for edge in range(len(below)):
                at = bearing + edge * step
                whole = int(at)
                rise = cumulative[row, whole + 1] - cumulative[row, whole]
                below[edge] = cumulative[row, whole] + (at - whole) * rise
            for lee in range(2):  # the side that the wind comes over
                shape = (width, height, streets[street, 2 + lee], roof, roof * ratio)
                for n in range(angles):
                    forwards = n if lee else 4 * angles - 1 - n
                    backwards = 2 * angles - 1 - n if lee else 2 * angles + n
                    flow = flow_in(*shape, sine[n], angle[n], stirring)
                    long = (math.nan, math.nan)
                    for end, sector in enumerate((forwards, backwards)):
                        share = (below[sector + 1] - below[sector]) * scale
                        for place in range(ends.shape[1] if share > 1e-9 else 0):
                            length = ends[street, place, end]
                            if length * sine[n] < width * cosine[n]:
                                pair = at_walls(flow, length / cosine[n])
                            else:
                                if math.isnan(long[0]):
                                    long = at_walls(flow, math.inf)
                                pair = long
                            values[street, place, out, lee] += share * pair[0]
                            values[street, place, out, 1 - lee] += share * pair[1]
    return values
