"""A logit choice among the routes of the bushes' cores, to find those of the most entropy."""

import numpy as np

from gistools._core.threads import compiled
from gistools.traffic.assignment.bushes import Bushes
from gistools.traffic.assignment.paths import Star


class Cores:
    """All the cores as one network, in which each bush has its own copy of its nodes."""

    def __init__(self, star: Star, bushes: Bushes) -> None:
        self.bushes = bushes
        self.held = np.arange(bushes.link.shape[1]) < bushes.core[:, None]
        self.link, flow = bushes.link[self.held], bushes.flow[self.held]
        first = np.repeat(np.arange(len(bushes.core)) * star.nodes, bushes.core)
        tail, head = first + star.tail[self.link], first + star.head[self.link]
        # The links into a node lie side by side. Number 0 stands for every origin.
        is_new = np.diff(head, prepend=-1) != 0
        number = np.zeros(len(bushes.core) * star.nodes, np.uint32)
        number[head[is_new]] = np.arange(1, is_new.sum() + 1)
        self.tail, self.head, count = number[tail], number[head], is_new.sum() + 1
        leaving = np.bincount(self.head, flow, count) - np.bincount(self.tail, flow, count)
        self.exits = np.flatnonzero(leaving > 1e-9)
        self.trips, self.nodes = leaving[self.exits], count

    def shared(self, price: np.ndarray, *, keep: bool = False) -> tuple[float, np.ndarray]:
        """Share each core's trips among its routes, by exp(-price) of their links.

        Returns the sum of trips × log(weight of all routes), and the cores' volume on each link.
        With ``keep``, the bushes take these flows.
        """
        weight, volume = np.exp(-price), np.zeros(len(price))
        reach, through = np.zeros((2, self.nodes))
        _forward(self.link, self.tail, self.head, weight, reach)
        at_exits = reach[self.exits]
        through[self.exits] = self.trips / at_exits
        _backward(self.link, self.tail, self.head, weight, reach, through, volume)
        if keep:
            self.bushes.flow[self.held] = reach[self.tail] * weight[self.link] * through[self.head]
        return float((self.trips * np.log(at_exits)).sum()), volume


@compiled
def _forward(
    link: np.ndarray, tail: np.ndarray, head: np.ndarray, weight: np.ndarray, reach: np.ndarray
) -> None:
    reach[0] = 1.0
    for step in range(len(link)):
        reach[head[step]] += reach[tail[step]] * weight[link[step]]


@compiled
def _backward(
    link: np.ndarray,
    tail: np.ndarray,
    head: np.ndarray,
    weight: np.ndarray,
    reach: np.ndarray,
    through: np.ndarray,
    volume: np.ndarray,
) -> None:
    for count in range(len(link)):
        step = np.uint64(len(link) - 1 - count)
        onward = through[head[step]] * weight[link[step]]
        through[tail[step]] += onward
        volume[link[step]] += onward * reach[tail[step]]
