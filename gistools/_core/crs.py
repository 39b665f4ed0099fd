"""Chooses and checks the coordinate system in which lengths and areas are measured."""

from functools import lru_cache
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from pyproj import CRS, Proj, Transformer
from pyproj.exceptions import CRSError, ProjError

from gistools._core.geometry import is_void, repaired, shapes_of
from gistools._core.problems import InputError, assume, counted

Bounds = tuple[float, float, float, float]

_JAPAN_PLANE_ZONES = range(6669, 6688)  # JGD2011 zones I to XIX
_AREA_TOLERANCE, _LENGTH_TOLERANCE = 0.02, 0.05


def parse_crs(value: Any) -> CRS:
    try:
        return CRS.from_user_input(value)
    except CRSError:
        raise InputError(
            f"crs '{value}' is not a known coordinate system. Write it as in \"EPSG:6677\"."
        ) from None


def crs_name(crs: CRS) -> str:
    authority = crs.to_authority(min_confidence=100)
    return ":".join(authority) if authority else crs.name


@lru_cache(16)
def to_lon_lat(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs, 4326, always_xy=True)


def _lonlat_bounds(crs: CRS, bounds: Any) -> Bounds:
    try:
        return to_lon_lat(crs).transform_bounds(*bounds)
    except ProjError:
        raise InputError(
            f"the coordinate system '{crs.name}' is not tied to the earth. Assign a real one."
        ) from None


@lru_cache(16)
def _forms(definition: str) -> tuple[Proj, CRS]:
    """A system's projection, and itself without any heights. Both are slow to make."""
    return Proj(definition), CRS(definition).to_2d()


def why_not_metric(crs: CRS, bounds: Any) -> str | None:
    """Why lengths and areas cannot be measured in ``crs`` around the middle of ``bounds``."""
    if not crs.is_projected:
        return "is not a projected system in metres"
    if crs.axis_info[0].unit_conversion_factor != 1:
        return f"is in {crs.axis_info[0].unit_name}, not in metres"
    projection = _forms(crs.srs)[0]
    lon, lat = projection((bounds[0] + bounds[2]) / 2, (bounds[1] + bounds[3]) / 2, inverse=True)
    scale = projection.get_factors(lon, lat)
    stretch = max(abs(scale.tissot_semimajor - 1), abs(scale.tissot_semiminor - 1))
    if not np.isfinite([scale.areal_scale, stretch]).all():
        return "does not reach the study area"
    if abs(scale.areal_scale - 1) > _AREA_TOLERANCE:
        return f"changes areas by {scale.areal_scale - 1:+.0%} here"
    if stretch > _LENGTH_TOLERANCE:
        return f"changes lengths by {stretch:.0%} here"
    return None


def suitable_crs(frame: gpd.GeoDataFrame) -> CRS:
    """The frame's own CRS if it is metric; else a Japanese plane zone, UTM or an equal-area one."""
    if frame.crs is None:
        raise InputError('the layer has no coordinate system. Give it one, as in "EPSG:4612".')
    if why_not_metric(frame.crs, frame.total_bounds) is None:
        return _forms(frame.crs.srs)[1]
    boxes = shapely.bounds(shapes_of(frame))
    # The middle 90% of the features decide, so that a few far islands do not.
    bulk = (*np.nanpercentile(boxes[:, :2], 5, axis=0), *np.nanpercentile(boxes[:, 2:], 95, axis=0))
    west, south, east, north = _lonlat_bounds(frame.crs, bulk)
    lon, lat = (west + east) / 2, (south + north) / 2
    if east - west > 12:
        centre = f"+lat_0={lat:.0f} +lon_0={lon:.0f}"
        return CRS.from_proj4(f"+proj=laea {centre} +datum=WGS84 +units=m")
    zones = [CRS.from_epsg(code) for code in _JAPAN_PLANE_ZONES] if 122 < lon < 155 else []
    zones = [zone for zone in zones if _covers(zone, lon, lat)]
    if zones:
        return min(zones, key=lambda zone: abs(Proj(zone)(lon, lat)[0]))
    return CRS.from_epsg((32601 if lat >= 0 else 32701) + int((lon + 180) // 6) % 60)


def _covers(crs: CRS, lon: float, lat: float) -> bool:
    area = crs.area_of_use
    return area is not None and area.west <= lon <= area.east and area.south <= lat <= area.north


def check_coordinates(frame: gpd.GeoDataFrame) -> None:
    """Refuse coordinates that cannot be in the frame's CRS."""
    xmin, ymin, xmax, ymax = frame.total_bounds
    reach_x, reach_y = max(-xmin, xmax), max(-ymin, ymax)
    if not (frame.crs.is_geographic and (reach_x > 360 or reach_y > 90)):
        return
    extent = f"x runs from {xmin:g} to {xmax:g} and y from {ymin:g} to {ymax:g}"
    if reach_x <= 90 and reach_y <= 180:
        raise InputError(
            f"the axes are swapped: {extent}, but x must be the longitude. Swap the columns, or "
            "use Swap X and Y Coordinates in QGIS."
        )
    raise InputError(
        f"{extent}, which cannot be degrees of {crs_name(frame.crs)}. Name the true system, as "
        'in crs = "EPSG:6677", or correct it in the file.'
    )


def _heights_in_metres(frame: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """Z upwards and in metres, in a CRS that has no vertical axis to say otherwise."""
    if frame.crs is None:
        return frame
    axes = frame.crs.axis_info
    vertical = next((axis for axis in axes if axis.direction in ("up", "down")), None)
    axis = vertical or (axes[0] if frame.crs.is_projected else None)
    factor = axis.unit_conversion_factor * (-1 if axis.direction == "down" else 1) if axis else 1
    if factor == 1 or not (raised := shapely.has_z(shapes := shapes_of(frame))).any():
        return frame
    if vertical is None:
        source = frame.attrs.get("source", "layer")
        assume("io.heights_as_positions", source=source, unit=axes[0].unit_name)
    shapes = shapes.copy()
    shapes[raised] = shapely.transform(
        shapes[raised], lambda xyz: xyz * (1, 1, factor), include_z=True
    )
    frame = frame.copy(deep=False).set_crs(frame.crs.to_2d(), allow_override=True)
    frame[frame.active_geometry_name] = gpd.array.from_shapely(shapes, crs=frame.crs)
    return frame


def projected(frame: gpd.GeoDataFrame, crs: CRS | None = None) -> gpd.GeoDataFrame:
    """The frame in ``crs``, or by default in a metric system that suits it."""
    crs = crs or suitable_crs(frame)
    if frame.crs == crs:
        return frame
    frame = _heights_in_metres(frame)
    frame = frame.to_crs(crs)
    shapes = shapes_of(frame)
    present = ~is_void(shapes)
    if (lost := present & ~np.isfinite(shapely.bounds(shapes)).all(axis=1)).any():
        raise InputError(
            f"{frame.attrs.get('source', 'layer')}: {counted(int(lost.sum()), 'feature')} cannot "
            f"be projected to {crs_name(crs)}. Check the file's coordinate system, or keep only "
            "the features near the study area with where = { … }."
        )
    # Moving the vertices can make edges that nearly touched cross each other.
    crossed = present & (shapely.get_dimensions(shapes) == 2)
    crossed[crossed] = ~shapely.is_valid(shapes[crossed])
    if crossed.any():
        frame.geometry.array[crossed] = gpd.array.from_shapely(repaired(shapes[crossed]))
    return frame
