"""Heat from the use of energy, after Morita."""

from gistools.heat.balance import heat_breakdown
from gistools.heat.industry import industry_heat
from gistools.heat.sources import activity_heat, facility_heat, rail_heat, road_heat
from gistools.heat.spread import spread_heat
from gistools.heat.supply import supply_check
from gistools.heat.timing import time_factors

__all__ = [
    "activity_heat",
    "facility_heat",
    "heat_breakdown",
    "industry_heat",
    "rail_heat",
    "road_heat",
    "spread_heat",
    "supply_check",
    "time_factors",
]
