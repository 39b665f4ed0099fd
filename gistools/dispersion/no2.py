"""From NOx to NO₂."""

from typing import Any

import numpy as np
import xarray as xr

from gistools import _catalogue
from gistools._problems import InputError, require_choice, warn

FORMULAS = ("road_assessment", "pwri")


def no2_from_nox(nox_ppm: Any, *, formula: str = "road_assessment") -> Any:
    """The NO₂ that the modelled sources add, in ppm, never above their NOx.

    Parameters
    ----------
    nox_ppm
        The NOx of all the modelled sources together: the formulas are not linear. A number, an
        array, a Series or a DataArray; the result is of the same kind.
    formula
        ``"road_assessment"`` is eq. 7-8 of the Tokyo Bay NO₂ study, 0.0777·NOx^0.698.
        ``"pwri"`` is its eq. 7-7, 0.016·NOx + 0.0389·√NOx, fitted for 0.01 to 0.05 ppm.

    Examples
    --------
    >>> round(float(no2_from_nox(0.04, formula="pwri")), 5)
    0.00842
    """
    require_choice("formula", formula, FORMULAS)
    nox: Any = np.asarray(nox_ppm, float) if isinstance(nox_ppm, list | tuple) else nox_ppm
    if np.any(nox < 0):
        raise InputError("nox_ppm is negative. Give the concentration that the sources add.")
    if formula == "pwri":
        no2 = 0.016 * nox + 0.0389 * np.sqrt(nox)
        if beyond := float(np.mean((nox <= 0.01) | (nox > 0.05))):
            warn(
                f"The NO₂ formula 'pwri' was fitted for NOx of 0.01 to 0.05 ppm; {beyond:.0%} of "
                "the values are outside that range."
            )
    else:
        no2 = 0.0777 * nox**0.698
    no2 = np.minimum(no2, nox)
    if isinstance(no2, xr.DataArray):
        variable = _catalogue.variable("no2_ppm")
        no2.attrs = nox.attrs | {"long_name": variable.title, "units": variable.unit}
    if hasattr(no2, "name"):
        no2.name = "no2_ppm"
    return no2
