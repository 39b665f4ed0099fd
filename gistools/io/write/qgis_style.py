"""QGIS styles (QML), built as XML trees so that users' text stays text."""

import pickle
import re
from collections.abc import Callable
from functools import lru_cache
from itertools import pairwise
from typing import Any
from xml.etree import ElementTree as ET

from gistools._core.legend import CLEAR, Legend

QGIS_VERSION = "3.22.0"
_ENDLESS = 1e300
_SYMBOLS = {"points": "SimpleMarker", "lines": "SimpleLine", "polygons": "SimpleFill"}
_DARK = "40,40,40,255"
# QGIS warns unless it finds one of them.
_FONTS = ("Arial", "Noto Sans", "DejaVu Sans", "Liberation Sans", "Sans Serif")
_REFERENCE: dict[str, tuple[str, dict[str, Any]]] = {
    "receptors": ("points", {"color": "255,255,255,255", "outline_color": _DARK, "size": 2.2}),
    "stacks": ("points", {"name": "triangle", "color": _DARK, "size": 3}),
    "boundaries": ("polygons", {"style": "no", "outline_color": _DARK, "outline_width": 0.35}),
    "developments": (
        "polygons",
        {"style": "no", "outline_color": "0,96,168", "outline_width": 0.5},
    ),
    "roads": ("lines", {"line_color": "90,90,90,170", "line_width": 0.15}),
    "buildings": ("polygons", {"color": "90,90,90,60", "outline_style": "no"}),
}
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def child(parent: ET.Element, tag: str, text: str | None = None, /, **values: Any) -> ET.Element:
    element = ET.SubElement(parent, tag, {k: _NOT_XML.sub("", str(v)) for k, v in values.items()})
    element.text = text and _NOT_XML.sub("", text)
    return element


def document(root: ET.Element) -> str:
    ET.indent(root)
    doctype = "<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>\n"
    return doctype + ET.tostring(root, encoding="unicode") + "\n"


def style_text(style: Callable[..., ET.Element], *arguments: Any) -> str:
    """The document of ``style(*arguments)``. It is kept, since scenarios share their styles."""
    return _style_text(pickle.dumps((style, arguments)))


@lru_cache(512)
def _style_text(pickled: bytes) -> str:
    style, arguments = pickle.loads(pickled)
    return document(style(*arguments))


def raster_style(legend: Legend, opacity: float = 1) -> ET.Element:
    root = ET.Element("qgis", version=QGIS_VERSION, styleCategories="Symbology")
    edges = legend.edges or [0.0]
    renderer = child(
        child(root, "pipe"),
        "rasterrenderer",
        type="singlebandpseudocolor",
        band=1,
        opacity=opacity,
        alphaBand=-1,
        classificationMin=edges[0],
        classificationMax=edges[-1],
    )
    shader = child(
        child(renderer, "rastershader"),
        "colorrampshader",
        colorRampType="DISCRETE",
        classificationMode=1,
        clip=0,
        minimumValue=edges[0],
        maximumValue=edges[-1],
    )
    for top, colour, label in zip(
        [*legend.edges, "inf"], legend.colours, legend.labels, strict=True
    ):
        clear = colour == CLEAR
        fill = "#ffffff" if clear else colour
        child(shader, "item", value=top, color=fill, alpha=0 if clear else 255, label=label)
    return root


