"""The sample's dispersion, beside the tests' brute-force integral of a few of its cells."""

import sys
import time
from pathlib import Path

import numpy as np
from timing import SAMPLE_GRID, best, sample_roads, sample_rose

from gistools.dispersion import grid_concentration

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import brute_force

roads, rose, grid = sample_roads(), sample_rose(), SAMPLE_GRID
seconds, nox = best(lambda: grid_concentration(roads, rose, grid).to_numpy())
print(f"cell means: {seconds:.2f} s for {len(roads):,} links and {nox.size:,} cells")

rows, columns = np.nonzero(nox > 0.01 * nox.max())
ranked = np.argsort(nox[rows, columns])[np.linspace(0, len(rows) - 1, 8).astype(int)]
rows, columns = rows[ranked], columns[ranked]
weather = brute_force.weather(rose, 22.5)
centres = np.c_[grid.x[columns], grid.y[rows]]
brute_force.cell_means(roads[:1], *weather, centres, grid.cell_m)
start = time.perf_counter()
exact = brute_force.cell_means(roads, *weather, centres, grid.cell_m)
whole = (time.perf_counter() - start) / len(centres) * nox.size
print(
    f"brute force: {whole:,.0f} s (extrapolated from 8 cells), {whole / seconds:,.0f} times as long"
)
print(f"largest difference in those cells: {abs(nox[rows, columns] / exact - 1).max():.3%}")
