"""Land use in any of its forms: polygons, a classified raster, or a table of areas."""

from typing import Any

import geopandas as gpd
import pandas as pd

from gistools import _catalogue
from gistools._problems import InputError, Problems, listing, located
from gistools._validate import conform
from gistools.io import attributes, raster
from gistools.io.archive import SHEETS, TEXT_TABLES
from gistools.io.classes import read_classes
from gistools.study.inputs import Reader
from gistools.study.sections import Source


def read_land_use(reader: Reader, source: Source, need: list[str]) -> pd.DataFrame:
    """Polygons from a vector file, a raster or a table with shapes; or else a table of areas."""
    suffixes = {path.suffix.lower() for path in reader.paths(source.path)}
    if not suffixes.isdisjoint(raster.SUFFIXES):
        return reader.once(_read_rasters, paths=reader.paths(source.path), source=source)
    if not suffixes.isdisjoint(TEXT_TABLES + SHEETS):
        mapping = ("columns", "scale", "lookup", "defaults", "multiply")
        plain = source.model_copy(update={setting: {} for setting in mapping})
        try:
            spatial = isinstance(reader.layer(plain, None), gpd.GeoDataFrame)
        except InputError:  # knowing the columns may help to read it; if not, it fails again
            spatial = False
        if not spatial:
            return reader.layer(source, "land_use_areas", ["cover", "area_m2"])
    return reader.layer(source, "land_use", need)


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
        for setting in ("columns", "scale", "defaults", "multiply"):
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
        frame = attributes.multiplied(frame, entry, source.multiply, problems)
        problems.raise_any()
    return conform(frame, "land_use", ["cover"])
