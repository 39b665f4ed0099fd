"""Cuts polygons by other polygons."""

import numpy as np
import shapely

from gistools._core.geometry import is_void, single_parts
from gistools._core.threads import threaded

_CHUNK = 1000


def cut_by(
    shapes: np.ndarray, zones: np.ndarray, sliver_m: float = 1e-6
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The position of the shape, that of the zone, and the polygon of every overlap.

    A piece thinner than ``sliver_m`` is a mismatch along a shared edge, and is left out.
    """
    zones = shapely.force_2d(zones)  # a copy, to prepare
    shapes = shapely.force_2d(shapes) if shapely.has_z(shapes).any() else shapes
    shapely.prepare(zones)
    zone, shape = shapely.STRtree(shapes).query(zones, predicate="intersects")
    pieces = shapes[shape]
    partial = np.flatnonzero(~shapely.covers(zones[zone], pieces))

    def overlap(pairs: np.ndarray) -> np.ndarray:
        return shapely.intersection(pieces[pairs], zones[zone[pairs]])

    chunks = np.array_split(partial, len(partial) // _CHUNK + 1)
    pieces[partial] = np.concatenate(list(threaded(overlap, chunks)))
    for index in np.flatnonzero(
        shapely.get_type_id(pieces) == shapely.GeometryType.GEOMETRYCOLLECTION
    ):
        pieces[index] = areal(pieces[index])
    real = ~is_void(pieces) & (2 * shapely.area(pieces) > sliver_m * shapely.length(pieces))
    return shape[real], zone[real], pieces[real]


def areal(shape: shapely.Geometry) -> shapely.Geometry:
    """Without the lines and points that a shared edge leaves."""
    parts, _ = single_parts(np.array([shape]))
    return shapely.MultiPolygon(list(parts[shapely.get_dimensions(parts) == 2]))
