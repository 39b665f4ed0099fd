"""Heat from the use of energy, after Morita."""

from gistools.heat.sources import activity_heat, road_heat

__all__ = ["activity_heat", "road_heat"]
