"""Shortest paths, and loading trips on them."""

from typing import NamedTuple

import numpy as np

from gistools._core.threads import compiled


class Star(NamedTuple):
    """Links in the order of their tails. Node i's are ``first[i]`` to ``first[i + 1]``."""

    first: np.ndarray
    tail: np.ndarray
    head: np.ndarray

    @property
    def nodes(self) -> int:
        return len(self.first) - 1


class Tree(NamedTuple):
    """Room for one tree of shortest paths."""

    cost: np.ndarray  # from the origin to each node
    via: np.ndarray  # the link into each node, or -1
    order: np.ndarray  # the nodes reached, nearest first
    heap_cost: np.ndarray
    heap_node: np.ndarray


def star_of(tail: np.ndarray, head: np.ndarray, nodes: int) -> tuple[Star, np.ndarray]:
    """The star, and the position that each of its links had."""
    order = np.argsort(tail, kind="stable")
    first = np.searchsorted(tail[order], np.arange(nodes + 1))
    return Star(*(part.astype(np.uint32) for part in (first, tail[order], head[order]))), order


def empty_tree(star: Star) -> Tree:
    nodes, room = star.nodes, len(star.tail) + star.nodes + 2
    return Tree(
        np.empty(nodes),
        np.empty(nodes, np.int64),
        np.empty(nodes, np.uint32),
        np.empty(room),
        np.empty(room, np.uint32),
    )


@compiled
def grow_tree(star: Star, link_cost: np.ndarray, origin: int, tree: Tree) -> int:
    """Dijkstra's algorithm. Returns the number of nodes reached."""
    for node in range(len(tree.cost)):
        tree.cost[node], tree.via[node] = np.inf, -1
    tree.cost[origin] = 0.0
    return mend_tree(star, link_cost, tree)


@compiled
def mend_tree(star: Star, link_cost: np.ndarray, tree: Tree) -> int:
    """Turn any routes from one origin into the shortest: the better they are, the sooner.

    ``order`` gets only the nodes that begin a short cut or gain by one. Returns their number.
    """
    first, tail, head = star
    cost, via, order, heap_cost, heap_node = tree
    size, reached, link = 0, 0, 0
    while link < len(tail):
        node, here = tail[link], cost[tail[link]]
        if here + link_cost[link] < cost[head[link]]:
            size += 1
            _push(heap_cost, heap_node, size, here, node)
            link = first[node + 1] - 1
        link += 1
    while size:
        here, node = heap_cost[1], heap_node[1]
        last_cost, last_node = heap_cost[size], heap_node[size]
        size -= 1
        hole, child = 1, 2
        while child <= size:
            child += heap_cost[child + 1] < heap_cost[child]  # the old last entry ends the heap
            if heap_cost[child] >= last_cost:
                break
            heap_cost[hole], heap_node[hole] = heap_cost[child], heap_node[child]
            hole, child = child, 2 * child
        heap_cost[hole], heap_node[hole] = last_cost, last_node
        if here > cost[node]:
            continue
        order[reached] = node
        reached += 1
        for link in range(first[node], first[node + 1]):
            there, other = here + link_cost[link], head[link]
            if there < cost[other]:
                cost[other], via[other] = there, link
                size += 1
                _push(heap_cost, heap_node, size, there, other)
    return reached


@compiled
def _push(costs: np.ndarray, nodes: np.ndarray, hole: int, cost: float, node: int) -> None:
    """Put an entry into the heap, from a ``hole`` at its end."""
    while hole > 1 and costs[hole >> 1] > cost:
        costs[hole], nodes[hole] = costs[hole >> 1], nodes[hole >> 1]
        hole >>= 1
    costs[hole], nodes[hole] = cost, node


@compiled
def load_tree(
    star: Star, tree: Tree, reached: int, ends: np.ndarray, trips: np.ndarray, volume: np.ndarray
) -> None:
    """Add to ``volume`` the trips to the nodes ``ends``."""
    through = np.zeros(len(tree.cost))
    for end in range(len(ends)):
        through[ends[end]] += trips[end]
    for place in range(reached - 1, 0, -1):
        node = tree.order[place]
        volume[tree.via[node]] += through[node]
        through[star.tail[tree.via[node]]] += through[node]


@compiled
def route_sums(
    star: Star, tree: Tree, ends: np.ndarray, values: np.ndarray, place: np.ndarray
) -> np.ndarray:
    """The sums of ``values[link]`` along the route to each end.

    They are infinite if there is none, or if it passes two nodes of the same ``place``.
    """
    sums = np.zeros((len(ends), values.shape[1]))
    seen = np.zeros(len(place), np.int64)
    for end in range(len(ends)):
        node = np.int64(ends[end])
        valid = tree.cost[node] < np.inf
        seen[place[node]] = end + 1
        while valid and tree.via[node] >= 0:
            for column in range(values.shape[1]):
                sums[end, column] += values[tree.via[node], column]
            node = np.int64(star.tail[tree.via[node]])
            valid = seen[place[node]] != end + 1
            seen[place[node]] = end + 1
        if not valid:
            for column in range(values.shape[1]):
                sums[end, column] = np.inf
    return sums
