"""Reads the TNTP format of the Transportation Networks for Research."""

import re
import warnings
from bisect import bisect_left
from itertools import pairwise
from pathlib import Path
from unicodedata import normalize

import numpy as np
import pandas as pd

from gistools._core.network.demand import square
from gistools._core.network.links import Network
from gistools._core.problems import InputError, assume, counted, counted_rows, located, warn
from gistools._core.validate import conform
from gistools._core.values import as_numbers
from gistools.io.formats.archive import existing, limit_zones
from gistools.io.formats.text import decode

_FIELDS = ("from_node", "to_node", "capacity", "length", "time_min", "bpr_alpha", "bpr_beta")
_TOLL = 8
_ENTRY = np.dtype([("to", np.int64), ("trips", float)])
_METADATA = re.compile(r"<([^>]*)>\s*(\d*\.?\d+(?:e[-+]?\d+)?)?", re.IGNORECASE)
_ENDLESS = r"(?i)\+?(inf|infinity|1\.#inf0*|∞)"


def is_tntp(path: Path) -> bool:
    if path.suffix.lower() == ".tntp":
        return True
    if path.suffix.lower() not in (".txt", ".dat", "") or not path.is_file():
        return False
    with path.open("rb") as file:
        return b"<NUMBER OF" in file.read(2000).upper()


def _parts(path: Path) -> tuple[dict[str, float], list[tuple[int, str]]]:
    """The numeric metadata, and the numbered lines that hold data."""
    metadata, lines = {}, []
    text = decode(existing(path).read_bytes(), None, path.name)
    for number, raw in enumerate(text.splitlines(), 1):
        line = raw.partition("~")[0].strip()
        if line[:1] == "<" and (match := _METADATA.match(line)):
            if match[2]:
                metadata[match[1].strip().upper()] = float(match[2])
        elif line:
            lines.append((number, line))
    return metadata, lines


def read_tntp_network(path: Path) -> Network:
    with located(path.name):
        metadata, lines = _parts(path)
        rows = [line.replace(";", " ").split() for _, line in lines]
        for (number, _), row in zip(lines, rows, strict=True):
            if len(row) < len(_FIELDS) or not (row[0].isdecimal() and row[1].isdecimal()):
                raise InputError(
                    f"line {number} is not a link: two node numbers, capacity, length, time, b and "
                    "power. Correct it, or give the network's _net.tntp file."
                )
        if len(rows) != (declared := metadata.get("NUMBER OF LINKS", len(rows))):
            raise InputError(
                f"holds {counted(len(rows), 'link')}, but <NUMBER OF LINKS> says {declared:.0f}. "
                "Check that the file is whole, or correct the number."
            )
    links = pd.DataFrame(
        [[*row[: len(_FIELDS)], row[_TOLL] if len(row) > _TOLL else 0] for row in rows],
        pd.Index([number for number, _ in lines], name="line"),
        [*_FIELDS, "toll"],
    )
    links.attrs["source"] = path.name
    links = _with_closures(links)
    links = conform(links, "network_links", links.columns)
    links = links.astype({"from_node": int, "to_node": int})
    nodes = np.unique(links[["from_node", "to_node"]])
    zones = nodes[nodes <= metadata.get("NUMBER OF ZONES", np.inf)]
    return Network(
        links,
        pd.DataFrame({"zone": zones, "node": zones}),
        tuple(nodes[nodes < metadata.get("FIRST THRU NODE", 0)].tolist()),
        metadata.get("TOLL FACTOR", 0.0),
        metadata.get("DISTANCE FACTOR", 0.0),
    )


def _with_closures(links: pd.DataFrame) -> pd.DataFrame:
    """A link that takes for ever is closed, as is one with no capacity whose time depends on it."""
    endless = {n: links[n].astype(str).str.fullmatch(_ENDLESS) for n in ("time_min", "capacity")}
    full = as_numbers(links["capacity"])[0] == 0
    closed = endless["time_min"] | (full & (as_numbers(links["bpr_alpha"])[0] != 0))
    if closed.any():
        rows = counted_rows(links.index, closed.to_numpy(), "link")
        assume("io.closed_links", source=links.attrs["source"], links=rows)
    free = full | endless["capacity"]
    return links.assign(
        time_min=links["time_min"].mask(endless["time_min"], "0"),
        length=links["length"].mask(closed & links["length"].str.fullmatch(_ENDLESS), "0"),
        capacity=links["capacity"].mask(free, "1"),
        bpr_alpha=links["bpr_alpha"].mask(free, "0"),
        **({"closed": closed} if closed.any() else {}),
    )


def _cells(lines: list[tuple[int, str]]) -> np.ndarray:
    """The origin, destination and trips of each entry. The first line must name an origin."""
    starts = [at for at, (_, line) in enumerate(lines) if line[:6].lower() == "origin"]
    if lines and starts[:1] != [0]:
        raise ValueError
    blocks = [np.empty((0, 3))]
    for start, stop in pairwise([*starts, len(lines)]):
        origin, text = int(lines[start][1][6:]), ";".join(s for _, s in lines[start + 1 : stop])
        if entries := list(filter(str.strip, normalize("NFKC", text).split(";"))):
            with warnings.catch_warnings(action="error"):  # or NumPy 2.0 reads the zone 1.5 as 1
                read = np.loadtxt(entries, _ENTRY, comments=None, delimiter=":", ndmin=1)
            blocks.append(np.column_stack([np.full(len(read), origin), read["to"], read["trips"]]))
    table = np.concatenate(blocks)
    if not (np.isfinite(table).all() and (table[:, 2] >= 0).all()):
        raise ValueError
    return table


def _is_faulty(lines: list[tuple[int, str]]) -> bool:
    try:
        _cells(lines)
    except ValueError:
        return True
    return False


def read_tntp_trips(path: Path) -> pd.DataFrame:
    with located(path.name):
        metadata, lines = _parts(path)
        lines = [(number, line) for number, line in lines if line.strip("; \t")]
        try:
            table = _cells(lines)
        except ValueError:
            first = bisect_left(range(len(lines)), True, key=lambda n: _is_faulty(lines[: n + 1]))
            raise InputError(
                f"line {lines[first][0]} is neither 'Origin 1' nor, below one, trips of 0 or more "
                "as in '2 : 100.0;'. Correct it, or give the network's _trips.tntp file."
            ) from None
        if not len(table):
            raise InputError("holds no trips. Give the network's _trips.tntp file.")
    place, zones = pd.factorize(table[:, :2].astype(int).ravel(), sort=True)
    with located(path.name):
        limit_zones(len(zones))
    matrix = np.zeros((len(zones), len(zones)))
    np.add.at(matrix, tuple(place.reshape(-1, 2).T), table[:, 2])
    declared = metadata.get("TOTAL OD FLOW", matrix.sum())
    if abs(matrix.sum() - declared) > 1e-4 * declared:
        warn("io.tntp_total", source=path.name, trips=matrix.sum(), declared=declared)
    return square(matrix, pd.Index(zones.astype(str), dtype=object))
