"""Developments in a study: reading them, and the table of what each one does in each model."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from itertools import compress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools import lcco2
from gistools._core.crs import projected
from gistools._core.geometry import is_void, shapes_of
from gistools._core.problems import assume, listing, unheard, warn
from gistools.io.network import placed
from gistools.study.developments.layers import Change, developed, floor_alone, stacked
from gistools.study.developments.plans import LAYER, developments_of
from gistools.study.inputs import Reader
from gistools.study.results import Results
from gistools.study.settings import Settings
from gistools.study.steps import Action

TABLE = "development_effects"
_TRIPS = ("net_trip_ends", "vehicle_km_day")


def read_plans(settings: Settings, reader: Reader, name: str = LAYER) -> pd.DataFrame:
    source = settings.layers[name]
    table = reader.layer(source, name, [] if name == LAYER else ["zone"])
    return placed(table, source.geometry, source.crs)


def has_shapes(plans: pd.DataFrame) -> bool:
    return isinstance(plans, gpd.GeoDataFrame) and not is_void(shapes_of(plans)).all()


def develop(
    settings: Settings, reader: Reader, layers: dict[str, Any], crs: Any
) -> tuple[dict[str, Any], Action]:
    """The layers once the developments stand, and the action that lists their effects."""
    plans = layers[LAYER] if LAYER in layers else read_plans(settings, reader)
    zones = None
    if "traffic_zones" in settings.layers and "zone" in plans:
        zones = projected(read_plans(settings, reader, "traffic_zones"), crs)
    found = developments_of(plans, zones, any_use=settings.traffic is not None)
    if settings.heat and "activity" not in layers and any(each.floor_m2 for each in found):
        layers = layers | {"activity": gpd.GeoDataFrame(geometry=[], crs=crs)}
    covers = settings.lcco2.covers_from if settings.lcco2 else []
    carbon_layer = next((name for name in ("land_use", "buildings") if name in covers), None)
    layers, changes = developed(found, layers, carbon_layer)
    return layers, partial(_add_table, settings, changes, carbon_layer)


def _add_table(
    settings: Settings, changes: list[Change], carbon_layer: str | None, results: Results
) -> None:
    with unheard():  # the steps have said it all of the whole layers
        effects = _effects(settings, changes, carbon_layer, results.area.crs)
    table = pd.DataFrame(map(_row, changes)).join(effects)
    trips = results.tables.get("development_trips", pd.DataFrame())
    for name in (name for name in _TRIPS if name in trips):
        table[name] = [trips[name].iloc[c.development.rows].sum() for c in changes]
    if "vehicle_km_day" in table:
        table = table.assign(**_emitted(table["vehicle_km_day"], results))
    results.tables[TABLE] = table
    built = [change.development for change in changes if change.development.floor_m2]
    if built and (settings.heat or carbon_layer):
        sites = gpd.GeoDataFrame(geometry=[each.place for each in built], crs=results.area.crs)
        shares = zip(built, results.inside(sites), strict=True)
        if names := [each.name for each, share in shares if share < 0.5]:
            warn("developments.outside", names=listing(names), area=results.area.name)


def _row(change: Change) -> dict[str, Any]:
    each = change.development
    gone = change.removed.get("activity", pd.DataFrame())
    row = {"development": each.name, "floor_m2": each.floor_m2}
    row["site_m2"] = each.place.area if each.clears else np.nan
    for name, there in (
        ("households", "households"),
        ("residents", "population_night"),
        ("workers", "population_day"),
    ):
        row[name] = each.amounts[name]
        if there in gone:
            row[f"replaced_{there}"] = gone[there].sum()
    return row


def _effects(
    settings: Settings, changes: list[Change], carbon_layer: str | None, crs: Any
) -> pd.DataFrame:
    """The heat and the carbon that each development brings, and that of what it replaces."""
    sides = [[c.added for c in changes], [c.removed for c in changes]]
    sums = {}
    if settings.heat:
        heat = partial(_sums, partial(settings.heat.heat_of, "activity"), "heat_w", crs)
        sums["heat_w"] = [heat([side.get("activity") for side in own]) for own in sides]
    if carbon_layer is not None and (step := settings.lcco2) is not None:
        options: dict[str, Any] = step.model_dump(include={"mixes", "unit_values_kg_c_m2"})
        carbon = partial(_sums, partial(lcco2.life_cycle_carbon, **options), "lcco2_t_c", crs)
        new, old = (carbon([_ground(side, step.covers_from) for side in own]) for own in sides)
        floors = [floor_alone(change.development.floor_m2) for change in changes]
        has_site = [carbon_layer in change.added for change in changes]
        sums["lcco2_t_c"] = [np.where(has_site, new, carbon(floors)), old]
    return pd.DataFrame(
        {
            f"{part}_{name}": values
            for name, (new, old) in sums.items()
            for part, values in (("new", new), ("replaced", old), ("net", new - old))
        }
    )


def _sums(model: Callable[[Any], Any], name: str, crs: Any, parts: list[Any]) -> np.ndarray:
    """The total of a model's column over each part, from one call of it for them all."""
    sizes = [0 if part is None else len(part) for part in parts]
    if not any(sizes):
        return np.zeros(len(parts))
    rows, owner = (
        stacked(list(compress(parts, sizes)), crs),
        np.repeat(np.arange(len(parts)), sizes),
    )
    return np.bincount(owner, model(rows)[name].fillna(0), len(parts))


def _ground(side: Mapping[str, Any], names: Collection[str]) -> pd.DataFrame | None:
    parts = [
        lcco2.building_covers(side[name]) if name == "buildings" else side[name]
        for name in ("land_use", "buildings")
        if name in names and len(side.get(name, ()))
    ]
    return lcco2.stack_covers(*parts) if parts[1:] else next(iter(parts), None)


def _emitted(vehicle_km: pd.Series, results: Results) -> dict[str, pd.Series]:
    """What the developments' traffic emits, at the network's mean for a vehicle-kilometre."""
    roads = results.layers["roads"]
    driven = (roads["volume_veh_day"] * roads.length).sum() / 1000
    names = [name for name in results.added["roads"] if name.endswith("_kg_day")]
    if not (names and driven):
        return {}
    assume("developments.mean_factors")
    return {name: vehicle_km * roads[name].sum() / driven for name in names}
