"""Trips from the zones' statistics, by section 3-2 of the Tokyo Bay study."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gistools._core.arithmetic import ratio
from gistools._core.messages import Column, message
from gistools._core.network.demand import code_keys
from gistools._core.problems import InputError, Problems, listing, located, require_choice, warn
from gistools._core.validate import conform, require_column, rows_named, source_of
from gistools._core.values import as_keys, as_numbers, fold

CONSTANT = "constant"
_FITS = 1.5  # a zone with more trips than this times the regression's is not described by it
_OUTLYING = 0.5  # of the larger of a value and what the other years imply


class Screening(NamedTuple):
    """The result of `screen_indicators`."""

    correlations: pd.Series  # of each indicator with the trips, the strongest first
    components: pd.DataFrame  # eigenvalue, percent and cumulative_percent
    weights: pd.DataFrame  # variable × component
    scores: pd.DataFrame  # zone × component


def screen_indicators(indicators: pd.DataFrame, trips: pd.Series) -> Screening:
    """Correlations with the trips, and principal components, as in tables 3-1 and 3-2.

    The components are those of the correlation matrix of the indicators and the trips together.
    Each is signed so that its largest weight is positive.

    Parameters
    ----------
    indicators, trips
        One row for each zone, on the same index.
    """
    table = _complete(indicators.assign(trips=trips))
    if len(flat := table.columns[~(table.std() > 0)]):
        raise InputError(f"{listing(flat)} is the same in every zone. Leave it out.")
    correlation = table.corr()
    values, vectors = np.linalg.eigh(correlation)
    values, vectors = values[::-1].clip(0), vectors[:, ::-1]
    vectors = vectors * np.sign(vectors[np.abs(vectors).argmax(axis=0), range(len(values))])
    numbers = pd.RangeIndex(1, len(values) + 1, name="component")
    percent = 100 * values / values.sum()
    weights = pd.DataFrame(vectors, table.columns, numbers)
    return Screening(
        correlation["trips"].drop("trips").sort_values(key=abs, ascending=False),
        pd.DataFrame(
            {"eigenvalue": values, "percent": percent, "cumulative_percent": percent.cumsum()},
            numbers,
        ),
        weights,
        ((table - table.mean()) / table.std()) @ weights,
    )


def linear_trend(history: pd.DataFrame, year: float, *, name: str = "the value") -> pd.Series:
    """Each zone's least-squares line through its past values, at ``year``.

    Parameters
    ----------
    history
        A row for each zone and a column for each year. Blanks are left out of the fit.
    name
        What messages call the values.

    Warns
    -----
    InputWarning
        Where a year is less than half, or more than twice, what the others imply; and where the
        line falls below zero, which is then returned.
    """
    years, values = history.columns.to_numpy(float), history.to_numpy(float)
    if (short := np.isfinite(values).sum(axis=1) < 2).any():
        raise InputError(
            f"a trend needs two years of {name}, which the zone {listing(history.index[short])} "
            "lacks. Add a year."
        )
    result, off = _line_at(year, years, values), np.zeros(values.shape)
    for column, own in enumerate(years):  # how far each lies off the line through the others
        implied = _line_at(own, years, np.where(years == own, np.nan, values))
        judged = (implied > 0) & np.isfinite(given := values[:, column])
        off[judged, column] = abs(given - implied)[judged] / np.maximum(given, implied)[judged]
    outlying = [
        message("traffic.zone_in_year", zone=history.index[row], year=years[off[row].argmax()])
        for row in np.flatnonzero(off.max(axis=1) > _OUTLYING)
    ]
    if outlying:
        warn("traffic.outlying_year", name=Column(name), which=listing(outlying, 20))
    if (negative := result < 0).any():
        warn("traffic.trend_below_zero", name=Column(name), zones=listing(history.index[negative]))
    return pd.Series(result.clip(0), history.index)


def _line_at(year: float, years: np.ndarray, values: np.ndarray) -> np.ndarray:
    """Each row's least-squares line at a year. NaN for a row with under two values."""
    known = np.isfinite(values)
    x, y, count = known * (years - year), np.where(known, values, 0), known.sum(axis=1)
    mean_x, mean_y = (ratio(each.sum(axis=1), count) for each in (x, y))
    x = known * (x - mean_x[:, None])
    return mean_y - mean_x * ratio((x * y).sum(axis=1), (x * x).sum(axis=1), np.nan)


