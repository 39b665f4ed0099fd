"""A change to the roads, the activity or the developments, on the base's matrix."""

from dataclasses import dataclass, replace
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core.arithmetic import ratio
from gistools._core.crs import projected
from gistools._core.network.demand import square
from gistools._core.network.links import Network
from gistools._core.network.streets import Streets, join_roads
from gistools._core.problems import warn
from gistools._core.validate import rows_named, source_of
from gistools.traffic.assignment.assign import Assignment, Plan, travel_times
from gistools.traffic.assignment.loading import Frontage, carried_over, moved_hubs
from gistools.traffic.assignment.routes import Routes
from gistools.traffic.demand.activity import net_trips
from gistools.traffic.demand.developments import development_trips
from gistools.traffic.demand.forecast import large_freight
from gistools.traffic.estimation.entries import moved_zones, note_outside, site_gates
from gistools.traffic.estimation.evidence import Evidence, empty_speeds
from gistools.traffic.estimation.guess import Zones, pull
from gistools.traffic.observed import counterparts, speed_share
from gistools.traffic.pivot import keep_counts
from gistools.traffic.qv import OVERLOAD_POWER
from gistools.traffic.roads import volume_weights

_SAME_COST = 1e-7
JOINING = ("snap_m", "join_crossings", "qv_table")


@dataclass(frozen=True, eq=False)
class Forecast:
    """The result of `Estimate.forecast`.

    Attributes
    ----------
    traffic
        As from `keep_counts`, on the index of the roads.
    assignment, trips, zones
        The assignment between the zones, their matrix, and their loading points.
    developments
        As from `net_trips`, with the ``vehicle_km_day`` of the net trips on these roads; or None.
    """

    traffic: pd.DataFrame
    assignment: Assignment
    trips: pd.DataFrame
    zones: pd.DataFrame
    developments: pd.DataFrame | None


@dataclass(frozen=True, eq=False)
class Solution:
    """The model of today."""

    zones: Zones
    roads: gpd.GeoDataFrame  # as they were given
    activity: gpd.GeoDataFrame
    evidence: Evidence
    trips: pd.DataFrame
    network: Network
    access: np.ndarray  # the volume of each road from trips on their way to a hub
    standing: np.ndarray  # and of each that the model's trips do not reach
    assigned: Assignment
    modelled: pd.DataFrame
    options: dict[str, Any]


def solve(
    front: Frontage,
    network: Network,
    trips: pd.DataFrame,
    access: np.ndarray,
    standing: np.ndarray,
    options: dict[str, Any],
    start: np.ndarray | None = None,
) -> tuple[Assignment, pd.DataFrame, Routes | None]:
    streets = front.streets
    assigning = {name: value for name, value in options.items() if name not in JOINING}
    plan = Plan(network, trips, **assigning | {"skip_unreachable": True})
    solver = plan.solver(start) if plan.problem.trips.any() else None
    assigned = plan.run(solver)
    volume = volume_weights(network, len(access)) @ assigned.links["volume"].to_numpy()
    volume = front.with_access(volume, access)
    volume = np.maximum(volume, standing * ~streets.roads["road_closed"].to_numpy())
    return assigned, _traffic(streets, volume, options), Routes(plan, solver) if solver else None


def _traffic(streets: Streets, volume: np.ndarray, options: dict[str, Any]) -> pd.DataFrame:
    share = speed_share(streets.curves, volume, options.get("overload_power", OVERLOAD_POWER))
    return pd.DataFrame(
        {"volume_veh_day": volume, "speed_kmh": empty_speeds(streets) * share}, streets.roads.index
    )


