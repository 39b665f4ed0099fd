"""Sets values in chosen rows, and records where a road's volume and speed come from."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gistools._core.catalogue import Layer
from gistools._core.problems import InputError, Problems, suggest
from gistools._core.selection import chosen
from gistools._core.validate import typed
from gistools._core.values import as_numbers, find_column, fold

BASIS = {"volume_veh_day": "volume_basis", "speed_kmh": "speed_basis"}
_EXAMPLE = 'set = [{ where = { highway = "primary" }, speed_kmh = 20 }]'


class Change(NamedTuple):
    rows: np.ndarray
    column: str
    value: Any


def changes(frame: pd.DataFrame, layer: Layer, rules: Sequence[Mapping[str, Any]]) -> list[Change]:
    """What the rules of ``set`` ask for. Each rule chooses by what those before it have left."""
    if isinstance(rules, Mapping) or not all(isinstance(rule, Mapping) for rule in rules):
        raise InputError(f"set is a list of rules, as in {_EXAMPLE}.")
    found, problems = [], Problems()
    for number, rule in enumerate(rules, 1):
        with problems.collect(f"set, rule {number}: "):
            values = dict(rule)
            where = values.pop("where", None) or {}
            if not values or not isinstance(where, Mapping):
                raise InputError(f"needs a selection and at least one value, as in {_EXAMPLE}.")
            rows = chosen(frame, where)
            asked = [Change(rows, *_checked(frame, layer, *pair)) for pair in values.items()]
            frame = overridden(frame, layer, asked)
            found += asked
    problems.raise_any()
    return found


def refuse_own_names(rules: Any, origins: Mapping[str, str]) -> None:
    """A value set in the file's own column would not reach ours, which was copied from it."""
    copied = {fold(own): ours for ours, own in origins.items() if fold(own) not in origins}
    for name in (name for rule in rules if isinstance(rule, Mapping) for name in rule):
        if name != "where" and (ours := copied.get(fold(name))):
            raise InputError(f"set names '{name}', which is read as {ours}. Set {ours} instead.")


def _checked(frame: pd.DataFrame, layer: Layer, name: str, value: Any) -> tuple[str, Any]:
    column = name if name in layer.columns else find_column(frame, name)
    if column is None or column == "geometry":
        names = [*layer.columns, *frame.columns.drop("geometry", errors="ignore")]
        raise InputError(f"has no column '{name}' to set. {suggest(name, names)}")
    if not pd.api.types.is_scalar(value):
        raise InputError(f"{name} takes one value. Put the choice of rows under where.")
    if column in layer.columns:
        one = pd.DataFrame({column: [value]}, index=pd.Index(["value"], name="the"), dtype=object)
        value = typed(one, layer.columns[column], layer).iloc[0]
    return column, value


def overridden(frame: pd.DataFrame, layer: Layer, asked: Sequence[Change]) -> pd.DataFrame:
    for rows, name, value in asked:
        values = frame.get(name, pd.Series(None, index=frame.index, dtype=object))
        if name in layer.columns:
            values = typed(values.to_frame(name), layer.columns[name], layer)
        is_text = isinstance(value, str)
        if is_text and pd.api.types.is_numeric_dtype(values) and name not in layer.columns:
            raise InputError(f"set: {name} holds numbers, but '{value}' is text. Give a number.")
        if not is_text and values.map(lambda own: isinstance(own, str)).any():
            value = str(value)  # as in a column read from CSV
        frame = frame.assign(**{name: values.astype(object).mask(rows, value).infer_objects()})
        if (basis := BASIS.get(name, "")) in layer.columns:
            frame[basis] = frame[basis].mask(rows, "set")
    return frame


def noted(frame: pd.DataFrame, layer: Layer, word: str) -> pd.DataFrame:
    """Give ``word`` as the basis of the volumes and speeds that have come since the last call."""
    for name, basis in BASIS.items():
        if basis in layer.columns:
            parts = layer.columns[name].product_of
            known = _known(frame, [name]) | _known(frame, parts or [name])
            words = np.array(frame[basis] if basis in frame else [None] * len(frame), object)
            words[pd.isna(words)] = word
            words[~known] = None
            frame = frame.assign(**{basis: pd.Series(words, frame.index, object)})
    return frame


def _known(frame: pd.DataFrame, names: Sequence[str]) -> np.ndarray:
    if not set(names) <= set(frame.columns):
        return np.zeros(len(frame), bool)
    return np.all([~np.isnan(as_numbers(frame[name])[0].to_numpy()) for name in names], axis=0)


def without_plain_basis(frame: pd.DataFrame, layer: Layer) -> pd.DataFrame:
    """A layer whose values are all data need not say so."""
    names = [name for name in BASIS.values() if name in layer.columns]
    plain = all((frame[name].dropna() == "data").all() for name in names)
    return frame.drop(columns=names) if plain else frame
