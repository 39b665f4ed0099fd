"""The compiled loops of a bush-based equilibrium, after Dial's Algorithm B.

A bush holds the trips of one class from one origin on links that form no cycle. Its links are
kept in the topological order of their heads, with those into one node side by side. The "core"
comes first: the links that lead to a node where routes merge. Only there can trips change route.
"""

from typing import NamedTuple

import numpy as np

from gistools._core.threads import compiled
from gistools.traffic.assignment.paths import Star, Tree, grow_tree, mend_tree


class Bushes(NamedTuple):
    origin: np.ndarray  # node
    kind: np.ndarray  # vehicle class
    trips: np.ndarray  # (bush, end)
    ends: np.ndarray  # node
    size: np.ndarray
    core: np.ndarray
    link: np.ndarray  # (bush, place)
    flow: np.ndarray  # (bush, place)


@compiled
def _store(star: Star, bushes: Bushes, b: int, held: np.ndarray) -> None:
    """Sort the links that have a flow in ``held`` into bush b, and set ``held`` back to -1."""
    first, tail, head = star
    nodes = len(first) - 1
    entering, waiting = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    order, links = np.zeros(nodes, np.int64), np.zeros(len(tail), np.int64)
    for link in range(len(tail)):
        entering[head[link]] += held[link] >= 0
    order[0], reached, size, done = bushes.origin[b], 1, 0, 0
    while done < reached:
        for link in range(first[order[done]], first[order[done] + 1]):
            if held[link] >= 0:
                links[size] = link
                size += 1
                waiting[head[link]] += 1
                if waiting[head[link]] == entering[head[link]]:
                    order[reached] = head[link]
                    reached += 1
        done += 1
    # From here on, ``waiting`` is above 1 in the core.
    core = 0
    for place in range(size - 1, -1, -1):
        if waiting[head[links[place]]] > 1:
            waiting[tail[links[place]]] = 2
            core += 1
    in_core, outside = 0, core
    for place in range(1, reached):
        node = order[place]
        if waiting[node] > 1:
            waiting[node] = in_core
            in_core += entering[node]
        else:
            waiting[node] = outside
            outside += 1
    for place in range(size):
        link = links[place]
        at = waiting[head[link]]
        waiting[head[link]] += 1
        bushes.link[b, at], bushes.flow[b, at], held[link] = link, held[link], -1.0
    bushes.size[b], bushes.core[b] = size, core


@compiled
def renew(
    star: Star,
    bushes: Bushes,
    start: int,
    stop: int,
    costs: np.ndarray,
    tie: float,
    tree: Tree,
    volumes: np.ndarray,
) -> float:
    """Drop the unused links of some bushes, and add those of the shortest paths.

    With a ``tie`` of 0 or more, a bush gains every link that is within ``tie`` of a shortest path,
    and all its trips take the shortest. Adds the flows to ``volumes[class]``, and returns
    their cost on shortest paths.
    """
    _, tail, head = star
    nodes = len(tree.cost)
    held = np.zeros(len(tail))
    for link in range(len(tail)):
        held[link] = -1.0
    least, label, through, inflow = 0.0, np.zeros(nodes), np.zeros(nodes), np.zeros(nodes)
    for b in range(start, stop):
        cost, links, flow = costs[bushes.kind[b]], bushes.link[b], bushes.flow[b]
        for node in range(nodes):
            label[node], through[node], inflow[node] = 0.0, 0.0, 0.0
        changed = tie >= 0
        if changed:
            for place in range(grow_tree(star, cost, bushes.origin[b], tree)):
                label[tree.order[place]] = place + 1
            for link in range(len(tail)):
                i, j = tail[link], head[link]
                if 0 < label[i] < label[j] and tree.cost[i] + cost[link] <= tree.cost[j] + tie:
                    held[link] = 1.0 if tree.via[j] == link else 0.0
            for place in range(bushes.size[b]):
                link = links[place]
                if flow[place] > 0 and label[tail[link]] < label[head[link]]:
                    held[link] = max(held[link], 0.0)
        else:
            # Keep the used links, or else the best one into a node. ``label`` is the longest path.
            # The tree starts from the bush's shortest paths, which are nearly the network's.
            place, size, kept = 0, bushes.size[b], 0
            for node in range(nodes):
                tree.cost[node], tree.via[node] = np.inf, -1
            tree.cost[bushes.origin[b]] = 0.0
            while place < size:
                node, best, longest, shortest = head[links[place]], links[place], -1.0, np.inf
                while place < size and head[links[place]] == node:
                    link = links[place]
                    there = label[tail[link]] + cost[link]
                    if tree.cost[tail[link]] + cost[link] < tree.cost[node]:
                        tree.cost[node], tree.via[node] = tree.cost[tail[link]] + cost[link], link
                    if flow[place] > 0:
                        held[link], longest, kept = flow[place], max(longest, there), kept + 1
                    elif there < shortest:
                        best, shortest = link, there
                    place += 1
                if longest < 0:
                    held[best], longest, kept = 1.0, shortest, kept + 1
                label[node] = longest
            mend_tree(star, cost, tree)
            changed = kept < size
            for via in tree.via:
                if via >= 0 and held[via] < 0 and label[tail[via]] < label[head[via]]:
                    held[via], changed = 0.0, True
        if changed:
            _store(star, bushes, b, held)
        else:
            for place in range(bushes.size[b]):
                flow[place], held[links[place]] = held[links[place]], -1.0
        # Loading the trips again by the links' proportions leaves no round-off behind.
        for end in range(len(bushes.ends)):
            if bushes.trips[b, end] > 0:
                through[bushes.ends[end]] += bushes.trips[b, end]
                least += bushes.trips[b, end] * tree.cost[bushes.ends[end]]
        for place in range(bushes.size[b]):
            inflow[head[links[place]]] += flow[place]
        for place in range(bushes.size[b] - 1, -1, -1):
            link = links[place]
            flow[place] = flow[place] / inflow[head[link]] * through[head[link]]
            through[tail[link]] += flow[place]
            volumes[bushes.kind[b], link] += flow[place]
    return least
