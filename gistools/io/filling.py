"""Fills a layer's blanks by look-ups and defaults, and multiplies its values."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any, NamedTuple

import pandas as pd

from gistools._core.catalogue import Layer, Variable
from gistools._core.messages import DECISIVE, Column, joined, message
from gistools._core.problems import InputError, Problems, assume, counted, listing, warn
from gistools._core.validate import complete, require_column, source_of, typed
from gistools._core.values import as_keys

Lookup = Mapping[str, Mapping[str, Mapping[str, Any]]]


class Values(NamedTuple):
    """The settings that change a layer's values. They are parameters of ``read_layer``."""

    scale: Mapping[str, float]
    lookup: Lookup
    defaults: Mapping[str, Any]
    multiply: Mapping[str, float]
    set: Sequence[Mapping[str, Any]]

    def names(self) -> dict[str, Collection[str]]:
        """The columns that each setting writes, where those must be the catalogue's."""
        rows = (row for classes in self.lookup.values() for row in classes.values())
        return self._asdict() | {"lookup": {name for row in rows for name in row}, "set": ()}


def fill_columns(
    frame: pd.DataFrame,
    layer: Layer,
    settings: Values,
    problems: Problems,
    supplied: Collection[str] = (),
    need: Collection[str] = (),
) -> pd.DataFrame:
    """Fill blanks by class and by default.

    The ``supplied`` columns may stay blank, since the source has values of its own for them. So
    may those that have a default in the catalogue, and those outside ``need``, if that is given.
    """
    source, lookup, defaults = source_of(frame, layer.name), settings.lookup, settings.defaults
    optional = [
        name
        for name, column in layer.columns.items()
        if column.default is not None or (need and name not in (*need, *layer.any_of))
    ]
    filling: list[tuple[str, pd.Series, str]] = []
    for by, classes in lookup.items():
        with problems.collect():
            covered = [*defaults, *supplied, *optional]
            filling += _looked_up(frame, layer, by, classes, covered, lookup)
    for name, value in defaults.items():
        constant = pd.Series(value, index=frame.index, dtype=object)
        filling.append((name, constant, message("layer.the_default", value=value)))
    filled: dict[tuple[str, str], list[str]] = {}
    scaling = set()  # the origins of amounts, to which the results are proportional
    declared = (name for name in supplied if name in layer.columns)
    for name in dict.fromkeys([*(name for name, _, _ in filling), *declared]):
        with problems.collect():
            column = layer.columns[name]
            blank = pd.Series(None, index=frame.index, dtype=object)
            values = typed(frame if name in frame else blank.to_frame(name), column, layer)
            if column.product_of and all(part in frame for part in column.product_of):
                parts = [typed(frame, layer.columns[part], layer) for part in column.product_of]
                derived = pd.concat(parts, axis=1).notna().all(axis=1)
            else:
                derived = blank.notna()
            for _, given, origin in (fill for fill in filling if fill[0] == name):
                given = typed(given.to_frame(name), column, layer)
                if (used := values.isna() & given.notna() & ~derived).any():
                    values = values.mask(used, given)
                    rows = counted(int(used.sum()), layer.row)
                    filled.setdefault((origin, rows), []).append(Column(name))
                    if _is_amount(column) and (used & (given != 0)).mean() > 0.5:
                        scaling.add((origin, rows))
                elif name not in defaults and (unused := given.notna() & (given != values)).any():
                    rows = counted(int(unused.sum()), layer.row)
                    warn("layer.lookup_unused", source=source, column=Column(name), rows=rows)
            frame = frame.assign(**{name: values})
    for (origin, rows), names in filled.items():
        key = "layer.several_filled" if names[1:] else "layer.filled"
        weight = DECISIVE if (origin, rows) in scaling else None
        assume(key, source=source, columns=joined(names), origin=origin, rows=rows, weight=weight)
    return frame


def _is_amount(column: Variable) -> bool:
    return column.kind == "extensive" or column.unit.startswith("vehicles/")


def multiplied(
    frame: pd.DataFrame, layer: Layer, factors: Mapping[str, float], problems: Problems
) -> pd.DataFrame:
    """Multiply finished values, whether a file, a look-up or a default gave them."""
    frame = frame.copy() if factors else frame
    # Parts come before their product, which is made from them.
    for name in sorted(factors, key=lambda name: bool(layer.columns[name].product_of)):
        with problems.collect():
            column = layer.columns[name]
            if column.type != "number":
                raise InputError(f"multiply names {name}, which is not a number. Remove it.")
            for part in (part for part in (name, *column.product_of) if part in frame):
                frame[part] = typed(frame, layer.columns[part], layer)
            complete(frame, column, layer, source_of(frame, layer.name))
            frame[name] *= factors[name]
    return frame


def _looked_up(
    frame: pd.DataFrame,
    layer: Layer,
    by: str,
    classes: Mapping[str, Mapping[str, Any]],
    defaults: Collection[str],
    lookup: Lookup,
) -> list[tuple[str, pd.Series, str]]:
    labels = frame[require_column(frame, by, "to look up")]
    keys = as_keys(labels)
    table = pd.DataFrame(list(classes.values()), dtype=object)
    table.index = pd.Index(as_keys(pd.Series(list(classes), dtype=object)))
    if table.index.has_duplicates:
        raise InputError(f"lookup.{by} names one class twice. Keep one entry for each.")
    filling: list[tuple[str, pd.Series, str]] = []
    unlisted = ~keys.isin(table.index)
    for name in table:
        values = keys.map(table[name])
        covered = name in defaults or name in frame or len(lookup) > 1
        if unlisted.any() and not covered:
            raise InputError(
                f"lookup.{by} has no entry for {listing(labels[unlisted].unique(), 12)}, the {by} "
                f"of {counted(int(unlisted.sum()), layer.row)}. Add each class, give defaults, or "
                "leave them out with where."
            )
        filling.append((name, values, message("layer.looked_up", by=by)))
    if unlisted.any():
        source, which = source_of(frame, layer.name), listing(labels[unlisted].unique(), 12)
        warn("layer.unlisted", source=source, by=by, which=which)
    return filling
