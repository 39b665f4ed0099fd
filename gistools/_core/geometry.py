"""Checks and repairs geometry, and takes it apart into arrays."""

from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.problems import InputError, counted_rows, warn
from gistools._core.reuse import reused

KINDS = ("points", "lines", "polygons")
_SHARED_FROM_ROWS = 20_000
_COLLECTION = shapely.GeometryType.GEOMETRYCOLLECTION


class Segments(NamedTuple):
    """Straight pieces of lines. A point is a segment of no length."""

    ends: np.ndarray  # (n, 4): x0, y0, x1, y1
    owner: np.ndarray  # position of the geometry that each belongs to

    @property
    def length(self) -> np.ndarray:
        return np.hypot(self.ends[:, 2] - self.ends[:, 0], self.ends[:, 3] - self.ends[:, 1])

    def shares(self) -> np.ndarray:
        """Each segment's share of its geometry: by length, or equal where there is no length."""
        length = self.length
        weight = np.where(np.bincount(self.owner, length)[self.owner] > 0, length, 1.0)
        return weight / np.bincount(self.owner, weight)[self.owner]


def shapes_of(frame: gpd.GeoDataFrame | gpd.GeoSeries) -> np.ndarray:
    return np.asarray(frame.geometry.array)


def sharing(frame: Any, other: object) -> Any:
    """The layer, with another's shapes and columns where they are equal, which saves memory."""
    if not (isinstance(frame, gpd.GeoDataFrame) and isinstance(other, gpd.GeoDataFrame)):
        return frame
    if None in (frame.active_geometry_name, other.active_geometry_name) or len(frame) != len(other):
        return frame
    theirs = shapes_of(other)
    same = shapely.equals_identical(shapes_of(frame), theirs)
    frame.geometry.array[same] = theirs[same]
    if len(frame) < _SHARED_FROM_ROWS or not frame.columns.is_unique:
        return frame
    shapes = frame.active_geometry_name
    columns = {  # a column's copy lets go of the block that holds it with the others
        name: other[name] if name != shapes and own.equals(other.get(name)) else own.copy()
        for name, own in frame.items()
    }
    if same.all() and frame.crs == other.crs and frame.index.equals(other.index):
        columns[shapes] = other.geometry
    shared = gpd.GeoDataFrame(columns, geometry=shapes, copy=False)
    shared.attrs = frame.attrs
    return shared


def is_void(shapes: np.ndarray) -> np.ndarray:
    return shapely.is_missing(shapes) | shapely.is_empty(shapes)


def single_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The non-empty single parts of geometries, and the position of each one's geometry."""
    parts, owner = shapes, np.arange(len(shapes))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, index = shapely.get_parts(parts, return_index=True)
        owner = owner[index]
    keep = ~is_void(parts)
    return parts[keep], owner[keep]


def vertex_pairs(
    shapes: np.ndarray, *, include_z: bool = False
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The start and end of every segment of lines, rings or points, and its owner."""
    parts, owner = single_parts(shapes)
    xyz, part = shapely.get_coordinates(parts, include_z=include_z, return_index=True)
    start = np.flatnonzero(part[1:] == part[:-1])
    lone = np.flatnonzero(np.bincount(part, minlength=len(parts))[part] == 1)
    first, second = np.r_[start, lone], np.r_[start + 1, lone]
    return xyz[first], xyz[second], owner[part[first]]


def segments(shapes: np.ndarray) -> Segments:
    start, end, owner = vertex_pairs(shapes)
    return Segments(np.hstack([start, end]), owner)


def checked_geometry(frame: pd.DataFrame, kind: str | None, source: str) -> gpd.GeoDataFrame:
    """The frame with valid geometry of one kind. Repairs and empty rows are reported."""
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name is None:
        raise InputError(
            f"has no geometry, but {kind or 'shapes'} are needed. Use a vector file, or a table "
            "with a WKT column, coordinates or mesh codes."
        )
    if (crs := frame.crs) is None:
        raise InputError('has no coordinate system. Give it one, as in crs = "EPSG:4612".')
    shapes = shapes_of(frame).copy()
    dimension = shapely.get_dimensions(shapes)
    allowed = [KINDS.index(name) for name in kind.split(" or ")] if kind else [0, 1, 2]
    valid = None
    if 2 in allowed and (dimension == 2).all():
        valid, sound = reused(_examined, shapes)
        if sound:
            return frame.copy(deep=False)
    void = is_void(shapes)
    wanted = max({*allowed} & {*dimension[~void].tolist()}, default=allowed[0])

    def places(mask: np.ndarray) -> str:
        return counted_rows(frame.index, mask, "feature")

    if len(frame) and void.all():
        raise InputError("has no geometry in any row. Export the layer again with its shapes.")
    if (wrong := ~void & (dimension != wanted)).any():
        raise InputError(
            f"must hold {KINDS[wanted]}, but has {KINDS[dimension[wrong][0]]} in {places(wrong)}. "
            "Use another layer, or remove those features."
        )
    if (endless := ~void & ~np.isfinite(shapely.bounds(shapes)).all(axis=1)).any():
        raise InputError(f"has coordinates that are not finite in {places(endless)}. Redraw them.")
    changed = ~void & (shapely.get_type_id(shapes) == _COLLECTION)
    for index in np.flatnonzero(changed):
        parts, _ = single_parts(shapes[index : index + 1])
        build = (shapely.multipoints, shapely.multilinestrings, shapely.multipolygons)[wanted]
        shapes[index] = build(parts[shapely.get_dimensions(parts) == wanted])
    if wanted == 2 and (valid is None or changed.any()):
        valid = shapely.is_valid(shapes)
    if valid is not None and (invalid := ~void & ~valid).any():
        shapes[invalid], changed[invalid] = repaired(shapes[invalid]), True
        warn("core.repaired_polygons", source=source, rows=places(invalid))
    void[changed] = is_void(shapes[changed])
    if void.any():
        warn("core.no_shape", source=source, rows=places(void))
    frame = frame.copy(deep=False)
    if changed.any():
        frame[frame.active_geometry_name] = gpd.array.from_shapely(shapes, crs=crs)
    return frame


def _examined(polygons: np.ndarray) -> tuple[np.ndarray, bool]:
    """Which are valid, and so finite; and whether nothing at all is wrong with them."""
    valid = shapely.is_valid(polygons)
    odd = shapely.is_empty(polygons) | (shapely.get_type_id(polygons) == _COLLECTION)
    return valid, bool(valid.all() and not odd.any())


def repaired(polygons: np.ndarray) -> np.ndarray:
    """Valid polygons that keep both halves of a bow tie and the overlap of two parts."""
    return shapely.make_valid(polygons, method="structure", keep_collapsed=False)


def made_valid(polygons: np.ndarray) -> np.ndarray:
    """A copy in which only the invalid ones are `repaired`, which is far quicker."""
    polygons, invalid = polygons.copy(), ~shapely.is_valid(polygons)
    polygons[invalid] = repaired(polygons[invalid])
    return polygons
