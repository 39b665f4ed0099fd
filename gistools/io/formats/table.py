"""Reads CSV and sheets as people save them. Every cell stays text, so codes keep their zeros."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd

from gistools._core import units
from gistools._core.problems import InputError, listing, warn
from gistools._core.values import BLANKS, THOUSANDS, fold, plain, plain_each
from gistools.io.formats.archive import SHEETS, TooLarge, within_memory
from gistools.io.formats.ods import ods_rows
from gistools.io.formats.sheet import sheet_rows
from gistools.io.formats.text import decode

Rows = list[tuple[int, list[str]]]  # line number and cells

MAX_CELLS = 500_000_000
_HEAD = 60
_UNIT_NOTE = re.compile(r"(?:単位|\bunits?) ?[:=] ?([^()\[\]]+)", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,' ]*\d\.?(e[-+]?\d+)? ?%?", re.IGNORECASE)
_COMMA_NUMBER = re.compile(r"[-+]?(\d*|[1-9]\d{0,2}([. ']\d{3})+)(,\d+)?(e[-+]?\d+)? ?%?", re.I)
_POINT_NUMBER = re.compile(rf"({THOUSANDS}|[-+]?\d*\.?\d+)(e[-+]?\d+)? ?%?", re.IGNORECASE)


def read_table(
    path: Path,
    source: str,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    expected: Collection[str] = (),
) -> pd.DataFrame:
    """The table under its header, indexed by line, with decimal commas turned into points.

    ``expected`` holds likely column names, which help to tell the header from titles.
    ``attrs["units"]`` holds any that a row of units or the cells' formats give each column, and
    under "" those of a note above the table.
    """
    rows, delimiter = read_rows(path, source, sheet=sheet, encoding=encoding)
    start = _header_position(rows, {fold(name) for name in expected})
    header, body = rows[start][1], rows[start + 1 :]
    # A last column may have values and no name. A few stray values there are an error, below.
    while header and not header[-1] and not _is_column(body, len(header) - 1):
        header = header[:-1]
    headings: list[list[str]] = []
    official = any(re.fullmatch(r"[A-Z]\d{4,}", name) for name in header)  # as e-Stat's are
    while body and _is_second_header(body, official):
        if not official:
            warn("io.second_header", source=source, line=body[0][0])
        headings, body = [*headings, body[0][1]], body[1:]
    body = _without_footnotes(body, len(header), source)
    width = len(header)
    if width * len(body) > MAX_CELLS:
        raise TooLarge(
            f"has {len(body):,} rows of {width:,} columns; the limit is {MAX_CELLS:,} cells. "
            "Remove what is not needed, or save it as a GeoPackage or as Parquet."
        )
    for line, cells in body:
        if any(cells[width:]):
            raise InputError(
                f"line {line} has more values than the header in line {rows[start][0]} has names. "
                f"Name every column, and put quotes around values that hold '{delimiter or ','}'."
            )
    table = pd.DataFrame(
        [cells[:width] + [""] * (width - len(cells)) for _, cells in body],
        columns=_column_names(header, expected, source),
        index=pd.Index([line for line, _ in body], name="line", dtype=int),
        dtype=object,
    )
    shown = _format_units(table, [cells for _, cells in body]) if not delimiter else {}
    if (decimal or _decimal_mark(table, delimiter)) == ",":
        table = table.apply(_with_decimal_points)
    if (blank := table.to_numpy() == "").any():
        table = table.mask(blank, None)
    labelled = [{n: text for n, text in zip(table, row, strict=False) if text} for row in headings]
    if labelled:
        table.attrs["labels"] = labelled[0]
    stated = {
        name: _unit_in(text) for row in labelled for name, text in row.items() if _unit_in(text)
    }
    notes = (_UNIT_NOTE.search(plain(cell)) for _, cells in rows[:start] for cell in cells)
    if note := next(filter(None, notes), None):
        stated[""] = note[1]
    if stated or shown:
        table.attrs["units"] = stated | shown
    return table


def _is_column(body: Rows, place: int) -> bool:
    filled = [bool(cells[place]) for _, cells in body if len(cells) > place]
    return any(filled) and (len(filled) == len(body) or sum(filled) > len(body) / 2)


def _unit_in(label: str) -> str:
    return plain(label) if units.parse(label) else units.split_header(label)[1]


def _format_units(table: pd.DataFrame, rows: list[list[str]]) -> dict[str, str]:
    """The unit that a column's formats show. Where they differ, each cell is given its own."""
    found = {}
    for place, name in enumerate(table.columns):
        cells = [row[place] if place < len(row) else "" for row in rows]
        shown = [getattr(cell, "unit", "") for cell in cells]
        if any(shown):
            kinds = {u for cell, u in zip(cells, shown, strict=True) if u or is_number(cell)}
            if len(kinds) == 1:
                found[name] = kinds.pop()
            table[name] = [
                str(cell) if name in found else f"{cell} {unit}".strip()
                for cell, unit in zip(cells, shown, strict=True)
            ]
    return found


