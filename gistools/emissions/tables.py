"""Tables of emission factors by vehicle class and speed: the user's, and the built-in ones."""

import re
from collections.abc import Collection
from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from gistools._core.levers import between_years
from gistools._core.messages import Term, message
from gistools._core.problems import InputError, Problems, assume, listing, located, warn
from gistools._core.validate import conform, rows_named, source_of
from gistools._core.values import as_numbers, fold, plain
from gistools.emissions.dust import dusts_in
from gistools.emissions.grade import LIMIT_PCT, Driving
from gistools.emissions.sets import EXHAUST, Factor, Factors, FactorSet

HIGHWAY_FROM_KMH = 40.0
_NUMBERS = [*"abcde", "speed_kmh", "factor_g_km", "speed_min_kmh", "speed_max_kmh", "year"]
_OPTIONAL = [*_NUMBERS, "engine", "emission_process", "primary_no2_share"]
_DIESEL_CLASSES = ("large", "bus", "truck", "special")


class _Curve(NamedTuple):
    """A factor in g/km against speed: a regression, or straight lines between speeds."""

    low_kmh: float
    high_kmh: float
    terms: np.ndarray | None
    speeds: np.ndarray
    factors: np.ndarray

    def __call__(self, speed_kmh: np.ndarray) -> np.ndarray:
        v = np.clip(speed_kmh, self.low_kmh, self.high_kmh)
        if self.terms is None:
            return np.interp(v, self.speeds, self.factors)
        a, b, c, d, e = self.terms
        return a + b * v**3 + c * v**2 + d * v + e / v


# Each year's weight, and its urban and highway curves.
_Years = list[tuple[float, _Curve, _Curve]]


def _on_links(years: _Years, engine: str | None, driving: Driving) -> tuple[np.ndarray, np.ndarray]:
    speed = driving.speed_kmh
    fast = driving.expressway & (speed >= HIGHWAY_FROM_KMH)
    factor, beyond = np.zeros(len(speed)), np.zeros(len(speed), bool)
    for weight, urban, highway in years:
        factor += weight * np.where(fast, highway(speed), urban(speed))
        beyond |= speed < np.where(fast, highway.low_kmh, urban.low_kmh)
        beyond |= speed > np.where(fast, highway.high_kmh, urban.high_kmh)
    return factor * (driving.correction(engine) if engine else 1), beyond


def pollutant_name(label: object) -> str:
    """A pollutant as it stands in the names of columns and files: "PM2.5" is ``pm25``."""
    return re.sub(r"\W+", "_", plain(label).casefold().replace(".", "")).strip("_") or "unnamed"


class FactorTable(FactorSet):
    def __init__(self, table: pd.DataFrame) -> None:
        self.source = source_of(table, "factors")
        table = conform(table, "emission_factors", ["vehicle_class", "pollutant", "mode"])
        table = table.assign(**{name: np.nan for name in _OPTIONAL if name not in table})
        pollutant = table["pollutant"].map(pollutant_name)
        usual = np.where(pollutant.str.startswith("resuspended"), "resuspension", EXHAUST)
        self._unstated = list(pollutant[table["emission_process"].isna() & (usual == EXHAUST)])
        self.table = table.assign(
            pollutant=pollutant,
            vehicle_class=table["vehicle_class"].map(fold),
            emission_process=table["emission_process"].where(
                table["emission_process"].notna(), usual
            ),
            year=as_numbers(table["year"])[0],
        )
        self._groups = self.table.groupby(
            ["pollutant", "emission_process", "vehicle_class"], sort=False
        )
        self.dated = bool((self._groups["year"].nunique() > 1).any())
        self._by_year: dict[float | None, Factors] = {}

    def pollutants(self) -> list[str]:
        return list(self.table["pollutant"].unique())

    def factors(self, year: float | None) -> Factors:
        if year not in self._by_year:
            found: Factors = {}
            problems = Problems()
            for (pollutant, process, name), rows in self._groups:
                weights = self._weights(rows["year"], year)
                with problems.collect(f"{self.source}: {pollutant} of '{name}' "):
                    factor = _factor(rows, weights, name, (pollutant, process) == ("nox", EXHAUST))
                    found.setdefault((pollutant, process), {})[name] = factor
            problems.raise_any()
            self._by_year[year] = found
        return self._by_year[year]

    def _weights(self, years: pd.Series, year: float | None) -> list[tuple[float, np.ndarray]]:
        """The weight and the rows of each year that counts. Rows with no year are in all."""
        if year is None or years.nunique() < 2:
            return [(1.0, np.ones(len(years), bool))]
        with located(self.source):
            weights = between_years(year, years.dropna().unique())
        return [(w, (years.isna() | (years == each)).to_numpy()) for each, w in weights.items()]

    def announce(self, pollutants: Collection[str], electric: bool) -> None:
        if electric and (dusts := [p for p in dusts_in(pollutants) if p in self._unstated]):
            assume("emissions.dust_as_exhaust", pollutants=listing(map(Term, dusts), 8))

    def described(self, pollutants: Collection[str], year: float | None) -> list[str]:
        return [message("emissions.method_table", source=self.source)]


