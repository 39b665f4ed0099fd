"""The user's lines, cut at their junctions and turned into directed links."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core.arithmetic import ratio
from gistools._core.crs import projected
from gistools._core.libraries import sparse
from gistools._core.network.curves import road_curves
from gistools._core.network.demand import code_keys
from gistools._core.network.hierarchy import junction_delays, road_classes
from gistools._core.network.junctions import cut_at_junctions
from gistools._core.network.links import Network
from gistools._core.network.snapping import snapped
from gistools._core.network.turns import with_turn_bans
from gistools._core.problems import InputError, counted, warn
from gistools._core.validate import conform, rows_named, source_of

NEEDS = (
    "expressway",
    "oneway",
    "road_level",
    "road_closed",
    "zone_access",
    "toll_yen",
    "toll_yen_km",
)


@dataclass(frozen=True, eq=False)
class Streets:
    """A node's number in ``links`` is one more than its position in ``xy`` and ``pieces``."""

    roads: gpd.GeoDataFrame  # in a metric CRS
    curves: pd.DataFrame  # of the roads
    pieces: pd.DataFrame
    xy: np.ndarray
    links: pd.DataFrame  # one for each direction of a piece
    parts: np.ndarray  # of each node: within one part, one can drive from anywhere to anywhere

    def network(self, zones: pd.DataFrame, links: pd.DataFrame | None = None) -> Network:
        links, junctions = with_turn_bans(self.links if links is None else links, self.roads)
        return Network(links, zones, junctions)


def join_roads(
    roads: gpd.GeoDataFrame,
    *,
    snap_m: float = 1.0,
    join_crossings: bool = False,
    qv_table: pd.DataFrame | None = None,
    drawn: np.ndarray | None = None,
) -> Streets:
    """``drawn`` marks lines that may miss the others, as do all that lack OpenStreetMap's nodes."""
    if not 0 <= snap_m < np.inf:
        raise InputError("snap_m must be 0 or more.")
    roads = projected(conform(roads, "roads", NEEDS))
    classes, ids = road_classes(roads), _node_ids(roads)
    drawn = np.zeros(len(roads), bool) if drawn is None else drawn
    if (ids >= 0).any():
        drawn = drawn | (ids < 0).any(axis=1)
        ids[drawn] = -1
    pieces, xy = cut_at_junctions(
        snapped(roads, drawn, classes["rank"].to_numpy(), snap_m),
        roads["road_level"].to_numpy(),
        roads["expressway"].to_numpy(),
        snap_m,
        join_crossings,
        ids,
        drawn,
    )
    traits = classes[["rank", "slip"]].assign(
        classed=classes["highway"].notna().to_numpy(),
        expressway=roads["expressway"].to_numpy(),
        closed=roads["road_closed"].to_numpy(),
        access=roads["zone_access"].to_numpy(),
    )
    pieces = pieces.join(traits.iloc[pieces["road"]].set_axis(pieces.index))
    curves = road_curves(roads, qv_table)
    links = _links(roads, pieces, curves)
    return Streets(roads, curves, pieces, xy, links, _parts(roads, links, len(xy)))


def _node_ids(roads: pd.DataFrame) -> np.ndarray:
    if not {"highway", "from_node", "to_node"} <= set(roads):
        return np.full((len(roads), 2), -1)
    names = pd.concat([roads["from_node"], roads["to_node"]])
    return np.where(names.isna(), -1, pd.factorize(code_keys(names))[0]).reshape(2, -1).T


def _links(roads: gpd.GeoDataFrame, pieces: pd.DataFrame, curves: pd.DataFrame) -> pd.DataFrame:
    oneway = roads["oneway"].to_numpy()[pieces["road"]]
    piece, backward = np.nonzero(np.column_stack([oneway >= 0, oneway <= 0]))
    ends, road = pieces[["start", "end"]].to_numpy() + 1, pieces["road"].to_numpy()[piece]
    km, ways = pieces["length_m"].to_numpy()[piece] / 1000, np.where(oneway[piece] == 0, 2, 1)
    whole_km = np.bincount(pieces["road"], pieces["length_m"])[road] / 1000
    free, slow, capacity, free_volume = curves.to_numpy()[road].T
    part = ratio(km, whole_km, 1.0)
    running, delay = 60 * km / free, junction_delays(pieces, roads)[piece, 1 - backward]
    own = roads.iloc[road]
    links = pd.DataFrame(
        {
            "from_node": ends[piece, backward],
            "to_node": ends[piece, 1 - backward],
            "road": road,
            "link_id": own["link_id"].to_numpy() if "link_id" in own else own.index.to_numpy(),
            "length": km,
            "time_min": running + delay,
            "capacity": capacity / ways,
            "free_volume": free_volume / ways,
            "speed_ratio": slow / free,
            "toll": own["toll_yen"].to_numpy() * part + own["toll_yen_km"].to_numpy() * km,
            "expressway": own["expressway"].to_numpy(),
            "closed": own["road_closed"].to_numpy(),
            "piece": piece,
            "backward": backward.astype(bool),
            "turn": False,
            # A short link cannot hold its queue: the rest of the delay is no part of its speed.
            "queue_min": (delay - running).clip(0),
        }
    )
    links.attrs["source"] = source_of(roads, "roads")
    return links


def _parts(roads: gpd.GeoDataFrame, links: pd.DataFrame, nodes: int) -> np.ndarray:
    ends = links[["from_node", "to_node"]].to_numpy().T - 1
    whole = sparse.csgraph.connected_components(
        sparse.coo_array((np.ones(len(links)), ends), shape=(nodes, nodes)), directed=False
    )[1]
    links = links[~links["closed"]]
    tail, head = links["from_node"].to_numpy() - 1, links["to_node"].to_numpy() - 1
    graph = sparse.coo_array((np.ones(len(tail)), (tail, head)), shape=(nodes, nodes))
    weak, strong = (
        sparse.csgraph.connected_components(graph, connection=c)[1] for c in ("weak", "strong")
    )
    main = strong == np.bincount(strong).argmax()
    apart = weak[tail] != weak[main.argmax()]
    trapped = ~apart & ~(main[tail] & main[head])

    def named(which: np.ndarray) -> str:
        return rows_named(roads, np.isin(np.arange(len(roads)), links["road"][which]), "roads")

    source = source_of(roads, "roads")
    if (cut_off := apart & (whole[tail] == whole[main.argmax()])).any():
        warn("traffic.cut_off", links=named(cut_off))
    if (apart := apart & ~cut_off).any():
        islands = counted(len(set(weak[tail[apart]])), "island")
        warn("traffic.islands", source=source, islands=islands, links=named(apart))
    if trapped.any():
        warn("traffic.trapped", source=source, links=named(trapped))
    return strong
