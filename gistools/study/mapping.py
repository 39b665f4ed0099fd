"""A map of results that exist, or of any one raster or layer."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from gistools._core import catalogue
from gistools._core.libraries import xr
from gistools._core.messages import phrase
from gistools._core.problems import InputError, counted, listing, located, require_choice, warn
from gistools._core.validate import require_column
from gistools._core.values import as_numbers
from gistools.io import read_layer, read_raster
from gistools.io.formats import raster
from gistools.io.formats.cells import north_up
from gistools.io.formats.vector import layer_names, read_file, with_crs
from gistools.io.write.geopackage import result_columns
from gistools.io.write.output import RECORD
from gistools.study import compare, headlines
from gistools.study.report.indicators import coverage_of
from gistools.study.settings import BASE
from gistools.study.stored import Run
from gistools.study.write import GEOPACKAGE

_DRAWN_COVERAGE = 0.5


@dataclass(frozen=True)
class Subject:
    """What to draw."""

    panels: dict[str, Any]
    column: str | None
    layer: str | None  # its name, if it is one of a run's layers


def find_subject(
    source: Path, variable: str | None, layer: str | None, against: Path | None, **reading: Any
) -> Subject:
    """``source`` is a run's folder (a panel for each scenario), a scenario's folder or a file."""
    record = Run.of(source).record
    folders = {"": source}
    if (source / RECORD).is_file() and record:
        folders = {name: source / name for name in record["settings"]}
    panels, column = {}, None
    for name, folder in folders.items():
        data, column = _read(folder, variable, layer, **reading)
        stored = data.attrs.get("layer") if column else None
        panels[name], variable = data, variable or column or str(data.name)
    if against is not None:
        before, _ = _read(
            against, variable if against.is_dir() or column else None, layer, **reading
        )
        panels = {
            name: _change(data, before, column)
            for name, data in panels.items()
            if folders[name].resolve() != against.resolve() or not name
        }
        column = column and f"{column}_change"
    if record and "" not in panels:
        base = phrase("base", Run.of(source).language)
        panels = {base if name == BASE else name: data for name, data in panels.items()}
    return Subject(panels, column, stored)


def read_shapes(path: Path, layer: str | None = None, **reading: Any) -> gpd.GeoDataFrame:
    """A layer to draw which, unlike a model's, may mix points, lines and polygons."""
    try:
        return read_layer(path, layer=layer, need=["geometry"], **reading)
    except InputError as error:
        frame = read_file(path, layer=layer) if "must hold" in str(error) else None
        if not isinstance(frame, gpd.GeoDataFrame):
            raise
    with located(path.name):
        return with_crs(frame, reading.get("crs"))


def _read(
    source: Path, variable: str | None, layer: str | None, **reading: Any
) -> tuple[Any, str | None]:
    """A grid and None, or a layer and its column."""
    if (source / GEOPACKAGE).is_file():
        grids = sorted(file.stem for file in source.glob("*.tif"))
        if layer is None and grids and variable in (None, *grids):
            return raster.own_geotiff(source / f"{variable or _leading(grids)}.tif"), None
        source = source / GEOPACKAGE
        columns = {name: result_columns(source, name) for name in layer_names(source)}
        if layer is None and variable is not None:
            require_choice(
                "variable",
                variable,
                dict.fromkeys([*grids, *(c for own in columns.values() for c in own)]),
            )
        layer = layer or next(name for name, own in columns.items() if variable in (None, *own))
    as_it_is = variable in (None, source.stem) and not any(reading.values())
    if source.suffix == ".tif" and as_it_is and Run.of(source).record:
        return raster.own_geotiff(source), None
    if source.suffix.lower() in raster.SUFFIXES:
        if source.suffix.lower() in raster.NETCDF_SUFFIXES and variable is None:
            variable = _leading([str(name) for name in raster.read_grids(source, **reading)])
        return north_up(read_raster(source, variable=variable, **reading)), None
    if source.name == GEOPACKAGE and layer is None:
        layer = next(reversed(layer_names(source)), None)
    frame = read_shapes(source, layer, **reading)
    frame.attrs["layer"] = layer
    own = [str(name) for name in frame if name != "geometry"]
    if variable is None:
        known = [
            name
            for name in own
            if catalogue.find_output(name) or name in ("cover", "volume_veh_day")
        ]
        if not known and len(own) != 1:
            raise InputError(
                f"{source.name}: has no result column. Choose with --variable from: "
                f"{listing(own, 12)}."
            )
        per_km = [name for name in known if name.endswith("_kg_km_day")]
        variable = next(iter(per_km or [n for n in known if n == "cover"]), _leading(known or own))
    try:
        column = require_column(frame, variable, "to draw")
    except InputError as error:
        raise InputError(f"{source.name}: {error}") from None
    if (
        source.suffix.lower() in (".csv", ".xlsx")
        and not (found := as_numbers(frame[column]))[1].any()
    ):
        frame[column] = found[0]
    if source.name == GEOPACKAGE and column in result_columns(source, str(layer)):
        frame = _without_slivers(frame, column)
    return frame, column


def _without_slivers(frame: gpd.GeoDataFrame, column: str) -> gpd.GeoDataFrame:
    """A figure for a small part of a polygon would colour the whole of it."""
    if column.endswith("_coverage"):
        return frame
    shares = pd.Series(coverage_of(frame, column), frame.index)
    if count := int(((little := shares < _DRAWN_COVERAGE) & frame[column].notna()).sum()):
        warn("study.not_drawn", rows=counted(count, "polygon"), share=_DRAWN_COVERAGE)
        frame[column] = frame[column].mask(little)
    return frame


def _leading(names: list[str]) -> str:
    """The headline among results, or among their changes."""
    plain = {name.removesuffix("_change"): name for name in names}
    return plain[headlines.headline(plain)]


def _change(after: Any, before: Any, column: str | None) -> Any:
    change = None
    if isinstance(after, xr.DataArray) and isinstance(before, xr.DataArray):
        change = compare.grid_change(after, before)
    elif (
        column
        and column in getattr(before, "columns", ())
        and pd.api.types.is_numeric_dtype(after[column])
    ):
        change = compare.layer_change(after, before, [column])
    if change is None:
        raise InputError(
            "--against needs numbers on the same cells or polygons. Check both sources."
        )
    return change
