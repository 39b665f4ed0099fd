"""Long-term concentrations from Gaussian plumes and puffs."""

from gistools.dispersion.climate import Climate
from gistools.dispersion.concentration import grid_concentration
from gistools.dispersion.no2 import no2_from_nox

__all__ = ["Climate", "grid_concentration", "no2_from_nox"]
