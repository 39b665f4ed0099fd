"""Finds the encoding of text."""

import codecs
import re

from gistools._core.problems import InputError, warn

_MARKS = {
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CP932_NAMES = ("shift_jis", "cp932")
_KANA = re.compile("[ぁ-ヶ]")


def codec_name(encoding: str) -> str:
    """Python's name for an encoding. Shift_JIS means CP932, which is what Windows writes."""
    try:
        name = codecs.lookup({"windows-31j": "cp932"}.get(encoding.lower(), encoding)).name
    except LookupError:
        raise InputError(f'encoding \'{encoding}\' is unknown. Try "utf-8" or "cp932".') from None
    return "cp932" if name in _CP932_NAMES else name


def decode(data: bytes, encoding: str | None, source: str) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    name = marked or (codec_name(encoding) if encoding else detect_encoding(data, source))
    try:
        return data.decode(name).lstrip("\ufeff").rstrip("\x1a")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(
            f'line {line} is not {name} text. Set encoding = "…", or save the file as UTF-8.'
        ) from None


def detect_encoding(data: bytes, source: str) -> str:
    """UTF-8 or UTF-16 if it is that; else the code page that gives the most ordinary text."""
    head = data[:4000]
    for name, zeros in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if zeros.count(0) > 0.3 * len(zeros):
            return name
    if data.isascii():
        return "utf-8"
    sample = b"\n".join(re.findall(rb"[\x80-\xff][^\n\x00]{0,400}", data[:20_000_000])[:2000])
    odd = {name: _oddness(sample, name) for name in ("utf-8", "cp932", "euc_jp", "gbk", "cp1252")}
    if odd["utf-8"] < 0.2:  # a fixed-width field can end in the middle of a character
        return "utf-8"
    best = min(odd, key=odd.__getitem__)
    if best != "cp932" or odd[best] > 0.2:
        warn("io.guessed_encoding", source=source, encoding=best)
    return best


def _oddness(sample: bytes, encoding: str) -> float:
    """The share of the non-ASCII characters that ordinary text in this encoding would not hold."""
    text = sample.decode(encoding, errors="replace")
    foreign = [letter for letter in text if not letter.isascii()]
    if encoding == "cp1252":  # accents come singly
        runs = re.findall(r"[^\x00-\x7f]{2,}|[\ufffd\u0152-\u02ff\u2020-\u203a]", text)
        return 0.05 + sum(map(len, runs)) / max(len(foreign), 1)
    if encoding == "euc_jp" and not _KANA.search(text):
        return 1.0

    def is_odd(letter: str) -> bool:
        if letter == "\ufffd" or encoding == "utf-8":
            return letter == "\ufffd"
        code = letter.encode("gb2312" if encoding == "gbk" else "euc_jp", errors="ignore")
        rare_from = 0xD8 if encoding == "gbk" else 0xD0  # the second level of each standard
        return not code or not 0xA1 <= code[0] < rare_from

    return sum(map(is_odd, foreign)) / max(len(foreign), 1)
