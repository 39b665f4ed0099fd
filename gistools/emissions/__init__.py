"""Emissions of road traffic, link by link."""

from gistools.emissions.factors import emission_factor, factor_table
from gistools.emissions.links import link_emissions

__all__ = ["emission_factor", "factor_table", "link_emissions"]