def read_rows(
    path: Path, source: str, *, sheet: str | None = None, encoding: str | None = None
) -> tuple[Rows, str]:
    """The rows that are not blank, with stripped cells; and the delimiter, or "" for a sheet."""
    if path.suffix.lower() in SHEETS:
        read = ods_rows if path.suffix.lower() == ".ods" else sheet_rows
        rows, delimiter = read(path, sheet), ""
    else:
        rows, delimiter = _text_rows(decode(within_memory(path).read_bytes(), encoding, source))
    rows = [(line, cells) for line, cells in rows if any(cells)]
    if not rows:
        raise InputError("holds no table. Save it again with a header and its rows.")
    return rows, delimiter


def cells_of(rows: Rows) -> pd.DataFrame:
    """Rows as a frame, indexed by line, whose columns are positions."""
    index = pd.Index([line for line, _ in rows], name="line")
    return pd.DataFrame([cells for _, cells in rows], index=index, dtype=object)


def _text_rows(text: str) -> tuple[Rows, str]:
    if "\0" in text:
        raise InputError("is not a text table. Save it as CSV or xlsx.")
    csv.field_size_limit(2**31 - 1)  # a WKT polygon is one field

    def split(delimiter: str, most: int | None) -> Rows:
        lines = io.StringIO(text if most is None else text[:2_000_000], newline="")
        reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
        return [(reader.line_num, list(map(str.strip, row))) for row in islice(reader, most)]

    def regularity(delimiter: str) -> tuple[int, bool, int]:
        widths = Counter(len(cells) for _, cells in split(delimiter, _HEAD) if cells[1:])
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        return count, delimiter != ",", width

    delimiter = max(",;\t|", key=regularity)
    if not regularity(delimiter)[0]:
        delimiter = ","
    rows = split(delimiter, None)
    if rows and text.count('"') % 2 and any("\n" in cell or "\r" in cell for cell in rows[-1][1]):
        opened = rows[-2][0] + 1 if len(rows) > 1 else 1
        raise InputError(f"a quote in line {opened} is never closed. Close or remove it.")
    return rows, delimiter


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(plain(cell)))


def _header_position(rows: Rows, expected: set[str]) -> int:
    head = [[] if cells[0].startswith("# ") else cells for _, cells in rows[:_HEAD]]
    known = [sum(fold(cell) in expected for cell in cells) for cells in head]
    filled = [sum(map(bool, cells)) for cells in head]
    if max(known) >= 2:
        return known.index(max(known))
    row = next(
        at for at, count in enumerate(filled) if count > 0.6 * max(filled) or not max(filled)
    )
    return row - 1 if row and _heads_numbers(head[row - 1], head[row]) else row


def _heads_numbers(above: list[str], row: list[str]) -> bool:
    """Whether a row names every number below it, as ",,people" does. A note has brackets."""
    names = [name for name, cell in zip(above, row, strict=False) if is_number(cell)]
    words = [name for name in names if name and not re.search(r"[(:\[]|^\d", plain(name))]
    first = next((at for at, name in enumerate(above) if name), 0)
    numbers = sum(map(is_number, row[first:]))
    return len(above) == len(row) and first > 1 and 0 < len(words) == numbers == len(row) - first


