"""Sources, weather and grids that the dispersion tests share."""

import numpy as np
import shapely
from support import CRS, frame, rose

from gistools import Grid

MIXED_WEATHER = rose(
    [350, 200, 110, 0, 0],
    [3, 1.5, 2, 0.5, 1],
    frequency=[4, 3, 1, 1, 1],
    period=["day", "day", "night", "day", "night"],
)


def sources(shapes, nox_kg_day=10.0, width_m=15.0, release_height_m=1.0):
    return frame(shapes, nox_kg_day=nox_kg_day, width_m=width_m, release_height_m=release_height_m)


def random_roads(count, extent, seed):
    rng = np.random.default_rng(seed)
    start = rng.uniform(-0.1, 1, (count, 2)) * extent
    stop = start + rng.uniform(-0.2, 0.2, (count, 2)) * extent
    lines = list(shapely.linestrings(np.stack([start, stop], axis=1)))
    return sources(lines, *rng.uniform([1, 4, 0], [50, 35, 12], (count, 3)).T)


def square(cells, cell_m):
    return Grid((0, 0, cells * cell_m, cells * cell_m), cell_m=cell_m, crs=CRS)
