"""Sources as arrays."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import geopandas as gpd
import numpy as np

from gistools._geometry import segments, shapes_of


@dataclass(frozen=True)
class Sources:
    """The segments of lines and points, measured from an origin near the study area."""

    ends: np.ndarray  # segments × (x0, y0, x1, y1)
    owner: np.ndarray  # each segment's source
    share: np.ndarray  # of its source's emission
    widths: np.ndarray  # by source
    heights: np.ndarray  # by source

    @classmethod
    def of(cls, frame: gpd.GeoDataFrame, origin: np.ndarray) -> Self:
        pieces = segments(shapes_of(frame))
        return cls(
            pieces.ends - np.tile(origin, 2),
            pieces.owner,
            pieces.shares(),
            frame["width_m"].to_numpy(float),
            frame["release_height_m"].to_numpy(float),
        )

    @cached_property
    def boxes(self) -> np.ndarray:
        """Four rows: each segment's xmin, ymin, xmax and ymax."""
        first, last = self.ends[:, :2].T, self.ends[:, 2:].T
        return np.ascontiguousarray(np.r_[np.minimum(first, last), np.maximum(first, last)])

    def offsets_to(self, bounds: np.ndarray) -> np.ndarray:
        """The bounds of the offsets from any source to any point within ``bounds``."""
        return bounds - np.r_[self.boxes[2:].max(axis=1), self.boxes[:2].min(axis=1)]


def farthest(offsets: np.ndarray) -> float:
    return float(np.hypot(*np.maximum(abs(offsets[:2]), abs(offsets[2:]))))
