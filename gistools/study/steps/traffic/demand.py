"""The demand of one scenario: read, grown and with its developments."""

from dataclasses import dataclass, field
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools import traffic
from gistools._core.crs import projected
from gistools._core.geometry import is_void, shapes_of
from gistools._core.network.build import checked_zones
from gistools._core.network.demand import code_keys
from gistools._core.problems import InputError, Problems, listing, located, warn
from gistools._core.reuse import reused
from gistools._core.validate import rows_named, source_of
from gistools.io.network import placed
from gistools.io.od import read_od
from gistools.study.steps import Context
from gistools.study.steps.traffic.outputs import development_table
from gistools.study.steps.traffic.settings import TrafficSettings
from gistools.traffic.classes import vehicle_classes
from gistools.traffic.demand.developments import RATES
from gistools.traffic.zones import zone_shapes

LAYERS = ("od", "traffic_zones", "zone_statistics", "developments")
PLACES = ("activity", "buildings")  # the first that a study has says what stands today


@dataclass
class Future:
    demand: dict[str, pd.DataFrame]  # grown, and without what the developments replace
    zones: gpd.GeoDataFrame  # those that have trips, with the developments' own
    developments: pd.DataFrame | None = None  # by zone, the trips that are still to be added
    sites: list[object] = field(default_factory=list)  # the developments' own zones
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)


def places_of(context: Context) -> Any:
    return next((context.layers.get(name) for name in PLACES if name in context.sources), None)


def trip_rates(settings: TrafficSettings, context: Context) -> Any:
    return context.reader.built_in_or_table(
        "traffic.trip_rates", settings.trip_rates, RATES, "trip_rates"
    )


def read_developments(context: Context) -> Any:
    source = context.sources.get("developments")
    return source and placed(
        context.reader.layer(source, "developments"), source.geometry, source.crs
    )


def forecast(settings: TrafficSettings, context: Context) -> Future:
    read = _read(settings, context)
    demand, zones = read["od"], checked_zones(read["traffic_zones"])
    with located("[traffic]"):
        vehicle_classes(demand, settings.own_classes())
    ends = sum(matrix.sum(axis=0) + matrix.sum(axis=1) for matrix in demand.values())
    ends = pd.Series(ends)[lambda values: values > 0]
    _require_places(ends.index, zones, "[layers.od]", "Add it, or use the same codes in both.")
    result, present = Future(demand, zones), code_keys(ends.index)
    in_use = zones[code_keys(zones["zone"]).isin(present)]
    replaced = gain = None
    if (plans := read["developments"]) is not None:
        trips = _develop(result, plans, trip_rates(settings, context), places_of(context))
        replaced = _by_host(trips["replaced_trip_ends"], plans, in_use)
        # In place of the trend, a zone's developments are its growth, and add no trips elsewhere.
        grows = code_keys(trips.index).isin(present) & settings.developments_replace_trend
        gain = trips[grows] if grows.any() else None
        result.developments = None if grows.all() else trips[~grows]
        present = present.append(code_keys(trips.index))
    result.zones = result.zones[code_keys(result.zones["zone"]).isin(present)]
    if settings.year is not None or gain is not None:
        _grow(result, settings, read.get("zone_statistics"), ends, gain)
    if replaced is not None:
        result.demand = traffic.remove_trips(result.demand, replaced)
    return result


def _read(settings: TrafficSettings, context: Context) -> dict[str, Any]:
    problems, read, reader = Problems(), {}, context.reader
    with problems.collect():
        read["developments"] = read_developments(context)
    for name in LAYERS[:-1]:
        source = context.sources.get(name)
        if source is None:
            if name != "zone_statistics" or settings.year is not None:
                problems.add(f'[traffic] needs {name}. Add [layers.{name}] with path = "…".')
            continue
        with problems.collect():
            if name == "od":
                options = reader.options(source)
                read[name] = reader.once(read_od, layout=settings.od_layout, **options)
            else:
                read[name] = reader.layer(source, name, ["zone"])
                if name != "zone_statistics":
                    read[name] = placed(read[name], source.geometry, source.crs)
    problems.raise_any()
    return read


def _require_places(codes: pd.Index, zones: gpd.GeoDataFrame, source: str, cure: str) -> None:
    if len(missing := codes[~code_keys(codes).isin(code_keys(zones["zone"]))].unique()):
        raise InputError(
            f"{source}: the zone {listing(missing)} is not in {source_of(zones, 'traffic_zones')}, "
            f"whose zones are {listing(zones['zone'], 3)}. {cure}"
        )


