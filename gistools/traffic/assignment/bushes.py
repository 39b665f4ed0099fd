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


class Draft(NamedTuple):
    """Room for the next form of one bush. The links into a node are a chain, ended by -1."""

    entering: np.ndarray  # the first link into each node
    following: np.ndarray  # the next link into the same node
    weight: np.ndarray  # of each link, among those into its node
    label: np.ndarray  # of each node; it rises along every link
    order: np.ndarray  # of the nodes
    listed: np.ndarray  # the nodes in their mended order
    waiting: np.ndarray  # those that wait for their place in it
    state: np.ndarray  # of each node: 1 if listed, and 2 if in the core too


def empty_draft(star: Star) -> Draft:
    links, nodes = len(star.tail), star.nodes
    chains = np.empty(nodes, np.int64), np.empty(links, np.int64)
    lists = (np.empty(nodes, kind) for kind in (np.uint32, np.uint32, np.uint32, np.uint8))
    return Draft(*chains, np.empty(links), np.zeros(nodes), *lists)


@compiled
def _begin(
    star: Star, bushes: Bushes, b: int, cost: np.ndarray, tie: float, tree: Tree, draft: Draft
) -> int:
    """Draft the links within ``tie`` of a shortest path, and the used ones that fit their order.

    Returns the number of nodes.
    """
    _, tail, head = star
    entering, following, weight, label, order = draft[:5]
    count, used = grow_tree(star, cost, bushes.origin[b], tree), np.zeros(len(tail))
    for node in range(len(label)):
        label[node], entering[node] = 0.0, -1
    for place in range(count):
        order[place], label[tree.order[place]] = tree.order[place], place + 1
    for place in range(bushes.size[b]):
        used[bushes.link[b, place]] = bushes.flow[b, place]
    for link in range(len(tail)):
        i, j = tail[link], head[link]
        close = tree.cost[i] + cost[link] <= tree.cost[j] + tie
        if (close or used[link] > 0) and 0 < label[i] < label[j]:
            following[link], entering[j], weight[link] = entering[j], link, tree.via[j] == link
    return count


@compiled
def _improve(
    star: Star, bushes: Bushes, b: int, cost: np.ndarray, tie: float, tree: Tree, draft: Draft
) -> int:
    """Draft the used links, or else the best one into a node, and those within ``tie``.

    ``label`` is the longest path. Returns the number of nodes.
    """
    _, tail, head = star
    entering, following, weight, label, order = draft[:5]
    links, flow, size, (near, via) = bushes.link[b], bushes.flow[b], bushes.size[b], tree[:2]
    for node in range(len(near)):
        near[node], via[node] = np.inf, -1
    origin, place, count = bushes.origin[b], 0, 1
    near[origin], label[origin], entering[origin], order[0] = 0.0, 0.0, -1, origin
    # The tree starts from the bush's shortest paths, which are nearly the network's.
    while place < size:
        best = link = links[place]
        node, place = head[link], place + 1
        order[count], count = node, count + 1
        near[node], via[node] = near[tail[link]] + cost[link], link
        longest, shortest = -1.0, label[tail[link]] + cost[link]
        if place < size and head[links[place]] == node:
            entering[node], place = -1, place - 1
            while place < size and head[links[place]] == node:
                link = links[place]
                there = label[tail[link]] + cost[link]
                if near[tail[link]] + cost[link] < near[node]:
                    near[node], via[node] = near[tail[link]] + cost[link], link
                if flow[place] > 0:
                    following[link], entering[node] = entering[node], link
                    weight[link], longest = flow[place], max(longest, there)
                elif there < shortest:
                    best, shortest = link, there
                place += 1
        if longest < 0:
            entering[node], following[best], weight[best], longest = best, -1, 1.0, shortest
        label[node] = longest
    mend_tree(star, cost, tree)
    for new in range(len(tail)):
        node, held = head[new], entering[head[new]]
        if (near[tail[new]] + cost[new] - near[node] <= tie) & (held != new):
            while held != new and held >= 0:
                held = following[held]
            if held < 0 and label[tail[new]] < label[node]:
                following[new], entering[node], weight[new] = entering[node], new, 0.0
    return count


@compiled
def _store(
    star: Star,
    bushes: Bushes,
    b: int,
    draft: Draft,
    count: int,
    through: np.ndarray,
    volume: np.ndarray,
) -> None:
    """Sort a draft into bush b, and load on it the trips that ``through`` has for each node.

    Loading them again by the links' weights leaves no round-off behind.
    """
    tail, (entering, following, weight, _, order, listed, waiting, state) = star.tail, draft
    # The order needs mending only at new links. A node waits until those before it are listed.
    for each in range(len(state)):
        state[each] = 0
    done, size = 0, 0
    for node in order[:count]:
        depth = 0
        while not state[node]:
            link, links = entering[node], 0
            while link >= 0 and state[tail[link]]:
                link, links = following[link], links + 1
            if link >= 0:
                waiting[depth], node, depth = node, tail[link], depth + 1
                continue
            listed[done], state[node], done, size = node, 1 + (links > 1), done + 1, size + links
            if depth:
                depth -= 1
                node = waiting[depth]
    core = 0
    for node in listed[count - 1 : 0 : -1]:
        link = entering[node]
        while link >= 0:
            state[tail[link]] = max(state[tail[link]], state[node])
            link, core = following[link], core + state[node] - 1
    bushes.size[b], bushes.core[b] = size, core
    for node in listed[count - 1 : 0 : -1]:
        link, inflow, in_core = entering[node], 0.0, state[node] - 1
        while link >= 0:
            link, inflow = following[link], inflow + weight[link]
        link = entering[node]
        while link >= 0:
            core, size = core - in_core, size - 1 + in_core
            place, flow = np.uint64(core if in_core else size), weight[link] / inflow
            flow *= through[node]
            bushes.link[b, place], bushes.flow[b, place] = link, flow
            through[tail[link]] += flow
            volume[link] += flow
            link = following[link]


@compiled
def renew(
    star: Star,
    bushes: Bushes,
    start: int,
    stop: int,
    costs: np.ndarray,
    tie: float,
    afresh: bool,
    tree: Tree,
    draft: Draft,
    volumes: np.ndarray,
) -> float:
    """Drop the unused links of some bushes, and add those within ``tie`` of a shortest path.

    If ``afresh``, all trips take the shortest. Adds the flows to ``volumes[class]``, and returns
    their cost on shortest paths.
    """
    least = 0.0
    for b in range(start, stop):
        cost, through = costs[bushes.kind[b]], np.zeros(len(tree.cost))
        if afresh:
            count = _begin(star, bushes, b, cost, tie, tree, draft)
        else:
            count = _improve(star, bushes, b, cost, tie, tree, draft)
        for end in range(len(bushes.ends)):
            if bushes.trips[b, end] > 0:
                through[bushes.ends[end]] += bushes.trips[b, end]
                least += bushes.trips[b, end] * tree.cost[bushes.ends[end]]
        _store(star, bushes, b, draft, count, through, volumes[bushes.kind[b]])
    return least
