"""Life-cycle carbon of land-use polygons."""

from collections.abc import Mapping

import geopandas as gpd
import pandas as pd

from gistools._crs import projected
from gistools._validate import conform
from gistools.lcco2.covers import Mixes, compositions, cover_names, cover_table


def life_cycle_carbon(
    land_use: gpd.GeoDataFrame,
    *,
    mixes: Mixes | None = None,
    unit_values_kg_c_m2: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Carbon over 50 years: each polygon's area times the unit value of its cover.

    Parameters
    ----------
    land_use
        Polygons in any CRS, with a ``cover``: a name in ``cover_table()``, its Japanese title,
        or the name of a mix.
    mixes
        Covers that stand for several, such as a zoning class:
        ``{"housing": {"house_wood_2f": 0.4, "grass": 0.6, "tree_canopy": 0.1}}``.
        The shares other than canopy sum to 1.
    unit_values_kg_c_m2
        Replacements for the paper's values, by cover.

    Returns
    -------
    ``lcco2_t_c``, ``lcco2_kg_c_m2`` and ``land_use_m2`` (the area, or 0 for canopy), on the index
    of ``land_use``.

    References
    ----------
    Fujimura and Ichimura, "A Study on the Planning and Design of Urban Environment Based on Life
    Cycle CO₂ Evaluation", table 1.
    """
    covers = cover_table(unit_values_kg_c_m2)
    shares = compositions(covers, mixes)
    land_use = projected(conform(land_use, "land_use", ["cover"]))
    names, area = cover_names(land_use, shares.index), land_use.area.fillna(0)
    density = names.map(shares @ covers["kg_c_m2"]).astype(float)
    ground = names.map(shares @ (covers["group"] != "canopy").astype(float)).astype(float)
    return pd.DataFrame(
        {"lcco2_t_c": density * area / 1000, "lcco2_kg_c_m2": density, "land_use_m2": ground * area}
    )
