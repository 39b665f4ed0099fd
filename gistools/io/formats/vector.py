"""Reads one file, vector or table, into a frame."""

import re
import shutil
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from gistools._core.crs import check_coordinates, crs_name, parse_crs
from gistools._core.problems import InputError, located, overheard, repeat, suggest, warn
from gistools._core.values import fold
from gistools.io.formats.archive import (
    SHEETS,
    TEXT_TABLES,
    dataset_at,
    limit_size,
    several_layers,
    within_memory,
)
from gistools.io.formats.table import read_table
from gistools.io.formats.text import codec_name, decode, detect_encoding
from gistools.io.sources import registry
from gistools.io.sources.protocol import Request

_ARROW_FROM_BYTES = 5_000_000
_opened: ContextVar[dict[Any, Any] | None] = ContextVar("opened", default=None)


def read_file(path: Path, **options: Any) -> pd.DataFrame:
    """A GeoDataFrame if the file has geometry, or else a DataFrame. The index names the rows.

    The options are the fields of a ``Request``.
    """
    with located(path.name):
        return read_dataset(path, Request(**options))


def read_dataset(path: Path, request: Request) -> pd.DataFrame:
    """``read_file``, with errors that do not yet name the file."""
    with dataset_at(path, request.layer) as (file, layer):
        suffix, request = file.suffix.lower(), replace(request, layer=layer)
        if source := registry.opener(file, request):
            frame = source.read([file], request, path.name)
        elif suffix in TEXT_TABLES + SHEETS:
            frame = read_table(
                file,
                path.name,
                sheet=layer,
                encoding=request.encoding,
                decimal=request.decimal,
                expected=request.expected,
            )
        else:
            if suffix in (".parquet", ".geoparquet"):
                frame = _read_parquet(file)
            else:
                frame = _read_once(file, layer, request.encoding, path.name)
            frame.index = pd.RangeIndex(1, len(frame) + 1, name="feature")
    frame.attrs["source"] = path.name
    return frame


@contextmanager
def reading_once(opened: dict[Any, Any] | None) -> Iterator[None]:
    """Keep the vector files that are read inside in ``opened``, and take them from there."""
    token = _opened.set(opened)
    try:
        yield
    finally:
        _opened.reset(token)


def _read_once(file: Path, *options: Any) -> pd.DataFrame:
    opened = _opened.get()
    if opened and (known := opened.get((file, *options))):
        repeat(known[1])
        return known[0].copy()
    with _apart(file) as apart, overheard() as notices:
        frame = _read_gdal(apart, *options)
    if opened is not None:
        opened[file, *options] = frame.copy(), notices
    return frame


@contextmanager
def _apart(file: Path) -> Iterator[Path]:
    """A GML file in a folder of its own, since GDAL writes an index beside one, and trusts it."""
    if file.suffix.lower() not in (".gml", ".xml", ".gz") or not file.is_file():
        yield file
        return
    schemas = [file.with_suffix(".xsd"), file.with_suffix(".gfs")]
    # GDAL's own index counts the features, and goes stale. One without a count is the user's.
    schemas = [s for s in schemas if s.is_file() and b"<FeatureCount>" not in s.read_bytes()]
    with TemporaryDirectory(prefix="gistools-") as folder:
        try:
            Path(folder, file.name).symlink_to(file.resolve())
        except OSError:  # Windows lets few users make links
            shutil.copyfile(file, Path(folder, file.name))
        for schema in schemas:
            shutil.copyfile(schema, Path(folder, schema.name))
        yield Path(folder, file.name)


def declared_crs(frame: gpd.GeoDataFrame) -> Any:
    """The frame's CRS; None also for the stand-ins by which a GeoPackage says that it has none."""
    crs = frame.crs
    return None if crs is None or crs.is_engineering or crs.name.startswith("Undefined") else crs


def with_crs(frame: gpd.GeoDataFrame, crs: Any) -> gpd.GeoDataFrame:
    """The frame in the CRS that it declares, or else in the user's."""
    given = None if crs is None else parse_crs(crs)
    declared = declared_crs(frame)
    if declared is not None and given is not None and not given.equals(declared, True):
        # A GeoJSON file that says nothing reads as WGS 84.
        if declared.to_2d().equals("EPSG:4326", True) and frame.attrs.get("driver") == "GeoJSON":
            declared = None
        elif not _same_positions(frame, given):
            raise InputError(
                f"declares {crs_name(declared)}, but crs says {crs_name(given)}. crs is only for "
                "a file that declares none: remove it, or correct the file."
            )
    if declared is None and given is None:
        degrees = abs(frame.total_bounds).max() <= 180
        guess = "EPSG:4612" if degrees else "EPSG:6677"
        raise InputError(
            f"declares no coordinate system. Its coordinates look like "
            f'{"degrees" if degrees else "metres"}; name the system, as in crs = "{guess}".'
        )
    frame = frame.set_crs(declared or given, allow_override=True)
    check_coordinates(frame)
    return frame


def _same_positions(frame: gpd.GeoDataFrame, crs: Any) -> bool:
    corner = gpd.GeoSeries([shapely.Point(frame.total_bounds[:2])], crs=frame.crs)
    return bool(corner[0].distance(corner.to_crs(crs)[0]) < (1e-6 if crs.is_geographic else 0.1))


