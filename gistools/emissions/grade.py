"""How each link is driven: its speed, and the grades that its traffic climbs and falls."""

from functools import cache
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import shapely

from gistools._core.arithmetic import ratio
from gistools._core.coefficients import published
from gistools._core.geometry import Segments, shapes_of, vertex_pairs

LIMIT_PCT = 4.0
# Every correction is linear between these grades, so a link's weights on them give it exactly.
NODES_PCT = np.arange(-6.0, 7, 2)


class Driving(NamedTuple):
    """``grades`` has a row for each link: the share of its vehicle-km at each of the nodes."""

    speed_kmh: np.ndarray
    expressway: np.ndarray
    grades: np.ndarray

    def correction(self, engine: str) -> np.ndarray:
        """The multiplier of NOx in table 6-6 of the Tokyo Bay NO₂ study."""
        bands = _bands(engine)
        _, uphill, downhill = bands[np.searchsorted(bands[:, 0], self.speed_kmh, "right") - 1].T
        climb, fall = (self.grades @ side.clip(0, LIMIT_PCT) for side in (NODES_PCT, -NODES_PCT))
        return 1 + uphill * climb - downhill * fall


@cache
def _bands(engine: str) -> np.ndarray:
    bands = published("emissions", "grade")
    return bands.loc[bands["engine"] == engine, ["from_kmh", "uphill", "downhill"]].to_numpy(float)


def at_nodes(grade_pct: np.ndarray) -> np.ndarray:
    return np.column_stack([np.interp(grade_pct, NODES_PCT, one) for one in np.eye(len(NODES_PCT))])


def link_grades(roads: gpd.GeoDataFrame, from_z: bool) -> tuple[np.ndarray, np.ndarray]:
    """``Driving.grades`` and the steepest grade: from ``grade_pct``, or else by segment from Z."""
    count = len(roads)
    given = roads["grade_pct"].to_numpy() if "grade_pct" in roads else np.full(count, np.nan)
    link = np.flatnonzero(np.isfinite(given))
    grade, weight = given[link], np.ones(len(link))
    shapes = shapes_of(roads)
    if from_z and (drawn := np.flatnonzero(np.isnan(given) & shapely.has_z(shapes))).size:
        start, end, owner = vertex_pairs(shapes[drawn], include_z=True)
        pieces = Segments(np.hstack([start[:, :2], end[:, :2]]), owner)
        rise, run = np.nan_to_num(end[:, 2] - start[:, 2]), pieces.length
        slope = ratio(100 * rise, run)
        link, grade = np.r_[link, drawn[owner]], np.r_[grade, slope]
        weight = np.r_[weight, pieces.shares()]
    steepest, drawn_way = np.zeros(count), np.zeros((count, len(NODES_PCT)))
    np.maximum.at(steepest, link, abs(grade))
    np.add.at(drawn_way, link, weight[:, None] * at_nodes(grade))
    drawn_way[:, len(NODES_PCT) // 2] += 1 - drawn_way.sum(axis=1)  # what has no grade is level
    forward = (1 + roads["oneway"].to_numpy(float)[:, None]) / 2  # the traffic that goes as drawn
    return forward * drawn_way + (1 - forward) * drawn_way[:, ::-1], steepest
