"""Land use as the area of each cover in each row: what operations change."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.arithmetic import ratio
from gistools._core.coefficients import published
from gistools._core.geometry import shapes_of
from gistools._core.libraries import sparse
from gistools._core.messages import Term
from gistools._core.problems import InputError, assume, warn
from gistools._core.validate import rows_named, source_of
from gistools.lcco2.covers import (
    CANOPY,
    STREET_CLASSES,
    Mixes,
    compositions,
    cover_names,
    cover_table,
    layer_of,
)
from gistools.lcco2.overlaps import shared_areas, uncovered

_TABLE = cover_table()
BUILDINGS = list(_TABLE.index[_TABLE["group"] == "building"])
LOTS = list(_TABLE.index[_TABLE["group"] == "lot"])
FLOORS = _TABLE["floors"][BUILDINGS].to_numpy()
# A slot is a cover on the ground, except that asphalt sidewalks stand apart from carriageways.
SIDEWALKS = {f"{street}_sidewalk": f"{street}_asphalt" for street in STREET_CLASSES}
SLOTS = [*BUILDINGS, *_TABLE.index.drop([*BUILDINGS, CANOPY]), *SIDEWALKS]
_SLOT_COVERS = [SIDEWALKS.get(slot, slot) for slot in SLOTS]
_TO_COVERS = np.eye(len(_TABLE))[_TABLE.index.get_indexer(_SLOT_COVERS)]
_CANOPY = _TABLE.index.get_loc(CANOPY)
_BUILDINGS = _TABLE.index.get_indexer(BUILDINGS)
_ADDED_FLOOR = BUILDINGS.index("apartment_rc_8f")
WOODED = _TABLE["canopy_share"][_SLOT_COVERS].to_numpy(float)  # the trees in each slot's value


def slots_of(covers: list[str]) -> np.ndarray:
    return np.flatnonzero(np.isin(_SLOT_COVERS, covers))


@dataclass(frozen=True)
class Areas:
    """Square metres in each row of the land use."""

    ground: np.ndarray  # rows × slots
    shade: np.ndarray  # rows × slots: the canopy over that ground, beyond what its value holds
    floor: np.ndarray  # rows × buildings, which are the first slots

    def copy(self) -> Self:
        return type(self)(self.ground.copy(), self.shade.copy(), self.floor.copy())

    def towards(self, other: Self, amount: float) -> Self:
        if amount == 1:
            return other
        ends = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(start + amount * (end - start) for start, end in ends))

    def move(self, rows: np.ndarray, old: int, new: int, share: float = 1.0) -> None:
        """Turn a share of one slot into another, in place. Its canopy joins the new one's trees."""
        ground, shade = self.ground[rows, old] * share, self.shade[rows, old] * share
        self.ground[rows, old] -= ground
        self.shade[rows, old] -= shade
        if old < len(BUILDINGS):
            self.floor[rows, old] *= 1 - share
        self.ground[rows, new] += ground
        if new < len(BUILDINGS):
            self.floor[rows, new] += ground * FLOORS[new]
        else:
            self.shade[rows, new] += np.maximum(
                shade - ground * max(WOODED[new] - WOODED[old], 0), 0
            )


