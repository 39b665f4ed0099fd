"""Checks a frame against its entry in the catalogue."""

import re
from collections.abc import Container, Iterable
from typing import TypeVar

import numpy as np
import pandas as pd

from gistools._core import catalogue
from gistools._core.catalogue import Layer, Variable
from gistools._core.clocks import set_clock
from gistools._core.geometry import checked_geometry
from gistools._core.messages import Column, Term, message
from gistools._core.problems import (
    InputError,
    Problems,
    assume,
    counted,
    counted_rows,
    listing,
    suggest,
)
from gistools._core.readings import codes_for_no_data, measured
from gistools._core.times import as_times, offsets_of
from gistools._core.values import TOTALS, as_numbers, as_text, find_column, fold

Frame = TypeVar("Frame", bound=pd.DataFrame)

_FLAGS = dict.fromkeys(["true", "yes", "y", "t", "はい", "有", "あり", "○"], 1) | dict.fromkeys(
    ["false", "no", "n", "f", "いいえ", "無", "なし", "×"], 0
)


def conform(frame: Frame, name: str, need: Iterable[str] = ()) -> Frame:
    """A copy of ``frame`` in which the columns of the layer ``name`` are typed and in range.

    The columns in ``need`` exist and have no blanks, if need be by the catalogue's defaults.
    Raises one InputError with every problem. Messages name the file in ``attrs["source"]``.
    """
    layer = catalogue.inputs()[name]
    source = source_of(frame, name)
    if frame.empty and not len(frame):
        raise InputError(f"{source}: holds no {layer.row}s. Check the file and any filter on it.")
    frame = frame.copy()
    problems = Problems()
    if layer.geometry != "table":
        with problems.collect(f"{source}: "):
            frame = checked_geometry(frame, layer.geometry, source)
    unreadable, given, names = set(), pd.DataFrame(frame), set(frame.columns.tolist())
    whole = set()  # which `complete` would leave as they are
    for column in layer.columns.values():
        if column.name in names:
            before = len(problems.found)
            with problems.collect(f"{source}: "):
                values = written = given[column.name]
                if not _is_typed(written, column, layer):
                    is_flag = column.type == "flag" and written.dtype == bool
                    values = written.astype(float) if is_flag else typed(frame, column, layer)
                    if not (written.dtype == float and values.equals(written)):
                        frame[column.name] = values
                if column.type == "time" and column.name == "time":
                    set_clock(frame, offsets_of(written))
            if len(problems.found) > before:
                unreadable.add(column.name)
            else:
                with problems.collect(f"{source}: "):
                    _check_range(frame, values, column, layer)
                if not (column.type == "flag" or column.product_of or values.hasnans):
                    whole.add(column.name)
    present = [column for column in layer.any_of if column in frame]
    if layer.any_of and not present:
        problems.add(
            f"{source}: has none of the columns {listing(layer.any_of, 20)}. "
            + _mapping_cure(frame, layer.any_of[0], layer)
        )
    for needed in (name for name in dict.fromkeys([*need, *present]) if name not in whole):
        column = layer.columns[needed]
        if unreadable.isdisjoint([needed, *column.product_of]):
            with problems.collect(f"{source}: "):
                complete(frame, column, layer, source)
    if problems.found:  # a row of totals is out of range, and "correct those values" no cure
        with problems.collect(f"{source}: "):
            refuse_totals(given, layer)
    problems.raise_any()
    return frame


def refuse_totals(frame: pd.DataFrame, layer: Layer, words: Container[str] = TOTALS) -> None:
    """Raise where a row's time, id or first cell says that it sums other rows."""
    names = [name for name in ("time", layer.id) if name in frame]
    for _, labels in [*frame[names].items(), *frame.iloc[:, :1].items()]:
        totals = np.array([isinstance(label, str) and fold(label) in words for label in labels])
        if totals.any():
            raise InputError(
                f"'{labels[totals].iloc[0]}' would count as {rows_named(frame, totals, layer)}. "
                "Remove rows of totals and means."
            )


def _is_typed(values: pd.Series, column: Variable, layer: Layer) -> bool:
    """Whether `typed` is sure to change nothing. Only hours may hold codes for no data."""
    plain = column.type == "number" and layer.row != "hour" and values.dtype == float
    return plain and not np.isinf(values.to_numpy()).any()


def source_of(frame: pd.DataFrame, otherwise: str) -> str:
    source = frame.attrs.get("source", otherwise)
    return source if isinstance(source, str) else str(source)  # a message stays one


def rows_named(frame: pd.DataFrame, mask: "pd.Series | np.ndarray", layer: Layer | str) -> str:
    """Say how many rows are meant and which, as in "212 links (L12, L13, L20, …)"."""
    if isinstance(layer, str):
        layer = catalogue.inputs()[layer]
    mask = np.asarray(mask)
    if layer.id and layer.id in frame and frame[layer.id][mask].notna().all():
        rows, which = counted(int(mask.sum()), layer.row), listing(frame[layer.id][mask], 3)
        return message("core.rows_named", rows=rows, which=which)
    return counted_rows(frame.index, mask, layer.row)


def require_column(frame: pd.DataFrame, name: str, purpose: str) -> str:
    """The frame's own spelling of a column that a setting names."""
    found = find_column(frame, name)
    if found is None:
        raise InputError(f"has no column '{name}' {purpose}. {suggest(name, _columns(frame))}")
    return found


