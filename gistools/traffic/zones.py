"""The trips of given zones: along their streets, and within them."""

from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.crs import projected
from gistools._core.geometry import shapes_of
from gistools._core.libraries import sparse
from gistools._core.network.build import checked_zones, loading_points
from gistools._core.network.demand import Demand, code_keys, matrices
from gistools._core.network.links import Network
from gistools._core.network.streets import NEEDS, join_roads
from gistools._core.reuse import reused
from gistools._core.validate import conform
from gistools.traffic.assignment.assign import Assignment
from gistools.traffic.assignment.loading import MOST_HUBS, Frontage, carried_over, moved_hubs
from gistools.traffic.observed import counterparts
from gistools.traffic.roads import CLASS_COLUMNS, road_traffic, with_volumes


def zone_shapes(zones: gpd.GeoDataFrame, crs: Any) -> pd.Series:
    """One shape for each code."""
    zones = projected(checked_zones(zones), crs)
    shapes, codes = shapely.make_valid(shapes_of(zones)), zones["zone"].to_numpy()
    groups = pd.Series(codes).groupby(code_keys(codes), sort=False).indices.values()
    return pd.Series({codes[rows[0]]: shapely.union_all(shapes[rows]) for rows in groups})


class StreetLoading:
    """In place of `build_network`, where the roads include the minor streets.

    A polygon's trips start along all its streets, and join the main roads at the nearest of up to
    ``max_hubs`` junctions. A point takes the nearest junction of a main road.

    Parameters
    ----------
    base
        That of the base scenario, so that trips start where they did there.
    sites
        The codes of zones that are developments, whose trips start at their own frontage.
    options
        ``snap_m``, ``join_crossings`` and ``qv_table`` of `build_network`.

    Attributes
    ----------
    network
        To assign the demand to.
    """

    def __init__(
        self,
        roads: gpd.GeoDataFrame,
        zones: gpd.GeoDataFrame,
        *,
        base: "StreetLoading | None" = None,
        sites: Any = (),
        max_hubs: int = MOST_HUBS,
        **options: Any,
    ) -> None:
        self._row, self._table = np.arange(len(roads)), options.get("qv_table")
        if base is not None:
            roads = projected(roads, base._old.streets.roads.crs)
            self._row = counterparts(roads, base._old.streets.roads)
        streets = join_roads(roads, drawn=self._row < 0, **options)
        self._front = front = Frontage(streets)
        self._old: Frontage = base._old if base else front
        self._old_hubs: np.ndarray = (
            base._old_hubs if base else front.choose_hubs(np.zeros(len(streets.xy)), max_hubs)
        )
        self._hubs, self._node, hub = moved_hubs(self._old, self._old_hubs, front)
        shapes = zone_shapes(zones, streets.roads.crs)
        is_site = code_keys(shapes.index).isin(code_keys(sites))
        # A polygon beyond the roads stands for the world outside, as a point does.
        spread = (
            ~is_site
            & (shapely.area(shapes.to_numpy()) > 0)
            & (self._old.distances(shapes.to_numpy()) < 1)
        )
        self._codes = pd.Index(shapes.index[spread], dtype=object)
        self._nodes, self._roads = self._old.spread(shapes[spread].to_numpy())
        to_hub = sparse.csr_array(
            (np.ones(len(hub)), (np.arange(len(hub)), hub)), shape=(len(hub), len(streets.xy))
        )
        tables = [front.table(self._nodes @ to_hub, self._codes)]
        if is_site.any():
            tables.append(
                front.gates(
                    shapes[is_site].to_numpy(), pd.Index(shapes.index[is_site], dtype=object)
                )
            )
        if (
            rest := code_keys(zones["zone"]).isin(code_keys(shapes.index[~spread & ~is_site]))
        ).any():
            tables.append(loading_points(streets, zones[rest], 1).assign(share=1.0))
        self.network: Network = streets.network(pd.concat(tables, ignore_index=True))

    def road_traffic(self, assigned: Assignment, demand: Demand) -> pd.DataFrame:
        """As `road_traffic`, with the traffic between each street and its junction."""
        front, roads = self._front, self._front.streets.roads
        traffic, (names, zones, trips) = (
            road_traffic(roads, self.network, assigned),
            matrices(demand),
        )
        by_zone = pd.DataFrame((trips.sum(axis=1) + trips.sum(axis=2)).T, code_keys(zones), names)
        access = {}
        for name, ends in by_zone.reindex(code_keys(self._codes), fill_value=0).items():
            at_nodes = np.bincount(self._node, ends.to_numpy() @ self._nodes, len(front.streets.xy))
            access[name] = front.access_volumes(self._hubs, at_nodes) + carried_over(
                ends.to_numpy() @ self._roads, self._row
            )
        parts, volume = pd.DataFrame(access), traffic["volume_veh_day"].to_numpy()
        whole = parts.sum(axis=1).to_numpy()
        counts = (front.with_access(volume, whole) - volume) / np.where(whole > 0, whole, 1)
        return _added(roads, traffic, parts.mul(counts, axis=0), assigned, self._table)


