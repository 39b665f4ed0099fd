"""Finds the pollutants, points, units and vehicle classes in a tunnel survey's column names."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import pandas as pd

from gistools._core import catalogue
from gistools._core.coefficients import published
from gistools._core.libraries import constants
from gistools._core.messages import message
from gistools._core.problems import InputError, Problems, assume, listing, warn
from gistools._core.validate import conform, refuse_totals, rows_named, source_of, typed
from gistools._core.values import TOTALS, fold
from gistools.emissions.dust import size_band
from gistools.emissions.tables import pollutant_name

LAYER = "tunnel_hours"
_UG_M3 = {"ug_m3": 1.0, "mg_m3": 1e3, "ng_m3": 1e-3}
_PPM = {"ppm": 1.0, "ppb": 1e-3}
_POINTS = "upstream|downstream|background|opposite"
_NAME = re.compile(rf"(?:(.+)_)?({_POINTS})_(?:(.+)_)?({'|'.join(_UG_M3 | _PPM)})")
_NO_DATA = (-99, -99.9, -999, -999.9, -9999, -99999)  # other readings below 0 may be noise
_TOTALS = (*TOTALS, "mean", "average", "平均")
_ELEMENTS = {"aluminium": "al", "aluminum": "al", "scandium": "sc"}


class Measured(NamedTuple):
    """One pollutant's concentrations, with a column for each point."""

    ug_m3: pd.DataFrame
    prefix: str  # of its columns in the results; empty if the user's columns name no pollutant
    is_gas: bool


def _tidy(column: object) -> str:
    return re.sub(r"[^\w.-]+|_+", "_", fold(column).replace("μ", "u")).replace("__", "_").strip("_")


def _pollutant(label: str) -> str:
    band = re.sub(r"(\d)\.(\d)", r"\1p\2", re.sub(r"\.0+(?!\d)", "", label))
    band = re.sub(r"(\d)-(\d)", r"\1_to_\2", band)
    name = pollutant_name(band if size_band(band) else label)
    return _ELEMENTS.get(name, name)


def is_reading(column: str) -> bool:
    """Whether a name is that of a concentration or of a class's traffic."""
    return bool(_NAME.fullmatch(_tidy(column))) or _tidy(column).endswith("_veh_h")


def _numbers(hours: pd.DataFrame, column: str, pattern: str) -> pd.Series:
    layer = catalogue.inputs()[LAYER]
    return typed(hours, replace(layer.columns[pattern], name=column), layer)


def checked_hours(hours: pd.DataFrame) -> pd.DataFrame:
    """A copy with numbers in every column that we use. Blanks stay, to be set aside."""
    source, problems = source_of(hours, "hours"), Problems()
    with problems.collect():
        hours = conform(hours, LAYER)
    with problems.collect(f"{source}: "):
        refuse_totals(hours, catalogue.inputs()[LAYER], _TOTALS)
    hours = hours.copy()
    have = f"Its columns are: {listing(hours.columns, 12)}."
    for name in ("vehicles_h", "wind_m_s"):
        if name not in hours:
            problems.add(f"{source}: has no column {name}. {have} Add or rename one.")
    if not any(_NAME.fullmatch(_tidy(column)) for column in hours):
        problems.add(f"{source}: has no concentrations. {have} {_form()}")
    for column in hours.columns:
        name = _tidy(column)
        with problems.collect(f"{source}: "):
            if match := _NAME.fullmatch(name):
                hours[column] = _numbers(hours, column, f"{{}}{match[2]}_{{}}")
                if (coded := hours[column].isin(_NO_DATA)).any():
                    raise InputError(
                        f"{column} holds a code for no data ({hours[column][coded].iloc[0]:g}) in "
                        f"{rows_named(hours, coded, LAYER)}. Leave those cells blank."
                    )
            elif name.endswith("_veh_h"):
                hours[column] = _numbers(hours, column, "{}_veh_h")
                if (wrong := hours[column] < 0).any():
                    where = rows_named(hours, wrong, LAYER)
                    raise InputError(f"{column} is below 0 in {where}. Correct those values.")
            elif re.search(_POINTS, name) and not name.endswith(("factor_g_km", "flag")):
                warn("tunnel.column_unused", source=source, column=column, form=_form())
    problems.raise_any()
    if "humidity_pct" in hours and 0 < hours["humidity_pct"].max() <= 1:
        raise InputError(f"{source}: humidity_pct is never above 1. Give percent, not fractions.")
    return hours


def _counts(hours: pd.DataFrame) -> pd.DataFrame:
    columns = [column for column in hours if _tidy(column).endswith("_veh_h")]
    return pd.DataFrame({_tidy(column): hours[column] for column in columns}, index=hours.index)