class Historical(FactorTable):
    def __init__(self, table: pd.DataFrame, name: str, chosen: bool) -> None:
        super().__init__(table)
        self.source, self._chosen = name, chosen

    def announce(self, pollutants: Collection[str], electric: bool) -> None:
        if self.source == "tokyo_port_tunnel":
            warn("emissions.tunnel_dust", name=self.source)
        else:
            key = "emissions.historical" if self._chosen else "emissions.historical_by_default"
            warn(key, name=self.source, year=self.source[-4:])
        super().announce(pollutants, electric)

    def described(self, pollutants: Collection[str], year: float | None) -> list[str]:
        if self.source == "tokyo_port_tunnel":
            return [message("emissions.method_tunnel")]
        return [message("emissions.method_tokyo", year=self.source[-4:])]


def _factor(
    rows: pd.DataFrame, weights: list[tuple[float, np.ndarray]], name: str, by_grade: bool
) -> Factor:
    numbers, modes = rows[_NUMBERS].to_numpy(float), rows["mode"].to_numpy()
    year, years = numbers[:, -1], []
    for weight, counts in weights:
        parts = {mode: counts & (modes == mode) for mode in np.unique(modes[counts])}
        dated = any(len(np.unique(year[own & ~np.isnan(year)])) > 1 for own in parts.values())
        if dated and rows.duplicated(["mode", "speed_kmh"]).any():
            raise InputError("has factors for several years. Set year to choose.")
        curves = {mode: _curve(rows, numbers, own) for mode, own in parts.items()}
        if "urban" not in curves:
            raise InputError("has only highway rows. Add rows for the urban mode.")
        years.append((weight, curves["urban"], curves.get("highway", curves["urban"])))
    by_name = "diesel" if name in _DIESEL_CLASSES else "petrol"
    engine = next(iter(rows["engine"].dropna()), by_name) if by_grade else None
    return Factor(
        partial(_on_links, years, engine),
        grade_limit_pct=LIMIT_PCT * by_grade,
        no2_share=sum(w * rows["primary_no2_share"][counts].mean() for w, counts in weights),
    )


def _curve(rows: pd.DataFrame, numbers: np.ndarray, own: np.ndarray) -> _Curve:
    """Of the ``own`` rows. ``numbers`` holds the columns ``_NUMBERS`` of them all."""

    def named(which: np.ndarray = own) -> str:
        return rows_named(rows, which, "emission_factors")

    terms, (speeds, values, lows, highs, _) = numbers[own, :5], numbers[own, 5:].T
    if not np.isnan(terms).all():
        if len(terms) > 1 or not np.isnan(values[0]):
            raise InputError(f"has a regression and other factors in {named()}. Keep one of them.")
        low, high = np.nan_to_num(lows[0], nan=1), np.nan_to_num(highs[0], nan=200)
        if low >= high:
            raise InputError(f"has speed_min_kmh not below speed_max_kmh in {named()}. Swap them.")
        return _Curve(low, high, np.nan_to_num(terms[0]), np.empty(0), np.empty(0))
    if np.isnan(values).any():
        raise InputError(
            f"has no factor in {named(own & rows['factor_g_km'].isna().to_numpy())}. "
            "Give factor_g_km, or the regression terms a to e."
        )
    if len(speeds) == 1 and np.isnan(speeds[0]):
        return _Curve(0, np.inf, None, np.zeros(1), values)
    speeds, values = np.sort(speeds), values[np.argsort(speeds)]
    if not (np.diff(speeds) > 0).all():
        raise InputError(f"has a blank or repeated speed_kmh in {named()}. Give each speed once.")
    return _Curve(speeds[0], speeds[-1], None, speeds, values)
