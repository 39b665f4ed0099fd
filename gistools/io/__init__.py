"""Files in and out."""

from gistools.io.classes import read_classes
from gistools.io.geopackage import write_geopackage
from gistools.io.layer import read_layer
from gistools.io.mesh import mesh_covering
from gistools.io.network import read_network
from gistools.io.od import read_od
from gistools.io.raster import read_raster, write_geotiff
from gistools.io.weather import read_weather

__all__ = [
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