def heavy_shares(hours: pd.DataFrame) -> pd.Series:
    """Each hour's share of large vehicles; NaN where it is not known."""
    share = hours.get("heavy_share", hours["vehicles_h"] * float("nan"))
    if "large_veh_h" in (counts := _counts(hours)):
        if (wrong := counts["large_veh_h"] > hours["vehicles_h"]).any():
            raise InputError(
                f"{source_of(hours, 'hours')}: large_veh_h is above vehicles_h in "
                f"{rows_named(hours, wrong, LAYER)}. Count every vehicle in vehicles_h."
            )
        share = share.fillna(counts["large_veh_h"] / hours["vehicles_h"])
    return share


def traffic_splits(hours: pd.DataFrame, heavy_share: pd.Series) -> list[pd.DataFrame]:
    """The ways to divide the traffic into classes, finest first."""
    total, counts = hours["vehicles_h"], _counts(hours)
    large = total * heavy_share
    splits = [pd.DataFrame({"small_veh_h": total - large, "large_veh_h": large}), total.to_frame()]
    if counts.shape[1] < 2:
        return splits
    rest = total - counts.sum(axis=1, skipna=False)
    return [counts.assign(unclassified_veh_h=rest) if (rest > 1).any() else counts, *splits]


def concentrations(
    hours: pd.DataFrame,
    unnamed: str | None,
    molar_mass_g_mol: Mapping[str, float] | None,
    temperature_c: float | None,
    pressure_hpa: float | None,
) -> dict[str, Measured]:
    """Each pollutant in µg/m³, from a table that ``checked_hours`` has passed."""
    source, problems = source_of(hours, "hours"), Problems()
    masses = dict(published("emissions/tunnel", "gases").to_numpy())
    masses |= {pollutant_name(gas): mass for gas, mass in (molar_mass_g_mol or {}).items()}
    columns: dict[str, dict[str, tuple[str, str]]] = {}
    prefixes: dict[str, str] = {}
    for column in hours.columns:
        if match := _NAME.fullmatch(_tidy(column)):
            before, point, after, unit = match.groups()
            label = "_".join(filter(None, (before, after)))
            name = _pollutant(label or _tidy(unnamed or "dust"))
            prefixes.setdefault(name, f"{name}_" if label else "")
            if point in columns.setdefault(name, {}):
                problems.add(
                    f"{source}: {columns[name][point][0]} and {column} both give {name} at the "
                    f"{point} point. Remove or rename one."
                )
            columns[name][point] = column, unit
    by_volume = {n for n, points in columns.items() if any(u in _PPM for _, u in points.values())}
    for name, points in columns.items():
        given, unit = next(iter(points.values()))
        if "downstream" not in points:
            problems.add(
                f"{source}: has {given}, but no {prefixes[name]}downstream_{unit}. Add it."
            )
        elif not points.keys() & {"upstream", "background"}:
            problems.add(
                f"{source}: has {given}, but nothing to compare it with. Add "
                f"{prefixes[name]}upstream_{unit} or {prefixes[name]}background_{unit}."
            )
        if name in by_volume and name not in masses:
            cure = f"Give its molar mass, as in --molar-mass-g-mol {name}=30"
            if not prefixes[name] and unnamed is None:
                cure = "Name the gas, as in --pollutant nox"
            problems.add(f"{source}: {given} is by volume, of no gas that we know. {cure}.")
        if (band := size_band(name)) and band[1] >= band[2]:
            problems.add(f"{source}: {given} is no range of sizes. Put the smaller size first.")
    problems.raise_any()
    if "" not in prefixes.values() and unnamed is not None:
        warn("tunnel.name_unused", source=source, name=unnamed)
    if "" in prefixes.values() and unnamed is None:
        assume("tunnel.called_dust", source=source)
    mol_m3 = _air_mol_m3(temperature_c, pressure_hpa) if by_volume else float("nan")
    found = {}
    for name, points in columns.items():
        scale = _UG_M3 | {unit: ppm * masses.get(name, 0) * mol_m3 for unit, ppm in _PPM.items()}
        values = {point: hours[column] * scale[unit] for point, (column, unit) in points.items()}
        found[name] = Measured(pd.DataFrame(values), prefixes[name], name in masses)
    return found


def _air_mol_m3(temperature_c: float | None, pressure_hpa: float | None) -> float:
    if temperature_c is None:
        assume("tunnel.temperature")
    if pressure_hpa is None:
        assume("tunnel.pressure")
    kelvin = constants.zero_Celsius + (20 if temperature_c is None else temperature_c)
    return 100 * (pressure_hpa or 1013.25) / (constants.R * kelvin)


def _form() -> str:
    return message("tunnel.name_form", units=listing(_UG_M3 | _PPM))
