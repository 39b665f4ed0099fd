"""Where land-use polygons lie over one another."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.geometry import shapes_of
from gistools._core.messages import Term, message
from gistools._core.problems import counted, listing, warn
from gistools._core.reuse import reused
from gistools._core.threads import threaded
from gistools._core.validate import source_of
from gistools.lcco2.covers import CANOPY, checked, english

_SLIVER = 1e-4  # of the smaller polygon: what rounded coordinates leave along a shared edge
_SPECK_M2 = 0.01
_CHUNK = 20_000

Pairs = tuple[np.ndarray, np.ndarray, np.ndarray]


def cover_overlaps(land_use: gpd.GeoDataFrame) -> pd.DataFrame:
    """The pairs of polygons that overlap. Ground is then counted twice, but canopy once.

    Canopy over another cover is no overlap, but canopy over canopy is. Slivers under 0.01 m²,
    or under 0.01% of the smaller polygon, are left out.

    Returns
    -------
    ``first`` and ``second`` (index labels), ``first_cover``, ``second_cover`` and ``overlap_m2``,
    with the largest overlap first.
    """
    return overlaps_in(checked(land_use))


def overlaps_in(land_use: gpd.GeoDataFrame) -> pd.DataFrame:
    """``cover_overlaps`` of polygons that are already checked."""
    shapes, canopy = shapes_of(land_use), is_canopy(land_use)
    first, second = shapely.STRtree(shapes).query(shapes)
    alike = (first < second) & (canopy[first] == canopy[second])
    first, second, area = reused(shared_areas, shapes, first[alike], second[alike])
    real = area > _SLIVER * np.minimum(*shapely.area([shapes[first], shapes[second]]))
    real &= area > _SPECK_M2
    covers = land_use["cover"].to_numpy()
    table = pd.DataFrame(
        {
            "first": land_use.index[first],
            "second": land_use.index[second],
            "first_cover": covers[first],
            "second_cover": covers[second],
            "overlap_m2": area,
        }
    )
    return table[real].sort_values("overlap_m2", ascending=False, kind="stable", ignore_index=True)


def report_overlaps(land_use: gpd.GeoDataFrame, overlaps: pd.DataFrame) -> None:
    if len(overlaps):
        crowns = all(english(name) == CANOPY for name in overlaps["first_cover"].unique())
        pairs = zip(overlaps["first"], overlaps["second"], strict=True)
        warn(
            "lcco2.crowns_overlap" if crowns else "lcco2.overlaps",
            source=source_of(land_use, "land_use"),
            area=overlaps["overlap_m2"].sum(),
            pairs=counted(len(overlaps), "pair"),
            place=Term(land_use.index.name or "index"),
            which=listing((message("lcco2.pair", first=a, second=b) for a, b in pairs), 3),
        )


def is_canopy(land_use: pd.DataFrame) -> np.ndarray:
    covers = land_use["cover"]
    return covers.isin([name for name in covers.unique() if english(name) == CANOPY]).to_numpy()


def uncovered(shapes: np.ndarray, rank: np.ndarray) -> np.ndarray:
    """Each shape less those of a smaller rank."""
    under, over = shapely.STRtree(shapes).query(shapes)
    hides = rank[over] < rank[under]
    under, over = under[hides], over[hides]
    left = shapes.copy()
    rows, starts = np.unique(under, return_index=True)
    for row, others in zip(rows, np.split(over, starts[1:]), strict=False):
        left[row] = shapely.difference(shapes[row], shapely.union_all(shapes[others]))
    return left


def shared_areas(shapes: np.ndarray, first: np.ndarray, second: np.ndarray) -> Pairs:
    """Those of the pairs whose interiors meet, and the area that they share."""
    boxes = shapely.bounds(shapes)
    low = np.maximum(boxes[first, :2], boxes[second, :2])
    boxes_meet = (np.minimum(boxes[first, 2:], boxes[second, 2:]) > low).all(axis=1)
    first, second = first[boxes_meet], second[boxes_meet]

    def areas(pairs: np.ndarray) -> np.ndarray:
        one, other = shapes[first[pairs]], shapes[second[pairs]]
        meet, area = shapely.relate_pattern(one, other, "T********"), np.zeros(len(pairs))
        area[meet] = shapely.area(shapely.intersection(one[meet], other[meet]))
        return area

    chunks = np.array_split(np.arange(len(first)), len(first) // _CHUNK + 2)
    area = np.concatenate(list(threaded(areas, chunks)))
    return first[area > 0], second[area > 0], area[area > 0]
