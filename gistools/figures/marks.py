"""Draws grids and shapes on a map's axes, by the classes of a legend."""

from typing import Any

import geopandas as gpd
import numpy as np
import shapely
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import to_rgba_array
from matplotlib.patches import PathPatch
from matplotlib.path import Path

from gistools._core.geometry import shapes_of, single_parts
from gistools._core.legend import CLEAR, Legend

Edges = tuple[float, float, float, float]  # left, right, bottom and top

NO_DATA, LAND, GREY = "#cfcfcf", "#f4f3ef", "#a0a0a0"
_MOST_VECTORS = 50_000  # vertices; a larger layer goes into SVG and PDF as an image


def line_width(legend: Legend, index: int) -> float:
    """In points: the greater the magnitude, the wider."""
    count = len(legend.labels)
    if legend.categories is not None or count == 1:
        return 1.0
    zero = int(legend.classify([0.0])[0])
    return 0.35 + 1.9 * (abs(index - zero) / max(zero, count - 1 - zero)) ** 1.7


def cells_of(grid: xr.DataArray) -> tuple[np.ndarray, Edges]:
    """The grid's values, and where their edges lie."""
    transform, (rows, columns) = grid.rio.transform(recalc=min(grid.shape) > 1), grid.shape
    x0, y0 = transform.c, transform.f
    return grid.to_numpy(), (x0, x0 + columns * transform.a, y0 + rows * transform.e, y0)


def draw_cells(axes: Axes, values: np.ndarray, edges: Edges, legend: Legend) -> None:
    colours = (255 * to_rgba_array([*legend.colours, NO_DATA])).round().astype(np.uint8)
    axes.imshow(colours[legend.classify(values)], extent=edges, interpolation="none", zorder=1)


def draw_shapes(axes: Axes, frame: gpd.GeoDataFrame, legend: Legend) -> None:
    """Polygons, lines and points, in any mix."""
    shapes, owner = single_parts(shapes_of(frame))
    classes = legend.classify(frame[legend.variable.name].to_numpy())[owner]
    dimensions = shapely.get_dimensions(shapes)
    rasterized = shapely.get_num_coordinates(shapes).sum() > _MOST_VECTORS
    widths = {i: line_width(legend, i) if i >= 0 else 0.35 for i in np.unique(classes)}
    for dimension in np.unique(dimensions):
        for index in sorted(widths, key=widths.__getitem__):
            own = shapes[(classes == index) & (dimensions == dimension)]
            colour = legend.colours[index] if index >= 0 else NO_DATA
            shown: dict[str, Any] = {"zorder": (3.1, 3, 1)[dimension], "rasterized": rasterized}
            if not len(own):
                continue
            if dimension == 2:
                edge = {"edgecolor": "#00000055", "linewidth": 0.25 if len(frame) <= 400 else 0}
                add_polygons(axes, own, facecolor=colour, **edge, **shown)
            elif dimension == 1:
                line = {"linewidth": widths[index], "solid_capstyle": "round"}
                add_lines(axes, own, color=GREY if colour == CLEAR else colour, **line, **shown)
            else:
                shown |= {"s": 18 if len(frame) < 500 else 3, "edgecolors": "#333333"}
                x, y = shapely.get_coordinates(own).T
                axes.scatter(x, y, color=colour, linewidths=0.3, **shown)


def add_lines(axes: Axes, lines: np.ndarray, **style: Any) -> None:
    xy, part = shapely.get_coordinates(single_parts(lines)[0], return_index=True)
    axes.plot(*np.insert(xy, np.flatnonzero(np.diff(part)) + 1, np.nan, axis=0).T, **style)


def add_polygons(axes: Axes, polygons: np.ndarray, **style: Any) -> None:
    """One path for many polygons is far quicker to draw than a patch for each."""
    for start in range(0, len(polygons), 5000):
        axes.add_artist(PathPatch(path_of(polygons[start : start + 5000]), **style))


def path_of(polygons: np.ndarray) -> Path:
    rings = shapely.get_rings(shapely.orient_polygons(single_parts(polygons)[0]))
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    codes = np.where(np.diff(ring, prepend=-1) > 0, Path.MOVETO, Path.LINETO)
    return Path(xy, codes.astype(np.uint8))
