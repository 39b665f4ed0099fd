"""User equilibrium: no trip can lower its cost by changing route."""

import numpy as np

from gistools._core.threads import threaded
from gistools.traffic.assignment import bushes as loops
from gistools.traffic.assignment.cores import Cores
from gistools.traffic.assignment.costs import FREE_VOLUME, link_times
from gistools.traffic.assignment.descent import dot, minimum
from gistools.traffic.assignment.graph import Problem
from gistools.traffic.assignment.paths import empty_tree
from gistools.traffic.assignment.shifts import Loads, empty_pairs, shift

_BATCHES = 8  # fixed, so that sums do not depend on the number of threads
_MIXING_STEPS = 150


class Solver:
    """Holds the ``volumes`` of each class in car units, and the relative ``gaps`` so far.

    The first routes are the quickest at the volumes ``start``; by default, on empty roads.
    """

    def __init__(self, problem: Problem, start: np.ndarray | None = None) -> None:
        self.problem, self.star = problem, problem.graph.star
        kind, point = np.nonzero(problem.trips.any(axis=2))
        self.kind, self.point = kind, point
        count, links = len(kind), len(self.star.tail)
        self.bushes = loops.Bushes(
            problem.starts[point],
            np.ascontiguousarray(kind),
            problem.trips[kind, point],
            problem.ends,
            np.zeros(count, np.int64),
            np.zeros(count, np.int64),
            np.empty((count, links), np.uint32),
            np.empty((count, links)),
        )
        cuts = np.linspace(0, count, min(_BATCHES, count) + 1).astype(int)
        self.batches = [(int(cuts[k]), int(cuts[k + 1])) for k in range(len(cuts) - 1)]
        self.volumes = np.zeros_like(problem.extras)
        self.pairs = empty_pairs(min(count * links, 2_000_000) + 4 * self.star.nodes)
        self.gaps: list[float] = []
        self.mean_cost = 0.0
        self._renew(self.volumes[0] if start is None else start, afresh=True)
        self.volume = self.volumes.sum(axis=0)

    def solve(self, gap: float, max_iterations: int) -> None:
        self.converge(gap, max_iterations)
        has_flats = (self.problem.curves[:, FREE_VOLUME] > 0).any()
        if (len(set(self.kind)) > 1 or has_flats) and self.gaps[-1] <= gap:
            self.mix_routes()
            self.converge(gap, len(self.gaps) + max_iterations)

    def reload(self, trips: np.ndarray) -> None:
        """Put other trips, from the same origins, on the present routes."""
        self.problem = self.problem._replace(trips=trips)
        self.bushes.trips[:] = trips[self.kind, self.point]
        self._renew(self.volume)
        self.volume, self.gaps = self.volumes.sum(axis=0), []

    def _renew(self, volume: np.ndarray, tie: float = 0.0, *, afresh: bool = False) -> float:
        """Renew every bush at the costs of ``volume``. Returns the relative gap."""
        costs = link_times(self.problem.curves, volume)[0] + self.problem.extras

        def batch(span: tuple[int, int]) -> tuple[float, np.ndarray]:
            volumes = np.zeros(costs.shape)
            room = empty_tree(self.star), loops.empty_draft(self.star)
            return loops.renew(
                self.star, self.bushes, *span, costs, tie, afresh, *room, volumes
            ), volumes

        least, volumes = zip(*threaded(batch, self.batches), strict=True)
        self.volumes = np.sum(volumes, axis=0)
        spent = float((self.volumes * costs).sum())
        self.mean_cost = spent / self.problem.trips.sum()
        return max(1 - sum(least) / spent, 0.0) if spent else 0.0

    def converge(self, gap: float, max_iterations: int) -> None:
        curves, extras = self.problem.curves, self.problem.extras
        while True:
            # Links that nearly tie are kept too, or the next shifts would make them short cuts.
            tie = min(100 * self.gaps[-1], 0.01) * self.mean_cost if self.gaps else 0.0
            self.gaps.append(self._renew(self.volume, tie))
            self.volume = self.volumes.sum(axis=0)
            if self.gaps[-1] <= gap or len(self.gaps) >= max_iterations:
                return
            loads = Loads(curves, extras, self.volume, *link_times(curves, self.volume))
            enough = max(0.1 * self.gaps[-1], 1e-14) * self.mean_cost
            sweeps = 96 if self.gaps[-1] < 1e-3 else 4
            for _ in range(3):
                shift(self.star, self.bushes, loads, self.pairs, enough, sweeps)

    def mix_routes(self) -> None:
        """Of all the route flows that give these times, take those of the greatest entropy.

        Where two routes tie, equilibrium lets cars and trucks swap, and on the flat part of a curve
        it does not even fix the volume. Left so, scenarios would differ for no reason.
        """
        target = self.volume
        tie = self.mean_cost * float(np.clip(300 * self.gaps[-1], 1e-5, 1e-4))
        self._renew(target, tie, afresh=True)
        bushes, cores = self.bushes, Cores(self.star, self.bushes)
        # Find the prices at which a logit choice of route gives the target, on the links whose time
        # depends on it. Trips outside the cores have no choice.
        fixed = np.zeros(len(target))
        for b, (core, size) in enumerate(zip(bushes.core, bushes.size, strict=True)):
            fixed[bushes.link[b, core:size]] += bushes.flow[b, core:size]
        wanted = np.maximum(target - fixed, 0)
        pinned = link_times(self.problem.curves, target)[1] > 0
        scale = pinned / np.sqrt(wanted + 1e-3 * target.mean())

        def dual(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            total, volume = cores.shared(scaled * scale)
            return total + dot(scaled * scale, wanted), (wanted - volume) * scale

        prices = minimum(dual, scale, _MIXING_STEPS) * scale
        self.volume = fixed + cores.shared(prices, keep=True)[1]
