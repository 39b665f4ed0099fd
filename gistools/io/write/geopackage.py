"""Writes GeoPackages that QGIS opens already styled."""

import json
import os
import sqlite3
from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from gistools._core import catalogue
from gistools._core.geometry import KINDS, shapes_of
from gistools._core.legend import Legend, legend_for
from gistools._core.problems import InputError, located, warn
from gistools._core.validate import require_column
from gistools._core.values import free_name
from gistools.io.formats.vector import layer_names
from gistools.io.write.output import replacing_files
from gistools.io.write.qgis_style import add_aliases, style_text, vector_style

RESULTS_KEY = "GISTOOLS_RESULTS"  # layer metadata: the columns that a model computed
_STREAMED_FROM_ROWS, _BATCH_ROWS = 1000, 1000
# SQLite would wait for the disk after each of its many steps, although the file is only a draft.
_WAIT_FOR_DISK = "OGR_SQLITE_SYNCHRONOUS"
_RESERVED_COLUMNS = ("fid", "geom")
_RESERVED_PREFIXES = ("gpkg", "sqlite_", "rtree_", "layer_styles")
_STYLES_TABLE = """CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256),
    f_table_schema TEXT(256), f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT,
    styleQML TEXT, styleSLD TEXT, useAsDefault BOOLEAN, description TEXT, owner TEXT(30),
    ui TEXT(30), update_time DATETIME)"""


@dataclass(frozen=True)
class StyledLayer:
    """A layer to write. It opens with its first legend; the others are stored as named styles."""

    frame: gpd.GeoDataFrame
    legends: Sequence[Legend] = ()
    results: Sequence[str] = ()
    description: str = ""
    language: str = "en"

    @cached_property
    def geometry(self) -> str:
        return KINDS[shapely.get_dimensions(shapes_of(self.frame)).max(initial=0)]

    @cached_property
    def _titles(self) -> dict[str, str]:
        known = {name: catalogue.find(name) for name in self.results}
        return {
            name: f"{variable.heading(self.language)}: {name}"
            for name, variable in known.items()
            if variable and variable.unit
        }

    def style(self, legend: Legend | None) -> Element:
        return _style(legend, self.geometry, self._titles)

    def style_text(self, legend: Legend | None) -> str:
        return style_text(_style, legend, self.geometry, self._titles)


def _style(legend: Legend | None, geometry: str, titles: dict[str, str]) -> Element:
    style = vector_style(legend, geometry)
    add_aliases(style, titles)
    return style


def write_geopackage(
    layers: Mapping[str, gpd.GeoDataFrame],
    path: str | os.PathLike[str],
    *,
    style_by: Mapping[str, str] | None = None,
    language: str = "en",
) -> None:
    """Write layers to a new GeoPackage that replaces ``path`` whole, or not at all.

    Parameters
    ----------
    style_by
        For each layer, the column that colours it in QGIS. The default is its last result column.
    language
        ``"en"`` or ``"ja"``, for the legends.
    """
    styled = {}
    for name, frame in layers.items():
        check_layer_name(name)
        results = [c for c in frame if catalogue.find_output(str(c))]
        shown = results[-1:]
        if style_by and name in style_by:
            with located(name):
                shown = [require_column(frame, style_by[name], "to style by")]
        legends = [legend_for(column, frame[column], language) for column in shown]
        styled[name] = StyledLayer(frame, legends, results, language=language)
    with replacing_files(Path(path)) as draft:
        write_styled(styled, draft)


def check_layer_name(name: str) -> None:
    if not name.strip() or name.lower().startswith(_RESERVED_PREFIXES):
        raise InputError(f"a GeoPackage cannot hold a layer named '{name}'. Choose another name.")


def write_styled(layers: Mapping[str, StyledLayer], path: Path) -> None:
    """Write to a path that does not exist yet."""
    write_layers(layers, path)
    add_styles(layers, path)


def write_layers(layers: Mapping[str, StyledLayer], path: Path) -> None:
    """The first half of `write_styled`, which needs no legends."""
    waits = pyogrio.get_gdal_config_option(_WAIT_FOR_DISK)
    pyogrio.set_gdal_config_options({_WAIT_FOR_DISK: False})
    try:
        for name, layer in layers.items():
            _write_layer(
                _writable(layer.frame, name, layer.results),
                path,
                layer=name,
                driver="GPKG",
                dataset_options={"VERSION": "1.2"},  # older QGIS warns about 1.4
                layer_options={"GEOMETRY_NAME": "geom", "DESCRIPTION": layer.description},
                layer_metadata={RESULTS_KEY: json.dumps(list(layer.results))},
            )
    except (DataSourceError, DataLayerError) as error:
        raise OSError(f"{path.name} could not be written ({error})") from None
    finally:
        pyogrio.set_gdal_config_options({_WAIT_FOR_DISK: waits})


