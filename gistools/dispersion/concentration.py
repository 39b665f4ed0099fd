"""Concentrations from sources and a climate."""

import geopandas as gpd
import numpy as np
import pandas as pd
import xarray as xr

from gistools._crs import projected
from gistools._problems import InputError, located
from gistools._validate import conform, require_column, rows_named, source_of
from gistools._values import as_numbers
from gistools.dispersion.cell_means import CellMeans
from gistools.dispersion.climate import Climate
from gistools.dispersion.sources import Sources
from gistools.grid import Grid

NEEDS = ("width_m", "release_height_m")
_NOX_ML_G = 523  # at 20 °C and 1 atm; 1 ml/m³ is 1 ppm


def concentration_name(pollutant: str) -> str:
    return f"{pollutant}_ppm" if pollutant in ("nox", "no2") else f"{pollutant}_ug_m3"


def grid_concentration(
    sources: gpd.GeoDataFrame,
    climate: Climate | pd.DataFrame,
    grid: Grid,
    *,
    pollutant: str = "nox",
    receptor_height_m: float = 1.5,
) -> xr.DataArray:
    """The long-term mean concentration over each cell, with no cut-off.

    Parameters
    ----------
    sources
        Lines in any CRS, with ``<pollutant>_kg_day``, ``width_m`` and ``release_height_m``.
        Those outside the grid count too.
    climate
        A ``Climate``, or a wind rose to take with its defaults.

    Returns
    -------
    ``nox_ppm`` for NOx, or else ``<pollutant>_ug_m3``: the sources' share, without background.
    """
    if not receptor_height_m >= 0:
        raise InputError(f"receptor_height_m is {receptor_height_m}. It must be 0 or more.")
    climate = climate if isinstance(climate, Climate) else Climate(climate)
    frame = projected(conform(sources, "roads", NEEDS), grid.crs)
    rates = _rates(frame, pollutant)
    arrays = Sources.of(frame, np.array(grid.bounds[:2]))
    means = CellMeans(arrays, climate, grid.shape, grid.cell_m, float(receptor_height_m))
    return grid.array(means.forward(rates)[::-1].copy(), concentration_name(pollutant))


def _rates(frame: pd.DataFrame, pollutant: str) -> np.ndarray:
    """Emission rates in ml/s or µg/s, as the pollutant's concentration unit asks."""
    with located(source_of(frame, "sources")):
        name = require_column(frame, f"{pollutant}_kg_day", "to disperse")
        kg_day, _ = as_numbers(frame[name])
        if (wrong := ~(kg_day >= 0)).any():
            raise InputError(
                f"{name} is blank or negative in {rows_named(frame, wrong, 'roads')}. "
                "Give each an emission of 0 or more."
            )
    per_gram = _NOX_ML_G if concentration_name(pollutant).endswith("_ppm") else 1e6
    return kg_day.to_numpy() * 1000 / 86400 * per_gram
