"""A demand from ``[layers.od]``."""

from collections.abc import Callable
from functools import partial
from typing import Any

import geopandas as gpd
import pandas as pd

from gistools import traffic
from gistools._core import assistant
from gistools._core.network.demand import code_keys
from gistools._core.network.hierarchy import MAIN, road_classes
from gistools._core.problems import assume, warn
from gistools._core.reuse import digested, reused, reused_for
from gistools.study.results import Results
from gistools.study.steps import Action, Context
from gistools.study.steps.traffic import outputs
from gistools.study.steps.traffic.demand import Future
from gistools.study.steps.traffic.settings import TrafficSettings
from gistools.traffic.assignment.assign import Plan
from gistools.traffic.classes import vehicle_classes
from gistools.traffic.counts import note_fit

_LOADING, _MODELLED = "traffic.loading", "traffic.modelled"
_WORTH_SENDING = 500_000  # origins × links; a smaller assignment is done before a process starts
_NOTABLE = 0.01  # of the vehicle-km


def prepare(
    settings: TrafficSettings,
    context: Context,
    roads: gpd.GeoDataFrame,
    table: pd.DataFrame | None,
    future: Future,
) -> Action:
    joining: dict[str, Any] = settings.model_dump(include={"snap_m", "join_crossings"}) | {
        "qv_table": table
    }
    curves: dict[str, Any] = {"table": table, "overload_power": settings.overload_power}
    loading = None
    chosen = "points_per_zone" in settings.model_fields_set
    if not chosen and (road_classes(roads)["rank"] < MAIN).any():
        joining |= {"sites": future.sites, "max_hubs": settings.max_zones}
        loading = traffic.StreetLoading(roads, future.zones, **joining)
        network = loading.network
    else:
        network = reused(
            traffic.build_network,
            roads,
            future.zones,
            points_per_zone=settings.points_per_zone,
            **joining,
        )
    checked = _plan(settings, future, network)
    has_heavy = any(
        each.heavy for each in vehicle_classes(future.demand, settings.own_classes()).values()
    )
    if not has_heavy:
        roads = outputs.with_heavy_share(
            roads, context, "The demand has no class of large vehicles"
        )
    shown = "emissions" not in context.steps
    ahead = None if loading else _assigning(*checked, ahead=True)

    def action(results: Results) -> None:
        kept, streets, (demand, plan) = results.base.kept if results.base else {}, loading, checked
        if streets is not None and kept.get(_LOADING):
            streets = traffic.StreetLoading(roads, future.zones, base=kept[_LOADING], **joining)
            demand, plan = _plan(settings, future, streets.network)
        assigned = (ahead or _assigning(demand, plan))()
        if streets is None:
            columns = _with_local(settings, roads, future.zones, network, assigned, table)
        else:
            columns = streets.road_traffic(assigned, demand)
        if not has_heavy:
            del columns["heavy_share"]
        results.kept |= {_LOADING: streets, _MODELLED: (roads, columns.copy())}
        if (fit := outputs.add_counts(columns, roads, settings, results)) is not None:
            results.tables["count_comparison"] = fit.to_frame().T.astype({"counts": int})
            note_fit(fit)
        if settings.keep_counts:
            columns = traffic.keep_counts(roads, columns, base=kept.get(_MODELLED), **curves)
        outputs.add_roads(
            results, roads, traffic.with_known_volumes(roads, columns, **curves), shown=shown
        )
        results.tables |= future.tables
        outputs.add_assignment(results, assigned, demand, plan.graph.network.zones)

    return action


def _plan(
    settings: TrafficSettings, future: Future, network: traffic.Network
) -> tuple[dict[str, pd.DataFrame], Plan]:
    demand, classes = future.demand, settings.own_classes()
    if future.developments is not None:
        placed = code_keys(next(iter(demand.values())).index).isin(code_keys(future.zones["zone"]))
        demand = traffic.add_developments(
            {name: matrix.loc[placed, placed] for name, matrix in demand.items()},
            future.developments,
            times_min=traffic.travel_times(network),
            gravity=settings.gravity,
            freight_heavy_share=settings.freight_heavy_share,
            classes=classes,
        )
    options = settings.model_dump(include=set(traffic.assign.__kwdefaults__ or ()))
    return demand, Plan(network, demand, **options | {"classes": classes})


def _assigning(
    demand: dict[str, pd.DataFrame], plan: Plan, *, ahead: bool = False
) -> Callable[[], traffic.Assignment]:
    """What assigns, once for all scenarios that are alike. If ``ahead``, it may begin at once."""
    inputs, trips = (Plan, plan.graph.network, demand, plan.options), plan.problem.trips
    run: Callable[[], traffic.Assignment] = plan.run
    long = trips.any(axis=2).sum() * len(plan.graph.rows) > _WORTH_SENDING
    if ahead and long and assistant.present() and (key := digested(inputs)):
        run = assistant.aside(run, key)
    return partial(reused_for, inputs, run)


def _with_local(
    settings: TrafficSettings,
    roads: gpd.GeoDataFrame,
    zones: gpd.GeoDataFrame,
    network: traffic.Network,
    assigned: traffic.Assignment,
    table: pd.DataFrame | None,
) -> pd.DataFrame:
    """Count the trips within zones, or say how much they would add."""
    columns, (trips, total) = (
        traffic.road_traffic(roads, network, assigned),
        assigned.trips[["local", "total"]].sum(),
    )
    if trips or settings.count_intrazonal:
        whole = traffic.with_intrazonal(roads, zones, network, assigned, table=table)
        km, driven = (
            float((v * roads.length).sum()) / 1000
            for v in (whole["intrazonal_veh_day"], columns["volume_veh_day"])
        )
        if settings.count_intrazonal:
            assume("traffic.intrazonal", trips=trips, km=km)
            return whole
        more = km / (driven or km or 1)
        weight = 1 + (more > _NOTABLE) + (more > 10 * _NOTABLE)
        warn(
            "traffic.intrazonal_left_out",
            trips=trips,
            share=trips / total,
            km=km,
            more=more,
            weight=weight,
        )
    return columns