def _is_second_header(body: Rows, official: bool) -> bool:
    """Whether the first row is labels or units: words over columns that hold numbers."""
    first, rest = body[0][1], [cells for _, cells in body[1:_HEAD]]
    if not rest or any(map(is_number, first)):
        return False
    marks = [plain(cell).strip("()[]") for cell in first]
    if "-" in marks and all(mark in ("", "-") for mark in marks):  # the unit of what has none
        return True
    over_numbers = [
        cell
        for column, cell in enumerate(first)
        if fold(cell) not in BLANKS | {"x"}
        and sum(is_number(cells[column]) for cells in rest if column < len(cells)) > len(rest) / 2
    ]
    if over_numbers and not official and all(map(_is_reading, over_numbers)):
        return False
    is_units = any(units.parse(cell.strip("()[]（）［］")) for cell in over_numbers)
    return len(over_numbers) >= 2 or is_units or (official and not first[0])


def _is_reading(cell: str) -> bool:
    """A mark for no data, or a number with a mark or a unit."""
    return bool(re.match(r"[×#/]+$|--$|[-+]?\d", plain(cell))) and not units.parse(cell)


def _without_footnotes(body: Rows, width: int, source: str) -> Rows:
    """Leave out the lines of prose that stand after a blank line at the end."""
    end = len(body)
    while (
        width > 1 and end and not any(body[end - 1][1][1:]) and not is_number(body[end - 1][1][0])
    ):
        end -= 1
    if not 0 < end < len(body) or body[end][0] == body[end - 1][0] + 1:
        return body
    warn("io.footnotes", source=source, lines=listing(line for line, _ in body[end:]))
    return body[:end]


def _column_names(header: list[str], expected: Collection[str], source: str) -> list[str]:
    """Official tables repeat names. That is an error only if it leaves us a choice."""
    names = [name or f"column_{number}" for number, name in enumerate(header, 1)]
    wanted = set(map(fold, expected))
    alike = Counter(fold(name) if fold(name) in wanted else name for name in names)
    repeated = [name for name, count in alike.items() if count > 1]
    if needed := [name for name in repeated if name in wanted]:
        raise InputError(f"has several columns named {listing(needed)}. Rename all but one.")
    if repeated:
        warn("io.repeated_columns", source=source, names=listing(repeated))
    for place, name in enumerate(names):
        number = 1
        while names[place] in names[:place] or (number > 1 and names[place] in header):
            number += 1
            names[place] = f"{name}_{number}"
    return names


def _decimal_mark(table: pd.DataFrame, delimiter: str) -> str:
    """Tell 1,5 from 1,500 by the table's other numbers."""
    only: dict[str, str] = {}
    either = ""
    columns = {n: plain_each(np.asarray(own.iloc[:5000].unique())) for n, own in table.items()}
    if delimiter != ";" and not any("," in "".join(cells) for cells in columns.values()):
        return "."
    for name, cells in columns.items():
        if sum(map(is_number, cells)) <= sum(fold(cell) not in BLANKS for cell in cells) / 2:
            continue
        for cell in (cell for cell in cells if "," in cell or "." in cell):
            by_comma, by_point = _COMMA_NUMBER.fullmatch(cell), _POINT_NUMBER.fullmatch(cell)
            if by_comma and by_point:
                either = either or f"'{cell}' in {name}"
            elif by_comma or by_point:
                only.setdefault("," if by_comma else ".", f"'{cell}' in {name}")
    if delimiter and len(only) == 2 and either:
        raise InputError(
            f"mixes decimal commas ({only[',']}) and points ({only['.']}). Use one of them."
        )
    if delimiter == ";" and either and not only:
        raise InputError(
            f'{either} may hold a decimal mark or a thousands separator. Set decimal = "," or ".".'
        )
    return "," if delimiter and "," in only else "."


def _with_decimal_points(column: pd.Series) -> pd.Series:
    def convert(cell: str) -> str:
        text = plain(cell)
        return (
            re.sub(r"[. ']", "", text).replace(",", ".") if _COMMA_NUMBER.fullmatch(text) else cell
        )

    return column.map({cell: convert(cell) for cell in column.unique()}).astype(object)
