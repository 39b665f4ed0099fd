"""Reads a network in the General Modeling Network Specification."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS, Geod
from pyproj.exceptions import CRSError

from gistools._core.crs import to_lon_lat
from gistools._core.geometry import is_void, vertex_pairs
from gistools._core.network.links import Network
from gistools._core.problems import InputError, assume, counted, listing, located, suggest, warn
from gistools._core.validate import conform, require_column
from gistools._core.values import as_keys, as_numbers, fold
from gistools.io.formats.vector import read_file

_METRES = {"mile": 1609.344, "km": 1000.0, "foot": 0.3048, "meter": 1.0}
_UNITS = {
    "mile": ("mi", "miles", "mph"),
    "km": ("kilometer", "kilometre", "kilometers", "kph", "kmh", "kmph", "km/h"),
    "foot": ("ft", "feet"),
    "meter": ("m", "metre", "meters", "metres"),
}
# Words in the name of a use. One of the second kind decides, as in "cable_car".
_MOTOR = re.compile(
    r"all|(auto(mobile)?|car|truck|van|taxi|vehicle)s?|[sh]ov\d*|[hl]gv|motor(ized)?|drive"
)
_OTHER = re.compile(
    r"walk|ped(estrian)?|foot|e?bike|(bi|motor)?cycle|scooter|bus|transit|rail(way)?|lrt|tram|"
    r"streetcar|trolley|cable|ferry|non"
)


def read_gmns(folder: Path) -> Network:
    nodes = _table(folder / "node.csv", ["node_id"])
    table = _table(folder / "link.csv", ["from_node_id", "to_node_id"])
    config = {}
    if (folder / "config.csv").exists() and len(rows := _table(folder / "config.csv", [])):
        config = rows.iloc[0].dropna().to_dict()
    keys = pd.Index(as_keys(nodes["node_id"]))
    if (wrong := keys.duplicated() | keys.isna()).any():
        raise InputError(
            f"node.csv: node_id is blank or repeated in line {listing(nodes.index[wrong])}. Give "
            "each node its own."
        )
    ends = np.array([keys.get_indexer(as_keys(table[f"{e}_node_id"])) for e in ("from", "to")])
    if (ends < 0).any():
        raise InputError(
            f"link.csv: line {listing(table.index[(ends < 0).any(axis=0)])} names a node that "
            "node.csv lacks. Add it."
        )
    length, speed, per_lane, lanes = (
        _numbers(table, name) for name in ("length", "free_speed", "capacity", "lanes")
    )
    closed = (lanes == 0) | ~_open_to_traffic(folder, table)
    unit_m = _length_unit_m(length, nodes, ends, config)
    if length.isna().any():
        drawn_m = _drawn_m(folder, table[length.isna()], nodes, ends[:, length.isna()], config)
        length = length.fillna(drawn_m / unit_m)
    length = length.mask(closed & length.isna(), 0)
    length_m = length * unit_m
    valid = {"length": length >= 0, "free_speed": speed > 0, "capacity": per_lane > 0}
    for name, good in valid.items():
        if (wrong := ~closed & ~good).any():
            raise InputError(
                f"link.csv: {name} is blank or too low in line {listing(table.index[wrong])}. "
                "Fill it in."
            )
    if (blank := lanes.isna() & ~closed).any():
        assume("io.gmns_one_lane", links=counted(int(blank.sum()), "link"))
    links = pd.DataFrame(
        {
            "from_node": table["from_node_id"],
            "to_node": table["to_node_id"],
            "link_id": table.get("link_id"),
            "length": length,
            "time_min": (60 * length_m / speed / _unit_m(config, "speed")).mask(closed, 0),
            "capacity": (per_lane * lanes.fillna(1)).mask(closed, 1),
            "toll": _numbers(table, "toll").fillna(0),
            "expressway": _text(table, "facility_type").isin(["freeway", "motorway", "expressway"]),
            "closed": closed,
            **_bpr(folder, table),
        }
    )
    links.attrs["source"] = "link.csv"
    links = conform(links, "network_links", ["length", "bpr_alpha", "bpr_beta", "closed"])
    both = _text(table, "directed").isin(["false", "0", "no", "f"])
    back = links[both].rename(columns={"from_node": "to_node", "to_node": "from_node"})
    links = pd.concat([links, back]).sort_index(kind="stable")
    links.attrs["source"] = "link.csv"
    zones, centroids = _zones(nodes)
    return Network(links, zones, centroids, toll_weight=0.0)


def _table(file: Path, need: list[str]) -> pd.DataFrame:
    table = pd.DataFrame(read_file(file, expected=need)).rename(columns=fold)
    with located(file.name):
        for name in need:
            require_column(table, name, "as GMNS requires")
    table.attrs["source"] = file.name
    return table


def _text(table: pd.DataFrame, name: str) -> pd.Series:
    return table.get(name, pd.Series("", table.index)).fillna("").map(fold).astype(str)


def _numbers(table: pd.DataFrame, name: str) -> pd.Series:
    numbers, unreadable = as_numbers(table.get(name, pd.Series(np.nan, table.index)))
    if unreadable.any():
        raise InputError(
            f"{table.attrs['source']}: {name} is not a number in line "
            f"{listing(table.index[unreadable])}. Correct it."
        )
    return numbers


def _open_to_traffic(folder: Path, table: pd.DataFrame) -> pd.Series:
    """Whether ``allowed_uses`` is blank or names cars or trucks, itself or through its groups."""
    groups: dict[str, str] = {}
    if (folder / "use_group.csv").exists():
        rows = _table(folder / "use_group.csv", ["use_group", "uses"])
        groups = dict(zip(_text(rows, "use_group"), _text(rows, "uses"), strict=True))
    unknown: dict[str, None] = {}

    def is_open(uses: str, within: frozenset[str]) -> bool:
        names = list(filter(None, (use.strip("_") for use in re.split("[,;|]", uses))))
        found = []
        for name in names:
            words = re.findall(r"[^\W_]+", name)
            if name in groups:
                found.append(name not in within and is_open(groups[name], within | {name}))
            elif not any(map(_OTHER.fullmatch, words)):
                found.append(any(map(_MOTOR.fullmatch, words)))
                unknown.update({} if found[-1] else {name: None})
        return any(found)

    uses = _text(table, "allowed_uses")
    allowed = uses.map({each: not each or is_open(each, frozenset()) for each in uses.unique()})
    if unknown and not allowed.all():
        warn(
            "io.gmns_unknown_uses",
            names=listing(unknown),
            links=counted(int((~allowed).sum()), "link"),
        )
    return allowed.astype(bool)


def _drawn_m(
    folder: Path, links: pd.DataFrame, nodes: pd.DataFrame, ends: np.ndarray, config: dict[str, str]
) -> pd.Series:
    """The length of each link's geometry, or else of the straight line between its nodes."""
    texts = links.get("geometry", pd.Series(None, links.index, dtype=object))
    if "geometry_id" in links and (folder / "geometry.csv").exists():
        shared = _table(folder / "geometry.csv", ["geometry_id", "geometry"])
        by_id = dict(zip(as_keys(shared["geometry_id"]), shared["geometry"], strict=True))
        texts = texts.fillna(as_keys(links["geometry_id"]).map(by_id))
    parse = (
        shapely.from_geojson
        if "json" in fold(config.get("geometry_field_format"))
        else shapely.from_wkt
    )
    lines = parse(np.where(texts.notna(), texts, np.array(None)), on_invalid="ignore")
    start, end, owner = vertex_pairs(lines)
    pieces = _distance_m(
        np.array([start[:, 0], end[:, 0]]), np.array([start[:, 1], end[:, 1]]), config
    )
    drawn = pd.Series(np.bincount(owner, pieces, len(links)), links.index).where(~is_void(lines))
    x, y = (_numbers(nodes, name).to_numpy()[ends] for name in ("x_coord", "y_coord"))
    straight = pd.Series(_distance_m(x, y, config), links.index).where(drawn.isna())
    if drawn.count():
        assume("io.gmns_length_drawn", links=counted(int(drawn.count()), "link"))
    if straight.count():
        assume("io.gmns_length_straight", links=counted(int(straight.count()), "link"))
    return drawn.fillna(straight)