def _read_parquet(file: Path) -> pd.DataFrame:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        about = pq.read_metadata(file)
        groups = map(about.row_group, range(about.num_row_groups))
        limit_size(sum(group.total_byte_size for group in groups), "unpacks to")
        spatial = b"geo" in (pq.read_schema(file).metadata or {})
        frame = gpd.read_parquet(file) if spatial else pd.read_parquet(file)
    except InputError:
        raise
    except (pa.ArrowException, OSError, ValueError) as error:
        raise InputError(f"is not a readable Parquet file ({error}). Export it again.") from None
    if spatial and frame.active_geometry_name != "geometry":
        frame = frame.rename_geometry("geometry")
    return frame.reset_index() if any(frame.index.names) else frame


def _read_gdal(file: Path, layer: str | None, encoding: str | None, source: str) -> pd.DataFrame:
    opened: Path | bytes = file
    options = {}
    if file.suffix.lower() in (".shp", ".dbf"):
        options["encoding"] = _dbf_encoding(file, encoding, source).upper()
    elif file.suffix.lower() in (".json", ".geojson"):
        opened = decode(within_memory(file).read_bytes(), encoding, source).encode()
    elif encoding:
        options["encoding"] = codec_name(encoding)
    try:
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            name = None if isinstance(opened, bytes) else _layer_name(opened, layer)
            read = partial(pyogrio.read_dataframe, opened, layer=name, on_invalid="fix", **options)
            frame = None if options else _through_arrow(read, file, name)
            frame = read() if frame is None else frame
    except UnicodeDecodeError:
        raise InputError('holds text that is not UTF-8. Set its encoding = "cp932".') from None
    except (DataSourceError, DataLayerError, shapely.errors.GEOSException) as error:
        if file.suffix.lower() == ".xls":
            raise InputError("is an old Excel workbook. Save it as xlsx or CSV.") from None
        reason = re.sub(r"'?/vsimem/\S+", "it", str(error).split(";")[0].rstrip("."))
        reason = reason.replace(str(file), file.name)
        raise InputError(
            f"cannot be read as vector data ({reason}). Check that it opens in QGIS; a shapefile "
            "needs its .shx and .dbf beside it."
        ) from None
    for text in dict.fromkeys(str(w.message) for w in said if w.category is RuntimeWarning):
        if "Several features with id" not in text:
            warn("layer.driver", source=source, text=text)
    if isinstance(opened, bytes):
        frame.attrs["driver"] = "GeoJSON"
    return frame


def _through_arrow(read: Callable[..., Any], file: Path, layer: str | None) -> pd.DataFrame | None:
    """A large GeoPackage, three times as fast. None where the result could be another."""
    if file.suffix.lower() != ".gpkg" or file.stat().st_size < _ARROW_FROM_BYTES:
        return None
    import pyarrow as pa

    about = pyogrio.read_info(file, layer=layer)
    kinds = pd.Series(about["dtypes"], about["fields"], dtype=object)
    if not kinds.str.fullmatch(r"(float|int)\d+|bool|object").all():
        return None
    try:
        frame = read(use_arrow=True)
        for name in kinds.index[kinds == "object"]:
            pa.array(frame[name]).validate(full=True)  # which finds text that is not UTF-8
    except (pa.ArrowException, UnicodeDecodeError, KeyError):
        return None
    with_blanks = [name for name in kinds.index[kinds == "bool"] if frame[name].dtype == object]
    return frame.astype(dict.fromkeys(with_blanks, "float32"))


def layer_names(file: Path) -> list[str]:
    """The layers of a vector file; none if it cannot be opened."""
    try:
        with _apart(file) as opened:
            return [name for name, _ in pyogrio.list_layers(opened) if name != "layer_styles"]
    except DataSourceError:
        return []


def _layer_name(file: Path, layer: str | None) -> str:
    listed = pyogrio.list_layers(file)
    names = [name for name, _ in listed if name != "layer_styles"]
    if layer is None:
        spatial = [name for name, geometry in listed if geometry] or names
        if not spatial:
            raise InputError("holds no layer. Export it again.")
        if len(spatial) > 1:
            raise several_layers(spatial)
        return spatial[0]
    for name in names:
        if fold(name) == fold(layer):
            return name
    raise InputError(f"has no layer '{layer}'. {suggest(layer, names)}")


def companions(file: Path) -> dict[str, Path]:
    """The files that make up a shapefile, by suffix."""
    parts = (".shp", ".dbf", ".shx", ".prj", ".cpg")
    beside = (other for other in sorted(file.parent.iterdir()) if other.stem == file.stem)
    return {other.suffix.lower(): other for other in beside if other.suffix.lower() in parts}


def _dbf_encoding(file: Path, encoding: str | None, source: str) -> str:
    """The user's word; else a .cpg that is not a common default; else what the text looks like."""
    parts = companions(file)
    if encoding:
        return codec_name(encoding)
    if ".dbf" not in parts:
        return "utf-8"
    if ".cpg" in parts:
        said = parts[".cpg"].read_text(encoding="ascii", errors="ignore").strip().split(" ")[-1]
        try:
            if (name := codec_name(f"cp{said}" if said.isdigit() else said)) != "utf-8":
                return name
        except InputError:
            pass
    with parts[".dbf"].open("rb") as table:
        data = table.read(20_000_000)
    start = int.from_bytes(data[8:10], "little")
    names = [data[at : at + 11].split(b"\0")[0] for at in range(32, start - 1, 32)]
    return detect_encoding(b"\n".join([*names, data[start:].replace(b"\0", b" ")]), source)
