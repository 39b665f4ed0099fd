"""Street canyons for 100,000 synthetic buildings, beside the same run on open ground."""

import time
import timeit
import warnings
from functools import partial

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gistools import Grid
from gistools.dispersion import Climate, grid_concentration, point_concentration, street_canyons

CRS, BLOCKS, BLOCK_M, LOTS = "EPSG:6677", 64, 100, 5
warnings.simplefilter("ignore")
rng = np.random.default_rng(0)


def layer(shapes, **columns):
    """Turned, so that no street follows the grid."""
    middle = (BLOCKS * BLOCK_M / 2,) * 2
    turned = gpd.GeoSeries(shapes, crs=CRS).rotate(20, origin=middle)
    return gpd.GeoDataFrame(columns, geometry=turned)


def cpu_seconds(solve, where, around):
    solve(roads[:9], climate, where, buildings=None if around is None else around[:999])  # compiles
    work = partial(solve, roads, climate, where, buildings=around)
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=3))


corners = np.mgrid[:BLOCKS, :BLOCKS].reshape(2, -1).T * BLOCK_M
ends = [np.stack([corners, corners + step], axis=1) for step in np.eye(2) * BLOCK_M]
volume = rng.lognormal(8.5, 1, 2 * len(corners))
roads = layer(
    shapely.linestrings(np.concatenate(ends)),
    nox_kg_day=volume * 2e-5,
    volume_veh_day=volume,
    heavy_share=0.15,
    speed_kmh=25,
    width_m=rng.uniform(6, 16, len(volume)),
    release_height_m=1,
)
lots = (corners[:, None] + 10 + 16 * np.mgrid[:LOTS, :LOTS].reshape(2, -1).T).reshape(-1, 2)
low, high = lots + rng.uniform(0, 2, lots.shape), lots + rng.uniform(14, 16, lots.shape)
buildings = layer(shapely.box(*low.T, *high.T), height_m=rng.lognormal(2.6, 0.5, len(lots)))
year = pd.DataFrame(
    {
        "time": pd.date_range("2021-01-01 01:00", periods=8760, freq="h"),
        "direction_deg": np.degrees(rng.vonmises(0, 0.7, 8760)) % 360,
        "speed_m_s": (3 * rng.weibull(2, 8760)).round(1),
    }
)
profile = pd.DataFrame({"hour": range(24), "share": 2 - np.cos(np.arange(24) / 24 * 2 * np.pi)})
place = {"latitude": 35.7, "longitude": 139.7, "traffic_profile": profile}
climate = Climate(year, model="boundary_layer", roughness_m=1, **place)
points = layer(shapely.points(corners[rng.choice(len(corners), 200)] + (50, 9)))

km = street_canyons(roads, buildings).length.sum() / 1000
print(f"{len(buildings):,} buildings, {len(roads):,} links, {km:.0f} km of canyon")
cases = {
    f"cells of {size} m": (grid_concentration, Grid.covering(roads, cell_m=size))
    for size in (5, 10, 20, 100)
}
for name, (solve, where) in (cases | {"200 receptors": (point_concentration, points)}).items():
    plain, walled = (cpu_seconds(solve, where, around) for around in (None, buildings))
    print(f"{name}: open ground {plain:.1f} s of CPU; canyons add {walled / plain - 1:.2f} of that")
