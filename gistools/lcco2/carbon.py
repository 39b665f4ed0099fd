"""Life-cycle carbon of land use: by row, by cover and in all."""

from collections.abc import Mapping

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.arithmetic import ratio
from gistools._core.crs import projected
from gistools._core.geometry import shapes_of
from gistools._core.problems import InputError, warn
from gistools.lcco2.covers import CANOPY, CO2_PER_CARBON, Mixes, checked, cover_table
from gistools.lcco2.land import Areas, Land
from gistools.lcco2.operations import Operations, parse
from gistools.lcco2.overlaps import overlaps_in, report_overlaps
from gistools.lcco2.scenario import Scenario
from gistools.overlay.pieces import cut_by

_ROUND_OFF = 1e-9


def life_cycle_carbon(
    land_use: pd.DataFrame,
    *,
    mixes: Mixes | None = None,
    unit_values_kg_c_m2: Mapping[str, float] | None = None,
    operations: Operations = (),
) -> pd.DataFrame:
    """Carbon over 50 years: each row's area times the unit value of its cover.

    Polygons that overlap, other than canopy over another cover, raise an InputWarning. Canopy
    counts only beyond the trees that the value of the cover below it already holds.

    Parameters
    ----------
    land_use
        Polygons in any CRS, or a table with ``area_m2``. Each row has a ``cover``: a name in
        ``cover_table()``, its Japanese title, or the name of a mix. ``floors``, if given, scales
        a building's unit value.
    mixes
        Covers that stand for several, such as a zoning class:
        ``{"housing": {"house_wood_2f": 0.4, "grass": 0.6, "tree_canopy": 0.1}}``.
        The shares other than canopy sum to 1.
    unit_values_kg_c_m2
        Replacements for the paper's values, by cover.
    operations
        Changes to make first, in order, written as in a study file:
        ``[{"operation": "raise_canopy", "canopy_share": 0.8}]``.

    Returns
    -------
    On the index of ``land_use``: ``lcco2_t_c``, ``lcco2_kg_c_m2`` and ``lcco2_t_co2``; off the
    building footprint, ``lcco2_unbuilt_t_c`` and ``lcco2_unbuilt_t_co2``; ``land_use_m2`` (the
    area, or 0 for canopy) and ``canopy_m2``.

    References
    ----------
    Fujimura and Ichimura, "A Study on the Planning and Design of Urban Environment Based on Life
    Cycle CO₂ Evaluation", table 1.
    """
    scenario = _scenario(land_use, mixes, unit_values_kg_c_m2, operations)
    return by_row(scenario.land, scenario.run()[0])


def carbon_by_cover(
    land_use: pd.DataFrame,
    *,
    mixes: Mixes | None = None,
    unit_values_kg_c_m2: Mapping[str, float] | None = None,
    operations: Operations = (),
    base: pd.DataFrame | None = None,
    within: gpd.GeoDataFrame | None = None,
) -> pd.DataFrame:
    """The paper's table 4 for any land use. The parameters are those of ``life_cycle_carbon``.

    ``base`` is this function's table of another land use, to compare with in place of this one
    as it was given. With ``within``, only the land inside those polygons counts.

    Returns
    -------
    A row for each cover that occurs before or after the operations, with mixes resolved:
    ``cover``, ``title_ja``, ``group``, ``area_m2``, ``lcco2_t_c`` and ``lcco2_t_co2``; the land
    use as given, in ``base_area_m2`` and ``base_t_c``; and the base less the result, in
    ``reduction_t_c`` and ``reduction_t_co2``.

    Examples
    --------
    >>> lot = pd.DataFrame({"cover": ["lot_asphalt"], "area_m2": [1000]})
    >>> table = carbon_by_cover(lot, operations=[{"operation": "swap_paving"}])
    >>> table.set_index("cover")["reduction_t_c"].round(2).to_dict()
    {'lot_asphalt': 5.68, 'lot_wood_chip': -0.06}
    """
    scenario = _scenario(land_use, mixes, unit_values_kg_c_m2, operations, within)
    land = scenario.land
    base = by_cover(land, land.given) if base is None else base
    return compared(by_cover(land, scenario.run()[0]), base)


def neutral_amount(
    land_use: pd.DataFrame,
    *,
    operations: Operations,
    mixes: Mixes | None = None,
    unit_values_kg_c_m2: Mapping[str, float] | None = None,
) -> float:
    """The amount of an operation, from 0 to 1, that makes the unbuilt land carbon-neutral.

    It is that of the operation with ``"amount": "neutral"``, or else of the last one, with all
    the others applied in their order. The parameters are those of ``life_cycle_carbon``.

    Raises
    ------
    InputError
        If even the whole operation is not enough.
    """
    scenario = _scenario(land_use, mixes, unit_values_kg_c_m2, operations)
    steps = scenario.operations
    if not steps:
        raise InputError("operations is empty. Give the operation to solve for.")
    if all(step.amount != "neutral" for step in steps):
        steps[-1] = steps[-1].model_copy(update={"amount": "neutral"})
    amount, shortfall = scenario.solve()
    if shortfall:
        raise InputError(shortfall)
    return amount


