"""Checks that a study's bounds, layers and receptors are in the same part of the world."""

from collections.abc import Iterable, Mapping, Sequence

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Transformer

from gistools._core.crs import crs_name, to_lon_lat
from gistools._core.geometry import is_void, shapes_of
from gistools._core.problems import InputError, listing, warn
from gistools._core.validate import rows_named, source_of
from gistools.grid import Grid

_FAR_M = 100_000
_FAR_RECEPTOR_M = 10_000
_SPAN_DEG = 20


def check_together(frames: list[gpd.GeoDataFrame]) -> None:
    boxes = [shapely.box(*frame.total_bounds) for frame in frames]
    for frame, box in zip(frames[1:], boxes[1:], strict=True):
        if (gap := box.distance(boxes[0])) > _FAR_M:
            raise InputError(
                f"{source_of(frame, 'layer')}: does not overlap {source_of(frames[0], 'layer')}, "
                f"but lies {gap / 1000:,.0f} km from it. Check the coordinate system of each."
            )


def check_not_degrees(bounds: Sequence[float], crs: CRS, frame: gpd.GeoDataFrame) -> None:
    """Refuse bounds that, taken as degrees in either order, lie on the layer."""
    if max(map(abs, bounds)) > 360 or np.ptp(np.reshape(bounds, (2, 2)), axis=0).max() > _SPAN_DEG:
        return
    extent = to_lon_lat(crs).transform_bounds(*frame.total_bounds)
    for x0, y0, x1, y1 in (bounds, [bounds[n] for n in (1, 0, 3, 2)]):
        x0, x1 = (x - 360 * (x > 180) for x in (x0, x1))
        box = shapely.box(x0, y0, x1, y1)
        if max(abs(y0), abs(y1)) <= 90 and box.distance(shapely.box(*extent)) < 1:
            metres = Transformer.from_crs(4326, crs, always_xy=True).transform_bounds(*box.bounds)
            raise InputError(
                f"bounds [{listing(f'{b:g}' for b in bounds)}] are in degrees, but must be in the "
                f'metres of the study\'s CRS. Write crs = "{crs_name(crs).split()[0]}" and '
                f"bounds = [{listing(f'{b:.0f}' for b in metres)}]."
            )


def check_reach(grid: Grid, frames: Iterable[gpd.GeoDataFrame]) -> None:
    frame = shapely.box(*grid.bounds)
    for layer in frames:
        source, extent = source_of(layer, "layer"), layer.total_bounds
        if (gap := frame.distance(shapely.box(*extent))) > _FAR_M:
            raise InputError(
                f"{source}: does not overlap the grid, but lies {gap / 1000:,.0f} km from it. "
                f"Its bounds in {crs_name(grid.crs)} are [{listing(f'{b:.0f}' for b in extent)}]; "
                "correct bounds under [study], or the file's coordinate system."
            )
        if gap > 0:
            warn("study.outside_grid", source=source)


def check_receptors(layers: Mapping[str, gpd.GeoDataFrame]) -> None:
    sources = [shapes_of(layers[name]) for name in ("roads", "stacks") if name in layers]
    if "receptors" not in layers or not sources:
        return
    receptors, tree = layers["receptors"], shapely.STRtree(np.concatenate(sources))
    points, gaps = shapes_of(receptors), np.zeros(len(receptors))
    real = np.flatnonzero(~is_void(points))
    (at, _), distance = tree.query_nearest(points[real], return_distance=True, all_matches=False)
    gaps[real[at]] = distance
    if (far := gaps > _FAR_RECEPTOR_M).any():
        warn(
            "study.far_receptors",
            source=source_of(receptors, "receptors"),
            rows=rows_named(receptors, far, "receptors"),
            km=gaps[far].min() / 1000,
        )