def _write_layer(frame: gpd.GeoDataFrame, path: Path, **options: Any) -> None:
    """A large one of plain values is streamed, which saves a copy and lets other threads run."""
    shapes = shapes_of(frame)
    present = shapes[~shapely.is_missing(shapes)]
    is_mixed = len(pd.unique(shapely.get_type_id(present))) > 1
    table = pd.DataFrame(frame).drop(columns=frame.active_geometry_name)
    if len(present) < _STREAMED_FROM_ROWS or is_mixed or not _is_plain(table):
        pyogrio.write_dataframe(frame, path, promote_to_multi=is_mixed, **options)
        return
    import pyarrow as pa

    columns = {
        name: pa.array(
            own, None if own.dtype.kind in "bif" else pa.large_string(), from_pandas=True
        )
        for name, own in table.items()
    }
    values = pa.table(columns)
    field = pa.field(frame.active_geometry_name, pa.binary())

    def batches() -> Iterator[pa.RecordBatch]:
        for start in range(0, len(frame), _BATCH_ROWS):
            own = pa.array(shapely.to_wkb(shapes[start : start + _BATCH_ROWS]), field.type)
            yield from values.slice(start, _BATCH_ROWS).append_column(field, own).to_batches()

    pyogrio.write_arrow(
        pa.RecordBatchReader.from_batches(values.schema.append(field), batches()),
        path,
        geometry_name=field.name,
        geometry_type=present[0].geom_type + " Z" * bool(shapely.has_z(present).any()),
        crs=frame.crs
        and (f"EPSG:{code}" if (code := frame.crs.to_epsg()) else frame.crs.to_wkt("WKT1_GDAL")),
        **options,
    )


def _is_plain(table: pd.DataFrame) -> bool:
    others = (table[name] for name, dtype in table.dtypes.items() if dtype.kind not in "bif")
    return not table.empty and all(
        pd.api.types.infer_dtype(values) in ("string", "empty") for values in others
    )


def add_styles(layers: Mapping[str, StyledLayer], path: Path) -> None:
    try:
        with closing(sqlite3.connect(path)) as database, database:
            database.execute("PRAGMA synchronous = OFF")
            _insert_styles(database, layers)
    except sqlite3.Error as error:
        raise OSError(f"{path.name} could not be written ({error})") from None


def _insert_styles(database: sqlite3.Connection, layers: Mapping[str, StyledLayer]) -> None:
    database.execute(_STYLES_TABLE)
    database.execute(
        "INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id) "
        "VALUES ('layer_styles', 'attributes', 'layer_styles', 0)"
    )
    for name, layer in layers.items():
        legends: Sequence[Legend | None] = layer.legends or [None]
        for index, legend in enumerate(legends):
            style_name, title = (legend.variable.name, legend.title) if legend else (name, "")
            # QGIS finds a style only if the schema is '', not NULL.
            database.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, "
                "f_geometry_column, styleName, styleQML, styleSLD, useAsDefault, description) "
                "VALUES ('', '', ?, 'geom', ?, ?, '', ?, ?)",
                (name, style_name, layer.style_text(legend), index == 0, title),
            )


def saved_names(frame: gpd.GeoDataFrame, layer: str, ours: Sequence[str]) -> dict[Hashable, str]:
    """A name that a GeoPackage can hold for each column, with a warning where it is another."""
    columns = [name for name in frame.columns if name != frame.active_geometry_name]
    taken = {*_RESERVED_COLUMNS, *(name.casefold() for name in ours)}
    names = {}
    for name in columns:
        new = str(name)
        if name not in ours and new.casefold() in taken:
            new = free_name(new, [*taken, *columns])
            warn("study.column_saved_as", layer=layer, name=name, new=new)
        taken.add(new.casefold())
        names[name] = new
    return names


def _writable(frame: gpd.GeoDataFrame, layer: str, ours: Sequence[str]) -> gpd.GeoDataFrame:
    """The frame with column names and values that a GeoPackage can hold."""
    names = saved_names(frame, layer, ours)
    table = pd.DataFrame(frame).drop(columns=frame.active_geometry_name).reset_index(drop=True)
    table = table.set_axis(pd.Index(names.values(), dtype=object), axis=1)
    for name in table.columns[table.dtypes == "object"]:
        if pd.api.types.infer_dtype(table[name]).startswith("mixed"):
            table[name] = table[name].map(_as_text, na_action="ignore")
    table[geometry := free_name("geometry", table)] = frame.geometry.array
    return gpd.GeoDataFrame(table, geometry=geometry)


def _as_text(value: object) -> str:
    plain = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(plain, list | dict):
        return json.dumps(plain, ensure_ascii=False, default=str)
    return str(plain)


def result_columns(path: Path, layer: str) -> list[str]:
    """The columns of a layer that a model computed, if gistools wrote the file."""
    metadata = pyogrio.read_info(path, layer=layer)["layer_metadata"] or {}
    return list(json.loads(metadata.get(RESULTS_KEY, "[]")))


def refuse_foreign(path: Path, layer: str) -> None:
    """Refuse to replace a GeoPackage that holds anything but our earlier ``layer``."""
    if not path.is_file() or not path.stat().st_size:
        return
    if layer_names(path) != [layer] or not result_columns(path, layer):
        raise InputError(
            f"{path} exists and holds other data, which the output would replace. Choose another "
            "name, or delete it."
        )
