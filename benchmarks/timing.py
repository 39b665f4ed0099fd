"""What the benchmarks share: the best of a few runs, and the sample's data."""

import time
import warnings
from importlib.resources import files
from pathlib import Path

from gistools import AssumptionWarning, Grid, InputWarning
from gistools.emissions import link_emissions
from gistools.io import read_layer

SAMPLE = Path(str(files("gistools.sample_data") / "tokyo_bay"))
SAMPLE_GRID = Grid((-30_000, -78_000, 30_000, -18_000), cell_m=500, crs="EPSG:6677")

warnings.simplefilter("ignore", InputWarning)
warnings.simplefilter("ignore", AssumptionWarning)


def best(work, runs=5):
    """The shortest time in seconds, after one run that compiles; and the result."""
    result, times = work(), []
    for _ in range(runs):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times), result


def sample_roads():
    roads = read_layer(SAMPLE / "roads.gpkg", "roads")
    return roads.join(link_emissions(roads))


def sample_rose():
    return read_layer(SAMPLE / "wind.csv", "wind_rose")
