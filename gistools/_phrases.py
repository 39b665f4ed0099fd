"""What figures and the report say, in each language."""

import tomllib
from functools import cache
from importlib.resources import files
from typing import Any


@cache
def _phrases() -> dict[str, list[str]]:
    return tomllib.loads((files("gistools") / "phrases.toml").read_text(encoding="utf-8"))


def phrase(key: str, language: str, *words: Any, **named: Any) -> str:
    return _phrases()[key][language == "ja"].format(*words, **named)
