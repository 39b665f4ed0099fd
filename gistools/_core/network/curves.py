"""Each road's Q-V curve, by table 5-4 of the Tokyo Bay study."""

import numpy as np
import pandas as pd

from gistools._core.coefficients import published
from gistools._core.messages import Term
from gistools._core.network.hierarchy import MAIN, NEW_CLASS, road_classes
from gistools._core.problems import InputError, assume, counted, suggest, unheard
from gistools._core.reuse import reused
from gistools._core.validate import conform, rows_named, source_of
from gistools._core.values import as_numbers, find_column, fold

# Each pair is a value, and one that keeps its ratio to it unless it is given too.
_PAIRS = (("free_speed_kmh", "capacity_speed_kmh"), ("capacity_veh_day", "free_volume_veh_day"))
_ORDINARY, _EXPRESSWAY = "4-1", "2-1"
# Assumed: the speed of an empty road over its limit, and of a full one over that, at most.
_KEPT, _CROWDED = 0.9, 0.8


def qv_table() -> pd.DataFrame:
    """Table 5-4: Vmax, Vmin, Qmax and Qmin by ``road_standard`` and ``lane_count``."""
    return published("_core/network", "qv")


def lane_counts(roads: pd.DataFrame) -> pd.Series:
    """``lane_count``, or else the numbers in a column ``lanes``. Blank where there is neither."""
    lanes = pd.Series(roads.get("lane_count"), roads.index, dtype=float)
    if name := find_column(roads, "lanes", "車線数"):
        tagged = as_numbers(roads[name].astype(str))[0]
        lanes = lanes.fillna(tagged.where(tagged > 0))
    return lanes


def road_curves(roads: pd.DataFrame, table: pd.DataFrame | None = None) -> pd.DataFrame:
    """The four values of each road's curve. ``roads`` has ``expressway`` and ``oneway``."""
    names = [name for pair in _PAIRS for name in pair]
    table = conform(
        qv_table() if table is None else table, "qv_table", ["road_standard", "lane_count", *names]
    )
    source, fast = source_of(roads, "roads"), roads["expressway"].to_numpy(bool)
    own = pd.DataFrame(roads).reindex(columns=[*names, "road_standard", "speed_limit_kmh"])
    ways = np.where(roads["oneway"] == 0, 2, 1)
    standard, lanes = own["road_standard"].to_numpy(object), lane_counts(roads).to_numpy(float)
    looked_up = own[["free_speed_kmh", "capacity_veh_day"]].isna().any(axis=1).to_numpy()
    classes = road_classes(roads)
    by_class = classes["highway"].notna().to_numpy() & pd.isna(standard)
    if by_class.any():
        standard = np.where(by_class, classes["road_standard"], standard)
        lanes = np.where(by_class & np.isnan(lanes), classes["lanes"] * ways / 2, lanes)
        lanes = np.where(by_class, np.maximum(lanes, ways), lanes)  # the class says if it is narrow
        table = pd.concat(
            [table, qv_table()[lambda t: ~t["road_standard"].isin(table["road_standard"])]]
        )
        if (by_class & looked_up).any():
            assume("traffic.class_curves", source=source)
        if (new := by_class & looked_up & roads["highway"].isna().to_numpy() & ~fast).any():
            assume(
                "traffic.new_class",
                source=source,
                name=Term(NEW_CLASS),
                links=rows_named(roads, new, "roads"),
            )
    if count := int((pd.isna(standard) & looked_up).sum()):
        assume(
            "traffic.road_standard",
            source=source,
            ordinary=_ORDINARY,
            expressway=_EXPRESSWAY,
            links=counted(count, "link"),
        )
    if count := int((np.isnan(lanes) & own["capacity_veh_day"].isna().to_numpy()).sum()):
        assume("traffic.lane_count", source=source, links=counted(count, "link"))
    standard = np.where(pd.isna(standard), np.where(fast, _EXPRESSWAY, _ORDINARY), standard)
    # A one-way link is half of a road with twice its lanes.
    lanes = np.where(np.isnan(lanes), np.where(fast, 4, 2), lanes * 2 / ways)
    values = np.empty((len(roads), 4))
    for name in pd.unique(standard):
        here, rows = standard == name, table[table["road_standard"].map(fold) == fold(name)]
        if rows.empty:
            raise InputError(
                f"{source}: the road_standard '{name}' of {rows_named(roads, here, 'roads')} is "
                f"not in the Q-V table. {suggest(name, table['road_standard'].unique())}"
            )
        listed = rows["lane_count"].to_numpy()
        nearest = np.abs(lanes[here, None] - listed).argmin(axis=1)
        values[here] = rows[names].to_numpy()[nearest]
        values[here, 2:] *= (lanes[here] / listed[nearest] * ways[here] / 2)[:, None]
    limit = own["speed_limit_kmh"].to_numpy(float)
    # A minor street is as wide one way as both.
    values[by_class & (classes["rank"] < MAIN) & (ways == 1) & (lanes <= 2), 2] *= 2
    values[by_class] = _class_curves(classes, limit, values[:, 2])[by_class]
    curves = pd.DataFrame(values, roads.index, names)
    for main, other in _PAIRS:
        ratio = curves[other] / curves[main]
        curves[main] = own[main].astype(float).fillna(curves[main])
        curves[other] = own[other].astype(float).fillna(curves[main] * ratio)
        wrong = curves[other] > curves[main] if "speed" in main else curves[other] >= curves[main]
        if wrong.any():
            raise InputError(
                f"{source}: {other} is too high for the {main} of "
                f"{rows_named(roads, wrong, 'roads')}. Lower it."
            )
    free = curves["free_speed_kmh"]
    if (limited := limit < free).any():
        curves.loc[limited, "free_speed_kmh"] = limit[limited]
        curves.loc[limited, "capacity_speed_kmh"] = np.fmin(
            curves["capacity_speed_kmh"], _CROWDED * limit
        )[limited]
    return curves


def _class_curves(classes: pd.DataFrame, limit: np.ndarray, capacity: np.ndarray) -> np.ndarray:
    """Speed falls from the first vehicle on, to half of the class's usual speed at capacity."""
    usual, share = classes["limit_kmh"].to_numpy(), classes["speed_share"].to_numpy()
    # A low limit is driven at; a high one does not make a lane a main road.
    free = np.fmin(share * np.fmin(np.fmax(limit, usual), 1.25 * usual), _KEPT * limit)
    slow = np.minimum(share * usual / 2, _CROWDED * free)
    capacity = capacity * classes["capacity_share"].to_numpy()
    return np.column_stack([free, slow, capacity, np.zeros(len(free))])


def known_curves(roads: pd.DataFrame, table: pd.DataFrame | None = None) -> pd.DataFrame:
    """`road_curves` again, for roads whose network has already said what it assumes."""
    with unheard():
        return reused(road_curves, roads, table)