def _scenario(
    land_use: pd.DataFrame,
    mixes: Mixes | None,
    unit_values_kg_c_m2: Mapping[str, float] | None,
    operations: Operations,
    within: gpd.GeoDataFrame | None = None,
) -> Scenario:
    land = Land(checked(land_use), cover_table(unit_values_kg_c_m2), mixes)
    if within is not None:
        if not land.spatial:
            raise InputError("a table of areas has no shapes to cut by within. Give polygons.")
        zone = projected(within, land.frame.crs).union_all()
        row, _, pieces = cut_by(shapes_of(land.frame), np.array([zone]))
        inside = np.bincount(row, shapely.area(pieces), len(land.frame))
        land = land.within(ratio(inside, land.area_m2))
    scenario = Scenario(land, parse(operations))
    if land.spatial:
        report_overlaps(land.frame, overlaps_in(land.frame))
    return scenario


def by_row(land: Land, areas: Areas) -> pd.DataFrame:
    area, carbon = land.by_cover(areas)
    whole, unbuilt = carbon.sum(axis=1), carbon @ (land.covers["group"] != "building").to_numpy()
    return pd.DataFrame(
        {
            "lcco2_t_c": whole,
            "lcco2_kg_c_m2": ratio(1000 * whole, land.area_m2, np.nan),
            "lcco2_t_co2": whole * CO2_PER_CARBON,
            "lcco2_unbuilt_t_c": unbuilt,
            "lcco2_unbuilt_t_co2": unbuilt * CO2_PER_CARBON,
            "land_use_m2": areas.ground.sum(axis=1),
            "canopy_m2": area[:, land.covers.index.get_loc(CANOPY)],
        },
        index=land.frame.index,
    )


def by_cover(land: Land, areas: Areas) -> pd.DataFrame:
    area, carbon = (land.inside @ values for values in land.by_cover(areas))
    table = land.covers[["title_ja", "group"]].assign(area_m2=area, lcco2_t_c=carbon + 0.0)
    return table.assign(lcco2_t_co2=table["lcco2_t_c"] * CO2_PER_CARBON).reset_index()


def compared(table: pd.DataFrame, base: pd.DataFrame) -> pd.DataFrame:
    """A table by cover with its reduction against another, for the covers that either has."""
    base = base.set_index("cover")[["area_m2", "lcco2_t_c"]].reindex(table["cover"], fill_value=0)
    table = table.assign(
        base_area_m2=base["area_m2"].to_numpy(), base_t_c=base["lcco2_t_c"].to_numpy()
    )
    reduction = table["base_t_c"] - table["lcco2_t_c"]
    table = table.assign(reduction_t_c=reduction, reduction_t_co2=reduction * CO2_PER_CARBON)
    now, before = table.loc[table["group"] != "canopy", ["area_m2", "base_area_m2"]].sum()
    if abs(now - before) > 1e-4 * before:
        warn("lcco2.other_area", now=now, before=before)
    occurs = table[["area_m2", "base_area_m2", "lcco2_t_c", "base_t_c"]].any(axis=1)
    return table[occurs].reset_index(drop=True)


def carbon_summary(table: pd.DataFrame) -> pd.DataFrame:
    """The foot of the paper's table 4, from a table of ``carbon_by_cover``.

    Returns
    -------
    A row for the ``whole`` land and one for the ``unbuilt``: carbon and CO₂, in all and for each
    hectare of the whole area, and the reduction against the base. The unbuilt land's
    ``reduction_pct`` is the paper's measure: 0 for no change, and 100 where it is carbon-neutral.
    """
    hectares = table["area_m2"][table["cover"] != CANOPY].sum() / 10_000 or np.nan
    columns = ["lcco2_t_c", "lcco2_t_co2", "base_t_c", "reduction_t_c", "reduction_t_co2"]
    parts = {"whole": table, "unbuilt": table[table["group"] != "building"]}
    sums = pd.DataFrame({name: part[columns].sum() for name, part in parts.items()}).T
    sizes = [part[["lcco2_t_c", "base_t_c"]].abs().to_numpy().sum() for part in parts.values()]
    sums = sums.mask(sums.abs().le(_ROUND_OFF * np.array(sizes), axis=0), 0.0)
    sums.insert(2, "lcco2_t_c_ha", sums["lcco2_t_c"] / hectares)
    sums.insert(3, "lcco2_t_co2_ha", sums["lcco2_t_co2"] / hectares)
    sums["reduction_pct"] = 100 * sums["reduction_t_c"] / sums["base_t_c"].abs().replace(0, np.nan)
    sums.loc[sums["reduction_t_c"] == 0, "reduction_pct"] = 0.0
    if np.isnan(hectares):  # no land use is not no carbon
        sums = sums.mask(sums == 0)
    return sums.rename_axis("land").reset_index()
