"""The annual mean heat of manufacturing."""

import re
from collections.abc import Collection, Mapping
from functools import cache

import geopandas as gpd
import pandas as pd
import shapely

from gistools._core.coefficients import published
from gistools._core.geometry import shapes_of
from gistools._core.problems import Problems, require_choice, suggest
from gistools._core.validate import conform, rows_named, source_of
from gistools._core.values import fold
from gistools.heat.columns import W_PER_GCAL_YEAR, column, with_total
from gistools.heat.sources import either, known_names

BASES = ("employees", "shipments")
EMPLOYEE_LOADS = ("tokyo_1989", "ojima_1974")
_SETTINGS = {
    "employees": "industry_gcal_employee",
    "shipments_million_yen": "industry_gcal_million_yen",
}


def _key(name: str) -> str:
    """A sector's name without the dots and endings that Japanese statistics add to it."""
    return re.sub("(製造業|工業|産業|業)$", "", fold(name).replace("・", ""))


@cache
def _published_keys() -> dict[str, str]:
    table = published("heat", "industries").fillna("")
    return {
        _key(word): row.sector
        for row in table.itertuples()
        for word in (row.sector, row.title_ja, *filter(None, row.spellings.split("|")))
    }


def check_sectors(
    own: Mapping[str, float] | None, setting: str, layers: Collection[pd.DataFrame]
) -> None:
    """Refuse a unit value whose sector is neither in table 4 nor in any of the layers."""
    if not own:
        return
    used = [name for frame in layers for name in frame["sector"].unique()]
    known = {*_published_keys(), *map(_key, used)}
    choices = [*published("heat", "industries")["sector"], *used]
    problems = Problems()
    for name in own:
        if _key(name) not in known:
            problems.add(f"{setting} has no entry '{name}'. {suggest(name, choices)}")
    problems.raise_any()


def industry_heat(
    industry: gpd.GeoDataFrame,
    *,
    industry_basis: str = "employees",
    industry_loads: str = "tokyo_1989",
    industry_gcal_employee: Mapping[str, float] | None = None,
    industry_gcal_million_yen: Mapping[str, float] | None = None,
    by_source: bool = False,
) -> pd.DataFrame:
    """Heat from manufacturing, in W.

    Parameters
    ----------
    industry
        Polygons or points with a ``sector``, in English or Japanese, and ``employees`` or
        ``shipments_million_yen`` (a year's). A zone has one row for each of its sectors.
    industry_basis
        ``"employees"`` or ``"shipments"``: the one that counts in a row that gives both.
    industry_loads
        The published values for an employee: ``"tokyo_1989"`` or ``"ojima_1974"``.
    industry_gcal_employee, industry_gcal_million_yen
        Gcal a year by sector, in place of the paper's or for sectors that it does not print.
    by_source
        Keep the sectors apart, as in ``heat_industry_food_w``.

    Returns
    -------
    ``heat_w`` and, equal to it, ``heat_industry_w``, on the index of ``industry``.

    References
    ----------
    Morita, "Heat Exhaust Load by Energy Consumption in Urban Areas", table 4.
    """
    own = (industry_gcal_employee, industry_gcal_million_yen)
    industry = conform(industry, _layer_of(industry), ["sector"])
    for values, setting in zip(own, _SETTINGS.values(), strict=True):
        check_sectors(values, setting, [industry])
    return with_total(industry_sources(industry, industry_basis, industry_loads, *own), by_source)


def _layer_of(frame: pd.DataFrame) -> str:
    spatial = isinstance(frame, gpd.GeoDataFrame) and frame.active_geometry_name is not None
    points = spatial and shapely.get_dimensions(shapes_of(frame)).max(initial=0) == 0
    return "factories" if points else "industry"


def industry_sources(
    industry: gpd.GeoDataFrame,
    basis: str,
    loads: str,
    gcal_employee: Mapping[str, float] | None,
    gcal_million_yen: Mapping[str, float] | None,
) -> dict[str, pd.Series]:
    """The watts of each sector of a layer that has been conformed."""
    require_choice("industry_basis", basis, BASES)
    require_choice("industry_loads", loads, EMPLOYEE_LOADS)
    layer, table = _layer_of(industry), published("heat", "industries").set_index("sector")
    keys = _published_keys()
    units = {
        "employees": dict(table[loads]),
        "shipments_million_yen": dict(table["gcal_million_yen"]),
    }
    for values, own in zip(units.values(), (gcal_employee, gcal_million_yen), strict=True):
        for name, value in (own or {}).items():
            values[keys.setdefault(_key(name), re.sub(r"\W+", "_", fold(name)))] = value
    found = {given: keys.get(_key(given)) for given in industry["sector"].unique()}
    choices = [*dict.fromkeys(keys.values()), *table["title_ja"]]
    problems = Problems()
    with problems.collect():
        cure = f"For a sector of your own, give {' or '.join(_SETTINGS.values())} under [heat]."
        sectors = known_names(industry, layer, "sector", found, choices, cure)
    with problems.collect():
        given = either(industry, layer, *units)
    problems.raise_any()
    first, second = (given[name] * sectors.map(units[name]) for name in units)
    gcal_year = first.fillna(second) if basis == "employees" else second.fillna(first)
    for name, setting in _SETTINGS.items():
        if (lacking := gcal_year.isna() & given[name].notna()).any():
            problems.add(
                f"{source_of(industry, layer)}: {rows_named(industry, lacking, layer)} give "
                f"{name}, but '{sectors[lacking].iloc[0]}' has no unit value for it. Add one to "
                f"{setting}."
            )
    problems.raise_any()
    watts = gcal_year * W_PER_GCAL_YEAR
    return {column("industry", name): watts.where(sectors == name, 0) for name in sectors.unique()}
