"""From a network's volumes back to the user's lines."""

from __future__ import annotations

import numpy as np
import pandas as pd

from gistools._core.arithmetic import ratio
from gistools._core.crs import projected
from gistools._core.libraries import sparse
from gistools._core.network.classes import NAMES
from gistools._core.network.curves import known_curves
from gistools._core.network.links import Network
from gistools._core.problems import assume
from gistools._core.validate import conform
from gistools.traffic.assignment.assign import Assignment
from gistools.traffic.classes import HEAVY
from gistools.traffic.qv import OVERLOAD_POWER, qv_speed

CLASS_COLUMNS = {like: f"{like}_veh_day" for like in NAMES}


def volume_weights(network: Network, count: int) -> sparse.csr_array:
    """From the links' volumes to those of ``count`` roads, keeping their vehicle-kilometres."""
    links = network.links
    road, km = links["road"].to_numpy(), np.maximum(links["length"].to_numpy(), 1e-12)
    km = km * (links["piece"] >= 0).to_numpy()
    whole = np.bincount(road, km * ~links["piece"].duplicated(), count)
    return sparse.csr_array((km / whole[road], (road, np.arange(len(km)))), shape=(count, len(km)))


def road_traffic(roads: pd.DataFrame, network: Network, assigned: Assignment) -> pd.DataFrame:
    """An assignment of daily trips, on the roads that `build_network` was given.

    Returns
    -------
    ``volume_veh_day`` (both directions), ``heavy_share``, ``speed_kmh``, ``congestion`` (car units
    over capacity) and ``over_capacity_km`` (in either direction), on the index of ``roads``. Each
    class that the demand names has its volume, as in ``bus_veh_day``. A road that junctions cut in
    pieces has the means that keep its vehicle-kilometres and vehicle-hours.
    """
    links, result = network.links, assigned.links
    mean = volume_weights(network, len(roads))

    def per(above: object, below: object) -> np.ndarray:
        return ratio(mean @ np.asarray(above, float), mean @ np.asarray(below, float))

    volume, units = result["volume"].to_numpy(), result.get("car_units", result["volume"])
    weight = np.where((mean @ volume)[links["road"]] > 0, volume, 1.0)
    own = 1 - (links.get("queue_min", 0) / links["time_min"]).fillna(0)
    hours_km = (result["time_min"] * own / 60 / links["length"]).where(links["length"] > 0, 0)
    full = links[units > links["capacity"]].drop_duplicates("piece")
    columns = {
        "volume_veh_day": mean @ volume,
        "heavy_share": per(result["heavy_volume"], volume).clip(0, 1),
        "speed_kmh": per(weight, weight * hours_km),
        "congestion": per(units, links["capacity"].mask(links.get("turn", links["piece"] < 0), 0)),
        "over_capacity_km": np.bincount(full["road"], full["length"], len(roads)).astype(float),
    }
    for like, column in CLASS_COLUMNS.items():
        if names := [name for name, each in assigned.likes.items() if each == like]:
            columns[column] = mean @ assigned.class_volumes[names].sum(axis=1).to_numpy()
    return pd.DataFrame(columns, index=roads.index)


def with_volumes(
    roads: pd.DataFrame,
    traffic: pd.DataFrame,
    volume: np.ndarray,
    heavy_share: np.ndarray | None,
    table: pd.DataFrame | None,
) -> pd.DataFrame:
    """The traffic at other volumes, with its classes and congestion in step. Its speeds stay."""
    old = traffic["volume_veh_day"].to_numpy()
    old_share = np.asarray(traffic.get("heavy_share", 0.0))
    share = old_share if heavy_share is None else heavy_share
    result = traffic.assign(volume_veh_day=volume)
    if heavy_share is not None:
        result["heavy_share"] = heavy_share
    for like, column in CLASS_COLUMNS.items():
        if column in traffic:
            was, now = (
                v * (s if like in HEAVY else 1 - s) for v, s in ((old, old_share), (volume, share))
            )
            usual = traffic[column].sum() / (was.sum() or 1)
            result[column] = now * ratio(traffic[column].to_numpy(), was, usual)
    congestion = volume / known_curves(roads, table)["capacity_veh_day"].to_numpy()
    if "congestion" in traffic:
        congestion = np.divide(
            traffic["congestion"].to_numpy() * volume, old, out=congestion, where=old > 0
        )
    over = np.nan_to_num(projected(roads).length) / 1000 * (congestion > 1)
    if "over_capacity_km" in traffic:
        over = np.where(volume == old, traffic["over_capacity_km"], over)
    return result.assign(congestion=congestion, over_capacity_km=over)


def with_known_volumes(
    roads: pd.DataFrame,
    traffic: pd.DataFrame,
    *,
    table: pd.DataFrame | None = None,
    overload_power: float = OVERLOAD_POWER,
) -> pd.DataFrame:
    """The result of `road_traffic`, with each ``known_volume_veh_day`` in place of the model's.

    ``assigned_veh_day`` keeps the model's volume. The other arguments are those of `qv_speed`.
    """
    if "known_volume_veh_day" not in roads:
        return traffic
    roads = conform(roads, "roads", ["road_closed", "expressway", "oneway"])
    known, volume = (
        roads["known_volume_veh_day"].mask(roads["road_closed"]),
        traffic["volume_veh_day"],
    )
    traffic = traffic.assign(assigned_veh_day=traffic.get("assigned_veh_day", volume))
    if not (given := known.notna()).any():
        return traffic
    heavy = None
    if "heavy_share" in traffic:
        modelled, own = (
            traffic["heavy_share"],
            pd.Series(roads.get("heavy_share"), roads.index, dtype=float),
        )
        if (given & own.isna() & (volume == 0)).any():
            assume("traffic.known_heavy_share")
        mean = (volume * modelled).sum() / (volume.sum() or 1)
        heavy = modelled.mask(given, own.fillna(modelled.where(volume > 0, mean))).to_numpy()
    result = with_volumes(roads, traffic, known.fillna(volume).to_numpy(), heavy, table)
    these = roads[given].assign(volume_veh_day=known[given])
    result.loc[given, "speed_kmh"] = qv_speed(these, table=table, overload_power=overload_power)
    return result