def _distance_m(x: np.ndarray, y: np.ndarray, config: dict[str, str]) -> np.ndarray:
    """From the first row of positions to the second. NaN where their CRS is not known."""
    try:
        crs = CRS.from_user_input(config.get("crs", 4326))
    except CRSError:
        return np.full(x.shape[1], np.nan)
    if crs.is_geographic:
        return Geod(ellps="WGS84").inv(x[0], y[0], x[1], y[1])[2]
    if crs.is_projected and "Mercator" in crs.name and "Transverse" not in crs.name:  # not to scale
        lon, lat = to_lon_lat(crs).transform(x, y)
        return _distance_m(lon, lat, {})
    return np.hypot(x[1] - x[0], y[1] - y[0]) * crs.axis_info[0].unit_conversion_factor


def _unit_m(config: dict[str, str], name: str) -> float:
    if name not in config:
        assume("io.gmns_miles", name=name)
    said = fold(config.get(name, "mile"))
    for unit, spellings in _UNITS.items():
        if said in (unit, *spellings):
            return _METRES[unit]
    known = ["mph", "kph"] if name == "speed" else _METRES
    raise InputError(f"config.csv: the {name} '{said}' is unknown. {suggest(said, known)}")


def _length_unit_m(
    length: pd.Series, nodes: pd.DataFrame, ends: np.ndarray, config: dict[str, str]
) -> float:
    """The declared unit, unless the nodes' positions show that it cannot be."""
    declared = _unit_m(config, "long_length")
    x, y = (_numbers(nodes, name).to_numpy()[ends] for name in ("x_coord", "y_coord"))
    straight = _distance_m(x, y, config)
    usable = (straight > 0) & (length > 0).to_numpy()
    if not usable.any():
        return declared
    seen = np.median(straight[usable] / length[usable])
    unit = min(_METRES, key=lambda unit: abs(np.log(_METRES[unit] / seen)))
    if 0.4 < seen / declared < 2.5 or not 0.7 < seen / _METRES[unit] < 1.1:
        return declared
    warn("io.gmns_length_unit", unit=unit, declared=config.get("long_length", "mile"))
    return _METRES[unit]