class Land:
    """A checked land use, with its mixes resolved into covers."""

    def __init__(self, land_use: pd.DataFrame, covers: pd.DataFrame, mixes: Mixes | None) -> None:
        shares = compositions(covers, mixes)
        self.frame, self.covers = land_use, covers
        self.names = cover_names(land_use, shares.index)
        self.spatial = isinstance(land_use, gpd.GeoDataFrame)
        area = shapely.area(shapes_of(land_use)) if self.spatial else land_use["area_m2"].to_numpy()
        self.area_m2 = np.nan_to_num(area)
        in_mixes = self.area_m2[~self.names.isin(covers.index)].sum()
        self.mixed_share = float(ratio(in_mixes, self.area_m2.sum()))
        kind = shares.index.get_indexer(self.names)
        ground = shares.reindex(columns=SLOTS, fill_value=0.0).to_numpy()[kind]
        ground *= self.area_m2[:, None]
        self._canopy = shares[CANOPY].to_numpy()[kind] * self.area_m2
        self._is_canopy = (self.names == CANOPY).to_numpy()
        own = np.where(self.names.isin(BUILDINGS), self._column("floors"), np.nan)[:, None]
        if (own == 0).any():
            raise InputError(
                f"{source_of(land_use, 'land_use')}: floors is 0 in "
                f"{rows_named(land_use, own[:, 0] == 0, layer_of(land_use))} with a building on "
                "it. Give the number of floors above ground."
            )
        floor = ground[:, : len(BUILDINGS)] * np.where(np.isnan(own), FLOORS, own)
        self.inside = np.ones(len(ground))  # each row's share in totals
        self._added_floor = np.nan_to_num(self._column("added_floor_m2"))
        self._overhead, self._pairs = self._crowns(ground)
        self._mixed = np.where(self._is_canopy, 0, self._canopy)
        # Mapped crowns over a mix are the trees that the mix speaks of.
        over = (np.maximum if self.spatial else np.add)(self._overhead, self._mixed)
        shade = np.maximum(_lots_first(over, ground) - WOODED * ground, 0)
        self.given = Areas(ground, shade, floor)

    def within(self, shares: np.ndarray) -> Self:
        """The same land, of which totals count these shares of each row."""
        part = copy.copy(self)
        part.inside = np.asarray(shares, float)
        return part

    def _column(self, name: str) -> np.ndarray:
        given = name in self.frame
        return self.frame[name].to_numpy(float) if given else np.full(len(self.frame), np.nan)

    def start(self, *, report_sidewalks: bool) -> Areas:
        """The areas with sidewalks apart, which only operations need."""
        ground, shade = self.given.ground.copy(), self.given.shade.copy()
        known = self._column("sidewalk_share")
        blank = np.isnan(known)
        for street, typical in published("lcco2", "sidewalks").to_numpy():
            asphalt, sidewalk = SLOTS.index(f"{street}_asphalt"), SLOTS.index(f"{street}_sidewalk")
            plain = ground[blank, asphalt].sum()
            whole = ground[:, [slot.startswith(street) for slot in SLOTS]][blank].sum()
            # The class's other covers are sidewalks already.
            share = max(float(ratio(typical * whole - (whole - plain), plain)), 0)
            if share > 1e-9 and report_sidewalks:
                source = source_of(self.frame, "land_use")
                assume("lcco2.sidewalks", source=source, share=typical, street=Term(street))
            for area in (ground, shade):
                area[:, sidewalk] = area[:, asphalt] * np.where(blank, share, known)
                area[:, asphalt] -= area[:, sidewalk]
        return replace(self.given, ground=ground, shade=shade)

    def _crowns(self, ground: np.ndarray) -> tuple[np.ndarray, sparse.csr_array | None]:
        """The area of canopy rows over each row; for polygons, also by canopy row × row."""
        if not self.spatial or not self._is_canopy.any():
            total = ground.sum(axis=0, keepdims=True)
            if self._canopy.sum() > 1.001 * total.sum() > 0:
                source, canopy = source_of(self.frame, "land_use"), self._canopy.sum()
                warn("lcco2.canopy_beyond", source=source, canopy=canopy, land=total.sum())
            crowns = self._canopy[self._is_canopy].sum(keepdims=True)
            return ground @ ratio(_lots_first(crowns, total), total)[0], None
        shapes, crowns = shapes_of(self.frame).copy(), np.flatnonzero(self._is_canopy)
        shapes[crowns] = uncovered(shapes[crowns], np.arange(len(crowns)))
        self._canopy[crowns] = np.nan_to_num(shapely.area(shapes[crowns]))
        crown, row = shapely.STRtree(shapes).query(shapes[crowns])
        below = ~self._is_canopy[row]
        crown, row, area = shared_areas(shapes, crowns[crown[below]], row[below])
        pairs = sparse.csr_array((area, (crown, row)), shape=(len(shapes),) * 2)
        return pairs.sum(axis=0), pairs

    def canopy(self, areas: Areas) -> np.ndarray:
        """Canopy by row. New canopy joins the row below it; lost canopy leaves its own row.

        Canopy that the value of the ground already holds counts as lost.
        """
        overhead, pairs = self._overhead, self._pairs
        before, after = overhead + self._mixed, areas.shade.sum(axis=1)
        lost = ratio(np.maximum(before - after, 0), before)
        if pairs is None:
            felled = self._canopy * ratio(overhead @ lost, self._canopy[self._is_canopy].sum())
        else:
            felled = pairs @ lost
        felled = np.where(self._is_canopy, felled, self._canopy * lost)
        canopy = self._canopy - felled + np.maximum(after - before, 0)
        return np.where(canopy > 1e-9 * self.area_m2, canopy, 0)

    def by_cover(self, areas: Areas) -> tuple[np.ndarray, np.ndarray]:
        """Area in m² and carbon in t, as rows × covers."""
        area = areas.ground @ _TO_COVERS
        area[:, _CANOPY] = self.canopy(areas)
        t_c_m2 = self.covers["kg_c_m2"].to_numpy() / 1000
        carbon = area * t_c_m2
        floor = areas.floor.copy()
        floor[:, _ADDED_FLOOR] += self._added_floor
        carbon[:, _BUILDINGS] = floor / FLOORS * t_c_m2[_BUILDINGS]
        return area, carbon

    def totals(self, areas: Areas) -> tuple[float, float]:
        """Carbon in t: of the whole, and off the building footprint."""
        carbon = self.inside @ self.by_cover(areas)[1]
        return float(carbon.sum()), float(np.delete(carbon, _BUILDINGS).sum())

    def main_covers(self, area: np.ndarray) -> pd.Series:
        """What to call each row: its mix, or else its building, or else its largest cover."""
        weight = area.copy()
        weight[:, _CANOPY] = 0
        weight[:, _BUILDINGS] *= 1e6
        changeable = self.names.isin(self.covers.index) & weight.any(axis=1)
        return self.names.mask(changeable, self.covers.index.to_numpy()[weight.argmax(axis=1)])


def _lots_first(canopy: np.ndarray, ground: np.ndarray) -> np.ndarray:
    """Canopy that has no place lies over a row's lots, as in the paper, and then over the rest."""
    is_lot = np.isin(SLOTS, LOTS)
    lots, rest = ground[:, is_lot].sum(axis=1), ground[:, ~is_lot].sum(axis=1)
    on_lots = np.where(rest > 0, np.minimum(canopy, lots), canopy)
    shares = ratio(on_lots, lots)[:, None], ratio(canopy - on_lots, rest)[:, None]
    return ground * np.where(is_lot, *shares)
