"""Gets the second process ready, and on a first run has it compile the dispersion's loops."""

from importlib import import_module

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools import dispersion, overlay
from gistools._core import assistant
from gistools._core.compiling import awaits_caching
from gistools._core.libraries import loading
from gistools.dispersion.solver.bands import band_values
from gistools.grid import Grid
from gistools.traffic.assignment.costs import link_times


def compile_ahead() -> None:
    if assistant.present() and awaits_caching(band_values):
        assistant.aside(rehearse)


def load(report: bool) -> None:
    """Import what the second process needs to assign traffic, to write grids and to draw."""
    link_times(np.ones((1, 5)), np.ones(1))
    with loading():
        for name in ("rioxarray", "netCDF4", "h5py", *["gistools.figures"] * report):
            import_module(name)


def rehearse() -> None:
    """One made-up road, through the loops in the order in which a study meets them."""
    grid = Grid((0, 0, 10_000, 10_000), cell_m=500, crs="EPSG:6677")
    line = shapely.LineString([(1100, 1200), (1900, 1700)])
    road, zone, point = (
        gpd.GeoDataFrame({"nox_kg_day": [1.0]}, geometry=[shape], crs=grid.crs)
        for shape in (line, line.buffer(900), shapely.Point(1000, 1000))
    )
    rose = pd.DataFrame(
        {"direction_deg": [0.0, 0.0], "speed_m_s": [0.0, 3.0], "frequency": [0.5, 0.5]}
    )
    climate = dispersion.Climate(rose)
    dispersion.grid_concentration(road, climate, grid)
    overlay.to_grid(zone, ["nox_kg_day"], grid)
    dispersion.point_concentration(road, climate, point)
    overlay.to_grid(road, ["nox_kg_day"], grid)