def fit_trip_regression(indicators: pd.DataFrame, trips: pd.Series) -> pd.Series:
    """Least squares for trips = constant + Σ coefficient × indicator, over the zones.

    Returns
    -------
    The ``constant`` and each indicator's coefficient. ``attrs["r_squared"]`` is the fit.
    """
    table = _complete(indicators.assign(trips=trips))
    y = table.pop("trips").to_numpy()
    x = np.column_stack([np.ones(len(y)), table])
    size = np.abs(x).max(axis=0, initial=1e-300)
    fitted, _, rank, _ = np.linalg.lstsq(x / size, y)
    if rank < x.shape[1]:
        raise InputError(
            f"{len(y)} zones cannot determine a constant and {listing(table.columns)}. Use more "
            "zones, or fewer indicators that do not follow from each other."
        )
    coefficients = pd.Series(fitted / size, [CONSTANT, *table.columns])
    residual = y - x @ coefficients.to_numpy()
    coefficients.attrs["r_squared"] = 1 - residual.var() / y.var() if y.var() else np.nan
    return coefficients


def regression_trips(indicators: pd.DataFrame, coefficients: Mapping[str, float]) -> pd.Series:
    """Each zone's ``constant`` + Σ coefficient × indicator."""
    slopes = pd.Series(dict(coefficients), dtype=float)
    for name in slopes.index:
        require_choice("the coefficient", name, [CONSTANT, *indicators.columns])
    return indicators.assign(**{CONSTANT: 1.0})[slopes.index] @ slopes


def forecast_trip_ends(
    statistics: pd.DataFrame,
    year: float,
    *,
    indicators: Sequence[str] | None = None,
    base_year: float | None = None,
    trip_ends: pd.Series | None = None,
    regressions: Mapping[str, Mapping[str, float]] | None = None,
) -> pd.DataFrame:
    """Extend each indicator's trend to ``year``, and turn the indicators into trips.

    Parameters
    ----------
    statistics
        ``zone``, ``year`` and the indicators; optionally ``region`` and ``trip_ends``.
    indicators
        By default every other column that holds numbers.
    base_year
        By default the last year of the statistics.
    trip_ends
        Of each zone in the base year, for fitting where ``statistics`` has none.
    regressions
        Coefficients by region, in place of fitted ones. With no regions, the key is ``"all"``.

    Returns
    -------
    By zone: ``region``, the indicators in ``year``, the regression's ``base_trip_ends`` and
    ``trip_ends``, and their ratio ``growth``. Where the regression gives under two thirds of a
    zone's ``observed_trip_ends``, ``growth`` adds its change to those instead, with a warning.
    ``grown_trip_ends`` is the outcome. ``attrs["regressions"]`` holds the coefficients.
    """
    table = conform(statistics, "zone_statistics", ("zone", "year"))
    source = source_of(table, "zone statistics")
    with located(source):
        table, names = _indicators(table, indicators)
        table["zone"] = table.groupby(as_keys(table["zone"]))["zone"].transform("first")
        if (twice := table.duplicated(["zone", "year"])).any():
            raise InputError(
                f"a zone and year are repeated in {rows_named(table, twice, 'zone_statistics')}. "
                "Keep one row for each."
            )
        zones = pd.Index(table["zone"].unique(), name="zone")
        base_year = table["year"].max() if base_year is None else base_year
        base = table[table["year"] == base_year].set_index("zone").reindex(zones)
        if (blank := base[names].isna().any(axis=1)).any():
            raise InputError(
                f"the base year {base_year:g} lacks an indicator for the zone "
                f"{listing(zones[blank])}. Fill it in, or set base_year."
            )
        future = pd.DataFrame(index=zones)
        for name in names:
            history = table.pivot(index="zone", columns="year", values=name)
            future[name] = linear_trend(history, year, name=name)
        observed = base.get("trip_ends", pd.Series(np.nan, zones))
        if trip_ends is not None:
            own = trip_ends.set_axis(code_keys(trip_ends.index)).reindex(code_keys(zones))
            observed = observed.fillna(own.set_axis(zones))
        region = table.reindex(columns=["zone", "region"]).groupby("zone")["region"].first()
        region = region.astype(object).fillna("all").reindex(zones)
        given = dict(regressions or {})
        for name in given:
            require_choice("the region", name, region.unique())
        result, used = future.assign(base_trip_ends=np.nan, trip_ends=np.nan), {}
        for name in region.unique():
            here = region == name
            if name in given:
                used[name] = dict(given[name])
            else:
                known = here & observed.notna()
                with located(f"region {name}"):
                    fit = fit_trip_regression(base.loc[known, names], observed[known])
                used[name] = fit.to_dict() | fit.attrs
            model = {key: value for key, value in used[name].items() if key != "r_squared"}
            result.loc[here, "base_trip_ends"] = regression_trips(base.loc[here, names], model)
            result.loc[here, "trip_ends"] = regression_trips(future[here], model)
        result["growth"] = _growth(result, observed, region)
    result.insert(0, "region", region)
    result["observed_trip_ends"] = observed
    result["grown_trip_ends"] = observed * result["growth"]
    result.attrs = {"regressions": used}
    return result


