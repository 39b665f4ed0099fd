"""200,000 polygons to the grid and to 2,000 zones, beside tobler's ``area_interpolate``.

Needs ``pip install tobler``. The polygons are synthetic: irregular parcels that tile 30 × 30 km.
"""

import geopandas as gpd
import numpy as np
import shapely
from timing import best
from tobler.area_weighted import area_interpolate

from gistools import Grid
from gistools.overlay import to_grid, to_polygons

SIDE_M, CRS = 30_000, "EPSG:6677"
COLUMNS = ["lcco2_t_c", "heat_w"]
random = np.random.default_rng(5)


def tiles(count):
    square = shapely.box(0, 0, SIDE_M, SIDE_M)
    seeds = shapely.multipoints(random.uniform(0, SIDE_M, (count, 2)))
    shapes = shapely.get_parts(shapely.voronoi_polygons(seeds, extend_to=square))
    over = ~shapely.contains(square, shapes)
    shapes[over] = shapely.intersection(shapes[over], square)
    return gpd.GeoDataFrame(geometry=shapes, crs=CRS)


def compare(name, ours, target):
    seconds, totals = best(ours, runs=2)
    peer_seconds, peer = best(lambda: area_interpolate(parcels, target, COLUMNS), runs=1)
    gap = max(abs(np.ravel(totals[c]) - peer[c]).max() / abs(peer[c]).max() for c in COLUMNS)
    lost = max(abs(float(totals[c].sum()) / parcels[c].sum() - 1) for c in COLUMNS)
    print(
        f"{name}: {seconds:.2f} s; tobler {peer_seconds:.2f} s, {peer_seconds / seconds:.1f} times "
        f"as long. Totals differ by at most {gap:.0e} of the largest; our sum is off by {lost:.0e}"
    )


parcels = tiles(200_000)
parcels["lcco2_t_c"] = parcels.area * random.choice([1.59581, 0.04854, -0.01378], len(parcels))
parcels["heat_w"] = random.lognormal(8, 1, len(parcels))
zones = tiles(2000)
zones["geometry"] = zones.segmentize(50)  # real boundaries have many vertices
grid = Grid((0, 0, SIDE_M, SIDE_M), cell_m=500, crs=CRS)
x, y = (centres.ravel() for centres in np.meshgrid(grid.x, grid.y))
cells = gpd.GeoDataFrame(geometry=shapely.box(x - 250, y - 250, x + 250, y + 250), crs=CRS)

compare(f"to {len(cells):,} cells", lambda: to_grid(parcels, COLUMNS, grid)[0], cells)
compare(f"to {len(zones):,} zones", lambda: to_polygons(parcels, COLUMNS, zones)[0], zones)
