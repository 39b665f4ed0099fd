"""Places counted sections or points on another network, by place, direction and class."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.arithmetic import ratio
from gistools._core.crs import projected
from gistools._core.geometry import checked_geometry, is_void, shapes_of
from gistools._core.messages import DETAIL, message
from gistools._core.problems import InputError, assume, counted, listing, located, warn
from gistools._core.validate import conform, source_of
from gistools._core.values import as_text
from gistools.io.pairing import Lines, arcs_of, at_points, on_sections

_VALUES = ["volume_veh_day", "heavy_share", "speed_kmh"]
_WHOLLY = 0.8  # of a section's length, since its ends lie in junctions
_UNUSED = ("partly_matched", "no_volume", "outside_roads", "no_road_near", "no_like_road")
_WHY = {result: f"sources.{result}" for result in _UNUSED}
_reports: ContextVar[list[gpd.GeoDataFrame] | None] = ContextVar("reports", default=None)


class Matched(NamedTuple):
    """The ``roads`` with their counts, and a ``report`` with a row for each count."""

    roads: gpd.GeoDataFrame
    report: gpd.GeoDataFrame


def match_counts(
    roads: gpd.GeoDataFrame, counts: gpd.GeoDataFrame, *, within_m: float = 25
) -> Matched:
    """Give a network, such as OpenStreetMap's, the traffic of counted sections or points.

    A link takes a section that runs beside at least half of it, within 30° of its direction and
    on a road of about its class; or the mean, by length, of several. A point goes to the nearest
    such link, which takes the mean of its points. Of links that run side by
    side, only one in each direction takes a count, and each carriageway of a divided road gets
    half of a two-way volume. Values that the roads have from a file are kept.

    Parameters
    ----------
    roads
        Lines, optionally with ``oneway``, ``expressway`` and ``highway``.
    counts
        Lines or points with the columns of the layer ``traffic_counts``, as
        ``read_layer(path, "traffic_counts")`` gives them from the road census.
    within_m
        How far apart two drawings of one road may lie.

    Returns
    -------
    ``roads``, with ``volume_veh_day``, ``heavy_share``, ``speed_kmh`` and ``count_section`` on the
    matched links; and ``report``, the counts with their ``matched_share`` and ``match_result``.

    Warns
    -----
    InputWarning
        For counts that lie among the roads, but found no link.
    """
    if not 0 < within_m <= 500:
        raise InputError(f"within_m is {within_m}, but must be above 0 and at most 500.")
    roads, counts = conform(roads, "roads"), _checked(counts)
    metric = projected(roads)
    links, counted_at = Lines.of(metric), Lines.of(projected(counts, metric.crs))
    is_point = shapely.get_dimensions(counted_at.shapes) == 0
    arcs = arcs_of(links)
    along, covered = on_sections(arcs, counted_at.only(~is_point), within_m)
    at = at_points(arcs, counted_at.only(is_point), within_m)
    pairs = pd.concat([at, along[~along["arc"].isin(at["arc"])]])  # a point is the more exact
    pairs["link"] = arcs.link[pairs["arc"]]
    covered[is_point] = np.isin(np.flatnonzero(is_point), pairs["count"])
    values = _link_values(pairs, counts, ~links.directed(links.link))
    report = _report(counts, counted_at.shapes, links.shapes, covered, within_m)
    _tell(report, len(values), source_of(counts, "counts"), source_of(roads, "roads"))
    if (kept := _reports.get()) is not None:
        kept.append(report)
    return Matched(_filled(roads, values), report)


@contextmanager
def kept_reports() -> Iterator[list[gpd.GeoDataFrame]]:
    """List the reports of the matching done inside, as by ``read_layer``, which returns none."""
    reports: list[gpd.GeoDataFrame] = []
    token = _reports.set(reports)
    try:
        yield reports
    finally:
        _reports.reset(token)


def as_table(report: gpd.GeoDataFrame) -> pd.DataFrame:
    """A report with a point for each count's shape, and first those that deserve a look."""
    at = report.representative_point().to_crs(4326)
    table = pd.DataFrame(report).drop(columns=report.geometry.name)
    order = [
        "no_like_road",
        "no_road_near",
        "no_volume",
        "partly_matched",
        "matched",
        "outside_roads",
    ]
    return table.assign(longitude=at.x, latitude=at.y).sort_values(
        "match_result",
        key=lambda results: results.map(order.index),
        kind="stable",
        ignore_index=True,
    )


