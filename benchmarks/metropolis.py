"""A synthetic metropolis: one town's real streets, repeated, with assumed traffic.

The streets are Tachikawa's (© OpenStreetMap contributors), from ``GISTOOLS_REFERENCE_DATA``.
Whatever needs large libraries runs in a process of its own, as ``python metropolis.py FUNCTION …``.
"""

import os
import shutil
import sys
from pathlib import Path
from typing import NamedTuple

from commands import Row

PITCH_M, CRS = (7000, 6000), "EPSG:6677"
WIDTHS_M = (4.0, 5.5, 7.0, 13.0)
MAIN_ROADS = 12_000  # vehicles a day


class Case(NamedTuple):
    side_km: int
    scenarios: int = 1
    least_veh_day: int = 0  # quieter streets are left out
    neutral: bool = False  # the scenarios leave the traffic as it is
    varied: bool = False  # every link has a width and a height of its own


CASES = {
    "warm_up": Case(11, least_veh_day=MAIN_ROADS),
    "10km": Case(10),
    "30km": Case(30),
    "10km_neutral": Case(10, scenarios=4, neutral=True),
    "10km_varied": Case(10, varied=True),
    "30km_two": Case(30, scenarios=2, least_veh_day=MAIN_ROADS),
    "30km_six": Case(30, scenarios=6, least_veh_day=MAIN_ROADS),
    "100km": Case(100),
    "100km_two": Case(100, scenarios=2, least_veh_day=MAIN_ROADS),
    "100km_six": Case(100, scenarios=6, least_veh_day=MAIN_ROADS),
}
STUDY = """
[study]
crs = "{crs}"
bounds = [-{half}, -{half}, {half}, {half}]
cell_m = 10
[layers.roads]
path = "{name}.gpkg"
[layers.weather]
path = '{weather}'
[emissions]
[dispersion]
background = {{ no2_ppm = 0.02 }}
"""
SCENARIO = """
[scenarios.less_{number}.layers.roads]
multiply = {{ volume_veh_day = {factor} }}
"""


def reference():
    if not (folder := os.environ.get("GISTOOLS_REFERENCE_DATA")):
        sys.exit("Set GISTOOLS_REFERENCE_DATA to the folder of the reference data.")
    return Path(folder).absolute()


