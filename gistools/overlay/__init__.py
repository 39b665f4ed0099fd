"""Conserving transfer between lines, points, polygons and cells."""

from gistools.overlay.tiles import Balance
from gistools.overlay.transfer import grid_to_polygons, to_grid, to_polygons

__all__ = ["Balance", "grid_to_polygons", "to_grid", "to_polygons"]
