"""Makes the synthetic Tokyo Bay sample: ``python -m gistools.sample_data.make_tokyo_bay``."""

import sys
from itertools import pairwise
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from gistools.sample_data import tokyo_bay_sketch as sketch
from gistools.sample_data import tokyo_bay_trips as trips
from scipy.interpolate import make_interp_spline
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from scipy.spatial import Delaunay, KDTree

SEED = 1985
TOLL_YEN_KM = 5
FOLDER = Path(__file__).parent / "tokyo_bay"
NOTE = "Synthetic: schematic geometry and made-up values, for trying gistools only."
LAND = shapely.box(*sketch.FRAME) - shapely.Polygon(sketch.BAY).buffer(0.6).buffer(-0.9).buffer(0.3)


def core(xy: np.ndarray) -> np.ndarray:
    """How central a place is, from 0 to about 1."""
    return sum(
        strength * np.exp(-((np.hypot(xy[:, 0] - x, xy[:, 1] - y) / reach) ** 1.5))
        for x, y, strength, reach in sketch.CENTRES
    )


def urban(xy: np.ndarray) -> np.ndarray:
    """How built-up a place is, from 0 to 1."""
    sprawl = sum(
        strength * np.exp(-((np.hypot(xy[:, 0] - x, xy[:, 1] - y) / (2.6 * reach)) ** 2))
        for x, y, strength, reach in sketch.CENTRES
    )
    return 1 - np.exp(-2 * sprawl)


def scatter(rng: np.random.Generator, taken: np.ndarray, dense: float, thin: float) -> np.ndarray:
    """More points on land, ``dense`` km apart in the city and ``thin`` km in the country."""
    darts = rng.uniform(sketch.FRAME[:2], sketch.FRAME[2:], (30_000, 2))
    darts = darts[shapely.contains_xy(LAND.buffer(-0.15), *darts.T)]
    gaps = thin + (dense - thin) * urban(darts) ** 0.7
    free = np.ones(len(darts), bool) if not len(taken) else KDTree(taken).query(darts)[0] > gaps
    kept = []
    while free.any():
        kept.append(darts[free.argmax()])
        free &= np.hypot(*(darts - kept[-1]).T) > gaps
    return np.array(kept)


def curve(points: list[tuple[float, float]]) -> shapely.LineString:
    along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
    steps = np.concatenate([np.linspace(a, b, 12, endpoint=False) for a, b in pairwise(along)])
    spline = make_interp_spline(along, points, k=2)
    return shapely.LineString(spline(np.r_[steps, along[-1]]).round(3))


def arterials() -> list[tuple[str, shapely.LineString]]:
    """The main roads, cut at each other and into links of about 1.3 km."""
    routes = {name: curve(points) for name, points in sketch.ARTERIALS.items()}
    noded = shapely.line_merge(shapely.union_all(list(routes.values()), grid_size=0.001))
    links = []
    for line in noded.geoms:
        middle = line.interpolate(0.5, normalized=True)
        name = min(routes, key=lambda name, at=middle: routes[name].distance(at))
        count = max(round(line.length / 1.3), 1)
        points = shapely.line_interpolate_point(
            line, np.linspace(0, 1, 3 * count + 1), normalized=True
        )
        xy = shapely.get_coordinates(points).round(3)
        links += [(name, shapely.LineString(xy[3 * k : 3 * k + 4])) for k in range(count)]
    return links


def ends(lines: list[shapely.LineString]) -> np.ndarray:
    return np.array([[line.coords[0], line.coords[-1]] for line in lines])


def streets(nodes: np.ndarray, mains: list[shapely.LineString]) -> list[shapely.LineString]:
    """Delaunay edges that are not diagonals, and that keep clear of the main roads."""
    triangles = Delaunay(nodes).simplices
    sides = np.sort(triangles[:, [[0, 1], [1, 2], [2, 0]]], axis=2)
    lengths = np.linalg.norm(nodes[sides[..., 0]] - nodes[sides[..., 1]], axis=2)
    diagonal = lengths > 0.41 * lengths.sum(axis=1, keepdims=True) - 0.12 * lengths.min(1)[:, None]
    diagonal &= lengths == lengths.max(axis=1, keepdims=True)
    keep = set(map(tuple, sides.reshape(-1, 2))) - set(map(tuple, sides[diagonal]))
    pairs = nodes[np.array(sorted(keep))]
    lines = shapely.linestrings(pairs)
    inner = shapely.linestrings(0.9 * pairs + 0.1 * pairs[:, ::-1])
    clear = shapely.distance(inner, shapely.MultiLineString(mains)) > 0.04
    return list(lines[clear & shapely.within(lines, LAND) & (shapely.length(lines) < 6)])


