"""Reads origin-destination tables: long, square, triangular, OMX and TNTP."""

import os
from collections.abc import Collection, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gistools._core.libraries import h5py
from gistools._core.messages import Term
from gistools._core.network.classes import LIKE, is_known
from gistools._core.network.demand import ALL, code_keys, matrices, square
from gistools._core.problems import (
    InputError,
    assume,
    counted,
    listing,
    located,
    require_choice,
    warn,
)
from gistools._core.readings import is_missing
from gistools._core.units import split_header
from gistools._core.values import TOTALS, as_keys, as_numbers, as_text, find_column, fold
from gistools.io.files import Paths, matching_files
from gistools.io.formats.archive import enough_memory, existing, limit_zones
from gistools.io.formats.text import decode
from gistools.io.formats.vector import read_file
from gistools.io.layer import read_layer
from gistools.io.sources.tntp import is_tntp, read_tntp_trips

LAYOUTS = ("long", "square", "triangular")
_NAMES = {
    "origin": ("origin", "発ゾーン", "o_zone_id", "orig_taz", "from_zone", "from", "orig", "o"),
    "destination": (
        "destination",
        "着ゾーン",
        "d_zone_id",
        "dest_taz",
        "to_zone",
        "to",
        "dest",
        "d",
    ),
    "trips": ("trips", "トリップ数", "volume", "total", "demand", "flow", "交通量"),
    "vehicle_class": ("vehicle_class", "車種", "class"),
}
_TOTALS = (*TOTALS, "発合計", "着合計")


def read_od(path: Paths, *, layout: str | None = None, **options: Any) -> dict[str, pd.DataFrame]:
    """Read a demand: a square matrix for each vehicle class, or for the one class ``"all"``.

    Parameters
    ----------
    path
        A table, an OMX file or a TNTP trips file. With several files, each that names no class
        takes its own name as its class.
    layout
        ``"long"`` has ``origin``, ``destination`` and ``trips``, with ``vehicle_class`` or else a
        column for each class. ``"square"`` has origins down its first column and destinations
        across. ``"triangular"`` holds both directions together, and twice the trips within a zone
        (figure 4-3 of the Tokyo Bay study). By default the table's shape decides.
    options
        Those of `read_layer`. In an OMX file, ``layer`` picks one matrix.
    """
    if layout is not None:
        require_choice("layout", layout, LAYOUTS)
    options = {name: value for name, value in options.items() if value}
    files, demand = matching_files(path), {}
    for file in files:
        for name, matrix in _read(file, layout, options).items():
            name = file.stem if name == ALL and len(files) > 1 else name
            if name in demand:
                raise InputError(f"{file.name}: another file has the class '{name}'. Keep one.")
            demand[name] = matrix
    with located(listing(file.name for file in files)), enough_memory():
        names, zones, trips = matrices(demand)
        if len(names) > 1 and (sums := [n for n in names if fold(n) in (*_TOTALS, ALL, "全車")]):
            raise InputError(
                f"has the class '{sums[0]}' beside others, so trips would count twice. Remove it, "
                "or pick classes with where or layer."
            )
        if not trips.any():
            raise InputError("holds no trips. Check the file and any filter on it.")
    return {name: square(each, zones) for name, each in zip(names, trips, strict=True)}


def _read(file: Path, layout: str | None, options: dict[str, Any]) -> dict[str, pd.DataFrame]:
    if is_tntp(file):
        return _scaled({ALL: read_tntp_trips(file)}, options, file)
    if file.suffix.lower() == ".omx":
        with located(file.name):
            demand = _omx(
                file, options.get("layer"), options.get("encoding"), options.get("missing", ())
            )
        return _scaled(demand, options, file)
    own = options.get("columns", {})
    table = read_file(
        file,
        expected=[*own.values(), *(name for names in _NAMES.values() for name in names)],
        **{name: options.get(name) for name in ("layer", "encoding", "decimal")},
    )
    found = {ours: find_column(table, *names) for ours, names in _NAMES.items()}
    columns = {ours: theirs for ours, theirs in found.items() if theirs} | own
    if layout == "long" or (layout is None and {"origin", "destination"} <= columns.keys()):
        return _long(file, table, columns, options)
    with located(file.name):
        matrix = _square(table, layout, file.name, options.get("missing", ()))
    return _scaled({_class_of(table.columns[0]): matrix}, options, file)


def _class_of(header: str) -> str:
    """The class that a header names, as "large (veh/day)" does; or else that of all vehicles."""
    name = split_header(header)[0]
    return name if is_known(name) and fold(name) not in (ALL, "全車") else ALL


