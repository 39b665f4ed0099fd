"""A synthetic matrix, its counts, and the Tokyo Bay NO₂ study's developments.

``zone_statistics.csv`` is not made here. It holds the study's tables 3-3 to 3-9, without the 1975
figures that are misprinted (Chiba's) or that the study left out (the central wards' vehicles).
"""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from gistools.sample_data import tokyo_bay_sketch as sketch

from gistools.traffic import assign, build_network, gravity_matrix, office_floor, with_intrazonal

WIDENINGS, CROWDED, MOST_LANES = 3, 0.7, 8
CORE = ["13101", "13102", "13103"]
SUB_CENTRES = ["13104", "13105", "13106", "13109", "13110", "13113", "13116"]
EMPLOYEES = pd.Series({"core": 1_692_501, "sub_centres": 976_068, "others": 892_427})  # table 3-20
CORE_OFFICES_HA = {"dispersed": 602, "central": 1002}  # tables 3-17 and 3-18

# Section 3-3: floor in m² and its effective share; and the trip ends of smaller projects, summed.
FLOORS = {
    "waterfront": [
        ("office", 2_410_000, 0.7),
        ("retail", 1_600_000, 0.7),
        ("housing", 1_800_000, 0.7),
        ("public", 860_000, 0.7),
        ("park", 1_010_000, 1),
    ],
    "minato_mirai": [
        ("government", 89_400, 1),
        ("public", 391_100, 1),
        ("office", 2_501_250, 1),
        ("retail", 727_700, 1),
        ("housing", 362_650, 1),
        ("energy_centre", 37_300, 1),
        ("culture", 10_000, 1),
        ("exhibition", 57_100, 1),
        ("park", 188_000, 1),
    ],
    "makuhari": [
        ("exhibition", 131_300, 1),
        ("office", 462_000, 1),
        ("housing", 348_000, 1),
        ("public", 66_000, 1),
        ("park", 858_000, 1),
    ],
}
SMALLER = {
    "13101": 5_113,
    "13102": 11_960,
    "13103": 10_098,
    "13108": 10_574,
    "13109": 54_300,
    "13111": 19_570,
    "14101": 3_362,
    "14102": 36_500,
    "14104": 71_800,
    "14108": 25_800,
    "14132": 11_422,
    "14134": 3_766,
    "14201": 3_750,
    "12201": 43_562,
}


def make_od(zones: gpd.GeoDataFrame, statistics: pd.DataFrame) -> pd.DataFrame:
    """A made-up gravity pattern on the study's trip ends, with more trucks near the port."""
    codes = pd.Index(zones["code"])
    xy = np.array([sketch.ZONES[code][1:] for code in codes])
    km = np.linalg.norm(xy[:, None] - xy, axis=2)
    np.fill_diagonal(km, 0.5 * np.sqrt(zones.area.to_numpy()).clip(max=6))
    minutes = pd.DataFrame(2.5 * km + 2, codes, codes)
    heavy = 0.1 + 0.1 * np.exp(-zones.distance(shapely.Polygon(sketch.BAY)).to_numpy() / 3)
    columns = {}
    for name, share, gamma in (("small", 1 - heavy, 2.6), ("large", heavy, 2.0)):
        each_way = statistics["trip_ends"][codes] * share / 2
        parameters = {"alpha": 1, "beta": 1, "gamma": gamma}
        matrix = gravity_matrix(
            each_way, each_way, minutes, parameters=parameters, constraint="both"
        )
        columns[name] = matrix.stack().round().astype(int)
    return pd.DataFrame(columns).reset_index()


def make_offices(statistics: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The study's three groups of wards, each shared out by its daytime workers."""
    workers = statistics["workers"][statistics.index.str.startswith("131")]
    groups = [workers.index.isin(CORE), workers.index.isin(SUB_CENTRES)]
    group = np.select(groups, ["core", "sub_centres"], "others")
    share = workers / workers.groupby(group).transform("sum")
    tables = {}
    for name, hectares in CORE_OFFICES_HA.items():
        floor = office_floor(hectares * 10_000, EMPLOYEES, core=["core"])[group].to_numpy() * share
        table = pd.DataFrame({"use": "office", "floor_m2": floor.round().astype(int)})
        tables[f"offices_{name}"] = table.reset_index()
    return tables


def site(name: str) -> shapely.Polygon:
    x, y, radius = sketch.SITES[name]
    return shapely.Point(x, y).buffer(radius, quad_segs=4)


def make_bayside(zones: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    rows = [
        {"zone": name, "use": use, "floor_m2": floor, "effective_share": share}
        | {"geometry": site(name)}
        for name in sketch.SITES
        for use, floor, share in FLOORS[name]
    ]
    shapes = zones.set_index("code").geometry
    rows += [{"zone": z, "trip_ends": ends, "geometry": shapes[z]} for z, ends in SMALLER.items()]
    return gpd.GeoDataFrame(rows)


def with_traffic(
    rng: np.random.Generator, roads: gpd.GeoDataFrame, zones: gpd.GeoDataFrame, od: pd.DataFrame
) -> gpd.GeoDataFrame:
    """Widen the roads that the trips crowd, and make up counts around their volumes."""
    demand = {
        n: od.pivot(index="origin", columns="destination", values=n) for n in ("small", "large")
    }
    roads, zones = (in_metres(each) for each in (roads, zones.rename(columns={"code": "zone"})))
    for left in range(WIDENINGS, -1, -1):
        network = build_network(roads, zones)
        assigned = assign(network, demand, method="incremental", increments=4 if left else 12)
        modelled = with_intrazonal(roads, zones, network, assigned)
        if left:
            roads["lanes"] += 2 * (
                (modelled["congestion"] > CROWDED) & (roads["lanes"] < MOST_LANES)
            )
    used = modelled["volume_veh_day"] > 0  # nobody builds an expressway that nobody takes
    roads, modelled = roads[used].copy(), modelled[used]
    count, fast = len(roads), roads["expressway"].to_numpy()
    return roads.assign(
        volume_veh_day=(modelled["volume_veh_day"] * rng.lognormal(0, 0.12, count))
        .round(-2)
        .clip(lower=100),
        heavy_share=(modelled["heavy_share"] + rng.normal(0, 0.01, count)).clip(0.02, 0.6).round(2),
        speed_kmh=(modelled["speed_kmh"] * rng.lognormal(0, 0.05, count))
        .round()
        .clip(10, np.where(fast, 53, 50)),
        width_m=3.25 * roads["lanes"]
        + roads["road_class"].map({"street": 0.5, "arterial": 2, "expressway": 5}),
    ).set_geometry(roads.scale(1e-3, 1e-3, origin=(0, 0)))


def in_metres(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    metres = shapely.transform(frame.geometry.array, lambda xy: (xy * 1000).round())
    return frame.set_geometry(shapely.make_valid(metres, method="structure"), crs=6677)