def expressways(nodes: np.ndarray, routes: dict) -> list[tuple[str, shapely.LineString]]:
    """Elevated roads that meet the streets only at interchanges, about 3 km apart."""
    links, tree = [], KDTree(nodes)
    for name, points in routes.items():
        route = curve(points)
        stops = np.linspace(0, 1, max(round(route.length / 3), 2) + 1)
        on_route = shapely.get_coordinates(
            shapely.line_interpolate_point(route, stops, normalized=True)
        )
        nearest = tree.query(on_route)[1]
        junctions = nodes[nearest[np.r_[True, np.diff(nearest) != 0]]]
        path = shapely.get_coordinates(curve(list(junctions)))
        links += [
            (f"{name} expressway", shapely.LineString(path[12 * k : 12 * k + 13 : 3]))
            for k in range(len(junctions) - 1)
        ]
    return links


def make_roads(rng: np.random.Generator) -> gpd.GeoDataFrame:
    mains = arterials()
    main_lines = [line for _, line in mains]
    nodes = np.unique(ends(main_lines).reshape(-1, 2), axis=0)
    along_mains = shapely.get_coordinates(main_lines)
    nodes = np.r_[nodes, scatter(rng, along_mains, 0.72, 2.4).round(3)]
    rows = [("arterial", name, line) for name, line in mains]
    rows += [("street", None, line) for line in streets(nodes, main_lines)]
    _, node = np.unique(ends([row[2] for row in rows]).reshape(-1, 2), axis=0, return_inverse=True)
    start, stop = node.reshape(-1, 2).T
    graph = coo_array((np.ones(len(start)), (start, stop)), shape=(node.max() + 1,) * 2)
    part = connected_components(graph, directed=False)[1][start]
    rows = [row for row, own in zip(rows, part, strict=True) if own == np.bincount(part).argmax()]
    nodes = np.unique(ends([row[2] for row in rows]).reshape(-1, 2), axis=0)
    rows += [("expressway", name, line) for name, line in expressways(nodes, sketch.EXPRESSWAYS)]

    roads = gpd.GeoDataFrame(rows, columns=["road_class", "name", "geometry"])
    middle = shapely.get_coordinates(roads.centroid)
    built = urban(middle)
    kind = roads["road_class"].map({"street": 0, "arterial": 1, "expressway": 2}).to_numpy()
    roads.insert(0, "link_id", [f"L{number}" for number in range(1, len(roads) + 1)])
    roads["lanes"] = np.where(
        kind == 0, 2 + 2 * (built > 0.7), 4 + 2 * ((kind == 1) & (built > 0.8))
    )
    roads["release_height_m"] = np.where(kind == 2, 10.0, 1.0)
    roads["expressway"] = kind == 2
    roads["road_standard"] = np.array(["4-2", "4-1a", "2-1"])[kind]
    roads["toll_yen_km"] = np.where(kind == 2, TOLL_YEN_KM, 0)
    return roads


