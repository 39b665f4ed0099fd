"""From the user's lines to a network."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools._core.crs import projected
from gistools._core.geometry import checked_geometry, is_void, shapes_of
from gistools._core.network.demand import code_keys
from gistools._core.network.hierarchy import MAIN
from gistools._core.network.links import Network
from gistools._core.network.streets import Streets, join_roads
from gistools._core.problems import InputError, counted, listing, located, warn
from gistools._core.validate import conform, rows_named, source_of

_FAR_M = 5000


def build_network(
    roads: gpd.GeoDataFrame,
    zones: gpd.GeoDataFrame,
    *,
    snap_m: float = 1.0,
    join_crossings: bool = False,
    points_per_zone: int = 4,
    qv_table: pd.DataFrame | None = None,
) -> Network:
    """Join lines into a network with Q-V curves, and connect the zones to it.

    Parameters
    ----------
    roads
        Lines in any CRS; optionally with ``road_standard``, ``lane_count``, ``oneway``,
        ``expressway``, ``toll_yen`` and the other columns of the layer reference. With
        OpenStreetMap's ``highway``, the class gives the curve and the delay at junctions.
    zones
        Polygons or points, with their code in ``zone``. Rows of one code make one zone.
    snap_m
        The end of a line joins any line within this distance.
    join_crossings
        Whether lines that cross with no common vertex meet. Expressways, and lines of different
        ``road_level`` or Z, still pass over each other.
    points_per_zone
        A polygon's trips are shared equally among so many junctions, spread over its roads.
    qv_table
        In place of the study's table.

    Returns
    -------
    A network whose links are in the order of the roads, with each one's position in ``road``.
    Where turns are banned, links for the other turns follow, marked in ``turn``.
    Its ``zones`` hold the ``x`` and ``y`` of their nodes, in the roads' metric CRS.

    Warns
    -----
    InputWarning
        For islands, and for zones far from every road.
    """
    streets = join_roads(roads, snap_m=snap_m, join_crossings=join_crossings, qv_table=qv_table)
    return streets.network(loading_points(streets, zones, points_per_zone))


def loading_points(streets: Streets, zones: gpd.GeoDataFrame, count: int) -> pd.DataFrame:
    if not count >= 1:
        raise InputError("points_per_zone must be 1 or more.")
    pieces, xy = streets.pieces, streets.xy
    ends = pieces[["start", "end"]].to_numpy()
    access = pieces["access"].to_numpy()
    ordinary = access & ~pieces["expressway"].to_numpy()
    # A new road with no access must not create a loading point where it cuts an old one.
    arms = np.bincount(ends[ordinary].ravel(), minlength=len(xy))
    touching = pd.DataFrame({"node": ends.ravel(), "road": pieces["road"].to_numpy().repeat(2)})
    own = touching[ordinary.repeat(2)].groupby("node")["road"].nunique()
    eligible = (arms > 0) & ~((arms == 2) & (own.reindex(range(len(xy))) == 1).to_numpy())
    gateway = np.bincount(ends.ravel()) == 1
    gateway[ends[~access]] = False
    on_main = np.bincount(ends[ordinary & (pieces["rank"] >= MAIN)].ravel(), minlength=len(xy)) > 0
    if (eligible & on_main).any():  # a whole zone's trips would choke a minor street
        eligible &= on_main
        gateway[ends[pieces["rank"] < MAIN]] = False
    if not eligible.any():
        eligible[:] = True
    main = streets.parts == np.bincount(streets.parts).argmax()
    zones = projected(checked_zones(zones), streets.roads.crs)
    return _junctions(zones, xy, eligible, gateway, main, count)


def checked_zones(zones: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    zones, source = conform(zones, "traffic_zones", ("zone",)), source_of(zones, "zones")
    with located(source):
        if not isinstance(zones, gpd.GeoDataFrame) or zones.crs is None:
            checked_geometry(zones, "polygons", source)
        if (void := is_void(shapes_of(zones))).any():
            raise InputError(f"no shape in {rows_named(zones, void, 'traffic_zones')}. Draw it.")
    return zones


def _junctions(
    zones: gpd.GeoDataFrame,
    xy: np.ndarray,
    eligible: np.ndarray,
    gateway: np.ndarray,
    main: np.ndarray,
    count: int,
) -> pd.DataFrame:
    """Junctions of the main part within each zone; failing those, the nearest of any part."""
    points, rows, far = shapely.points(xy), [], []
    inner, outer = np.flatnonzero(eligible & main), np.flatnonzero(eligible | gateway)
    inner_tree, outer_tree = shapely.STRtree(points[inner]), shapely.STRtree(points[outer])
    shapes, codes = shapely.make_valid(shapes_of(zones)), zones["zone"].to_numpy()
    for members in pd.Series(codes).groupby(code_keys(codes), sort=False).indices.values():
        code, shape = codes[members[0]], shapely.union_all(shapes[members])
        inside = inner[np.sort(inner_tree.query(shape, "intersects"))] if shape.area else inner[:0]
        if len(inside):
            nodes = _spread(inside, xy, min(count, len(inside)))
        else:
            nodes = [outer[outer_tree.nearest(shape)]]
            if shape.distance(points[nodes[0]]) > _FAR_M:
                far.append(code)
        rows += [(code, node + 1, *xy[node]) for node in nodes]
    if far:
        warn(
            "traffic.far_zones",
            source=source_of(zones, "zones"),
            km=_FAR_M / 1000,
            zones=counted(len(far), "zone"),
            which=listing(far),
        )
    return pd.DataFrame(rows, columns=["zone", "node", "x", "y"])


def _spread(nodes: np.ndarray, xy: np.ndarray, count: int) -> list[int]:
    """The middle nodes of ``count`` groups of equal size, cut across their longer side."""
    if count == 1:
        return [nodes[((xy[nodes] - xy[nodes].mean(axis=0)) ** 2).sum(axis=1).argmin()]]
    axis = np.ptp(xy[nodes], axis=0).argmax()
    nodes = nodes[np.lexsort((xy[nodes, 1 - axis], xy[nodes, axis]))]
    half = count // 2
    cut = len(nodes) * half // count
    return _spread(nodes[:cut], xy, half) + _spread(nodes[cut:], xy, count - half)