def _develop(result: Future, plans: pd.DataFrame, rates: Any, places: Any) -> pd.DataFrame:
    """The developments' trips by zone. One with a shape and no known zone is a zone of its own."""
    zones, source = result.zones, source_of(plans, "developments")
    drawn = isinstance(plans, gpd.GeoDataFrame)
    has_shape = ~is_void(shapes_of(plans)) if drawn else np.zeros(len(plans), bool)
    codes = pd.Series(plans.get("zone"), plans.index, dtype=object)
    if (nowhere := codes.isna() & ~has_shape).any():
        rows = rows_named(plans, nowhere, "developments")
        raise InputError(f"{source}: neither a zone nor a shape says where {rows} lies. Give one.")
    codes = codes.where(codes.notna(), [f"development_{n + 1}" for n in range(len(plans))])
    known, sites = code_keys(codes).isin(code_keys(zones["zone"])), plans
    if drawn:
        own = projected(plans, projected(zones).crs)
        whole = zone_shapes(zones, own.crs)
        whole = whole.set_axis(code_keys(whole.index)).reindex(code_keys(codes[known]))
        marks_zone = np.zeros(len(plans), bool)  # its shape only says where the zone is
        marks_zone[known] = (shapely.area(whole.to_numpy()) > 0) & (
            own.area[known].to_numpy() > shapely.area(whole.to_numpy()) / 2
        )
        sites = plans.set_geometry(plans.geometry.mask(marks_zone))
        new = projected(plans, zones.crs).assign(zone=codes)[~known & has_shape]
        result.zones = pd.concat(
            [each[["zone", "geometry"]] for each in (zones, new)], ignore_index=True
        )
        result.zones.attrs, result.sites = zones.attrs, list(new["zone"])
    trips = traffic.net_trips(
        sites, traffic.development_trips(plans, rates=rates), places, rates=rates
    )
    result.tables["development_trips"] = development_table(plans, trips, rates)
    trips = trips.set_axis(pd.Index(codes, dtype=object))
    _require_places(
        trips.index,
        result.zones,
        source,
        "Add it there, or give the development a point or polygon.",
    )
    return trips


def _by_host(replaced: pd.Series, plans: Any, zones: gpd.GeoDataFrame) -> pd.Series | None:
    """The replaced trip ends, by the zone in or nearest to which each site lies."""
    if not (rows := (replaced > 0).to_numpy()).any():
        return None
    zones = projected(zones)
    inner = shapely.point_on_surface(shapes_of(projected(plans[rows], zones.crs)))
    return replaced[rows].set_axis(
        zones["zone"].to_numpy()[shapely.STRtree(shapes_of(zones)).nearest(inner)]
    )


def _grow(
    result: Future,
    settings: TrafficSettings,
    statistics: Any,
    ends: pd.Series,
    gain: pd.DataFrame | None,
) -> None:
    zones = next(iter(result.demand.values())).index
    growth = pd.Series(1.0, zones)
    if settings.year is not None:
        table = reused(
            traffic.forecast_trip_ends,
            statistics,
            settings.year,
            indicators=settings.indicators,
            base_year=settings.base_year,
            trip_ends=ends,
            regressions=settings.regressions,
        )
        fitted = pd.DataFrame(table.attrs["regressions"]).T.rename_axis("region").reset_index()
        keys = code_keys(table.index)
        if gain is not None:
            added = (
                gain["trip_ends"]
                .groupby(code_keys(gain.index))
                .sum()
                .reindex(keys)
                .set_axis(table.index)
            )
            table["growth"] = table["growth"].mask(added.notna(), 1.0)
            table["grown_trip_ends"] = table["observed_trip_ends"] * table["growth"] + added.fillna(
                0
            )
        growth = table["growth"].set_axis(keys).reindex(code_keys(zones)).set_axis(zones)
        if len(missing := ends.index[growth[ends.index].isna()]):
            source = source_of(statistics, "zone_statistics")
            warn("traffic.no_statistics", source=source, zones=listing(missing))
        result.tables |= {"trip_generation": table.reset_index(), "trip_regressions": fitted}
    grown = reused(
        traffic.grow_demand,
        result.demand,
        growth.fillna(1),
        method=settings.growth,
        added=gain,
        freight_heavy_share=settings.freight_heavy_share,
        classes=settings.own_classes(),
    )
    result.demand = {name: each.trips for name, each in grown.items()}
    errors = pd.concat({name: each.errors for name, each in grown.items()}, names=["vehicle_class"])
    result.tables["distribution_convergence"] = errors.reset_index()