def make_new_roads(roads: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    nodes = np.unique(ends(roads.geometry).reshape(-1, 2), axis=0)
    links = expressways(nodes, sketch.PLANNED_EXPRESSWAYS)
    new = gpd.GeoDataFrame(links, columns=["name", "geometry"])
    alike = roads[roads["expressway"]].iloc[0]
    alike = alike.drop(["link_id", *new, "volume_veh_day", "heavy_share", "speed_kmh"])
    alike[["lanes", "width_m"]] = 4, 18.0
    return new.assign(link_id=[f"N{number + 1}" for number in new.index], **alike)


def make_site_roads(roads: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """A square of streets on each reclaimed site, and bridges to the nearest wide roads."""
    wide = roads[~roads["expressway"] & (roads["lanes"] > 2)]
    nodes, lines = np.unique(ends(wide.geometry).reshape(-1, 2), axis=0), []
    for x, y, radius in sketch.SITES.values():
        corners = np.array([x, y]) + 0.45 * radius * np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
        lines += map(shapely.LineString, zip(corners, np.roll(corners, 1, axis=0), strict=True))
        for node in nodes[KDTree(nodes).query([x, y], 6)[1]]:
            lines.append(shapely.LineString([corners[KDTree(corners).query(node)[1]], node]))
    new = gpd.GeoDataFrame({"link_id": [f"S{n + 1}" for n in range(len(lines))]}, geometry=lines)
    return new.assign(
        road_class="arterial", lanes=6, width_m=21.5, release_height_m=1.0, road_standard="4-1"
    )


def mosaic(points: np.ndarray) -> gpd.GeoDataFrame:
    """The land nearest to each point."""
    cells = shapely.voronoi_polygons(shapely.multipoints(points), extend_to=LAND, ordered=True)
    return gpd.GeoDataFrame(geometry=shapely.intersection(shapely.get_parts(cells), LAND))


def make_islands() -> gpd.GeoDataFrame:
    """The land that the bayside projects reclaim, which belongs to no zone."""
    names = {"waterfront": "臨海副都心", "minato_mirai": "みなとみらい", "makuhari": "幕張新都心"}
    shapes = [trips.site(code) for code in names]
    return gpd.GeoDataFrame({"code": list(names), "name": list(names.values())}, geometry=shapes)


def make_zones() -> gpd.GeoDataFrame:
    zones = mosaic(np.array([place[1:] for place in sketch.ZONES.values()]))
    names = [place[0] for place in sketch.ZONES.values()]
    return zones.assign(code=list(sketch.ZONES), name=names)


def make_blocks(rng: np.random.Generator) -> tuple[gpd.GeoDataFrame, gpd.GeoDataFrame]:
    """Activity and land use, on the same blocks."""
    points = scatter(rng, np.empty((0, 2)), 0.7, 1.5)
    blocks, count = mosaic(points), len(points)
    built = urban(points) + rng.normal(0, 0.07, count)
    central = core(points) * rng.lognormal(0, 0.2, count)
    port = (blocks.distance(shapely.Polygon(sketch.BAY)) < 0.4) & (built > 0.15)
    park = (rng.random(count) < 0.035) & (built > 0.3)
    kinds = {
        "other_park": park,
        "city_centre": central > 0.62,
        "waterfront": port,
        "mid_rise": central > 0.24,
        "low_rise": built > 0.3,
        "village": built > 0.1,
    }
    cover = np.select(list(kinds.values()), list(kinds), "forest")
    km2 = blocks.area.to_numpy() * ~np.isin(cover, ["other_park", "forest"])
    homes = km2 * 6200 * built.clip(0.03, 1) ** 1.6 * (1 - 0.6 * central.clip(0, 1))
    homes *= np.where(cover == "waterfront", 0.2, 1) * rng.lognormal(0, 0.15, count)
    work = km2 * (central**2 + 0.025 * built.clip(0, 1)) * rng.lognormal(0, 0.25, count)
    floors = {
        "office_m2": 620_000 * work,
        "retail_m2": 130_000 * work + 3 * homes,
        "hospital_m2": 12_000 * work + 1.2 * homes,
        "hotel_m2": 42_000 * work,
        "education_m2": 20_000 * work + 5 * homes,
        "leisure_m2": 22_000 * work,
        "restaurant_m2": 34_000 * work + 0.6 * homes,
    }
    people = {"population_day": 1.9 * homes + 42_000 * work, "population_night": 2.6 * homes}
    amounts = {"households": homes, **floors, **people}
    activity = blocks.assign(
        **{name: values.round().astype(int) for name, values in amounts.items()}
    )
    return activity, blocks.assign(cover=cover)


def make_wind() -> pd.DataFrame:
    """Northerlies, a southerly sea breeze by day, and more calm at night."""
    directions = np.arange(16) * 22.5

    def lobe(centre: float) -> np.ndarray:
        return np.exp(3 * (np.cos(np.radians(directions - centre)) - 1))

    tables = []
    for period, southerly, calm in (("day", 1.0, 3.0), ("night", 0.45, 8.0)):
        weight = 0.15 + lobe(340) + southerly * lobe(190)
        speed = (1.8 if period == "day" else 1.4) + 0.9 * lobe(340) + 1.1 * lobe(190)
        frequency = weight / weight.sum() * (50 - calm)
        columns = {
            "direction_deg": np.r_[directions, np.nan],
            "speed_m_s": np.r_[speed, 0.5].round(1),
            "frequency": np.r_[frequency, calm].round(2),
        }
        tables.append(pd.DataFrame(columns).assign(period=period))
    return pd.concat(tables)


def write(frame: gpd.GeoDataFrame, file: Path) -> None:
    """In whole metres, with a fixed date so that the same seed gives the same file."""
    pyogrio.set_gdal_config_options({"OGR_CURRENT_DATE": "2000-01-01T00:00:00.000Z"})
    file.unlink(missing_ok=True)
    pyogrio.write_dataframe(
        trips.in_metres(frame),
        file,
        dataset_options={"VERSION": "1.2"},
        layer_options={"DESCRIPTION": NOTE, "SPATIAL_INDEX": "NO"},
    )


def main(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    roads, zones = make_roads(rng), make_zones()
    write(zones, folder / "zones.gpkg")
    write(make_islands(), folder / "islands.gpkg")
    write(trips.make_bayside(zones), folder / "bayside.gpkg")
    statistics = pd.read_csv(FOLDER / "zone_statistics.csv", dtype={"zone": str})
    statistics = statistics[statistics["year"] == 1985].set_index("zone")
    tables = {"od_1985": trips.make_od(zones, statistics), **trips.make_offices(statistics)}
    roads = trips.with_traffic(np.random.default_rng(SEED), roads, zones, tables["od_1985"])
    write(roads, folder / "roads.gpkg")
    write(make_new_roads(roads), folder / "new_roads.gpkg")
    write(make_site_roads(roads), folder / "bayside_roads.gpkg")
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")
    for name, frame in zip(("activity", "land_use"), make_blocks(rng), strict=True):
        write(frame, folder / f"{name}.gpkg")
    make_wind().to_csv(folder / "wind.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else FOLDER)
