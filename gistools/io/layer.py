"""Reads a user's layer under the catalogue's names and units."""

import glob
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from gistools import _catalogue
from gistools._geometry import checked_geometry
from gistools._problems import InputError, Problems, located, require_choice
from gistools._validate import conform
from gistools.io import attributes
from gistools.io.vector import read_file, with_crs

Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def read_layer(
    path: Paths,
    name: str | None = None,
    *,
    layer: str | None = None,
    crs: Any = None,
    encoding: str | None = None,
    decimal: str | None = None,
    where: Mapping[str, Any] | None = None,
    join: Mapping[str, Any] | None = None,
    columns: Mapping[str, str] | None = None,
    scale: Mapping[str, float] | None = None,
    lookup: attributes.Lookup | None = None,
    defaults: Mapping[str, Any] | None = None,
    need: Sequence[str] = (),
) -> Any:
    """Read a vector file or a table, as ``[layers.<name>]`` in a study file does.

    Parameters
    ----------
    path
        A file, a zip or a folder; or several, as a list or a pattern with ``*``.
    name
        The layer's name in the catalogue, such as ``"roads"``. Without it, the file's own
        columns are returned unchecked.
    layer
        The layer or sheet, in a file that has several.
    crs, encoding, decimal
        For a file that does not say or show them.
    where
        Keeps the rows with these values: ``{"N03_007": "131*"}``.
    join
        A table to add by key: ``path`` and ``key``; optionally ``table_key``, ``layer``,
        ``encoding`` and ``decimal``.
    columns
        Our name = the user's name.
    scale
        Multiplies the files' values, as in ``{"heavy_share": 0.01}`` for percent.
    lookup
        Fills blanks by class: ``{"road_type": {"1": {"speed_kmh": 60}}}``.
    defaults
        Fills the blanks that remain.
    need
        Columns that must exist and have no blanks.

    Returns
    -------
    A GeoDataFrame in the file's CRS with invalid polygons repaired, or a DataFrame for a table.
    Its index is the number of the feature or line.

    Raises
    ------
    InputError
        With every problem found.
    """
    columns, scale, lookup, defaults = columns or {}, scale or {}, lookup or {}, defaults or {}
    if name is not None:
        require_choice("layer", name, _catalogue.inputs())
    elif columns or scale or lookup or defaults or need:
        raise InputError("columns, scale, lookup, defaults and need apply only to a named layer.")
    entry = _catalogue.inputs().get(name or "")
    files = matching_files(path)
    source = files[0].name + (f" and {len(files) - 1} more" if files[1:] else "")
    expected = [*(entry.columns if entry else ()), *columns.values(), *lookup, *(where or ())]
    problems, frames = Problems(), []
    for file in files:
        with problems.collect():
            frame = read_file(
                file, layer=layer, encoding=encoding, decimal=decimal, expected=expected
            )
            if isinstance(frame, gpd.GeoDataFrame) and len(frame):
                with located(file.name):
                    frame = with_crs(frame, crs)
            frames.append(frame)
    if join is not None:
        with problems.collect():
            table = _read_joined(join, expected)
    if entry is not None:
        looked_up = {n for classes in lookup.values() for row in classes.values() for n in row}
        names = {"columns": columns, "scale": scale, "lookup": looked_up, "defaults": defaults}
        for setting, given in names.items():
            attributes.check_names(entry, f"{source}: {setting}", given, problems)
    problems.raise_any()

    frame = _stacked(frames, source)
    with located(source):
        if join is not None:
            key = join["key"]
            frame = attributes.join_table(frame, table, key, join.get("table_key") or key)
        frame = attributes.select(frame, where or {})
        if entry is None:
            spatial = isinstance(frame, gpd.GeoDataFrame) and len(frame)
            return checked_geometry(frame, None, source) if spatial else frame
    mapping = Problems()
    frame = attributes.name_columns(frame, entry, columns, mapping)
    frame = attributes.fill_columns(frame, entry, scale, lookup, defaults, mapping)
    problems.found += [f"{source}: {problem}" for problem in mapping.found]
    with problems.collect():
        # After a problem with the mapping, the columns that it leaves missing are no news.
        frame = conform(frame, entry.name, () if mapping.found else need)
    problems.raise_any()
    return frame


def matching_files(path: Paths) -> list[Path]:
    """The files that a path, a pattern or a list of them names."""
    files: list[Path] = []
    for one in map(Path, [path] if isinstance(path, str | os.PathLike) else path):
        if "*" not in str(one):
            files.append(one)
        elif found := sorted(glob.glob(glob.escape(str(one)).replace("[*]", "*"))):  # noqa: PTH207
            files += map(Path, found)
        else:
            raise InputError(f"{one.name}: no file in {one.parent} matches. Correct the path.")
    if not files:
        raise InputError("path names no file. Give at least one.")
    return list(dict.fromkeys(files))


def _read_joined(join: Mapping[str, Any], expected: list[str]) -> pd.DataFrame:
    for setting in join:
        require_choice(
            "join", setting, ("path", "key", "table_key", "layer", "encoding", "decimal")
        )
    if not {"path", "key"} <= join.keys():
        raise InputError("join needs a path and a key.")
    options = {name: join.get(name) for name in ("layer", "encoding", "decimal")}
    names = [*expected, join.get("table_key") or join["key"]]
    files = matching_files(join["path"])
    return _stacked([read_file(file, expected=names, **options) for file in files], files[0].name)


def _stacked(frames: list[pd.DataFrame], source: str) -> pd.DataFrame:
    if len(frames) == 1:
        return frames[0]
    spatial = [frame for frame in frames if getattr(frame, "crs", None) is not None]
    parts = [f.to_crs(spatial[0].crs) if getattr(f, "crs", None) else f for f in frames if len(f)]
    frame = pd.concat(parts or frames)
    places = [f"{row} of {f.attrs['source']}" for f in parts for row in f.index]
    frame.index = pd.Index(places, name=frames[0].index.name)
    frame.attrs = {"source": source}
    return frame
