"""A network and its demand as the arrays that the compiled loops take."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from gistools._core.libraries import sparse
from gistools._core.network.demand import code_keys
from gistools._core.network.links import Network
from gistools._core.problems import InputError, counted, listing, require_choice
from gistools._core.validate import conform, rows_named, source_of
from gistools._core.values import as_keys
from gistools.traffic.assignment.paths import Star, star_of

COSTS = ("qv", "bpr")
_ORIGINS_AT_ONCE = 64
_QV = ("free_volume", "speed_ratio")
_NEEDS = ("from_node", "to_node", "time_min", "capacity")
_OPTIONAL = ("bpr_alpha", "bpr_beta", "length", "toll", "expressway", "closed")


class Points(NamedTuple):
    """The nodes at which some zones load."""

    starts: np.ndarray
    ends: np.ndarray
    shares: sparse.csr_array  # (zone, point)


class Graph:
    """The open links. A centroid becomes two nodes, one to leave and one to enter."""

    def __init__(self, network: Network) -> None:
        self.network, self.source = network, source_of(network.links, "the network")
        links = conform(network.links, "network_links", _NEEDS + _OPTIONAL)
        codes, nodes = pd.factorize(as_keys(pd.concat([links["from_node"], links["to_node"]])))
        self.nodes = pd.Index(nodes)
        tail, head = codes.reshape(2, -1)
        centroids = np.flatnonzero(self.nodes.isin(code_keys(network.centroids)))
        self._leaving = np.arange(len(nodes))
        self._leaving[centroids] = len(nodes) + np.arange(len(centroids))
        usable = np.flatnonzero(~links["closed"].to_numpy() & (tail != head))
        self.star: Star
        self.star, order = star_of(
            self._leaving[tail[usable]], head[usable], len(nodes) + len(centroids)
        )
        self.links, self.rows = links, usable[order]  # the row of each link of the star

    def column(self, name: str) -> np.ndarray:
        return self.links[name].to_numpy()[self.rows]

    def curves(self, cost: str | None, overload_power: float) -> np.ndarray:
        """The curve of every row of the network, as `costs` takes them."""
        links = self.links
        has_qv = "free_volume" in links and "speed_ratio" in links
        cost = cost or ("qv" if has_qv else "bpr")
        require_choice("cost", cost, COSTS)
        if cost == "bpr":
            shape = [links["bpr_alpha"], links["bpr_beta"], np.full(len(links), -1.0)]
        elif has_qv:
            if links[list(_QV)].isna().any(axis=None):
                links = conform(links, "network_links", _QV)
            if (wrong := links["free_volume"] >= links["capacity"]).any():
                raise InputError(
                    f"{self.source}: free_volume is not below capacity in "
                    f"{rows_named(links, wrong, 'network_links')}. Lower it."
                )
            power = np.full(len(links), float(overload_power))
            shape = [links["speed_ratio"], power, links["free_volume"]]
        else:
            raise InputError(f'{self.source}: has no Q-V curves. Choose the cost "bpr".')
        return np.column_stack([links["time_min"], links["capacity"], *shape])

    def points(self, zones: pd.Index) -> Points:
        table, wanted = self.network.zones, code_keys(zones)
        if table is None:
            table = pd.DataFrame({"zone": self.nodes, "node": self.nodes})
        zone = wanted.get_indexer(code_keys(table["zone"]))
        node = self.nodes.get_indexer(code_keys(table["node"]))
        used = (zone >= 0) & (node >= 0)
        count = np.bincount(zone[used], minlength=len(zones))
        if not count.all():
            raise InputError(
                f"The demand has {counted(int((count == 0).sum()), 'zone')} with no place on "
                f"{self.source}: {listing(zones[count == 0])}. Its zones are "
                f"{listing(table['zone'][node >= 0].unique())}; use the same codes in both."
            )
        ends, point = np.unique(node[used], return_inverse=True)
        weight = table["share"].to_numpy(float)[used] if "share" in table else np.ones(len(point))
        weight = weight / np.bincount(zone[used], weight)[zone[used]]
        shares = sparse.csr_array((weight, (zone[used], point)), shape=(len(zones), len(ends)))
        return Points(self._leaving[ends], ends, shares)

    def _matrix(self, link_cost: np.ndarray) -> sparse.csr_array:
        """The star as SciPy takes it. Parallel links stay apart, and a cost may be 0."""
        first, _, head = (part.astype(np.int32) for part in self.star)
        return sparse.csr_array((link_cost, head, first), shape=(self.star.nodes,) * 2)

    def connected(self, points: Points) -> np.ndarray:
        """Whether a route leads from each point to each other."""
        star = self.star
        matrix = self._matrix(np.ones(len(star.tail)))
        matrix.sum_duplicates()  # which the search for strong components cannot take
        # Nodes that can all reach each other reach the same others.
        part = sparse.csgraph.connected_components(matrix, connection="strong")[1]
        _, first, own = np.unique(part[points.starts], return_index=True, return_inverse=True)
        reached = np.zeros((len(first), len(points.ends)), bool)
        for row, start in zip(reached, points.starts[first], strict=True):
            found = sparse.csgraph.breadth_first_order(matrix, start, return_predecessors=False)
            row[:] = np.bincount(found, minlength=star.nodes)[points.ends]
        return reached[own] | np.eye(len(points.ends), dtype=bool)

    def costs_between(self, points: Points, link_cost: np.ndarray) -> np.ndarray:
        matrix, costs = self._matrix(link_cost), np.empty((len(points.ends),) * 2)
        for top in range(0, len(costs), _ORIGINS_AT_ONCE):
            rows = slice(top, top + _ORIGINS_AT_ONCE)
            costs[rows] = sparse.csgraph.dijkstra(matrix, indices=points.starts[rows])[
                :, points.ends
            ]
        np.fill_diagonal(costs, 0)
        return costs


class Problem(NamedTuple):
    """Arrays over links are in the order of the graph's star."""

    graph: Graph
    curves: np.ndarray
    extras: np.ndarray  # (class, link): tolls and distance, in minutes
    starts: np.ndarray
    ends: np.ndarray
    trips: np.ndarray  # (class, point, point), in car units