def _scaled(
    demand: dict[str, pd.DataFrame], options: dict[str, Any], file: Path
) -> dict[str, pd.DataFrame]:
    scale = options.get("scale", {})
    extra = options.keys() - {
        "layer",
        "encoding",
        "decimal",
        "scale",
        "missing",
    } or scale.keys() - {"trips"}
    if extra:
        raise InputError(f"{file.name}: {listing(sorted(extra))} applies only to a long table.")
    return {name: matrix * scale.get("trips", 1) for name, matrix in demand.items()}


def _long(
    file: Path, table: pd.DataFrame, columns: dict[str, str], options: dict[str, Any]
) -> dict[str, pd.DataFrame]:
    own, need = options.get("columns", {}), ["origin", "destination", "trips"]
    spare = [name for name in table if name not in columns.values() and name != "geometry"]
    wide = [name for name in spare if _class_of(name) != ALL]
    given = columns.get("trips")
    if "vehicle_class" in columns:
        need, wide = [*need, "vehicle_class"], []
    elif given is None:
        wide = [name for name in spare if as_numbers(table[name])[0].notna().any()]
    elif fold(given) not in _TOTALS or len(wide) < 2:
        if wide and "trips" not in own:
            warn("io.od_class_not_used", source=file.name, names=listing(wide), total=given)
        wide = []
    demand = {}
    for column in wide or [None]:
        mapping = columns | ({"trips": column} if column else {})
        settings: dict[str, Any] = options | {"columns": mapping}
        if column and isinstance(rules := options.get("set"), list | tuple):
            settings["set"] = _of_class(rules, column, wide)
        rows = read_layer(file, "od", need=need, **settings)
        sums = rows[["origin", "destination"]].isin(_totals_among(rows)).any(axis=1)
        if sums.any():
            warn("io.od_totals", source=file.name, rows=counted(int(sums.sum()), "row"))
        kind = _class_of(mapping.get("trips", ALL))
        if kind == ALL and wide[1:]:
            kind = column
        elif not wide and LIKE.get(fold(kind)) == "car":  # the user has chosen it for the whole
            kind = ALL
        kinds = rows.get("vehicle_class", pd.Series(kind, rows.index))
        for _, part in rows[~sums].groupby(as_keys(kinds), sort=False):
            codes = pd.concat([part["origin"], part["destination"]], ignore_index=True)
            place, _ = pd.factorize(as_keys(codes))
            zones = pd.Index(codes[np.unique(place, return_index=True)[1]], dtype=object)
            with located(file.name):
                limit_zones(len(zones))
            pairs = place.reshape(2, -1)
            if (again := pd.DataFrame(pairs.T).duplicated().to_numpy()).any():
                where, lines = Term(part.index.name), listing(part.index[again], 3)
                warn("io.od_repeated_pairs", source=file.name, place=where, rows=lines)
            matrix = np.zeros((len(zones), len(zones)))
            np.add.at(matrix, tuple(pairs), part["trips"].to_numpy())
            demand[str(kinds[part.index[0]])] = square(matrix, zones)
    return demand


def _totals_among(rows: pd.DataFrame) -> list[str]:
    codes = {*rows["origin"].unique(), *rows["destination"].unique()}
    return [code for code in codes if fold(code) in _TOTALS]


def _of_class(rules: Sequence[Any], column: str, classes: list[str]) -> list[Any]:
    """The rules of ``set`` for one of several columns of trips, which they may name."""
    others, own = {fold(name) for name in classes if name != column}, []
    for rule in rules:
        if isinstance(rule, Mapping):
            kept = {key: value for key, value in rule.items() if fold(key) not in others}
            if kept.keys() <= {"where"} and len(kept) < len(rule):
                continue
            rule = {"trips" if fold(key) == fold(column) else key: kept[key] for key in kept}
        own.append(rule)
    return own


