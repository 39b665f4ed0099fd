"""Land use that is not a vector layer: a classified raster, or a table of areas."""

from collections.abc import Collection, Mapping
from pathlib import PurePath
from typing import Any

import geopandas as gpd
import pandas as pd

from gistools import _catalogue
from gistools._crs import parse_crs, projected
from gistools._problems import InputError, Problems, listing, located, suggest
from gistools._validate import conform
from gistools.grid import Grid
from gistools.io import attributes, raster
from gistools.io.archive import SHEETS, TEXT_TABLES
from gistools.io.classes import read_classes
from gistools.study.results import Results
from gistools.study.sections import About, Source
from gistools.study.steps import Context


def _suffixes(source: Source) -> set[str]:
    paths = [source.path] if isinstance(source.path, str) else source.path
    return {PurePath(path).suffix.lower() for path in paths}


def is_raster(source: Source) -> bool:
    return not _suffixes(source).isdisjoint(raster.SUFFIXES)


def is_special(declared: Collection[str]) -> bool:
    """Whether ``[layers.land_use]`` names a raster or a table."""
    source = declared.get("land_use") if isinstance(declared, Mapping) else None
    return source is not None and (
        is_raster(source) or not _suffixes(source).isdisjoint(TEXT_TABLES + SHEETS)
    )


def read_special(context: Context) -> pd.DataFrame:
    """A table of areas; or polygons in the study's CRS, from a raster or a table with shapes."""
    source, reader = context.sources["land_use"], context.reader
    if is_raster(source):
        frame = reader.once(_read_rasters, paths=reader.paths(source.path), source=source)
    else:
        plain = source.model_copy(update={"columns": {}, "scale": {}, "lookup": {}, "defaults": {}})
        try:
            spatial = isinstance(reader.layer(plain, None), gpd.GeoDataFrame)
        except InputError:  # knowing the columns may help to read it; if not, it fails again
            spatial = False
        if not spatial:
            return reader.layer(source, "land_use_areas", ["cover", "area_m2"])
        frame = reader.layer(source, "land_use", ["cover"])
    others = [each.crs for each in context.layers.values() if isinstance(each, gpd.GeoDataFrame)]
    with located("[study]"):
        crs = (
            next(iter(others), None) if context.about.crs is None else parse_crs(context.about.crs)
        )
    return projected(frame, crs)


def _read_rasters(paths: list[Any], source: Source) -> gpd.GeoDataFrame:
    tiles = [read_classes(path, variable=source.layer, crs=source.crs) for path in paths]
    frame, name = tiles[0], paths[0].name + (f" and {len(paths) - 1} more" if paths[1:] else "")
    if tiles[1:]:
        frame = pd.concat([tile.to_crs(frame.crs) for tile in tiles])
        frame.index = pd.RangeIndex(1, len(frame) + 1, name="patch")
    frame.attrs = {"source": name}
    entry, problems = _catalogue.inputs()["land_use"], Problems()
    with located(name):
        looked_up = {n for rows in source.lookup.values() for row in rows.values() for n in row}
        attributes.check_names(entry, "lookup", looked_up, problems)
        for setting in ("columns", "scale", "defaults"):
            attributes.check_names(entry, setting, getattr(source, setting), problems)
        problems.raise_any()
        if source.join is not None:
            raise InputError("a raster takes no join. Name its classes with lookup.value.")
        frame = attributes.select(frame, source.where)
        if "cover" not in {*looked_up, *source.defaults, *source.columns}:
            classes = sorted(frame["value"].unique())
            raise InputError(
                f"its classes {listing(classes, 12)} have no covers. Under "
                f"[layers.land_use.lookup.value], name each, as in {classes[0]} = "
                '{ cover = "forest" }.'
            )
        frame = attributes.name_columns(frame, entry, source.columns, problems)
        frame = attributes.fill_columns(
            frame, entry, source.scale, source.lookup, source.defaults, problems
        )
        problems.raise_any()
    return conform(frame, "land_use", ["cover"])


def planned_grid(land_use: gpd.GeoDataFrame, context: Context) -> Grid | None:
    """The grid for polygons that the study did not read; None if a polygon set will bound it."""
    about = context.about
    with located("[study]"):
        if isinstance(about.bounds, list):
            return Grid(about.bounds, cell_m=about.cell_m, crs=land_use.crs)
        if about.bounds in (None, "land_use"):
            return Grid.covering(land_use, cell_m=about.cell_m, crs=land_use.crs)
    return None


def place(land_use: gpd.GeoDataFrame, grid: Grid | None, about: About, results: Results) -> None:
    """Bring the polygon sets into the land use's CRS, and see that there is a grid."""
    sets = {name: projected(each, land_use.crs) for name, each in results.polygon_sets.items()}
    results.polygon_sets = sets
    results.planned_grid = results.planned_grid or grid
    if results.planned_grid is None:
        named = results.layers | sets
        if not isinstance(about.bounds, str) or about.bounds not in named:
            raise InputError(
                f"[study]: bounds '{about.bounds}' is not a layer or a polygon set. "
                + suggest(about.bounds, named)
            )
        results.planned_grid = Grid.covering(
            named[about.bounds], cell_m=about.cell_m, crs=land_use.crs
        )