def _growth(result: pd.DataFrame, observed: pd.Series, region: pd.Series) -> pd.Series:
    """The ratio of the regression's two values, unless it misses the zone's present trips.

    A small first value would then multiply the change, so the change itself is added to them.
    """
    first, last = result["base_trip_ends"], result["trip_ends"]
    # Given coefficients may be for more or fewer trips than the demand holds.
    sums = pd.DataFrame({"observed": observed, "first": first})[observed > 0].groupby(region).sum()
    scale = region.map((sums["first"] / sums["observed"]).where(sums["first"] > 0)).fillna(1)
    present = (observed * scale).where(observed > 0)
    missed = present > _FITS * first
    if (wrong := ~missed & (first <= 0)).any():
        raise InputError(
            f"the regression gives no trips to the zone {listing(result.index[wrong])}. Put such "
            "small zones in a region of their own, or give regressions with no constant."
        )
    if missed.any():
        warn("traffic.regression_misses", zones=listing(result.index[missed]))
    growth = 1 + (last - first) / first.mask(missed, present)
    if (growth <= 0).any():
        warn("traffic.trips_vanish", zones=listing(result.index[growth <= 0]))
    return growth.clip(lower=0)


def _indicators(table: pd.DataFrame, wanted: Sequence[str] | None) -> tuple[pd.DataFrame, list]:
    if wanted is None:
        others = [name for name in table if fold(name) not in _OWN_COLUMNS]
        wanted = [name for name in others if as_numbers(table[name])[0].notna().any()]
    if not wanted:
        raise InputError("has no indicator. Add a column of numbers, such as workers.")
    problems, table = Problems(), pd.DataFrame(table)
    for name in wanted:
        with problems.collect():
            numbers, unreadable = as_numbers(table[require_column(table, name, "as an indicator")])
            if unreadable.any():
                where = rows_named(table, unreadable, "zone_statistics")
                raise InputError(f"{name} is not a number in {where}. Correct those values.")
            table = table.assign(**{name: numbers})
    problems.raise_any()
    return table, list(wanted)


_OWN_COLUMNS = ("zone", "year", "region", "trip_ends", "geometry")


def _complete(table: pd.DataFrame) -> pd.DataFrame:
    numbers = table.apply(lambda column: as_numbers(column)[0])
    if (blank := numbers.isna()).any(axis=None):
        raise InputError(
            f"{listing(table.columns[blank.any()])} is not a number for the zone "
            f"{listing(table.index[blank.any(axis=1)])}. Fill it in, or leave the zone out."
        )
    return numbers
