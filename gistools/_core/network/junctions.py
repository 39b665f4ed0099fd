"""Finds where lines meet, and cuts them there."""

import numpy as np
import pandas as pd
import shapely

from gistools._core.geometry import single_parts
from gistools._core.libraries import sparse

_HEADROOM_M = 3.0  # lines whose Z differs by more pass over each other


def cut_at_junctions(
    shapes: np.ndarray,
    level: np.ndarray,
    expressway: np.ndarray,
    snap_m: float,
    crossings: bool,
    ids: np.ndarray,
    drawn: np.ndarray,
) -> tuple[pd.DataFrame, np.ndarray]:
    """The pieces (``road``, ``start``, ``end``, ``length_m``) and the x and y of their nodes.

    Lines meet where an end lies within ``snap_m`` of another line, and where they share a vertex.
    With ``crossings``, they also meet wherever they cross, and a ``drawn`` one wherever a vertex
    touches another. Lines whose ends have ``ids`` (else -1) meet each other only by those.
    A piece starts ``from_m`` along its ``line``.
    """
    lines, road = single_parts(shapes)
    length = shapely.length(lines)
    every = np.arange(len(lines))
    ids = np.where((np.bincount(road)[road] == 1)[:, None], ids[road], -1)
    inner = _inner_contacts(lines, snap_m, crossings, ids.min(axis=1) >= 0, drawn[road])
    inner = inner[(inner["along"] > snap_m) & (inner["along"] < length[inner["line"]] - snap_m)]
    inner = inner.sort_values(["line", "along"])
    inner = inner[(inner["line"].diff() != 0) | (inner["along"].diff() > 1e-3)]
    line = np.r_[every, every, inner["line"]]
    along = np.r_[np.zeros(len(lines)), length, inner["along"]]
    is_end = np.arange(len(line)) < 2 * len(lines)
    points = shapely.line_interpolate_point(lines[line], along)
    xyz = shapely.get_coordinates(points, include_z=True)
    place = _places(points, xyz, snap_m)
    node = _by_level(place, level[road[line]], expressway[road[line]], is_end)
    own = np.r_[ids.T.ravel(), np.full(len(inner), -1)]
    named = np.where(own >= 0, place * (own.max() + 1) + own, -1)
    named = np.where(own >= 0, named, pd.Series(named).groupby(node).transform("max"))
    node = np.where(named >= 0, len(line) + named, node)

    shared = pd.Series(line).groupby(node).transform("size").to_numpy() > 1
    kept = np.flatnonzero(is_end | shared)
    kept = kept[np.lexsort((along[kept], line[kept]))]
    node, line, along, xyz = pd.factorize(node[kept])[0], line[kept], along[kept], xyz[kept]
    start = np.flatnonzero(line[1:] == line[:-1])
    pieces = pd.DataFrame(
        {
            "road": road[line[start]],
            "start": node[start],
            "end": node[start + 1],
            "length_m": along[start + 1] - along[start],
            "line": lines[line[start]],
            "from_m": along[start],
        }
    )
    # A scrap between two contacts of one junction belongs to a neighbour, if it has one.
    scrap = (pieces["start"] == pieces["end"]) & (pieces["length_m"] <= 2 * snap_m)
    pieces = pieces[~scrap | scrap.groupby(pieces["road"]).transform("all")]
    return pieces.reset_index(drop=True), xyz[np.unique(node, return_index=True)[1], :2]


def _places(points: np.ndarray, xyz: np.ndarray, snap_m: float) -> np.ndarray:
    """One number for the points that are chained together within ``snap_m``."""
    same = pd.DataFrame(xyz).groupby([0, 1, 2], sort=False, dropna=False).ngroup().to_numpy()
    first = np.unique(same, return_index=True)[1]
    points, z = points[first], xyz[first, 2]
    a, b = shapely.STRtree(points).query(points, "dwithin", distance=snap_m + 1e-6)
    near = ~(np.abs(z[a] - z[b]) > _HEADROOM_M)
    pairs = sparse.coo_array((np.ones(near.sum()), (a[near], b[near])), shape=(len(z),) * 2)
    return sparse.csgraph.connected_components(pairs, directed=False)[1][same]


def _inner_contacts(
    lines: np.ndarray, snap_m: float, crossings: bool, named: np.ndarray, drawn: np.ndarray
) -> pd.DataFrame:
    tree = shapely.STRtree(lines)
    xy, owner = shapely.get_coordinates(lines, return_index=True)
    is_end = (np.diff(owner, prepend=-1) != 0) | (np.diff(owner, append=-1) != 0)
    touching = np.flatnonzero(is_end | drawn[owner])
    alike = pd.DataFrame(xy[touching]).assign(named=named[owner[touching]]).duplicated()
    touching = touching[~alike.to_numpy()]
    ends = shapely.points(xy[touching])
    end, touched = tree.query(ends, "dwithin", distance=snap_m + 1e-6)
    counts = ~(named[owner[touching[end]]] & named[touched])
    found = [(touched[counts], ends[end[counts]])]
    spot = pd.DataFrame(xy.round(3)).assign(owner=owner, named=named[owner]).drop_duplicates()
    spot = spot[spot.duplicated([0, 1], keep=False)]
    shared = spot.index[~spot.groupby([0, 1])["named"].transform("all").astype(bool)]
    found.append((owner[shared], shapely.points(xy[shared])))
    if crossings:
        one, other = tree.query(lines, "crosses")
        points, pair = single_parts(shapely.intersection(lines[one], lines[other]))
        single = shapely.get_dimensions(points) == 0
        found.append((one[pair[single]], points[single]))
    line, points = (np.concatenate(part) for part in zip(*found, strict=True))
    return pd.DataFrame({"line": line, "along": shapely.line_locate_point(lines[line], points)})


def _by_level(
    place: np.ndarray, level: np.ndarray, expressway: np.ndarray, is_end: np.ndarray
) -> np.ndarray:
    """Keep apart the levels that pass through a place. A level that ends there joins the nearest.

    An expressway that passes without a break is on a level of its own.
    """
    contacts = pd.DataFrame({"place": place, "level": level, "arms": np.where(is_end, 1, 2)})
    passes = pd.Series(expressway & ~is_end).groupby(place).transform("any").to_numpy()
    contacts["level"] += 0.25 * (passes & expressway)
    groups = contacts.groupby(["place", "level"])
    node, levels = groups.ngroup().to_numpy(), groups["arms"].sum().reset_index()
    target = np.arange(len(levels))
    for _, here in levels[levels.duplicated("place", keep=False)].groupby("place"):
        through = here[here["arms"] > 1]
        if through.empty:
            target[here.index] = here.index[0]
        for row in here.index[here["arms"] == 1] if len(through) else ():
            target[row] = (through["level"] - here["level"][row]).abs().idxmin()
    return target[node]
