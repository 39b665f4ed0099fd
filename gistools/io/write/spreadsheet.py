"""Writes tables that open correctly in Excel, where users' text must never run as a formula."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from gistools.io.write.xlsx import write_sheets

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r]")
_NUMBER = re.compile(r"\s*[-+]?[\d.,]*(e[-+]?\d+)?\s*", re.IGNORECASE)


def write_csv(table: pd.DataFrame, path: Path, *, marked: bool = False) -> None:
    """Without the index. A byte-order mark tells Japanese Excel that the text is UTF-8;
    a table of plain ASCII gets one only if ``marked``.

    Text that Excel would take for a formula gets a leading apostrophe.
    """

    def inert(value: object) -> object:
        runs = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
        return f"'{value}" if runs else value

    table = pd.DataFrame(table).rename(columns=inert)
    for name in table.select_dtypes(exclude=["number", "bool", "datetime"]):
        texts = (value for value in table[name].tolist() if isinstance(value, str))
        if any(map(_FORMULA.match, set(texts))):
            table[name] = table[name].map(inert)
    text = table.to_csv(index=False, lineterminator="\r\n")
    path.write_bytes(text.encode("utf-8" if text.isascii() and not marked else "utf-8-sig"))


def sheet_names(titles: Iterable[str]) -> list[str]:
    """Names that Excel accepts, and that differ."""
    names: list[str] = []
    for title in titles:
        stem = " ".join(re.sub(r"[\[\]:*?\\'\x00-\x1f]", " ", title).replace("/", "／").split())
        name = stem = stem if len(stem) <= 31 else f"{stem[:30].rstrip()}…"
        number = 1
        while not name or name.casefold() in map(str.casefold, names):
            number += 1
            name = f"{stem[:26]} ({number})"
        names.append(name)
    return names


def write_xlsx(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    """One sheet for each table, without its index. Text cells are typed as text."""
    write_sheets(dict(zip(sheet_names(sheets), sheets.values(), strict=True)), path)
