"""Finds the lines that run side by side, such as two carriageways or two drawings of one road."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from gistools._core.arithmetic import ratio
from gistools._core.geometry import segments

_STEP_M = 10
PARALLEL = np.cos(np.radians(30))


class Stations(NamedTuple):
    """Places along lines, each of which stands for a short stretch."""

    xy: np.ndarray
    heading: np.ndarray  # unit vectors
    length: np.ndarray
    line: np.ndarray  # the position of each one's line


def only(shapes: np.ndarray, keep: np.ndarray) -> np.ndarray:
    """With None for the other shapes, so that positions stay."""
    kept = shapes.copy()
    kept[~keep] = None
    return kept


def stations(lines: np.ndarray, step_m: float = _STEP_M) -> Stations:
    pieces = segments(shapely.segmentize(lines, step_m))
    real = pieces.length > 0
    start, end, length = pieces.ends[real, :2], pieces.ends[real, 2:], pieces.length[real]
    return Stations((start + end) / 2, (end - start) / length[:, None], length, pieces.owner[real])


def abreast(at: Stations, lines: np.ndarray, reach_m: float) -> pd.DataFrame:
    """The lines that pass each station within ``reach_m`` to either side, and parallel to it.

    A row has the positions of a ``station`` and a ``line``, the ``distance`` between them, and
    whether the line is drawn ``onward``, the way that the station heads.
    """
    others = stations(lines, max(reach_m, _STEP_M))
    half = others.heading * others.length[:, None] / 2
    across = at.heading[:, ::-1] * [-1, 1]
    tree = shapely.STRtree(_sticks(others.xy, half))
    station, piece = tree.query(_sticks(at.xy, across * reach_m))
    cosine = (at.heading[station] * others.heading[piece]).sum(axis=1)
    station, piece, cosine = (each[abs(cosine) >= PARALLEL] for each in (station, piece, cosine))
    gap = others.xy[piece] - at.xy[station]
    along = -(gap * at.heading[station]).sum(axis=1) / cosine  # from the piece's middle
    distance = abs(((gap + along[:, None] * others.heading[piece]) * across[station]).sum(axis=1))
    found = {"station": station, "line": others.line[piece], "distance": distance}
    pairs = pd.DataFrame(found | {"onward": cosine > 0})
    pairs = pairs[(abs(along) <= others.length[piece] / 2 + 1e-9) & (distance <= reach_m)]
    return pairs.sort_values("distance", kind="stable").drop_duplicates(["station", "line"])


def _sticks(middle: np.ndarray, half: np.ndarray) -> np.ndarray:
    return shapely.linestrings(np.stack([middle - half, middle + half], axis=1))


def share_of_lines(at: Stations, which: np.ndarray | pd.Series, count: int) -> np.ndarray:
    """The share of each line's length for which the stations at the positions ``which`` stand."""
    which = np.unique(which).astype(int)
    whole = np.bincount(at.line, at.length, count)
    return ratio(np.bincount(at.line[which], at.length[which], count), whole)
