"""Moves trips between the routes of a bush, until they cost the same.

A pair is two stretches of route that part at one node and meet at another. Where the pairs of
several origins share a congested link, each can only take small steps. So the pairs are kept, and
balanced many times over, which costs far less than finding them again.
"""

from typing import NamedTuple

import numpy as np

from gistools._core.threads import compiled
from gistools.traffic.assignment.bushes import Bushes
from gistools.traffic.assignment.costs import link_time
from gistools.traffic.assignment.paths import Star


class Loads(NamedTuple):
    """The state of the links."""

    curves: np.ndarray
    extras: np.ndarray  # (class, link)
    volume: np.ndarray
    time: np.ndarray
    slope: np.ndarray


class Pairs(NamedTuple):
    """Room for pairs. Pair p is the steps from ``first[p]`` to ``first[p + 1]``."""

    first: np.ndarray
    bush: np.ndarray
    extra: np.ndarray  # of the second stretch over the first
    place: np.ndarray  # of each step in its bush
    link: np.ndarray
    sign: np.ndarray  # 1 on the first stretch, -1 on the second


def empty_pairs(steps: int) -> Pairs:
    first, bush, place, link = (np.zeros(steps, np.uint32) for _ in range(4))
    return Pairs(first, bush, np.zeros(steps), place, link, np.zeros(steps))


@compiled
def _balance(
    bushes: Bushes,
    loads: Loads,
    pairs: Pairs,
    start: int,
    stop: int,
    enough: float,
    sweeps: int,
) -> None:
    """Newton steps on some pairs. Most sweeps visit only those that have moved lately."""
    curves, _, volume, time, slope = loads
    first, _, _, places, links, sign = pairs
    flow = bushes.flow
    queue, moved_at = np.zeros(stop - start, np.int64), np.zeros(stop - start, np.int64)
    count = 0
    for sweep in range(sweeps):
        if sweep % 16 == 0:
            count = stop - start
            for k in range(count):
                queue[k] = start + k
        kept, any_moved = 0, False
        for p in queue[:count]:
            b, excess, curvature = pairs.bush[p], pairs.extra[p], 0.0
            for k in range(first[p], first[p + 1]):
                excess -= sign[k] * time[links[k]]
                curvature += slope[links[k]]
            most = 0.0
            if abs(excess) > enough:
                most = np.inf
                for k in range(first[p], first[p + 1]):
                    if sign[k] * excess < 0:
                        most = min(most, flow[b, places[k]])
            if most > 0:
                moved_at[p - start], any_moved = sweep + 1, True
                step = change = np.sign(excess) * min(abs(excess) / curvature, most)
                for _ in range(40):
                    left = pairs.extra[p]
                    for k in range(first[p], first[p + 1]):
                        a, before = links[k], flow[b, places[k]]
                        after = before + sign[k] * change
                        flow[b, places[k]] = after if after > 1e-12 * before else 0.0
                        volume[a] += sign[k] * change
                        time[a], slope[a] = link_time(
                            volume[a],
                            curves[a, 0],
                            curves[a, 1],
                            curves[a, 2],
                            curves[a, 3],
                            curves[a, 4],
                        )
                        left -= sign[k] * time[a]
                    if left / excess > -0.5:
                        break
                    step /= 2  # a kink in a curve made the step far too long
                    change = -step
            if moved_at[p - start] > max(sweep - 3, 0):
                queue[kept] = p
                kept += 1
        if sweep % 16 == 0 and not any_moved:
            return
        count = kept


@compiled
def shift(
    star: Star, bushes: Bushes, loads: Loads, pairs: Pairs, enough: float, sweeps: int
) -> None:
    """Pair the longest used route into each merge with the shortest, and balance the pairs.

    Routes that differ by no more than ``enough`` count as equal.
    """
    first, tail, head = star
    nodes, time = len(first) - 1, loads.time
    low, high = np.zeros(nodes), np.zeros(nodes)
    low_via, high_via = np.zeros(nodes, np.int64), np.zeros(nodes, np.int64)
    merges = np.zeros(nodes, np.int64)
    none, once = nodes - nodes, nodes // nodes  # a literal 0 or 1 would compile _balance anew
    count = none
    for b in range(len(bushes.size)):
        extra, links, flow = loads.extras[bushes.kind[b]], bushes.link[b], bushes.flow[b]
        origin, core = bushes.origin[b], bushes.core[b]
        low[origin], high[origin], low_via[origin], high_via[origin] = 0.0, 0.0, -1, -1
        place, found = 0, 0
        while place < core:
            link, node = links[place], head[links[place]]
            if place + 1 < core and head[links[place + 1]] != node:  # most have one link only
                cost, before = time[link] + extra[link], tail[link]
                shortest, longest = low[before] + cost, high[before] + cost
                low[node], high[node] = shortest, longest if flow[place] > 0 else shortest
                low_via[node], high_via[node], place = place, place, place + 1
                continue
            shortest, longest, best, worst = np.inf, -1.0, place, -1
            while place < core and head[links[place]] == node:
                link = links[place]
                cost = time[link] + extra[link]
                if low[tail[link]] + cost < shortest:
                    shortest, best = low[tail[link]] + cost, place
                if flow[place] > 0 and high[tail[link]] + cost > longest:
                    longest, worst = high[tail[link]] + cost, place
                place += 1
            if worst < 0:
                longest, worst = shortest, best
            low[node], high[node], low_via[node], high_via[node] = shortest, longest, best, worst
            if best != worst:
                merges[found] = node
                found += 1
        start = count
        for merge in range(found - 1, -1, -1):
            if pairs.first[count] + 2 * nodes >= len(pairs.link):
                _balance(bushes, loads, pairs, none, count, enough, sweeps)
                start = count = none
            # Walk back along both routes to the node where they part.
            cheap, dear = low_via[merges[merge]], high_via[merges[merge]]
            begun = k = np.int64(pairs.first[count])
            pairs.bush[count], pairs.extra[count] = b, 0.0
            while k < begun + 2 or tail[links[cheap]] != tail[links[dear]]:
                if k < begun + 2:
                    at, way = (cheap, 1.0) if k == begun else (dear, -1.0)
                elif low_via[tail[links[cheap]]] > low_via[tail[links[dear]]]:
                    cheap = low_via[tail[links[cheap]]]
                    at, way = cheap, 1.0
                else:
                    dear = high_via[tail[links[dear]]]
                    at, way = dear, -1.0
                pairs.place[k], pairs.link[k], pairs.sign[k] = at, links[at], way
                pairs.extra[count] -= way * extra[links[at]]
                k += 1
            count += 1
            pairs.first[count] = k
        _balance(bushes, loads, pairs, start, count, enough, once)
    _balance(bushes, loads, pairs, none, count, enough, sweeps)
