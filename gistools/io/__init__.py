"""Files in and out."""

from gistools.io.formats.classes import read_classes
from gistools.io.formats.mesh import mesh_covering
from gistools.io.formats.raster import read_raster
from gistools.io.layer import read_layer
from gistools.io.matching import match_counts
from gistools.io.network import read_network
from gistools.io.od import read_od
from gistools.io.weather import read_weather
from gistools.io.write.geopackage import write_geopackage
from gistools.io.write.grids import write_geotiff

__all__ = [
    "match_counts",
    "mesh_covering",
    "read_classes",
    "read_layer",
    "read_network",
    "read_od",
    "read_raster",
    "read_weather",
    "write_geopackage",
    "write_geotiff",
]
