"""The exact share of each line, point or polygon that falls in each polygon of a set."""

import numpy as np
import shapely

from gistools._core.geometry import Segments, is_void, segments
from gistools._core.libraries import sparse
from gistools._core.threads import threaded
from gistools.overlay.cells import Shares
from gistools.overlay.pieces import areal

ON_EDGE_M = 1e-6  # a line this close to a boundary lies on it
_SLIVER_M2 = 1e-6  # an overlap this small is round-off
_CHUNK = 5000


def zone_shares(shapes: np.ndarray, zones: np.ndarray) -> Shares:
    """Shares of geometries of one kind in valid polygons of the same metric CRS."""
    if not len(zones):
        return Shares(sparse.csr_array((len(shapes), 0)), np.ones(len(shapes)))
    zones = shapely.force_2d(zones)  # also a copy, which is ours to prepare
    shapely.prepare(zones)
    cut = _cut_polygons if shapely.get_dimensions(shapes).max(initial=0) == 2 else _cut_lines
    return cut(shapes, zones, *_meeting(shapes, zones))


def _meeting(shapes: np.ndarray, zones: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each shape and zone that meet, and whether the shape lies wholly within."""
    if len(zones) > 1 or not shapely.equals(zones[0], shapely.envelope(zones[0])):
        zone, source = shapely.STRtree(shapes).query(zones, predicate="intersects")
        return source, zone, shapely.contains_properly(zones[zone], shapes[source])
    boxes, box = shapely.bounds(shapes), shapely.bounds(zones[0])  # a study area, as a rule
    whole = (boxes[:, :2] > box[:2]).all(axis=1) & (boxes[:, 2:] < box[2:]).all(axis=1)
    meets = whole.copy()
    meets[~whole] = shapely.intersects(zones[0], shapes[~whole])
    return np.flatnonzero(meets), np.zeros(meets.sum(), int), whole[meets]


def _cut_polygons(
    shapes: np.ndarray, zones: np.ndarray, source: np.ndarray, zone: np.ndarray, whole: np.ndarray
) -> Shares:
    area = shapely.area(shapes)
    share = np.ones(len(source))
    partial = np.flatnonzero(~whole)

    def overlap(pairs: np.ndarray) -> np.ndarray:
        return shapely.area(shapely.intersection(shapes[source[pairs]], zones[zone[pairs]]))

    chunks = np.array_split(partial, len(partial) // _CHUNK + 2)
    share[partial] = np.concatenate(list(threaded(overlap, chunks))) / area[source[partial]]
    source, zone, share = source[share > 0], zone[share > 0], share[share > 0]
    matrix = sparse.csr_array((share, (source, zone)), shape=(len(shapes), len(zones)))
    allotted = matrix.sum(axis=1)
    outside, twice = (allotted == 0).astype(float), np.zeros(len(shapes))
    # Shares that sum to 1 leave nothing outside, unless the zones that take them overlap.
    first, second = sparse.triu(matrix.T @ matrix, 1).nonzero()
    meet = shapely.relate_pattern(zones[first], zones[second], "2********")
    first, second = first[meet], second[meet]
    overlapping = first[
        shapely.area(shapely.intersection(zones[first], zones[second])) > _SLIVER_M2
    ]
    doubtful = (abs(allotted - 1) > 1e-11) | (matrix[:, np.unique(overlapping)].sum(axis=1) > 0)
    rows = np.flatnonzero((allotted > 0) & doubtful)
    covered = zones[matrix.indices[matrix.indptr[rows]]]
    for place in np.flatnonzero(np.diff(matrix.indptr)[rows] > 1):
        index = rows[place]
        touching = zones[matrix.indices[matrix.indptr[index] : matrix.indptr[index + 1]]]
        covered[place] = areal(shapely.union_all(shapely.intersection(shapes[index], touching)))
        twice[index] = allotted[index] - covered[place].area / area[index]
    outside[rows] = shapely.area(shapely.difference(shapes[rows], covered)) / area[rows]
    return Shares(matrix, outside, twice)


def _cut_lines(
    shapes: np.ndarray, zones: np.ndarray, source: np.ndarray, zone: np.ndarray, whole: np.ndarray
) -> Shares:
    """Cut at every boundary and place each piece by its middle.

    A plain intersection would count a road on a shared boundary twice, and a road that doubles
    back on itself once.
    """
    count = len(shapes)
    simple = whole & (np.bincount(source, minlength=count)[source] == 1)
    others = np.flatnonzero(~is_void(shapes) & (np.bincount(source[simple], minlength=count) == 0))
    lines = segments(shapes[others])
    edges = segments(shapely.boundary(zones))
    edge_tree = shapely.STRtree(shapely.linestrings(edges.ends.reshape(-1, 2, 2)))
    segment, start, stop = _pieces(lines, edges, edge_tree)
    owner, share = others[lines.owner[segment]], lines.shares()[segment] * (stop - start)
    first, last = lines.ends[segment, :2], lines.ends[segment, 2:]
    middles = shapely.points(first + (last - first) * ((start + stop) / 2)[:, None])

    piece, edge = edge_tree.query(middles, predicate="dwithin", distance=ON_EDGE_M)
    on_edge = np.unique(piece * len(zones) + edges.owner[edge])
    inner_zone, piece = shapely.STRtree(middles).query(zones, predicate="contains")
    within = np.setdiff1d(piece * len(zones) + inner_zone, on_edge)
    sharing = np.bincount(on_edge // len(zones), minlength=len(middles))
    weight = np.r_[np.ones(len(within)), 1 / sharing[on_edge // len(zones)]]
    piece, piece_zone = np.divmod(np.r_[within, on_edge], len(zones))

    times = np.bincount(within // len(zones), minlength=len(middles)) + (sharing > 0)
    matrix = sparse.csr_array(
        (
            np.r_[np.ones(simple.sum()), share[piece] * weight],
            (np.r_[source[simple], owner[piece]], np.r_[zone[simple], piece_zone]),
        ),
        shape=(count, len(zones)),
    )
    outside = is_void(shapes) + np.bincount(owner, share * (times == 0), count)
    return Shares(matrix, outside, np.bincount(owner, share * np.maximum(times - 1, 0), count))


def _pieces(
    lines: Segments, edges: Segments, edge_tree: shapely.STRtree
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Segment, start and stop (from 0 to 1) of the pieces between crossings with edges."""
    low = np.minimum(lines.ends[:, :2], lines.ends[:, 2:]) - ON_EDGE_M
    high = np.maximum(lines.ends[:, :2], lines.ends[:, 2:]) + ON_EDGE_M
    line, edge = edge_tree.query(shapely.box(*low.T, *high.T))
    line, edge = line[lines.length[line] > 0], edge[lines.length[line] > 0]
    origin, length = lines.ends[line, :2], lines.length[line]
    east, north = ((lines.ends[line, 2:] - origin) / length[:, None]).T
    along, across = [], []
    for end in (edges.ends[edge, :2] - origin, edges.ends[edge, 2:] - origin):
        along.append((end[:, 0] * east + end[:, 1] * north) / length)
        across.append(end[:, 1] * east - end[:, 0] * north)
    near = [abs(offset) <= ON_EDGE_M for offset in across]
    crosses = (across[0] * across[1] < 0) & ~near[0] & ~near[1]
    before, after = across[0][crosses], across[1][crosses]
    crossing = (along[1][crosses] * before - along[0][crosses] * after) / (before - after)
    every = np.arange(len(lines.ends))
    segment = np.r_[every, every, line[crosses], line[near[0]], line[near[1]]]
    cuts = np.r_[0 * every, 0 * every + 1, crossing, along[0][near[0]], along[1][near[1]]]
    order = np.lexsort((cuts, segment))
    segment, cuts = segment[order], cuts[order].clip(0, 1)
    real = (segment[1:] == segment[:-1]) & (cuts[1:] > cuts[:-1])
    return segment[1:][real], cuts[:-1][real], cuts[1:][real]
