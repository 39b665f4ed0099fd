"""From the user's columns to ours: filters, joins, names, scales, look-ups and defaults."""

import difflib
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from gistools._catalogue import Layer
from gistools._problems import InputError, Problems, assume, counted, listing, suggest, warn
from gistools._validate import require_column, source_of, typed
from gistools._values import as_keys, find_column, fold, free_name

Lookup = Mapping[str, Mapping[str, Mapping[str, Any]]]

_SHAPEFILE_NAME_LENGTH = 10


def select(frame: pd.DataFrame, where: Mapping[str, Any]) -> pd.DataFrame:
    """The rows that match in every column. A text that ends in * matches any ending."""
    for name, wanted in where.items():
        values = frame[require_column(frame, name, "to filter by")]
        wanted = pd.Series(wanted if isinstance(wanted, list | tuple) else [wanted], dtype=object)
        starts = tuple(fold(w)[:-1] for w in wanted if isinstance(w, str) and w.endswith("*"))
        keep = as_keys(values).isin(as_keys(wanted))
        if starts:
            keep |= values.notna() & values.map(lambda value, s=starts: fold(value).startswith(s))
        if not keep.any():
            raise InputError(
                f"no row has {name} = {listing(wanted)}. Its values are "
                f"{listing(values.dropna().unique(), 8)}; correct where."
            )
        frame = frame[keep]
    return frame


def join_table(frame: pd.DataFrame, table: pd.DataFrame, key: str, table_key: str) -> pd.DataFrame:
    """Add a table's columns by key. Keys that find no partner are reported."""
    ours, theirs = source_of(frame, "layer"), source_of(table, "table")
    left = frame[require_column(frame, key, "to join by")]
    try:
        table_key = require_column(table, table_key, "to join by; name it as table_key")
    except InputError as error:
        raise InputError(f"the joined {theirs} {error}") from None
    left_keys, right_keys = as_keys(left), as_keys(table[table_key])
    if (repeated := right_keys.duplicated() & right_keys.notna()).any():
        raise InputError(
            f"the joined {theirs} repeats the {table_key} {listing(table[table_key][repeated], 3)} "
            f"({table.index.name} {listing(table.index[repeated], 3)}). Keep one row for each key."
        )
    matched = left_keys.notna() & left_keys.isin(right_keys)
    if not matched.any():
        raise InputError(
            f"no {key} ({listing(left.dropna(), 3)}) matches a {table_key} of {theirs} "
            f"({listing(table[table_key].dropna(), 3)}). Join by columns that hold the same codes."
        )
    if not matched.all():
        warn(
            f"{ours}: {counted(int((~matched).sum()), 'feature')} have no row in {theirs} "
            f"({key} {listing(left[~matched])})."
        )
    if (unused := right_keys.isna() | ~right_keys.isin(left_keys)).any():
        warn(
            f"{theirs}: {counted(int(unused.sum()), 'row')} match no feature of {ours}, and are "
            f"not used ({table_key} {listing(table[table_key][unused])})."
        )
    added = pd.DataFrame(table).drop(columns=[table_key, "geometry"], errors="ignore")
    added = added.set_axis(right_keys)[right_keys.notna().to_numpy()].reindex(left_keys)
    frame = frame.copy()
    for name in added:
        frame = _make_room(frame, name, f"the column of {theirs}")
    joined = pd.concat([frame, added.set_axis(frame.index)], axis=1)
    joined.attrs = frame.attrs
    return joined


def _make_room(frame: pd.DataFrame, name: str, newcomer: str) -> pd.DataFrame:
    if (own := find_column(frame, name)) is None:
        return frame
    kept = free_name(own, frame.columns)
    warn(f"{source_of(frame, 'layer')}: {newcomer} is used for {name}; its own is kept as {kept}.")
    return frame.rename(columns={own: kept})


def check_names(layer: Layer, setting: str, names: Iterable[str], problems: Problems) -> None:
    for name in names:
        if name not in layer.columns:
            hint = " Write it as our name = your name." if setting == "columns" else ""
            problems.add(
                f"{setting} names '{name}', which is not a column of {layer.name}. "
                f"{suggest(name, layer.columns)}{hint}"
            )


