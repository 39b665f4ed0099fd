"""Puts developments into the layers that the models read, in place of what stood on their sites."""

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from itertools import compress
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core import catalogue
from gistools._core.crs import projected
from gistools._core.geometry import is_void, shapes_of
from gistools._core.problems import assume, listing, warn
from gistools._core.validate import conform, source_of
from gistools.overlay.pieces import areal, cut_by
from gistools.study.developments.plans import BUILT_SHARE, Development, developments_of

CHANGED = ("activity", "land_use", "buildings")
BUILDING, ADDED_FLOOR = "apartment_rc_8f", "added_floor_m2"
_STOREY_M = 3.0
_PEOPLE = {"residents": "population_night", "workers": "population_day"}


@dataclass
class Change:
    """The rows that one development adds to each layer, and those that it takes away."""

    development: Development
    added: dict[str, pd.DataFrame] = field(default_factory=dict)
    removed: dict[str, pd.DataFrame] = field(default_factory=dict)


def with_developments(
    developments: pd.DataFrame,
    *,
    activity: gpd.GeoDataFrame | None = None,
    land_use: pd.DataFrame | None = None,
    buildings: gpd.GeoDataFrame | None = None,
    zones: gpd.GeoDataFrame | None = None,
) -> dict[str, Any]:
    """The layers as they are once the developments stand, ready for the heat and carbon models.

    Parameters
    ----------
    developments
        Rows with ``use`` and ``floor_m2``. A polygon is a site, and what stood on it is removed. A
        point, or a ``zone`` of ``zones``, adds floor and removes nothing.

    Returns
    -------
    Each layer that was given, by name, in one metric CRS.
    """
    given = {"activity": activity, "land_use": land_use, "buildings": buildings}
    frames = {
        n: f for n, f in (given | {"plans": developments, "zones": zones}).items() if f is not None
    }
    spatial = {n: f for n, f in frames.items() if isinstance(f, gpd.GeoDataFrame)}
    crs = projected(next(iter(spatial.values()))).crs if spatial else None
    frames |= {name: projected(frame, crs) for name, frame in spatial.items()}
    found = developments_of(frames.pop("plans"), frames.pop("zones", None))
    layers = {n: conform(f, n) if n in spatial else f for n, f in frames.items()}
    return developed(found, layers, "land_use" if "land_use" in layers else "buildings")[0]


def developed(
    developments: list[Development], layers: Mapping[str, Any], carbon_layer: str | None
) -> tuple[dict[str, Any], list[Change]]:
    """``carbon_layer`` is the one whose covers give life-cycle carbon, if any does."""
    layers, changes = dict(layers), [Change(each) for each in developments]
    real = [c for c in changes if c.development.floor_m2 + c.development.park_m2 > 0]
    for name in (name for name in CHANGED if real and name in layers):
        frame = before = layers[name]
        for change in real:
            each = change.development
            if each.clears and isinstance(frame, gpd.GeoDataFrame):
                frame, change.removed[name] = _cleared(frame, name, each.place)
                change.added[name] = _NEW_ROWS[name](each, before)
            elif name == "activity":
                change.added[name] = _activity(each, before, added_development=each.name)
        frame = _appended(frame, [c.added[name] for c in real if name in c.added])
        if name == carbon_layer and (rest := [c for c in real if name not in c.added]):
            frame = _with_floors(frame, name, [change.development for change in rest])
        frame.attrs = before.attrs | {
            "developed": hash(tuple(map(_signature, developments))),
            "developed_only": [column for column in frame if column not in before],
        }
        layers[name] = frame
    if carbon_layer in layers:
        _note(developments, layers[carbon_layer])
    return layers, changes


def _signature(each: Development) -> tuple[Any, ...]:
    return each.place.wkb, each.clears, each.floor_m2, each.park_m2, each.footprint_m2


def _note(developments: list[Development], covers: pd.DataFrame) -> None:
    if any(each.floor_m2 for each in developments):
        assume("developments.concrete")
    if sites := [each.name for each in developments if each.clears]:
        if isinstance(covers, gpd.GeoDataFrame):
            assume("developments.ground", share=BUILT_SHARE)
        else:
            warn(
                "developments.no_ground", source=source_of(covers, "land_use"), names=listing(sites)
            )
    if names := [each.name for each in developments if each.floor_m2 and not each.clears]:
        assume("developments.no_site", names=listing(names))


def _amounts_of(frame: pd.DataFrame, layer: str) -> list[str]:
    columns = catalogue.inputs()[layer].columns.values()
    return [each.name for each in columns if each.kind == "extensive" and each.name in frame]


def _cleared(
    frame: gpd.GeoDataFrame, layer: str, site: shapely.Geometry
) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """What is left, and what stood on the site. Amounts go by area, and buildings whole."""
    shapes = shapes_of(frame).copy()
    rows, _, pieces = cut_by(shapes, np.array([site]))
    share = np.zeros(len(frame))
    share[rows] = shapely.area(pieces) / shapely.area(shapes[rows])
    if layer == "buildings":
        return frame[share < 0.5], frame[share >= 0.5]
    shapes[rows] = [areal(rest) for rest in shapely.difference(shapes[rows], site)]
    amounts = _amounts_of(frame, layer)
    left, gone = frame.set_geometry(shapes), frame.iloc[rows].set_geometry(pieces)
    if amounts:
        values = pd.DataFrame(frame)[amounts].to_numpy(float)
        left[amounts], gone[amounts] = values * (1 - share)[:, None], (values.T * share).T[rows]
    return left[(share < 1 - 1e-9) & ~((share > 0) & is_void(shapes))], gone


