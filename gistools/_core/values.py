"""Names, codes and numbers as people type them."""

import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from functools import lru_cache, partial
from typing import Any

import numpy as np
import pandas as pd

BLANKS = frozenset(
    ["", "-", "*", "***", "…", "...", "na", "n/a", "#n/a", "nan", "null", "none", "欠測"]
)
TOTALS = ("total", "totals", "grand_total", "subtotal", "sum", "合計", "計", "総計", "小計")
THOUSANDS = r"[-+]?[1-9]\d{0,2}(?:[, '’]\d{3})+(?:\.\d*)?"
_GROUPED = re.compile(THOUSANDS)
_WHOLE_NUMBER = re.compile(r"(\d+|[1-9]\d{0,2}(,\d{3})+)(\.0+)?")
_SIMPLE = re.compile("[!-~]*")
_DASHES = str.maketrans(dict.fromkeys("−‐‑–—―", "-"))


def plain(value: object) -> str:
    """Text with full-width forms, odd dashes and stray spaces made plain. 3.0 reads "3"."""
    if isinstance(value, float | np.floating) and float(value).is_integer():
        value = int(value)
    if not (text := str(value)).isascii():
        text = unicodedata.normalize("NFKC", text).translate(_DASHES)
    return " ".join(text.split())


def fold(value: object) -> str:
    """The form in which names and classes are compared."""
    return _folded(value if type(value) is str else plain(value))


@lru_cache(2**12)
def _folded(text: str) -> str:
    return plain(text).casefold().replace(" ", "_")


def plain_each(values: np.ndarray) -> list[str]:
    """`plain` of many values, which as a rule need nothing."""
    listed = values.tolist()
    if values.dtype.kind == "i":
        return list(map(str, listed))
    with suppress(TypeError):
        if _SIMPLE.fullmatch("".join(listed)):
            return listed
    return list(map(plain, listed))


def _each_distinct(values: pd.Series, function: Any) -> pd.Series:
    whole = isinstance(values.dtype, np.dtype) and values.dtype.kind == "i"
    codes, distinct = pd.factorize(values.to_numpy(None if whole else object))
    mapped = np.array([*function(distinct), None], dtype=object)
    return pd.Series(mapped[codes], index=values.index, dtype=object)


def as_text(values: pd.Series) -> pd.Series:
    """Plain text, with None for blanks. Codes keep their leading zeros."""
    return _each_distinct(values, lambda distinct: [text or None for text in plain_each(distinct)])


def whole_number(text: str) -> str:
    """A code that was saved as a number, 13101.0 or 13,101, as its digits. Other text stays."""
    return re.sub(r"\..*|\D", "", text) if _WHOLE_NUMBER.fullmatch(text) else text


def as_keys(values: pd.Series) -> pd.Series:
    """Keys for matching. A spreadsheet drops leading zeros, so 1100 matches "01100"."""
    return _each_distinct(values, partial(map, as_key))


@lru_cache(2**14, typed=True)
def as_key(value: object) -> str | None:
    text = fold(whole_number(plain(value)))
    return (text.lstrip("0") or "0") if text.isdigit() else text or None


def as_numbers(
    values: pd.Series, words: Mapping[str, Any] | None = None, percent: float = 0.01
) -> tuple[pd.Series, pd.Series]:
    """Floats with NaN for blanks, and a mask of the values that are not numbers.

    ``words`` gives numbers for words. A value such as "15%" is multiplied by ``percent``; NaN
    refuses it.
    """
    if pd.api.types.is_numeric_dtype(values):
        numbers = values.to_numpy(float, na_value=np.nan)
        unreadable, codes = np.isinf(numbers), slice(None)
    else:
        codes, distinct = pd.factorize(values.to_numpy(object))
        numbers, unreadable = _read([*plain_each(distinct), ""], words or {}, percent)
    return (
        pd.Series(np.where(unreadable, np.nan, numbers)[codes], values.index, name=values.name),
        pd.Series(unreadable[codes], values.index, name=values.name),
    )


def _read(
    texts: list[str], words: Mapping[str, Any], percent: float
) -> tuple[np.ndarray, np.ndarray]:
    def parsed(texts: list[str]) -> np.ndarray:
        return pd.to_numeric(np.array(texts, dtype=object), errors="coerce").astype(float)

    texts = [re.sub("[, '’]", "", text) if _GROUPED.fullmatch(text) else text for text in texts]
    numbers, unreadable = parsed(texts), np.zeros(len(texts), bool)
    rest = np.flatnonzero(~np.isfinite(numbers))
    shares = parsed([texts[i][:-1].rstrip() if texts[i].endswith("%") else "" for i in rest])
    known = {fold(word): number for word, number in words.items()}
    for i, share in zip(rest, shares * percent, strict=True):
        word = fold(texts[i])
        if np.isnan(numbers[i]):
            numbers[i] = known.get(word) if np.isnan(share) else share
        unreadable[i] = not (np.isfinite(numbers[i]) or word in BLANKS or word in known)
    return numbers, unreadable


def find_column(frame: pd.DataFrame, *names: str) -> str | None:
    """The frame's own spelling of the first of these columns that it has."""
    for name in names:
        if name in frame.columns:
            return name
        wanted = fold(name)
        for column in frame.columns.tolist():
            if fold(column) == wanted:
                return column
    return None


def free_name(name: str, taken: Any) -> str:
    """``name`` with a suffix that makes it differ from every name taken, in any letter case."""
    used = {str(other).casefold() for other in taken}
    candidate, number = f"{name}_input", 1
    while candidate.casefold() in used:
        number += 1
        candidate = f"{name}_input{number}"
    return candidate