def streets(case):
    """A link for each direction of each street."""
    import numpy as np
    import pandas as pd
    import shapely
    import timing  # noqa: F401  (silences the notices)

    from gistools.io import read_layer

    town = read_layer(reference() / "roads/tachikawa.graphml", "roads").to_crs(CRS)
    town = town[town["volume_veh_day"] >= case.least_veh_day]
    both = ~town["oneway"].astype(bool)
    town = town[["volume_veh_day", "heavy_share", "speed_kmh", "width_m", "geometry"]].copy()
    town.loc[both, "volume_veh_day"] /= 2
    town = pd.concat([town, town[both].set_geometry(town[both].reverse())], ignore_index=True)
    half, middle = case.side_km * 500, town.total_bounds.reshape(2, 2).mean(axis=0)
    east, north = (np.arange(-(n := half // pitch + 1), n + 1) * pitch for pitch in PITCH_M)
    shifts = np.array([(x, y) for x in east for y in north]) - middle
    centres = shapely.get_coordinates(town.centroid)
    copy, link = np.nonzero((abs(centres + shifts[:, None]) < half).all(axis=2))
    roads = town.iloc[link].reset_index(drop=True)
    moves = np.repeat(shifts[copy], roads.count_coordinates(), axis=0)
    roads = roads.set_geometry(
        shapely.transform(roads.geometry.to_numpy(), lambda xy: xy + moves), crs=CRS
    )
    classes = np.digitize(roads["width_m"], (4.5, 6, 9))
    roads = roads.assign(width_m=np.take(WIDTHS_M, classes), release_height_m=1.0)
    if case.varied:
        random = np.random.default_rng(0)
        roads["width_m"] = random.uniform(3, 30, len(roads))
        roads["release_height_m"] = random.uniform(0.5, 15, len(roads))
    return roads


def write_study(name):
    case = CASES[name]
    streets(case).to_file(f"{name}.gpkg", use_arrow=True)
    weather = reference() / "weather/tokyo.epw"
    text = STUDY.format(crs=CRS, half=case.side_km * 500, name=name, weather=weather)
    for number in range(1, case.scenarios):
        text += SCENARIO.format(number=number, factor=1 if case.neutral else 1 - number / 10)
    Path(f"{name}.toml").write_text(text, encoding="utf-8")


def largest_difference(one, other):
    import xarray as xr

    one, other = (xr.load_dataset(f"{out}/base/grids.nc")["nox_ppm"] for out in (one, other))
    print(100 * float(abs(one / other - 1).max()))


def lumped(roads, centre):
    """Links over 1 km away become points, by squares about a twentieth of their distance wide."""
    import geopandas as gpd
    import numpy as np
    import shapely

    far = roads.distance(shapely.Point(centre)) > 1000
    lines = roads[far].segmentize(50)
    xy, link = shapely.get_coordinates(lines, return_index=True)
    starts = np.flatnonzero(link[1:] == link[:-1])
    link, middle = link[starts], (xy[starts] + xy[starts + 1]) / 2
    length = np.hypot(*(xy[starts + 1] - xy[starts]).T)
    rate = (roads["nox_kg_day"][far] / lines.length).to_numpy()[link] * length
    side = 2 ** np.round(np.log2(np.hypot(*(middle - centre).T) / 20))
    keys = ["width_m", "release_height_m"]
    pieces = roads[far][keys].iloc[link].assign(side=side, nox_kg_day=rate)
    pieces[["column", "row"]], pieces[["x", "y"]] = middle // side[:, None], middle * rate[:, None]
    sums = pieces[rate > 0].groupby([*keys, "side", "column", "row"], as_index=False).sum()
    points = gpd.points_from_xy(sums["x"] / sums["nox_kg_day"], sums["y"] / sums["nox_kg_day"])
    return gpd.pd.concat([roads[~far], gpd.GeoDataFrame(sums, geometry=points, crs=roads.crs)])


def from_brute_force(out):
    """The largest difference in eight cells, from the cleanest to the dirtiest."""
    import geopandas as gpd
    import numpy as np
    import timing  # noqa: F401
    import xarray as xr

    from gistools.dispersion import Climate
    from gistools.io import read_weather

    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    import brute_force

    climate = Climate(read_weather(reference() / "weather/tokyo.epw"))
    hours = climate._conditions.assign(speed_m_s=climate._wind_at(1.0))
    calm = hours["speed_m_s"] <= 1  # at the height of the release
    # The hours of one direction add up, as the time over the speed.
    weight = (hours["frequency"] / hours["speed_m_s"])[~calm].groupby(hours["direction_deg"]).sum()
    nodes, shares = np.polynomial.legendre.leggauss(9)
    angle = np.radians(weight.index.to_numpy()[:, None] + nodes * 11.25).ravel()
    winds = np.c_[-np.sin(angle), -np.cos(angle), np.outer(weight, shares / 2).ravel()]
    calms = hours[calm].groupby("period")["frequency"].sum().items()
    calms = np.array([(share, 0.3, 0.18 if when == "day" else 0.09) for when, share in calms])
    nox = xr.load_dataset(f"{out}/base/grids.nc")["nox_ppm"]
    ranked = np.argsort(nox.to_numpy(), axis=None)
    quantiles = np.array([0, 0.1, 0.5, 0.8, 0.95, 0.99, 0.999, 1])
    picked = ranked[(quantiles * (nox.size - 1)).astype(int)]
    rows, columns = np.unravel_index(picked, nox.shape)
    roads = gpd.read_file(f"{out}/base/results.gpkg", layer="roads")
    exact = [
        brute_force.cell_means(lumped(roads, centre), winds, calms, [centre], 10)[0]
        for centre in np.c_[nox.x[columns], nox.y[rows]]
    ]
    print(100 * abs(nox.to_numpy()[rows, columns] / exact - 1).max())


def run(bench, name, *, baseline=False):
    """Into the folder ``old`` or ``new``."""
    if not (bench.folder / f"{name}.toml").exists():
        bench.python(__file__, "write_study", name)
    shutil.rmtree(out := bench.folder / ("old" if baseline else "new"), ignore_errors=True)
    return bench.gistools("run", f"{name}.toml", "-o", out, "--no-report", baseline=baseline)


def megabytes(folder):
    return sum(file.stat().st_size for file in folder.rglob("*") if file.is_file()) / 1e6


def figure(bench, *arguments):
    return float(bench.python(__file__, *arguments).said.split()[-1])


def speed(bench):
    def figures(baseline):
        run(bench, "warm_up", baseline=baseline)
        usage = run(bench, "30km", baseline=baseline)
        return *usage[:3], megabytes(bench.folder / ("old" if baseline else "new"))

    names = {"30 × 30 km at 10 m": "s", "  CPU": "s", "  peak memory": "GB", "  files": "MB"}
    new, old = figures(False), figures(True) if bench.baseline else [None] * len(names)
    yield from map(Row, names, names.values(), new, old)
    if bench.baseline:
        gap = figure(bench, "largest_difference", "new", "old")
        yield Row("  NOx against the baseline's, in the worst cell", "%", gap)


def accuracy(bench):
    run(bench, "30km")
    gap = figure(bench, "from_brute_force", "new")
    yield Row("30 × 30 km: NOx against brute force, worst of eight cells", "%", gap)


def reuse(bench):
    run(bench, "warm_up")
    one, four = (run(bench, name).cpu_seconds for name in ("10km", "10km_neutral"))
    yield Row(
        "10 × 10 km, CPU of a scenario that changes nothing", "s", (four - one) / 3, one, "the base"
    )


def varied(bench):
    run(bench, "warm_up")
    few, many = (run(bench, name) for name in ("10km", "10km_varied"))
    work = "10 × 10 km, each link its own width and height"
    yield Row(work, "GB", many.peak_gb, few.peak_gb, "four widths")
    yield Row("  CPU", "s", many.cpu_seconds, few.cpu_seconds, "four widths")


def memory(bench, *names):
    run(bench, "warm_up")
    first = None
    for name in names:
        usage, case = run(bench, name), CASES[name]
        roads = "main roads" if case.least_veh_day else "every street"
        work = f"{case.side_km} × {case.side_km} km, {roads}, scenarios: {case.scenarios}"
        yield Row(work, "GB", usage.peak_gb, first, "the first")
        yield Row("  time", "s", usage.seconds)
        first = first or usage.peak_gb


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
