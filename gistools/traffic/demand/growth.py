"""Present-pattern methods, by section 4-3 of the Tokyo Bay study."""

from functools import partial
from typing import NamedTuple

import numpy as np
import pandas as pd

from gistools._core.arithmetic import ratio
from gistools._core.network.demand import by_zone, matrices, square
from gistools._core.problems import InputError, counted, listing, require_choice, warn

METHODS = ("furness", "fratar", "detroit", "average")
_ratio = partial(ratio, otherwise=1.0)


class Distribution(NamedTuple):
    """A matrix, and how its iteration went."""

    trips: pd.DataFrame
    errors: pd.Series  # after each iteration, the largest relative miss of a zone's total
    converged: bool


def grow_matrix(
    base: pd.DataFrame,
    generated: pd.Series,
    attracted: pd.Series,
    *,
    method: str = METHODS[0],
    tolerance: float = 1e-9,
    max_iterations: int = 5000,
) -> Distribution:
    """Scale a matrix until its rows and columns have new totals.

    Parameters
    ----------
    base
        Trips, with origins as the index and destinations as the columns.
    generated, attracted
        The totals of the rows and of the columns, by zone. If their sums differ, ``attracted`` is
        scaled to ``generated``, with a warning.
    method
        ``"average"`` (eq. 4-5), ``"detroit"`` (4-6), ``"fratar"`` (4-7 to 4-10), or ``"furness"``,
        which scales rows and columns in turn.
    tolerance, max_iterations
        It stops when every total is this close, relatively; or else with a warning.
    """
    require_choice("growth", method, METHODS)
    _, zones, (trips,) = matrices(base)
    rows, columns = by_zone(generated, zones, "generated"), by_zone(attracted, zones, "attracted")
    if not np.isclose(rows.sum(), columns.sum(), rtol=1e-6) and columns.any():
        warn("traffic.unbalanced_ends", generated=rows.sum(), attracted=columns.sum())
    columns = columns * _ratio(rows.sum(), columns.sum())
    trips = trips * np.outer(rows > 0, columns > 0)
    empty = ((rows > 0) & ~trips.any(axis=1)) | ((columns > 0) & ~trips.any(axis=0))
    if empty.any():
        raise InputError(
            f"The zone {listing(zones[empty])} has no trips to grow. Give it a pattern first, as "
            "with the gravity model."
        )
    errors, wanted = list[float](), np.r_[rows, columns]
    for _ in range(max(max_iterations, 1)):
        trips = _step(method, trips, rows, columns)
        factors = _ratio(np.concatenate([trips.sum(axis=1), trips.sum(axis=0)]), wanted)
        errors.append(float(np.abs(factors - 1).max()))
        if errors[-1] <= tolerance:
            break
    else:
        warn(
            "traffic.growth_misses",
            method=method,
            miss=errors[-1],
            iterations=counted(len(errors), "iteration"),
        )
    history = pd.Series(errors, pd.RangeIndex(1, len(errors) + 1, name="iteration"), name="error")
    return Distribution(square(trips, zones), history, errors[-1] <= tolerance)


def _step(method: str, trips: np.ndarray, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
    f_i = _ratio(rows, leaving := trips.sum(axis=1))
    if method == "furness":
        trips = trips * f_i[:, None]
        return trips * _ratio(columns, trips.sum(axis=0))
    f_j = _ratio(columns, arriving := trips.sum(axis=0))
    if method == "average":
        return trips * (f_i[:, None] + f_j) / 2
    if method == "detroit":
        return trips * np.outer(f_i, f_j) / _ratio(rows.sum(), trips.sum())
    l_i, l_j = _ratio(leaving, trips @ f_j), _ratio(arriving, f_i @ trips)
    return trips * np.outer(f_i, f_j) * (l_i[:, None] + l_j) / 2
