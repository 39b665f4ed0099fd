"""Reads the catalogue in ``gistools.layers``."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import cache
from importlib.resources import files
from typing import Any, Literal

THEMES = ("traffic", "emissions", "dispersion", "heat", "lcco2", "exposure", "polygons")

_remarks: ContextVar[Mapping[str, str] | None] = ContextVar("remarks", default=None)


@dataclass(frozen=True)
class Variable:
    """A column or a grid. ``layers/README.md`` explains each field."""

    name: str
    title: str
    title_ja: str
    unit: str = ""
    type: Literal["number", "text", "flag", "time"] = "number"
    kind: Literal["extensive", "intensive", "category"] = "intensive"
    note: str = ""
    min: float | None = None
    max: float | None = None
    above: float | None = None
    allowed: list[Any] = field(default_factory=list)
    words: dict[str, Any] = field(default_factory=dict)
    default: Any = None
    assumed: bool = False
    product_of: list[str] = field(default_factory=list)
    ramp: str = "viridis"
    centred: bool = False
    colours: dict[str, str] = field(default_factory=dict)
    grid_density: str = ""
    zone_density: str = ""
    per_m2_factor: float = 1.0
    weight: str = ""
    gridded: bool = True
    theme: str = ""

    def label(self, language: str = "en") -> str:
        return self.title_ja if language == "ja" else self.title

    def heading(self, language: str = "en") -> str:
        """The title with the unit."""
        return self.label(language) + f" ({unit_title(self.unit, language)})" * bool(self.unit)


@dataclass(frozen=True)
class Layer:
    """An input layer or table."""

    name: str
    title: str
    title_ja: str
    geometry: Literal["points", "lines", "polygons", "points or polygons", "table"]
    columns: dict[str, Variable]
    note: str = ""
    row: str = "row"
    id: str = ""
    any_of: list[str] = field(default_factory=list)
    setting: str = ""


@cache
def section(name: str) -> dict[str, Any]:
    merged: dict[str, Any] = {}
    for file in sorted(files("gistools.layers").iterdir(), key=lambda file: file.name):
        if file.name.endswith(".toml"):
            _merge(merged, _parsed(file.name).get(name, {}))
    return merged


@cache
def _parsed(file: str) -> dict[str, Any]:
    parsed = tomllib.loads((files("gistools.layers") / file).read_text(encoding="utf-8"))
    theme = re.split("[_.]", file)[0].replace("roads", "traffic")
    columns = [layer.get("columns", {}) for layer in parsed.get("inputs", {}).values()]
    for variables in [parsed.get("outputs", {}), parsed.get("tables", {}), *columns]:
        for fields in variables.values():
            fields.setdefault("theme", theme)
    return parsed


def _merge(merged: dict[str, Any], more: dict[str, Any]) -> None:
    """Deeply, so that one theme's file can add columns to another's layer."""
    for key, value in more.items():
        if isinstance(value, dict):
            _merge(merged.setdefault(key, {}), value)
        else:
            merged[key] = value


def _variables(declared: dict[str, Any]) -> dict[str, Variable]:
    variables = {}
    for name, fields in declared.items():
        if "like" in fields:
            fields = section("inputs")[fields["like"]]["columns"][name] | fields
        variables[name] = Variable(name, **{k: v for k, v in fields.items() if k != "like"})
    return variables


@cache
def inputs() -> dict[str, Layer]:
    return {
        name: Layer(name, **(fields | {"columns": _variables(fields["columns"])}))
        for name, fields in section("inputs").items()
    }


def layer_title(name: str, language: str = "en") -> str | None:
    """The title of a layer that a model reads or makes; None for any other name."""
    titles = section("inputs").get(name) or section("result_layers").get(name)
    return titles and titles["title_ja" if language == "ja" else "title"]


@cache
def outputs() -> dict[str, Variable]:
    """The outputs as declared: a name may hold ``{}``, which stands for any word."""
    return _variables(section("outputs"))


@cache
def find_output(name: str) -> Variable | None:
    if name in outputs():
        return outputs()[name]
    if name.endswith("_change") and (whole := _find(name.removesuffix("_change"))):
        titles = {"title": f"{whole.title}: change", "title_ja": f"{whole.title_ja}の変化"}
        plain = {"grid_density": "", "zone_density": "", "centred": True, "ramp": "RdBu_r"}
        return replace(whole, name=name, **titles, **plain)  # type: ignore[arg-type]
    patterns = [key for key in outputs() if "{}" in key]
    for pattern in sorted(patterns, key=lambda key: len(key.replace("{}", "")), reverse=True):
        if match := re.fullmatch(re.escape(pattern).replace(r"\{\}", "(.+)"), name):
            return _filled(outputs()[pattern], match.groups())
    return None


def _find(name: str) -> Variable | None:
    columns = (layer.columns[name] for layer in inputs().values() if name in layer.columns)
    return find_output(name) or next(columns, None)


def find(name: str) -> Variable | None:
    """The output, or else the input column, of this name."""
    found = _find(name)
    for start, word in remarks().items():
        if found and name.startswith(f"{start}_") and "background" not in name:
            title, title_ja = word_title(word), word_title(word, "ja")
            return replace(
                found, title=f"{found.title} ({title})", title_ja=f"{found.title_ja}（{title_ja}）"
            )
    return found


def remarks() -> dict[str, str]:
    return dict(_remarks.get() or {})


@contextmanager
def remarked(remarks: Mapping[str, str]) -> Iterator[None]:
    """Add a word to the titles of variables, by the start of their names, in this thread.

    It is for what depends on the study: ``{"pm10": "european_factors"}``.
    """
    token = _remarks.set(remarks)
    try:
        yield
    finally:
        _remarks.reset(token)


def variable(name: str) -> Variable:
    """Like ``find``, but a name that is not declared gets a plain entry."""
    return find(name) or Variable(name, name, name)


def theme(name: str) -> str:
    own = variable(name).theme
    return own if own in THEMES else THEMES[-1]


def unit_title(unit: str, language: str = "en") -> str:
    return section("units").get(unit, unit) if language == "ja" else unit


def word_title(word: str, language: str = "en") -> str:
    return section("words").get(word, {}).get("title_ja" if language == "ja" else "title", word)


def _filled(pattern: Variable, words: tuple[str, ...]) -> Variable:
    names = ("name", "grid_density", "zone_density", "weight")
    return replace(
        pattern,
        title=pattern.title.format(*map(word_title, words)),
        title_ja=pattern.title_ja.format(*(word_title(word, "ja") for word in words)),
        **{name: getattr(pattern, name).format(*words) for name in names},
    )