def forecast(
    base: Solution,
    roads: gpd.GeoDataFrame | None,
    activity: gpd.GeoDataFrame | None,
    plans: gpd.GeoDataFrame | None,
    rates: str | pd.DataFrame | None,
    heavy_share: float | None,
    options: dict[str, Any],
) -> Forecast:
    zones, old, options = base.zones, base.zones.front.streets, base.options | options
    roads = old.roads if roads is None else projected(roads, old.roads.crs)
    joining = {name: options[name] for name in JOINING if name in options}
    if (roads is old.roads or roads.equals(base.roads)) and _alike(joining, base.options):
        row, front = np.arange(len(roads)), zones.front
    else:
        row = counterparts(roads, old.roads)
        front = Frontage(join_roads(roads, drawn=row < 0, **joining))
    evidence = Evidence(front.streets, options)
    evidence.follow(base.evidence, row)

    activity = base.activity if activity is None else activity
    grown = zones.ends if activity is base.activity else zones.trip_ends(activity)
    ends = grown if plans is None else zones.trip_ends(activity, plans)
    before, between, after = map(zones.by_zone, (zones.ends, grown, ends))
    # Growth shares a trip within the area between its two zones; a site's trips go whole.
    trips = _changed(
        base.trips.to_numpy(),
        between - before,
        0.5 + 0.5 * (zones.outside[:, None] | zones.outside),
    )
    trips = _changed(trips, after - between, 1.0)

    hubs, node, hub = moved_hubs(zones.front, zones.hubs, front)
    access = front.access_volumes(hubs, np.bincount(node, ends.nodes, len(front.streets.xy)))
    access += carried_over(ends.roads, row)
    table, outside = moved_zones(zones, front, hub, row)
    developments = added_heavy_share = None
    if plans is not None:
        rates = zones.rates if rates is None else rates
        developments = net_trips(
            plans, development_trips(plans, rates=rates), activity, rates=rates
        )
        table = pd.concat([table, site_gates(plans, front)], ignore_index=True)
        if freight := developments["freight"].sum():
            added_heavy_share = (
                freight * large_freight(heavy_share) / developments["trip_ends"].sum()
            )
    links = evidence.links()
    network = front.streets.network(
        table, pd.concat([links, outside], ignore_index=True) if len(outside) else links
    )
    beyond = table["node"][table["node"] > len(front.streets.xy)]
    network = replace(network, centroids=(*network.centroids, *beyond))
    codes = pd.Index(table["zone"].unique(), dtype=object)
    if developments is not None:
        times = travel_times(network).to_numpy()
        trips = _with_sites(trips, developments["trip_ends"].to_numpy(), times, zones.outside)
    demand, standing = square(trips, codes), carried_over(base.standing, row)

    if _same(base, network, demand, access, options):
        assigned, modelled, routes = base.assigned, base.modelled.set_axis(roads.index), None
    else:
        ways = np.where(front.streets.roads["oneway"] == 0, 2, 1)
        start = carried_over(base.modelled["volume_veh_day"].to_numpy(), row) / ways
        assigned, modelled, routes = solve(
            front, network, demand, access, standing, options, start[network.links["road"]]
        )
        note_outside(network.links, assigned.links["volume"])
        # An equilibrium of the same cost is the same one, and differs by its own error alone.
        same_cost = np.isclose(assigned.objective, base.assigned.objective, rtol=_SAME_COST, atol=0)
        if same_cost and np.allclose(access, carried_over(base.access, row)):
            volume = carried_over(base.modelled["volume_veh_day"].to_numpy(), row)
            modelled = _traffic(front.streets, volume, options)
    if developments is not None:
        km = _mean_km(routes, demand, network)[len(zones.codes) :]
        developments["vehicle_km_day"] = developments["net_trip_ends"] * km
    if (
        idle := (row < 0) & (modelled["volume_veh_day"] < 1) & ~front.streets.roads["road_closed"]
    ).any():
        warn(
            "traffic.unused_new_roads",
            source=source_of(roads, "roads"),
            links=rows_named(roads, idle, "roads"),
        )
    traffic = keep_counts(
        front.streets.roads,
        modelled,
        base=(old.roads, base.modelled),
        added_heavy_share=added_heavy_share,
        table=options.get("qv_table"),
        overload_power=options.get("overload_power", OVERLOAD_POWER),
    )
    return Forecast(traffic, assigned, demand, table, developments)


def _changed(trips: np.ndarray, ends: np.ndarray, weight: np.ndarray | float) -> np.ndarray:
    """With so many more trip ``ends`` in each zone, in its present pattern."""
    own = trips.sum(axis=0) + trips.sum(axis=1)
    growth = ratio(ends, own)
    return trips * (1 + weight * (growth[:, None] + growth)).clip(0)


def _with_sites(
    trips: np.ndarray, ends: np.ndarray, times: np.ndarray, outside: np.ndarray
) -> np.ndarray:
    """Each trip end of a site is a new trip, to or from the other zones by the gravity model."""
    count, result = len(trips), np.pad(trips, (0, len(ends)))
    for way, own, minutes in ((result, trips, times), (result.T, trips.T, times.T)):
        weight = own.sum(axis=0) * pull(minutes[count:, :count], outside)
        way[count:, :count] = weight * (ends / 2 / weight.sum(axis=1))[:, None]
    return result


def _mean_km(routes: Routes | None, trips: pd.DataFrame, network: Network) -> np.ndarray:
    """Of the trips from and to each zone."""
    km = np.zeros(trips.shape)
    if routes is not None:
        used = trips.index.get_indexer(routes.plan.zones)
        km[np.ix_(used, used)] = routes.sums(network.links["length"].to_numpy())
    ends, driven = (
        each.sum(axis=0) + each.sum(axis=1) for each in (trips.to_numpy(), km * trips.to_numpy())
    )
    return ratio(driven, ends)


def _same(
    base: Solution,
    network: Network,
    trips: pd.DataFrame,
    access: np.ndarray,
    options: dict[str, Any],
) -> bool:
    return (
        network.links.equals(base.network.links)
        and trips.equals(base.trips)
        and np.allclose(access, base.access)
        and _alike(options, base.options)
    )


def _alike(options: dict[str, Any], others: dict[str, Any]) -> bool:
    return all(
        np.array_equal(value, np.asarray(others.get(name))) for name, value in options.items()
    )
