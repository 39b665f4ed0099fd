"""From the rows of a layer of developments to what each one brings, and where."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.coefficients import published
from gistools._core.geometry import is_void, shapes_of
from gistools._core.messages import Column, Term
from gistools._core.network.demand import code_keys
from gistools._core.problems import InputError, assume, listing, suggest, warn
from gistools._core.validate import conform, rows_named, source_of
from gistools.overlay.pieces import areal
from gistools.traffic.demand.activity import HOME_M2, HOUSEHOLD_PEOPLE
from gistools.traffic.demand.developments import standard_uses

LAYER = "developments"
BUILT_SHARE = 0.6
_MOST_FLOORS = 200
_OWN = ["name", "zone", "use", "floor_m2", "floors", "households", "residents", "workers"]


@dataclass(frozen=True)
class Development:
    name: str
    rows: np.ndarray  # positions in the layer
    place: shapely.Geometry  # its site; or the zone, or the square, that it is somewhere in
    clears: bool  # whether the place is its site, and so gives way to it
    amounts: dict[str, float]  # households, residents, workers, and floors by the names of activity
    floor_m2: float
    park_m2: float
    floors: float  # NaN if it is not given
    use: str  # of the most floor

    @property
    def footprint_m2(self) -> float:
        if self.floors > 0:
            return min(self.floor_m2 / self.floors, self.place.area)
        return min(self.floor_m2, BUILT_SHARE * self.place.area)


def developments_of(
    plans: pd.DataFrame, zones: gpd.GeoDataFrame | None, *, any_use: bool = False
) -> list[Development]:
    """Rows of one shape, or of one zone, are one development. The frames are in one metric CRS.

    With ``any_use``, a use that only the user's own trip rates know is taken for offices.
    """
    source, plans = source_of(plans, LAYER), conform(plans, LAYER)
    rows = pd.DataFrame(plans).reindex(columns=_OWN).reset_index(drop=True)
    rows["use"] = standard_uses(rows["use"].astype(object))
    sized = rows["use"].notna() & rows["floor_m2"].notna()
    if not sized.all():
        which = rows_named(plans, ~sized, LAYER)
        if not any_use:
            raise InputError(f"{source}: use or floor_m2 is missing in {which}. Give both.")
        warn("developments.trips_only", source=source, rows=which)
    rows["floor_m2"] = rows["floor_m2"].where(sized, 0)
    amounts = _amounts(rows, plans, any_use)
    own = shapes_of(plans) if isinstance(plans, gpd.GeoDataFrame) else np.full(len(plans), None)
    of_zone = _zone_shapes(rows["zone"], zones)
    if (lost := is_void(own) & is_void(of_zone)).any():
        raise InputError(
            f"{source}: {rows_named(plans, lost, LAYER)} has no shape, and no zone of "
            "[layers.traffic_zones]. Draw its site."
        )
    shapes = np.where(is_void(own), of_zone, own)
    found, taken = [], shapely.Polygon()
    uses, areas, storeys = (rows[name].to_numpy() for name in ("use", "floor_m2", "floors"))
    labels, values = rows[["name", "zone"]].to_numpy(object), amounts.to_numpy()
    for members in rows.groupby(shapely.to_wkb(shapes), sort=False).indices.values():
        first, parks = members[0], uses[members] == "park"
        floor_m2, park_m2 = areas[members[~parks]].sum(), areas[members[parks]].sum()
        place = shapely.force_2d(shapely.make_valid(shapes[first]))
        zone_m2 = np.nan_to_num(shapely.area(of_zone[first]))
        whole_zone = zone_m2 and place.intersection(of_zone[first]).area > zone_m2 / 2
        clears = bool(place.area and not whole_zone and floor_m2 + park_m2)
        if not place.area:
            place = place.centroid.buffer(np.sqrt(max(floor_m2, 1)) / 2, cap_style="square")
        elif clears and (free := areal(place.difference(taken))).area > 1e-6 * place.area:
            place, taken = free, taken.union(place)
        else:
            clears = False
        if floor_m2 > _MOST_FLOORS * place.area:
            raise InputError(
                f"{source}: {rows_named(plans, rows.index.isin(members), LAYER)} puts "
                f"{floor_m2:,.0f} m² of floor on {place.area:,.0f} m² of land. Correct floor_m2, "
                "or draw the whole site."
            )
        names = [*filter(pd.notna, labels[members].T.ravel()), plans.index[first]]
        floors, use = np.fmax.reduce(storeys[members]), uses[members[areas[members].argmax()]]
        sums = dict(zip(amounts, np.nansum(values[members], axis=0), strict=True))
        found.append(
            Development(str(names[0]), members, place, clears, sums, floor_m2, park_m2, floors, use)
        )
    return found


def _zone_shapes(codes: pd.Series, zones: gpd.GeoDataFrame | None) -> np.ndarray:
    shapes = np.full(len(codes), None)
    if zones is not None:
        known, keys = code_keys(zones["zone"]), code_keys(codes)
        outlines = shapes_of(zones)
        for key in keys.dropna().unique().intersection(known):
            own = outlines[known.to_numpy() == key]
            shapes[keys.to_numpy() == key] = shapely.union_all(shapely.make_valid(own))
    return shapes


def _amounts(rows: pd.DataFrame, plans: pd.DataFrame, any_use: bool) -> pd.DataFrame:
    """Each row's floor under the names of activity, and its people."""
    uses, source = published("study/developments", "uses").set_index("use"), source_of(plans, LAYER)
    real = rows["floor_m2"] > 0
    if (unknown := real & ~rows["use"].isin(uses.index)).any() and not any_use:
        given = rows["use"][unknown].unique()
        raise InputError(
            f"{source}: the use {listing(map(repr, given))} of "
            f"{rows_named(plans, unknown, LAYER)} is unknown. {suggest(given[0], uses.index)}"
        )
    kind = uses.reindex(rows["use"].mask(unknown, "office")).reset_index(drop=True)
    for use, amount in dict(
        zip(
            *(c[real & (unknown | (kind["listed"] == 0))] for c in (rows["use"], kind["amount"])),
            strict=True,
        )
    ).items():
        assume("developments.nearest_use", source=source, use=Term(use), like=Column(amount))
    floors = {
        name: rows["floor_m2"].where(kind["amount"] == name, 0)
        for name in uses["amount"].dropna().unique()
    }
    homes = rows["households"].fillna(floors.pop("households") / HOME_M2)
    people = {
        "households": homes,
        "residents": rows["residents"].fillna(homes * HOUSEHOLD_PEOPLE),
        "workers": rows["workers"].fillna(rows["floor_m2"] / kind["floor_m2_per_worker"]).fillna(0),
    }
    if ((homes > 0) & rows[["households", "residents"]].isna().any(axis=1)).any():
        assume("developments.residents", source=source, m2=HOME_M2, size=HOUSEHOLD_PEOPLE)
    if (guessed := (people["workers"] > 0) & rows["workers"].isna()).any():
        rates = sorted(set(kind["floor_m2_per_worker"][guessed].astype(int)))
        assume("developments.workers", source=source, m2=listing(rates))
    return pd.DataFrame(floors | people).astype(float)
