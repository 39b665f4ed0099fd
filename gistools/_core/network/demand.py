"""Origin-destination matrices: square frames with the zones' codes on both axes."""

from collections.abc import Iterable, Mapping
from typing import TypeAlias

import numpy as np
import pandas as pd

from gistools._core.problems import InputError, listing
from gistools._core.values import as_key

Demand: TypeAlias = pd.DataFrame | Mapping[str, pd.DataFrame]
ALL = "all"  # the class of a demand that has none


def code_keys(codes: Iterable[object]) -> pd.Index:
    """Codes in the form in which they are compared, so that 1100 matches "01100"."""
    listed = codes.tolist() if hasattr(codes, "tolist") else codes
    keys = [as_key(code) if type(code) is str or pd.notna(code) else None for code in listed]
    return pd.Index(keys, dtype=object)


def by_zone(values: pd.Series, zones: pd.Index, what: str) -> np.ndarray:
    """Amounts in the order of ``zones``, each of which must have one."""
    keys = code_keys(values.index)
    if keys.has_duplicates:
        raise InputError(f"{what} repeats the zone {listing(values.index[keys.duplicated()])}.")
    if len(extra := values.index[~keys.isin(code_keys(zones))]):
        raise InputError(f"{what} has the zone {listing(extra)}, which the matrix lacks.")
    found = values.set_axis(keys).reindex(code_keys(zones)).to_numpy(float)
    if (wrong := ~(np.isfinite(found) & (found >= 0))).any():
        raise InputError(f"{what} is missing or negative for the zone {listing(zones[wrong])}.")
    return found


def matrices(demand: Demand) -> tuple[list[str], pd.Index, np.ndarray]:
    """The classes, every zone, and the trips by class, origin and destination."""
    tables = {ALL: demand} if isinstance(demand, pd.DataFrame) else dict(demand)
    if not tables:
        raise InputError("The demand holds no matrix. Give at least one.")
    codes = pd.Index([c for t in tables.values() for a in t.axes for c in a.tolist()], dtype=object)
    keys = code_keys(codes)
    zones, keys = codes[~keys.duplicated()], keys.drop_duplicates()
    trips = np.zeros((len(tables), len(zones), len(zones)))
    for square, (name, table) in zip(trips, tables.items(), strict=True):
        rows, columns = (keys.get_indexer(code_keys(axis)) for axis in table.axes)
        if len(set(rows)) < len(rows) or len(set(columns)) < len(columns):
            raise InputError(f"The matrix '{name}' repeats a zone. Keep one row and column each.")
        values = table.to_numpy(float)
        if len(wrong := np.argwhere(~(np.isfinite(values) & (values >= 0)))):
            pairs = listing(f"{table.index[i]} to {table.columns[j]}" for i, j in wrong)
            raise InputError(f"The matrix '{name}' is blank or negative for {pairs}. Correct it.")
        square[np.ix_(rows, columns)] = values
    return list(tables), zones, trips


def square(trips: np.ndarray, zones: pd.Index) -> pd.DataFrame:
    return pd.DataFrame(trips, zones.rename("origin"), zones.rename("destination"))


def long_table(names: list[str], zones: pd.Index, trips: np.ndarray) -> pd.DataFrame:
    """One row for each class and pair that has trips."""
    kind, origin, destination = np.nonzero(trips)
    return pd.DataFrame(
        {
            "origin": zones[origin],
            "destination": zones[destination],
            "vehicle_class": np.array(names, object)[kind],
            "trips": trips[kind, origin, destination],
        }
    )