def _square(
    table: pd.DataFrame, layout: str | None, source: str, missing: Collection[Any]
) -> pd.DataFrame:
    labels = as_text(table.iloc[:, 0])
    body = ~labels.map(fold).isin(_TOTALS).to_numpy()
    across = [name for name in table.columns[1:] if fold(name) not in _TOTALS]
    origins = code_keys(labels[body])
    across = [  # a column of the zones' names is no zone
        name
        for name, is_zone in zip(across, code_keys(across).isin(origins), strict=True)
        if is_zone or as_numbers(table[name])[0].notna().any()
    ]
    destinations = code_keys(across)
    if labels[body].isna().any() or not len(across) or set(origins) != set(destinations):
        odd = [
            *labels[body][~origins.isin(destinations)],
            *np.array(across)[~destinations.isin(origins)],
        ]
        raise InputError(
            "is not a long table with the columns origin, destination and trips; nor a square one "
            f"with the same zones down and across ({listing(odd)} stand only one way). Correct "
            'it, or name your columns, as in columns = { origin = "…" }.'
        )
    if origins.has_duplicates or destinations.has_duplicates:
        raise InputError("repeats a zone. Keep one row and one column for each.")
    cells = table.loc[body, across].iloc[:, destinations.get_indexer(origins)]
    written = pd.Series(cells.to_numpy(object).ravel())
    numbers, unreadable = as_numbers(
        written.mask(is_missing(written, missing)) if missing else written
    )
    values = numbers.to_numpy().reshape(cells.shape)
    if len(wrong := np.argwhere(unreadable.to_numpy().reshape(cells.shape) | (values < 0))):
        places = listing(
            f"'{cells.iat[i, j]}' in {table.index.name} {cells.index[i]}" for i, j in wrong
        )
        raise InputError(f"trips must be numbers of 0 or more, but it has {places}. Correct them.")
    upper = np.triu(np.ones(values.shape, bool), 1)
    filled = [np.isfinite(values[half]).any() for half in (upper, upper.T)]
    blanks, values = int(np.isnan(values[upper | upper.T]).sum()), np.nan_to_num(values)
    if layout is None and sum(filled) == 1:
        layout = "triangular"
        assume("io.od_triangular", source=source)
    if layout == "triangular":
        if values[upper].any() and values[upper.T].any():
            raise InputError("is not triangular: it has trips on both sides of the diagonal.")
        values = (values + values.T - np.diag(values.diagonal())) / 2
    elif blanks:
        assume("io.od_blank_cells", source=source, cells=counted(blanks, "cell"))
    return square(values, pd.Index(labels[body], dtype=object))


def _omx(
    file: Path, wanted: str | None, encoding: str | None, missing: Collection[Any]
) -> dict[str, pd.DataFrame]:
    try:
        with h5py.File(os.fspath(existing(file)), "r") as omx:
            if wanted is not None:
                require_choice("the matrix", wanted, omx["data"])
            names = [wanted] if wanted else omx["data"]
            for name in names:
                limit_zones(max(omx["data"][name].shape, default=0))
            tables = {name: _omx_matrix(omx["data"][name], missing, file.name) for name in names}
            lookups = {name: np.ravel(codes) for name, codes in omx.get("lookup", {}).items()}
    except InputError:
        raise
    except (OSError, KeyError, TypeError, ValueError):
        raise InputError("is not a readable OMX file. Export it again.") from None
    shapes = {table.shape for table in tables.values()}
    size = max((n for shape in shapes for n in shape), default=0)
    if shapes != {(size, size)}:
        raise InputError("does not hold square matrices. Export them with the same zones each way.")
    usable = [name for name, codes in lookups.items() if len(set(codes)) == len(codes) == size]
    if usable[1:]:
        assume("io.omx_zones_named", source=file.name, lookup=usable[0])
    elif not usable:
        assume("io.omx_zones_numbered", source=file.name)
    codes: Any = lookups[usable[0]] if usable else range(1, size + 1)
    if any(isinstance(code, bytes) for code in codes):
        codes = decode(b"\n".join(codes), encoding, file.name).split("\n")
    zones = pd.Index(as_text(pd.Series(codes)), dtype=object)
    return {
        name if len(tables) > 1 or is_known(name) else ALL: square(table, zones)
        for name, table in tables.items()
    }


def _omx_matrix(stored: Any, missing: Collection[Any], source: str) -> np.ndarray:
    """The trips, with none where a cell holds the value that the attribute NA names."""
    declared = [*np.ravel(stored.attrs.get("NA", stored.file.attrs.get("NA", []))), *missing]
    codes = [code.decode() if isinstance(code, bytes) else code for code in declared]
    trips = np.asarray(stored, dtype=float)
    if codes:
        numbers = as_numbers(pd.Series(codes, dtype=object))[0].to_numpy()
        exact = numbers.astype(stored.dtype) if stored.dtype.kind == "f" else numbers
        blank = (np.isin(trips, exact) & (trips != 0)) | np.isnan(trips)
        if blank.any():
            assume("io.od_blank_cells", source=source, cells=counted(int(blank.sum()), "cell"))
        trips[blank] = 0
    return trips