def _inner(shape: shapely.Geometry, area_m2: float) -> shapely.Geometry:
    """The shape, set back evenly from its edges until it has this area."""
    if area_m2 <= 0 or area_m2 >= shape.area * (1 - 1e-9):
        return shape if area_m2 > 0 else shapely.Polygon()

    def set_back(nanometres: int) -> shapely.Geometry:
        return shape.buffer(-1e-9 * nanometres, join_style="mitre")

    steps = range(int(1e9 * np.sqrt(shape.area)))
    return set_back(bisect_left(steps, -area_m2, key=lambda n: -set_back(n).area))


def _activity(each: Development, frame: gpd.GeoDataFrame, **more: str) -> pd.DataFrame:
    """People join only the counts that the layer has, since a new one would read as 0 elsewhere."""
    amounts = {_PEOPLE.get(str(name), name): v for name, v in each.amounts.items() if v > 0}
    lacking = [name for name in _PEOPLE.values() if name not in frame and len(frame)]
    values = dict.fromkeys(_amounts_of(frame, "activity"), 0.0)
    values |= {name: value for name, value in amounts.items() if name not in lacking}
    row = (values or {"households": 0.0}) | {"geometry": each.place} | more
    return pd.DataFrame([row])


def _land_use(each: Development, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    built = _inner(each.place, each.footprint_m2)
    used = _inner(each.place, each.footprint_m2 + each.park_m2) if each.floor_m2 else each.place
    shapes = [built, areal(used.difference(built)), areal(each.place.difference(used))]
    floors = [each.floor_m2 / built.area if built.area else np.nan, np.nan, np.nan]
    columns = {"cover": [BUILDING, "other_park", "lot_asphalt"], "floors": floors}
    rows = gpd.GeoDataFrame(columns, geometry=shapes, crs=frame.crs)
    return rows[rows.area > 1e-6 * each.place.area]


def _buildings(each: Development, frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    built = _inner(each.place, each.footprint_m2)
    floors = each.floor_m2 / built.area if built.area else 0
    values = {"floor_m2": each.floor_m2, "height_m": floors * _STOREY_M, "use": each.use}
    row = {n: v for n, v in (values | {"structure": "rc"}).items() if n in frame}
    rows = gpd.GeoDataFrame([row | {"floors": floors}], geometry=[built], crs=frame.crs)
    return rows[rows.area > 0]


_NEW_ROWS = {"activity": _activity, "land_use": _land_use, "buildings": _buildings}


def _with_floors(frame: Any, layer: str, developments: list[Development]) -> Any:
    """Floor that has no site stands on whatever lies in its place, or else on a new row."""
    floors = np.array([each.floor_m2 for each in developments])
    if not isinstance(frame, gpd.GeoDataFrame):
        return _appended(frame, [floor_alone(floor) for floor in floors])
    places = np.array([each.place for each in developments])
    rows, own, pieces = cut_by(shapes_of(frame), places)
    area = shapely.area(pieces)
    whole = np.bincount(own, area, len(places))
    if len(rows):
        before = frame[ADDED_FLOOR].fillna(0) if ADDED_FLOOR in frame else 0
        added = np.bincount(rows, floors[own] * area / whole[own], len(frame))
        frame = frame.assign(**{ADDED_FLOOR: before + added})
    bare = compress(developments, (whole == 0) & (floors > 0))
    return _appended(frame, [_NEW_ROWS[layer](each, frame)[:1] for each in bare])


def floor_alone(floor_m2: float) -> pd.DataFrame:
    """A row for a table of areas."""
    return pd.DataFrame([{"cover": BUILDING, "area_m2": 0.0, ADDED_FLOOR: floor_m2}])


def stacked(parts: list[pd.DataFrame], crs: Any) -> pd.DataFrame:
    """Rows of several developments. An amount of activity that only some have is 0 elsewhere."""
    rows = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
    rows = rows.fillna(dict.fromkeys(_amounts_of(rows, "activity"), 0))
    return gpd.GeoDataFrame(rows, crs=crs) if "geometry" in rows else rows


def _appended(frame: Any, parts: list[pd.DataFrame]) -> Any:
    """With new rows, numbered on. An amount of activity that only they have is 0 elsewhere."""
    if not parts:
        return frame.copy(deep=False)
    new = stacked(parts, getattr(frame, "crs", None))
    start = (
        frame.index.max() + 1 if len(frame) and frame.index.dtype.kind == "i" else len(frame) + 1
    )
    new.index = pd.RangeIndex(start, start + len(new), name=frame.index.name)
    both = pd.concat([frame, new]) if len(frame) else new
    amounts = _amounts_of(new, "activity")
    both[amounts] = both[amounts].fillna(0)
    return both
