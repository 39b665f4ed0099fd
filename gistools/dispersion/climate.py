"""The weather, folded into the few terms that a long-term kernel needs."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gistools._coefficients import published
from gistools._problems import InputError, assume, require_choice
from gistools._validate import conform, rows_named, source_of
from gistools.dispersion.kernels import spread_laws

MODELS = ("road",)
CALM_M_S = 1.0


class Plumes(NamedTuple):
    """The windy hours of one stability class."""

    laws: np.ndarray
    towards: np.ndarray  # radians anticlockwise from east
    weight: np.ndarray  # frequency over speed


class Regimes(NamedTuple):
    """All the weather at one release height."""

    plumes: list[Plumes]
    puffs: np.ndarray  # rows of frequency, α, γ


class Climate:
    """A wind rose, and the model that turns it into plumes and puffs.

    Parameters
    ----------
    wind_rose
        Rows of ``direction_deg`` (where the wind comes from), ``speed_m_s`` and ``frequency``;
        optionally ``period``. A row of 1 m/s or less is calm, and needs no direction.
    model
        ``"road"``: the plume and puff of Japan's road assessments.
    sector_deg
        Each direction is spread evenly over this angle. 0 takes it as exact.
    """

    def __init__(
        self, wind_rose: pd.DataFrame, *, model: str = "road", sector_deg: float = 22.5
    ) -> None:
        require_choice("model", model, MODELS)
        if not 0 <= sector_deg <= 360:
            raise InputError(f"sector_deg is {sector_deg}. It must be from 0 to 360.")
        source = source_of(wind_rose, "wind_rose")
        rose = conform(wind_rose, "wind_rose", ["speed_m_s", "frequency"])
        rose = rose.assign(**{c: np.nan for c in ("direction_deg", "period") if c not in rose})
        if not rose["frequency"].sum() > 0:
            raise InputError(f"{source}: every frequency is 0. Give how often each wind blows.")
        rose["frequency"] /= rose["frequency"].sum()
        rose = rose[rose["frequency"] > 0]
        calm = rose["speed_m_s"] <= CALM_M_S
        if (aimless := ~calm & rose["direction_deg"].isna()).any():
            raise InputError(
                f"{source}: direction_deg is missing in {rows_named(rose, aimless, 'wind_rose')} "
                f"with wind above {CALM_M_S:g} m/s. Give the direction that it comes from."
            )
        if rose.loc[calm, "period"].isna().any():
            assume("Calm with no period is assumed to be half by day and half by night.")
        self._rose = rose
        self._sector = float(np.radians(sector_deg))

    def _regimes(self, height_m: float) -> Regimes:
        rose = self._rose
        speed, frequency = rose["speed_m_s"].to_numpy(), rose["frequency"].to_numpy()
        windy = speed > CALM_M_S
        towards = np.radians(270 - rose["direction_deg"].to_numpy()[windy])
        plumes = [Plumes(spread_laws("road"), towards, frequency[windy] / speed[windy])]
        by_day = np.select([rose["period"] == "day", rose["period"] == "night"], [1, 0], 0.5)
        shares = [(frequency * share)[~windy].sum() for share in (by_day, 1 - by_day)]
        growth = published("dispersion", "puffs").set_index("regime").loc[["day", "night"]]
        return Regimes(plumes if windy.any() else [], np.column_stack([shares, growth]))
