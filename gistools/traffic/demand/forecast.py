"""A future demand: the present one grown, and the developments' trips added."""

import numpy as np
import pandas as pd

from gistools._core.arithmetic import ratio
from gistools._core.coefficients import replaced
from gistools._core.network.demand import Demand, by_zone, code_keys, matrices, square
from gistools._core.problems import InputError, assume, listing, require_choice
from gistools.traffic.classes import Classes, VehicleClass, vehicle_classes
from gistools.traffic.demand.gravity import calibrate_gravity, gravity_matrix, gravity_parameters
from gistools.traffic.demand.growth import METHODS, Distribution, grow_matrix

GRAVITY = ("tokyo_bay", "calibrated")


def grow_demand(
    demand: Demand,
    growth: pd.Series,
    *,
    method: str = METHODS[0],
    added: pd.DataFrame | None = None,
    freight_heavy_share: float | None = None,
    classes: Classes | None = None,
) -> dict[str, Distribution]:
    """Multiply each zone's generated and attracted trips by its ``growth``, in every class.

    Where that makes the two sums differ, both are scaled to their mean.

    Parameters
    ----------
    added
        Trip ends that some zones gain besides, as from `development_trips` with the zone as the
        index. These are the zones' whole gain (section 3-4): unlike those of `add_developments`,
        they add no trip ends elsewhere. The last two arguments share them among the classes.
    """
    names, zones, trips = matrices(demand)
    factor, grown = by_zone(growth, zones, "growth"), {}
    halves = np.zeros((len(zones), len(names)))
    if added is not None:
        kinds = list(vehicle_classes(names, classes).values())
        by_class = _by_class(added, kinds, trips.sum(axis=(1, 2)), freight_heavy_share)
        if ((place := code_keys(zones).get_indexer(code_keys(added.index))) < 0).any():
            raise InputError(
                f"added has the zone {listing(added.index[place < 0])}, which the matrix lacks."
            )
        np.add.at(halves, place, by_class / 2)
    for name, base, half in zip(names, trips, halves.T, strict=True):
        ends = (np.array([base.sum(axis=1), base.sum(axis=0)]) * factor + half).clip(0)
        # Where a zone has no trips of this class to grow, they take the pattern of all classes.
        new = (ends > 0) & ~np.array([base.any(axis=1), base.any(axis=0)])
        base = base + (new[0][:, None] | new[1]) * (trips.sum(axis=0) + trips.sum(axis=0).T)
        if ends.any(axis=1).all():
            ends *= ends.sum() / 2 / ends.sum(axis=1, keepdims=True)
        generated, attracted = (pd.Series(each, zones) for each in ends)
        grown[name] = grow_matrix(square(base, zones), generated, attracted, method=method)
    return grown


