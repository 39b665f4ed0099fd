"""Files in and out."""

from gistools.io.geopackage import write_geopackage
from gistools.io.layer import read_layer
from gistools.io.mesh import mesh_covering
from gistools.io.raster import read_raster, write_geotiff

__all__ = ["mesh_covering", "read_layer", "read_raster", "write_geopackage", "write_geotiff"]
