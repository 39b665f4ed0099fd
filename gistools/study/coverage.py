"""How much of each polygon a layer's data cover, so that missing data never reads as a zero."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import shapely

from gistools._core import catalogue
from gistools._core.arithmetic import ratio
from gistools._core.geometry import is_void, shapes_of
from gistools.overlay import to_polygons

# Fewer features are a drawing of what matters, with nothing between them, and not a survey.
_SURVEY_FEATURES = 100
_FOOTPRINT_M2 = 2000


def covered(
    name: str,
    layers: Mapping[str, gpd.GeoDataFrame],
    polygons: gpd.GeoDataFrame,
    grid_box: shapely.Geometry | None,
) -> np.ndarray | None:
    """The share of each polygon that the layer speaks for, or None if it speaks for everywhere.

    The catalogue's ``[reach]`` says how a layer covers the ground.
    """
    refined = catalogue.section("result_layers").get(name, {}).get("refines")
    reach = catalogue.section("reach").get(name, refined)
    if reach in layers:
        return covered(reach, layers, polygons, grid_box)
    frame = layers[name]
    if "added_development" in frame:  # which lies over other rows, and says nothing of the rest
        frame = frame[frame["added_development"].isna()]
    if not len(frame):
        return None
    shapes = shapes_of(frame)
    if reach == "grid" and grid_box is not None:
        return _share_in(grid_box, polygons)
    sizes, survey = np.nan_to_num(shapely.area(shapes)), len(frame) >= _SURVEY_FEATURES
    if survey and (reach == "extent" or (reach == "zones" and np.median(sizes) < _FOOTPRINT_M2)):
        return _share_in(_outline(shapes[~is_void(shapes)]), polygons)
    if reach not in ("ground", "zones"):
        return None
    ground = frame[["geometry"]].assign(ground_m2=frame.get("land_use_m2", sizes))
    found = to_polygons(ground, "ground_m2", polygons)[0]["ground_m2"].to_numpy()
    return _fraction(found, polygons)


def _outline(shapes: np.ndarray) -> shapely.Geometry:
    """The hull of the features, widened by the usual gap between them."""
    hull = shapely.convex_hull(shapely.linestrings(shapely.get_coordinates(shapes)))
    return hull.buffer(2 * np.sqrt(hull.area / len(shapes)) + 1, join_style="mitre")


def _share_in(outline: shapely.Geometry, polygons: gpd.GeoDataFrame) -> np.ndarray:
    shapes = shapes_of(polygons)
    shapely.prepare(outline)
    found, cut = shapely.area(shapes), ~shapely.covers(outline, shapes)
    found[cut] = shapely.area(shapely.intersection(shapes[cut], outline))
    return _fraction(found, polygons)


def _fraction(area_m2: np.ndarray, polygons: gpd.GeoDataFrame) -> np.ndarray:
    return ratio(area_m2, polygons.area.to_numpy()).clip(0, 1).round(9)