def add_developments(
    demand: Demand,
    trips: pd.DataFrame,
    *,
    times_min: pd.DataFrame | None = None,
    gravity: str = GRAVITY[0],
    freight_heavy_share: float | None = None,
    classes: Classes | None = None,
) -> dict[str, pd.DataFrame]:
    """Add the trips of developments to a demand (sections 4-4 and 4-6).

    Each trip end is a new trip. Half of them leave the zone and half arrive, in the zone's present
    pattern; or by the gravity model, if it has none.

    Parameters
    ----------
    trips
        As from `development_trips`, with the zone as the index.
    times_min
        Between all zones, old and new, for the gravity model.
    gravity
        ``"tokyo_bay"`` for table 4-4, or ``"calibrated"`` on ``demand``.
    freight_heavy_share
        The share of freight vehicles that are large; by default, assumed to be all. Trips that are
        not told apart take the demand's own mix of classes.
    classes
        As for `assign`; ``gravity`` in a class replaces its ``beta`` or ``gamma``.
    """
    require_choice("gravity", gravity, GRAVITY)
    names, old, base = matrices(demand)
    kinds = list(vehicle_classes(names, classes).values())
    keys = code_keys(trips.index)
    zones = old.append(trips.index[~keys.isin(code_keys(old)) & ~keys.duplicated()])
    base = np.pad(base, [(0, 0), *[(0, len(zones) - len(old))] * 2])
    halves = np.zeros((len(zones), len(names)))
    by_class = _by_class(trips, kinds, base.sum(axis=(1, 2)), freight_heavy_share)
    np.add.at(halves, code_keys(zones).get_indexer(keys), by_class / 2)
    result = {}
    for name, kind, matrix, half in zip(names, kinds, base, halves.T, strict=True):
        added = []
        for way in (matrix, matrix.T):
            pattern = way.copy()
            if (new := (half > 0) & ~way.any(axis=1)).any():
                if times_min is None:
                    raise InputError(f"The new zone {listing(zones[new])} needs times_min.")
                times = times_min if way is matrix else times_min.T
                values = gravity_parameters(kind.like)
                if gravity == "calibrated":
                    values = calibrate_gravity(square(way, zones), times, constraint="origins")
                pull = gravity_matrix(
                    pd.Series(half * new, zones),
                    pd.Series(way.sum(axis=0) + half, zones),
                    times,
                    parameters=replaced(values, kind.gravity, f"classes.{name}.gravity").to_dict(),
                ).to_numpy()
                pattern[new] = (pull * ~np.eye(len(zones), dtype=bool))[new]
                if (alone := new & ~pattern.any(axis=1)).any():
                    raise InputError(
                        f"No route joins the new zone {listing(zones[alone])} to any other, both "
                        "ways. Look for gaps, closed links and one-way links there."
                    )
            added.append(pattern * (half / np.where(half > 0, pattern.sum(axis=1), 1))[:, None])
        result[name] = square(matrix + added[0] + added[1].T, zones)
    return result


def _by_class(
    trips: pd.DataFrame, kinds: list[VehicleClass], totals: np.ndarray, heavy_share: float | None
) -> np.ndarray:
    """Each row's trip ends, shared among the classes that can carry them."""
    like = np.array([kind.like for kind in kinds])
    every = np.ones(len(like), bool)
    light = ~np.array([kind.heavy for kind in kinds])

    def mix(*choices: np.ndarray) -> np.ndarray:
        weights = next(choice for choice in (*choices, every) if choice.any()) * (totals + 1e-300)
        return weights / weights.sum()

    parts = trips.reindex(columns=["passenger", "freight"]).fillna(0)
    heavy_share = large_freight(heavy_share, matters=len(kinds) > 1 and parts["freight"].any())
    freight = heavy_share * mix(like == "truck", ~light)
    freight += (1 - heavy_share) * mix(like == "small_truck", light)
    rest = (trips["trip_ends"] - parts.sum(axis=1)).clip(lower=0)
    amounts = np.column_stack([parts["passenger"], parts["freight"], rest])
    return amounts @ np.array([mix(like == "car", light), freight, mix()])


def large_freight(share: float | None, *, matters: bool = True) -> float:
    if share is None:
        if matters:
            assume("traffic.freight_is_large")
        return 1.0
    if not 0 <= share <= 1:
        raise InputError(f"freight_heavy_share cannot be {share}. Give a fraction.")
    return share


def remove_trips(demand: Demand, trip_ends: pd.Series) -> dict[str, pd.DataFrame]:
    """Take from each zone, in its present pattern, one trip for each of ``trip_ends``."""
    names, zones, trips = matrices(demand)
    own = trips.sum(axis=(0, 1)) + trips.sum(axis=(0, 2))
    lost = (
        trip_ends.groupby(code_keys(trip_ends.index)).sum().reindex(code_keys(zones), fill_value=0)
    )
    share = ratio(lost.to_numpy(float), own)
    kept = (1 - share[:, None] - share).clip(0)
    return {name: square(each * kept, zones) for name, each in zip(names, trips, strict=True)}