def name_columns(
    frame: pd.DataFrame, layer: Layer, columns: Mapping[str, str], problems: Problems
) -> pd.DataFrame:
    """Give the frame our names. A column that the user maps is copied, and so kept as it was."""
    mapped = {}
    for ours, theirs in columns.items():
        with problems.collect():
            mapped[ours] = require_column(frame, theirs, f"for {ours}")
    copies = {ours: frame[theirs] for ours, theirs in mapped.items() if fold(ours) != fold(theirs)}
    for ours in copies:
        frame = _make_room(frame, ours, mapped[ours])
    spare = [name for name in frame.columns if name not in mapped.values() and name != "geometry"]
    frame = frame.assign(**copies)
    for ours, column in layer.columns.items():
        cut = ours[:_SHAPEFILE_NAME_LENGTH]
        unique_cut = sum(other.startswith(cut) for other in layer.columns) == 1
        spellings = [ours, *([cut] if unique_cut else []), column.title_ja]
        own = next(filter(None, (find_column(frame, name) for name in spellings)), ours)
        if own != ours and (own in spare or fold(own) == ours):
            frame = frame.rename(columns={own: ours})
    absent = [name for name in layer.columns if name not in frame]
    for own in (name for name in spare if name in frame and name not in layer.columns):
        near = [name for name in absent if len(own) == 10 and name.startswith(fold(own))]
        if near := near or difflib.get_close_matches(fold(own), absent, n=1, cutoff=0.87):
            warn(
                f"{source_of(frame, layer.name)}: the column '{own}' is not used. If it is "
                f'{" or ".join(near)}, set columns = {{ {near[0]} = "{own}" }}.'
            )
    return frame


def fill_columns(
    frame: pd.DataFrame,
    layer: Layer,
    scale: Mapping[str, float],
    lookup: Lookup,
    defaults: Mapping[str, Any],
    problems: Problems,
) -> pd.DataFrame:
    """Scale what the files hold, and then fill blanks by class and by default, in our units."""
    source = source_of(frame, layer.name)
    filling: list[tuple[str, pd.Series, str]] = []
    for by, classes in lookup.items():
        with problems.collect():
            filling += _looked_up(frame, layer, by, classes, defaults, lookup)
    for name, value in defaults.items():
        constant = pd.Series(value, index=frame.index, dtype=object)
        filling.append((name, constant, f"the default {value}"))
    filled: dict[str, list[str]] = {}
    for name in dict.fromkeys([*scale, *(name for name, _, _ in filling)]):
        with problems.collect():
            column = layer.columns[name]
            blank = pd.Series(None, index=frame.index, dtype=object)
            values = typed(frame if name in frame else blank.to_frame(name), column, layer)
            if name in scale:
                if column.type != "number":
                    raise InputError(f"scale names {name}, which is not a number. Remove it.")
                if name not in frame:
                    raise InputError(
                        f"scale names {name}, but no file holds it. Scale converts a file's own "
                        "values; write defaults and look-ups in our units."
                    )
                values = values * scale[name]
            if column.product_of and all(part in frame for part in column.product_of):
                parts = [typed(frame, layer.columns[part], layer) for part in column.product_of]
                derived = pd.concat(parts, axis=1).notna().all(axis=1)
            else:
                derived = blank.notna()
            for _, given, origin in (fill for fill in filling if fill[0] == name):
                given = typed(given.to_frame(name), column, layer)
                if (used := values.isna() & given.notna() & ~derived).any():
                    values = values.mask(used, given)
                    what = f"{origin} in {counted(int(used.sum()), layer.row)}"
                    filled.setdefault(what, []).append(name)
            frame = frame.assign(**{name: values})
    for what, names in filled.items():
        assume(f"{source}: {', '.join(names)} {'are' if names[1:] else 'is'} {what}.")
    return frame


def _looked_up(
    frame: pd.DataFrame,
    layer: Layer,
    by: str,
    classes: Mapping[str, Mapping[str, Any]],
    defaults: Mapping[str, Any],
    lookup: Lookup,
) -> list[tuple[str, pd.Series, str]]:
    labels = frame[require_column(frame, by, "to look up")]
    keys = as_keys(labels)
    table = pd.DataFrame(list(classes.values()), dtype=object)
    table.index = pd.Index(as_keys(pd.Series(list(classes), dtype=object)))
    if table.index.has_duplicates:
        raise InputError(f"lookup.{by} names one class twice. Keep one entry for each.")
    filling = []
    for name in table:
        values = keys.map(table[name])
        covered = name in defaults or name in frame or len(lookup) > 1
        unlisted = ~keys.isin(table.index)
        if unlisted.any() and not covered:
            raise InputError(
                f"lookup.{by} has no entry for {listing(labels[unlisted].unique(), 12)}, the {by} "
                f"of {counted(int(unlisted.sum()), layer.row)}. Add each class, give defaults, or "
                "leave them out with where."
            )
        filling.append((name, values, f"taken from the look-up by {by}"))
    if (unlisted := ~keys.isin(table.index)).any():
        warn(
            f"{source_of(frame, layer.name)}: lookup.{by} has no entry for "
            f"{listing(labels[unlisted].unique(), 12)}."
        )
    return filling