def typed(
    frame: pd.DataFrame,
    column: Variable,
    layer: Layer,
    stated: str | None = None,
    scale: float | None = None,
) -> pd.Series:
    """A column as floats or as text, with blanks kept. Flags are 0 and 1 until they are whole.

    ``stated`` and ``scale`` are those of `measured`.
    """
    values = frame[column.name]
    if column.type == "text":
        text = as_text(values)
        known = {fold(word): word for word in column.allowed}
        known |= {fold(word): meaning for word, meaning in column.words.items()}
        if not known:
            return text
        return text.map({v: known.get(fold(v), v) for v in text.dropna().unique()}).astype(object)
    if column.type == "time":
        times, unreadable = as_times(values)
        if unreadable.any():
            raise InputError(
                f"{column.name} is not a date and hour in {rows_named(frame, unreadable, layer)}: "
                f"'{values[unreadable].iloc[0]}'. Write it as in 2020-01-31 13:00."
            )
        return times
    if column.type == "flag":
        numbers, unreadable = as_numbers(values, _FLAGS | column.words)
    else:
        source = source_of(frame, layer.name)
        numbers, unreadable = measured(values, column, layer, source, stated, scale)
    if unreadable.any():
        expected = "true or false" if column.type == "flag" else "a number"
        if column.words and column.type != "flag":
            expected += f" or a word such as {listing(column.words, 4)}"
        words = [repr(str(value)) for value in values[unreadable].unique()]
        raise InputError(
            f"{column.name} is not {expected} in {rows_named(frame, unreadable, layer)}: "
            f"{listing(words, 3)}. Correct those values."
            + (_cure_for(words, layer) if column.type == "number" else "")
        )
    return numbers


def _check_range(frame: pd.DataFrame, values: pd.Series, column: Variable, layer: Layer) -> None:
    numbers = values.to_numpy()
    unit = f"It is in {column.unit}; correct" if column.unit else "Correct"
    cure = f"{unit} those values."
    tests = []
    allowed = [0, 1] if column.type == "flag" else column.allowed
    if allowed:
        wrong = pd.notna(numbers) & ~values.isin(allowed).to_numpy()
        if wrong.any():
            first = values[wrong].iloc[0]
            tests.append((wrong, f"unknown ('{first}')", suggest(first, allowed)))
    if column.min is not None:
        tests.append((numbers < column.min, f"below {column.min:g}", cure))
    if column.above is not None:
        tests.append((numbers <= column.above, f"not above {column.above:g}", cure))
    if column.max is not None:
        if column.unit == "fraction" and not layer.setting:
            cure = (
                "It is a fraction; if yours is in percent, set "
                f"scale = {{ {column.name} = 0.01 }} under [layers.{layer.name}]."
            )
        tests.append((numbers > column.max, f"above {column.max:g}", cure))
    found = [
        f"{column.name} is {what} in {rows_named(frame, wrong, layer)}. {advice}"
        + _missing_cure(
            [] if allowed else [f"{v:g}" for v in codes_for_no_data(values[wrong])], layer
        )
        for wrong, what, advice in tests
        if wrong.any()
    ]
    if found:
        raise InputError(*found)


def _cure_for(words: list[str], layer: Layer) -> str:
    if all(re.fullmatch(r"'-?\d+,\d+'", word) for word in words):
        return ' If the comma is a decimal mark, set decimal = ",".'
    return "" if re.search(r"\d", "".join(words)) else _missing_cure(words, layer)


def _missing_cure(codes: list[str], layer: Layer) -> str:
    if layer.setting or not 0 < len(codes) <= 3:
        return ""
    return f" If they mean no data, set missing = [{', '.join(codes)}] under [layers.{layer.name}]."


def complete(frame: pd.DataFrame, column: Variable, layer: Layer, source: str) -> None:
    """Fill a column's blanks in place, from its parts or the catalogue's default, or refuse."""
    name = column.name
    absent = name not in frame
    values = pd.Series(np.nan, index=frame.index) if absent else pd.DataFrame(frame)[name]
    if column.product_of and all(part in frame for part in column.product_of):
        values, absent = values.fillna(frame[column.product_of].prod(axis=1, skipna=False)), False
    blank = pd.isna(values.to_numpy())
    if column.default is None and blank.any():
        other = f" Or give {' and '.join(column.product_of)}." if column.product_of else ""
        if absent:
            raise InputError(f"has no column {name}. {_mapping_cure(frame, name, layer)}{other}")
        cure = "Fill them in"
        if not layer.setting:
            cure += f", or set defaults = {{ {name} = … }} under [layers.{layer.name}]"
        raise InputError(f"{name} is blank in {rows_named(frame, blank, layer)}. {cure}.{other}")
    if blank.any():
        if column.assumed:
            assume(
                "core.default",
                source=source,
                column=Column(name),
                value=column.default,
                unit=Term(column.unit),
                rows=counted(int(blank.sum()), layer.row),
            )
        if column.type == "text":
            values = values.astype(object).mask(blank, column.default)
        else:
            filled = np.where(blank, float(column.default), values.to_numpy(float))
            values = pd.Series(filled, values.index)
    if column.type == "flag":
        frame[name] = values.astype(bool)
    elif absent or column.product_of or blank.any():
        frame[name] = values


def _columns(frame: pd.DataFrame) -> list[str]:
    return [str(name) for name in frame.columns if name != "geometry"]


def _mapping_cure(frame: pd.DataFrame, name: str, layer: Layer) -> str:
    have = f"Its columns are: {listing(_columns(frame), 12) or 'none'}."
    if layer.setting:
        return f"{have} Add or rename one."
    return (
        f'{have} Under [layers.{layer.name}], name yours with columns = {{ {name} = "…" }}, '
        f"or set defaults = {{ {name} = … }}."
    )