def _checked(counts: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    counts, source = conform(counts, "traffic_counts"), source_of(counts, "counts")
    with located(source):
        counts = checked_geometry(counts, None, source)
        if (shapely.get_dimensions(shapes_of(counts)) == 2).any():
            raise InputError("holds polygons, but counts are lines or points. Choose another file.")
    values = counts.reindex(columns=[*_VALUES, "volume_veh_12h", "day_night_ratio"]).astype(float)
    daily = values["volume_veh_day"].fillna(values["volume_veh_12h"] * values["day_night_ratio"])
    if daily.isna().all():
        raise InputError(
            f"{source}: has no volume_veh_day, nor volume_veh_12h with day_night_ratio. Name your "
            'column with columns = { volume_veh_day = "…" }.'
        )
    # As a layer of roads, each carriageway of the census has only its share of the volume.
    values["volume_veh_day"] = daily / counts.get("carriageway_share", 1.0)
    numbers = pd.Series(counts.index.map(str), counts.index)
    names = as_text(counts.get("count_section", numbers)).fillna(numbers)
    return counts.assign(count_section=names, **{name: values[name] for name in _VALUES})


def _link_values(pairs: pd.DataFrame, counts: pd.DataFrame, two_way: np.ndarray) -> pd.DataFrame:
    """Each link's directions together, with the speed that keeps their vehicle-hours."""
    own = pd.DataFrame(counts[[*_VALUES, "count_section"]]).iloc[pairs["count"]]
    own = own.set_axis(pairs["link"].to_numpy())
    length = pd.Series(pairs["length"].to_numpy(), own.index).where(own["volume_veh_day"].notna())
    part = length / length.groupby(pairs["arc"].to_numpy()).transform("sum")
    volume = own["volume_veh_day"] * pairs["share"].to_numpy() * part
    weight = volume.where(volume > 0, 1.0)

    def mean(values: pd.Series) -> pd.Series:
        known = weight.where(values.notna())
        return (known * values).groupby(level=0).sum() / known.groupby(level=0).sum()

    directions = part.groupby(level=0).sum().round()
    doubled = (directions == 1) & two_way[directions.index]
    if doubled.any():
        links = counted(int(doubled.sum()), "link")
        assume("sources.match_doubled", source=source_of(counts, "counts"), links=links)
    names = own["count_section"].groupby(level=0).agg(lambda each: ";".join(sorted(set(each))))
    values = {
        "volume_veh_day": volume.groupby(level=0).sum(min_count=1) * (1 + doubled),
        "heavy_share": mean(own["heavy_share"]).clip(0, 1),
        "speed_kmh": 1 / mean(1 / own["speed_kmh"].where(own["speed_kmh"] > 0)),
    }
    return pd.DataFrame(values | {"count_section": names})


def _filled(roads: gpd.GeoDataFrame, values: pd.DataFrame) -> gpd.GeoDataFrame:
    values = values.reindex(range(len(roads))).set_axis(roads.index)
    own = roads.reindex(columns=[*values, "volume_basis", "speed_basis"])

    def is_open(name: str, basis: str) -> pd.Series:
        given = own[name].notna() & ~own[basis].isin(["limit", "setting", "class"])
        return values[name].notna() & ~given

    parts = roads.reindex(columns=["volume_veh_12h", "day_night_ratio"])
    volume = is_open("volume_veh_day", "volume_basis") & parts.isna().any(axis=1)
    speed = is_open("speed_kmh", "speed_basis")
    heavy = values["heavy_share"].notna() & (volume | own["heavy_share"].isna())
    taken = dict(zip(values, (volume, heavy, speed, volume), strict=True))
    columns = {name: values[name].where(rows, own[name]) for name, rows in taken.items()}
    for basis, rows in (("volume_basis", volume), ("speed_basis", speed)):
        if basis in roads:
            columns[basis] = roads[basis].mask(rows, "data")
    return roads.assign(**columns)


def _report(
    counts: gpd.GeoDataFrame,
    shapes: np.ndarray,
    links: np.ndarray,
    covered: np.ndarray,
    within_m: float,
) -> gpd.GeoDataFrame:
    """What became of each count. One that only touches the roads' outline lies outside them."""
    drawn = links[~is_void(links)]
    area = shapely.multipoints(shapely.get_coordinates(drawn)).convex_hull.buffer(within_m)
    inside = shapely.intersection(shapes, area)
    length = shapely.length(shapes)
    share_inside = ratio(shapely.length(inside), length, 1.0)
    near = shapely.STRtree(drawn).query(inside, "dwithin", within_m)[0]
    results = {
        "no_volume": (covered > 0) & counts["volume_veh_day"].isna().to_numpy(),
        "matched": (covered > 0) & (covered >= _WHOLLY * share_inside),
        "partly_matched": covered > 0,
        "outside_roads": is_void(inside) | (share_inside < 1 - _WHOLLY),
        "no_road_near": ~np.isin(np.arange(len(counts)), near),
    }
    result = np.select(list(results.values()), list(results), "no_like_road")
    kept = counts[["count_section", *_VALUES, counts.geometry.name]]
    return kept.assign(matched_share=covered, match_result=result)


def _tell(report: pd.DataFrame, links: int, source: str, roads: str) -> None:
    names = report.groupby("match_result")["count_section"].unique()
    if not links:
        raise InputError(
            f"{source}: none of its counts lies on a road of {roads} of the same direction and "
            "class. Check that both cover the same place, or raise within_m."
        )
    used = report["count_section"][report["matched_share"] > 0].nunique()
    assume(
        "sources.matched",
        source=source,
        counts=counted(used, "count"),
        total=report["count_section"].nunique(),
        links=counted(links, "link"),
        roads=roads,
    )
    for result, which in names.drop("matched", errors="ignore").items():
        warn(
            "sources.unmatched",
            weight=DETAIL if result in ("outside_roads", "partly_matched") else None,
            source=source,
            counts=counted(len(which), "count"),
            which=listing(which, 3 if result == "outside_roads" else 20),
            why=message(_WHY[result]),
        )
