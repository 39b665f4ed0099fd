"""The annual mean heat of each source."""

from collections.abc import Mapping

import geopandas as gpd
import pandas as pd

from gistools._coefficients import published, replaced
from gistools._crs import projected
from gistools._fleet import Fleet, daily_volumes, fleet_shares
from gistools._problems import assume
from gistools._validate import conform

ROAD_NEEDS = ("volume_veh_day", "heavy_share")
_WH_PER_KCAL = 1000 / 860


def unit_loads(own: Mapping[str, float] | None) -> pd.DataFrame:
    table = published("heat", "unit_loads").set_index("name")
    return table.assign(load_w=replaced(table["load_w"], own, "unit_loads_w"))


def vehicle_energy(own: Mapping[str, float] | None) -> pd.Series:
    table = published("heat", "vehicles").set_index("vehicle_class")
    return replaced(table["energy_kcal_km"], own, "vehicle_kcal_km")


def activity_heat(
    activity: gpd.GeoDataFrame, *, unit_loads_w: Mapping[str, float] | None = None
) -> pd.DataFrame:
    """Heat from households, commercial floors and people, in W.

    Parameters
    ----------
    activity
        Polygons with any of ``households``, the seven floor areas such as ``office_m2``,
        ``population_day`` and ``population_night``. Day and night count for 12 hours each.
    unit_loads_w
        Replacements for the paper's loads, by column name; ``person`` is the load of one person.

    Returns
    -------
    ``heat_w`` and ``heat_<sector>_w`` for each sector given, on the index of ``activity``.

    References
    ----------
    Morita, "Heat Exhaust Load by Energy Consumption in Urban Areas", section 3.
    """
    loads = unit_loads(unit_loads_w)
    amounts = pd.DataFrame(conform(activity, "activity"))
    people = [name for name in ("population_day", "population_night") if name in amounts]
    amounts = amounts.drop(columns="person", errors="ignore")
    if people:
        amounts["person"] = amounts[people].mean(axis=1)
        assume(
            "For body heat, the day and night populations are assumed present for 12 hours each."
            if len(people) == 2
            else f"For body heat, {people[0]} is assumed present all day."
        )
    result = pd.DataFrame(index=activity.index)
    for sector, rows in loads[loads.index.isin(amounts.columns)].groupby("sector", sort=False):
        result[f"heat_{sector}_w"] = amounts[rows.index].to_numpy() @ rows["load_w"].to_numpy()
    result.insert(0, "heat_w", result.sum(axis=1))
    return result


def road_heat(
    roads: gpd.GeoDataFrame,
    *,
    fleet: Fleet | None = None,
    vehicle_kcal_km: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """Heat from the fuel that road traffic burns, in W.

    Parameters
    ----------
    roads
        Lines in any CRS, with ``volume_veh_day`` and ``heavy_share``.
    fleet
        Shares of the classes within ``small`` and ``large``, as for emissions.
    vehicle_kcal_km
        Replacements for the values of the paper's table 3, by class.

    Returns
    -------
    ``heat_w`` and, equal to it, ``heat_road_w``, on the index of ``roads``.
    """
    energy = vehicle_energy(vehicle_kcal_km)
    roads = projected(conform(roads, "roads", ROAD_NEEDS))
    volumes = daily_volumes(roads)
    kcal_km_day = sum(
        volumes[size] * share * energy[name]
        for size, shares in fleet_shares(fleet, energy.index, "heat").items()
        for name, share in shares.items()
    )
    watts = kcal_km_day * roads.length.fillna(0) / 1000 * _WH_PER_KCAL / 24
    return pd.DataFrame({"heat_w": watts, "heat_road_w": watts})
