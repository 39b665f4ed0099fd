"""The Operational Street Pollution Model (Berkowicz and others), as read in SMHI's version.

Concentrations are in s/m², for a unit emission from each metre of street.
"""

import math
from typing import NamedTuple

from gistools._core.threads import compiled

MIXED_HEIGHT_M = 2.0  # to which vehicles mix their exhaust at once
_ROUGHNESS_M = 0.6
_LEAST_TURBULENCE_M_S = 0.05  # assumed: an empty street in a calm would hold its air for ever


@compiled
def traffic_turbulence(swept_m3_s2: float, width: float) -> float:
    """σ0 in m/s, from the vehicles a second × their frontal area × their speed."""
    return 0.3 * math.sqrt(swept_m3_s2 / width)


@compiled
def wind_ratio(height: float) -> float:
    """The wind along the street's floor over that at the roofs."""
    return math.log(MIXED_HEIGHT_M / _ROUGHNESS_M) / math.log(height / _ROUGHNESS_M)


class Flow(NamedTuple):
    """The air in a street under one wind, whatever the street's length."""

    vortex: float  # its length
    crossing: float  # the way from wall to wall along the wind
    recirculated: float
    scale: float
    extra: float  # the weight, at the leeward wall, of what comes from beyond the vortex
    # The plume deepens until it fills the canyon, and then leaks through the top.
    plume: tuple[float, float, float, float]


@compiled
def flow_in(
    width: float,
    height: float,
    upwind_height: float,
    roof_wind: float,
    floor_wind: float,
    sine: float,
    angle: float,
    stirring: float,
) -> Flow:
    """``angle`` is between the wind and the street, above 0 and up to π/2.

    ``floor_wind`` is the roof wind × ``wind_ratio``, and ``stirring`` is σ0.
    """
    street_wind = floor_wind * (1 - 0.2 * sine**2)
    sigma = max(math.sqrt(0.01 * street_wind**2 + stirring**2), _LEAST_TURBULENCE_M_S)
    sigma_top = max(math.sqrt(0.01 * roof_wind**2 + 0.4 * stirring**2), _LEAST_TURBULENCE_M_S)
    strength = min(1.0, math.sqrt(roof_wind / 2))
    vortex, crossing = 2 * upwind_height * strength, width / sine

    base, top = min(crossing, vortex), min(crossing, vortex / 2)
    vented = sigma_top * top
    if crossing > vortex / 2:  # else the vortex's sloping side lies beyond the far wall
        slope = math.sqrt(upwind_height**2 + vortex**2 / 4)
        side = slope * (1 - 2 * (vortex - base) / vortex)
        side_wind = math.sqrt(street_wind**2 + stirring**2)
        vented += side * (side * side_wind + slope * roof_wind) / (side + slope)

    growth = sigma / (street_wind * MIXED_HEIGHT_M)
    full = (height / MIXED_HEIGHT_M - 1) / growth
    plume = (growth, full, sigma / sigma_top, sigma_top / (street_wind * height))
    turn = 2 * strength * angle
    extra = math.cos(turn) if vortex < crossing and turn < math.pi / 2 else 0.0
    scale = math.sqrt(2 / math.pi) / (width * sigma)
    return Flow(vortex, crossing, base * sine / (width * vented), scale, extra, plume)


@compiled
def at_walls(flow: Flow, upwind_m: float) -> tuple[float, float]:
    """The concentration at the leeward and at the windward wall.

    ``upwind_m`` is the way to the canyon's upwind end, along the wind.
    """
    vortex, crossing, recirculated, scale, extra, plume = flow
    path = min(crossing, upwind_m)
    leeward, windward = _direct(min(path, vortex), *plume), 0.0
    if vortex < crossing:
        windward = _direct(min(path, crossing - vortex), *plume)
    if vortex < path and extra > 0:
        leeward += extra * _beyond_vortex(vortex, path, *plume)
    return recirculated + scale * leeward, recirculated + scale * windward


@compiled
def _direct(path: float, growth: float, full: float, held: float, leak: float) -> float:
    value = math.log(1 + growth * min(path, full))
    return value if path <= full else value + held * (1 - math.exp(-leak * (path - full)))


@compiled
def _beyond_vortex(
    vortex: float, path: float, growth: float, full: float, held: float, leak: float
) -> float:
    if vortex < full:
        return _direct(path, growth, full, held, leak) - math.log(1 + growth * vortex)
    return held * (math.exp(-leak * (vortex - full)) - math.exp(-leak * (path - vortex)))