def with_intrazonal(
    roads: gpd.GeoDataFrame,
    zones: gpd.GeoDataFrame,
    network: Network,
    assigned: Assignment,
    *,
    table: pd.DataFrame | None = None,
) -> pd.DataFrame:
    """As `road_traffic`, with the trips that start and end at one loading point.

    An assignment leaves them out. Each is assumed to drive half way to the nearest other point,
    and their vehicle-kilometres are spread evenly over the ordinary roads of its zone. Their
    part of the volume is ``intrazonal_veh_day``. ``table`` is that of `qv_speed`.
    """
    roads, points = projected(conform(roads, "roads", NEEDS)), network.zones
    assert points is not None
    places = points.drop_duplicates("node")
    spots, away = shapely.points(places[["x", "y"]].to_numpy()), np.zeros(len(places))
    pairs, apart = shapely.STRtree(spots).query_nearest(spots, exclusive=True, return_distance=True)
    away[pairs[0]] = apart
    metres = pd.Series(away / 2, code_keys(places["node"]))
    driven = assigned.local.mul(metres.reindex(assigned.local.index), axis=0)
    driven = (
        driven.reindex(code_keys(places["node"]), fill_value=0)
        .groupby(code_keys(places["zone"]).to_numpy())
        .sum()
    )
    shapes = zone_shapes(zones, roads.crs)
    shapes = shapes.set_axis(code_keys(shapes.index))[driven.index].to_numpy()
    lines, length = shapes_of(roads), np.nan_to_num(roads.length)
    usable = ~roads["road_closed"].to_numpy() & (length > 0)
    ordinary = usable & ~roads["expressway"].to_numpy()
    rows = np.flatnonzero(ordinary if ordinary.any() else usable)
    volumes = np.zeros((len(roads), driven.shape[1]))
    for (near, within), amounts in zip(
        reused(_lengths_within, lines[rows], shapes), driven.to_numpy(), strict=True
    ):
        volumes[rows[near]] += np.outer(within / within.sum() / length[rows[near]], amounts)
    traffic = _added(
        roads,
        road_traffic(roads, network, assigned),
        pd.DataFrame(volumes, columns=driven.columns),
        assigned,
        table,
    )
    return traffic.assign(intrazonal_veh_day=volumes.sum(axis=1))


def _lengths_within(lines: np.ndarray, zones: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
    """For each zone, its lines and their lengths in it; or else the nearest, and their whole."""
    tree, found = shapely.STRtree(lines), []
    for zone in zones:
        near = tree.query_nearest(zone)
        within = shapely.length(shapely.intersection(lines[near], zone))
        found.append((near, within if within.any() else shapely.length(lines[near])))
    return found


def _added(
    roads: gpd.GeoDataFrame,
    traffic: pd.DataFrame,
    volumes: pd.DataFrame,
    assigned: Assignment,
    table: pd.DataFrame | None,
) -> pd.DataFrame:
    """The traffic with more vehicles of the demand's classes, which slow no others."""
    old = traffic["volume_veh_day"].to_numpy()
    volume = old + volumes.sum(axis=1).to_numpy()
    heavy = (
        old * traffic["heavy_share"].to_numpy()
        + volumes[list(assigned.heavy)].sum(axis=1).to_numpy()
    )
    result = with_volumes(
        roads, traffic, volume, (heavy / np.where(volume > 0, volume, 1)).clip(0, 1), table
    )
    for like, column in CLASS_COLUMNS.items():
        if names := [name for name, each in assigned.likes.items() if each == like]:
            result[column] = traffic[column] + volumes[names].sum(axis=1).to_numpy()
    return result
