"""User equilibrium: no trip can lower its cost by changing route."""

import numpy as np
from scipy.optimize import minimize

from gistools._threads import threaded
from gistools.traffic import bushes as loops
from gistools.traffic.costs import link_times
from gistools.traffic.graph import Problem
from gistools.traffic.paths import empty_tree

_BATCHES = 8  # fixed, so that sums do not depend on the number of threads
_SWEEPS = 30


def equilibrium(
    problem: Problem, gap: float, max_iterations: int
) -> tuple[np.ndarray, list[float]]:
    """The volumes of each class in car units, and the relative gap after each iteration."""
    if not problem.trips.any():
        return np.zeros_like(problem.extras), [0.0]
    solver = _Solver(problem)
    solver.converge(gap, max_iterations)
    if problem.trips.any(axis=(1, 2)).sum() > 1 and solver.gaps[-1] <= gap:
        solver.mix_classes()
        solver.converge(gap, len(solver.gaps) + max_iterations)
    return solver.volumes, solver.gaps


class _Solver:
    def __init__(self, problem: Problem) -> None:
        self.problem, self.star = problem, problem.graph.star
        kind, point = np.nonzero(problem.trips.any(axis=2))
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
        self.gaps: list[float] = []
        self.mean_cost = 0.0
        self._renew(self.volumes[0], tie=0.0)
        self.volume = self.volumes.sum(axis=0)

    def _renew(self, volume: np.ndarray, tie: float = -1.0) -> float:
        """Renew every bush at the costs of ``volume``. Returns the relative gap."""
        costs = link_times(self.problem.curves, volume)[0] + self.problem.extras

        def batch(span: tuple[int, int]) -> tuple[float, np.ndarray]:
            volumes, tree = np.zeros_like(costs), empty_tree(self.star)
            return loops.renew(self.star, self.bushes, *span, costs, tie, tree, volumes), volumes

        least, volumes = zip(*threaded(batch, self.batches), strict=True)
        self.volumes = np.sum(volumes, axis=0)
        spent = float((self.volumes * costs).sum())
        self.mean_cost = spent / self.problem.trips.sum()
        return max(1 - sum(least) / spent, 0.0) if spent else 0.0

    def converge(self, gap: float, max_iterations: int) -> None:
        curves, extras = self.problem.curves, self.problem.extras
        while True:
            self.gaps.append(self._renew(self.volume))
            self.volume = self.volumes.sum(axis=0)
            if self.gaps[-1] <= gap or len(self.gaps) >= max_iterations:
                return
            time, slope = link_times(curves, self.volume)
            enough = 0.3 * self.gaps[-1] * self.mean_cost
            active = np.ones(len(self.bushes.size), bool)
            for sweep in range(_SWEEPS if self.gaps[-1] < 1e-3 else 3):
                if sweep % 10 == 0:
                    active[:] = True
                loops.shift(
                    self.star, self.bushes, curves, extras, self.volume, time, slope, enough, active
                )

    def mix_classes(self) -> None:
        """Of all the route flows that give these volumes, take those of the greatest entropy.

        Equilibrium fixes a link's volume, but not who drives on it: where two routes tie, cars and
        trucks can swap. Left so, heavy shares would differ between scenarios for no reason.
        """
        target = self.volume
        tie = self.mean_cost * float(np.clip(300 * self.gaps[-1], 1e-10, 1e-4))
        self._renew(target, tie)

        def spread(price: np.ndarray) -> tuple[float, np.ndarray]:
            volume, count = np.zeros(len(price)), len(self.bushes.size)
            return loops.spread(self.star, self.bushes, 0, count, np.exp(-price), volume), volume

        # The trips outside the cores have no choice of route.
        fixed = np.zeros(len(target))
        for b, (core, size) in enumerate(zip(self.bushes.core, self.bushes.size, strict=True)):
            fixed[self.bushes.link[b, core:size]] += self.bushes.flow[b, core:size]
        wanted = np.maximum(target - fixed, 0)
        scale = 1 / np.sqrt(wanted + 1e-3 * target.mean())

        def dual(scaled: np.ndarray) -> tuple[float, np.ndarray]:
            total, volume = spread(scaled * scale)
            return total + float((scaled * scale * wanted).sum()), (wanted - volume) * scale

        best = minimize(
            dual,
            np.zeros(len(target)),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": 200, "ftol": 1e-15, "gtol": 1e-7},
        )
        self.volume = fixed + spread(best.x * scale)[1]