def vector_style(legend: Legend | None, geometry: str) -> ET.Element:
    """A style for "points", "lines" or "polygons": by the legend's variable, or else plain."""
    root = ET.Element("qgis", version=QGIS_VERSION, styleCategories="Symbology|Fields")
    if legend is None:
        renderer = child(root, "renderer-v2", type="singleSymbol")
        _symbol(child(renderer, "symbols"), 0, geometry, CLEAR, 0.2)
        return root
    kind = "graduatedSymbol" if legend.categories is None else "categorizedSymbol"
    renderer = child(root, "renderer-v2", type=kind, attr=legend.variable.name, symbollevels=1)
    if legend.categories is None:
        ranges = child(renderer, "ranges")
        for index, (low, high) in enumerate(pairwise([-_ENDLESS, *legend.edges, _ENDLESS])):
            label = legend.labels[index]
            child(ranges, "range", lower=low, upper=high, symbol=index, label=label, render="true")
    else:
        categories = child(renderer, "categories")
        for index, (value, label) in enumerate(zip(legend.categories, legend.labels, strict=True)):
            child(categories, "category", value=value, symbol=index, label=label, render="true")
    symbols = child(renderer, "symbols")
    for index, colour in enumerate(legend.colours):
        rank = 0.3 if legend.categories else index / max(len(legend.colours) - 1, 1)
        _symbol(symbols, index, geometry, colour, rank)
    return root


def reference_style(kind: str, label: str) -> tuple[str, ET.Element]:
    """The geometry and the plain style of what lies over results, named by a column if any."""
    root, (geometry, options) = ET.Element("qgis", version=QGIS_VERSION), _REFERENCE[kind]
    renderer = child(root, "renderer-v2", type="singleSymbol")
    _add_symbol(child(renderer, "symbols"), 0, geometry, options)
    if label:
        settings = child(child(root, "labeling", type="simple"), "settings")
        text = add_text_style(settings, fieldName=label, isExpression=0)
        child(
            text,
            "text-buffer",
            bufferDraw=1,
            bufferSize=0.7,
            bufferOpacity=0.9,
            bufferColor="255,255,255,255",
        )
        is_point = geometry == "points"
        place = {"placement": 0, "dist": 1.5 * is_point, "priority": 8 if is_point else 4}
        child(settings, "placement", centroidInside=1, **place)
        child(settings, "rendering", drawLabels=1, obstacle=int(is_point))
    return geometry, root


def add_text_style(parent: ET.Element, **values: Any) -> ET.Element:
    font = {"fontFamily": _FONTS[0], "fontSize": 8, "fontWeight": 50}
    text = child(parent, "text-style", textColor=_DARK, textOpacity=1, **font, **values)
    families = child(text, "families")
    for name in _FONTS[1:]:
        child(families, "family", name=name)
    return text


def add_aliases(style: ET.Element, titles: dict[str, str]) -> None:
    """Show titles with units in place of column names in attribute tables."""
    aliases = child(style, "aliases")
    for index, (name, title) in enumerate(titles.items()):
        child(aliases, "alias", field=name, index=index, name=title)


def _symbol(symbols: ET.Element, index: int, geometry: str, colour: str, rank: float) -> None:
    """Lines and points grow with ``rank``, from 0 to 1, and higher classes lie on top."""
    rgba = ",".join(map(str, bytes(4) if colour == CLEAR else bytes.fromhex(f"{colour[1:]}ff")))
    visible = "150,150,150,255" if colour == CLEAR else rgba
    options: dict[str, Any]
    if geometry == "lines":
        options = {"line_color": visible, "line_width": 0.2 + 0.9 * rank**2, "capstyle": "round"}
    elif geometry == "points":
        options = {"color": visible, "size": 1.8 + 2 * rank, "outline_color": "60,60,60,255"}
    else:
        options = {"color": rgba, "outline_color": "90,90,90,140", "outline_width": 0.1}
    _add_symbol(symbols, index, geometry, options)


def _add_symbol(symbols: ET.Element, index: int, geometry: str, options: dict[str, Any]) -> None:
    layer_class = _SYMBOLS[geometry]
    kind = layer_class.removeprefix("Simple").lower()
    symbol = child(symbols, "symbol", type=kind, name=index, alpha=1, clip_to_extent=1)
    layer = child(symbol, "layer", **{"class": layer_class, "pass": index, "enabled": 1})
    settings = child(layer, "Option", type="Map")
    for name, value in options.items():
        child(settings, "Option", type="QString", name=name, value=value)