def _bpr(folder: Path, table: pd.DataFrame) -> dict[str, pd.Series]:
    """The links' own parameters, or else those of their type. Neither is part of the standard."""
    found = {name: _numbers(table, f"vdf_{name}") for name in ("alpha", "beta")}
    if (folder / "link_types.csv").exists():
        types = _table(folder / "link_types.csv", [])
        for name in found:
            by_type = dict(zip(_text(types, "link_type"), _numbers(types, name), strict=True))
            found[name] = found[name].fillna(_text(table, "facility_type").map(by_type))
    if count := int((found["alpha"].isna() | found["beta"].isna()).sum()):
        assume("io.gmns_bpr", links=counted(count, "link"))
    return {f"bpr_{name}": values for name, values in found.items()}


def _zones(nodes: pd.DataFrame) -> tuple[pd.DataFrame | None, tuple[object, ...]]:
    """Centroids; or else the nodes that have a ``zone_id``; or else any node, by its own id."""
    zone = nodes.get("zone_id", pd.Series(None, nodes.index, dtype=object))
    centroid = _text(nodes, "node_type").str.contains("centroid")
    if centroid.any():
        table = pd.DataFrame({"zone": zone.fillna(nodes["node_id"]), "node": nodes["node_id"]})
        return table[centroid], tuple(nodes["node_id"][centroid])
    # Where zone_id only says which zone a node lies in, the centroids are named after the zones.
    namesakes = (as_keys(zone) == as_keys(nodes["node_id"])).sum()
    if zone.isna().all() or (zone.dropna().duplicated().any() and namesakes > 0.9 * zone.nunique()):
        return None, ()
    return pd.DataFrame({"zone": zone, "node": nodes["node_id"]}).dropna(), ()
