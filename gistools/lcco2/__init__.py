"""Life-cycle CO₂ of land use, after Fujimura and Ichimura."""

from gistools.lcco2.carbon import life_cycle_carbon
from gistools.lcco2.covers import cover_table

__all__ = ["cover_table", "life_cycle_carbon"]
