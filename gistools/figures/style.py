"""The look that every figure shares, and saving. Nothing here touches pyplot's global state."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any
from unicodedata import east_asian_width

import matplotlib as mpl
from cycler import cycler
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from gistools._core.legend import SERIES
from gistools._core.problems import require_choice
from gistools.io.write.output import replacing_files

FORMATS = ("png", "svg", "pdf")
LANGUAGES = ("en", "ja")
PAGE_MM, COLUMN_MM = 170.0, 85.0  # the text of an A4 page, and half of it
TITLE = "title"  # marks the text that a report replaces by its own caption


@cache
def _japanese_font() -> str:
    """Register the font that matplotlib-fontja ships. Importing it would restyle users' plots."""
    spec = find_spec("matplotlib_fontja")
    assert spec is not None and spec.origin is not None
    file = next(Path(spec.origin).parent.rglob("*.ttf"))
    font_manager.fontManager.addfont(file)
    return font_manager.FontProperties(fname=file).get_name()


@contextmanager
def styled(language: str = "en") -> Iterator[None]:
    """Draw inside this. Users' text is never read as mathematics, and no system font is needed."""
    require_choice("language", language, LANGUAGES)
    fonts = ["DejaVu Sans", _japanese_font()]
    settings: Any = {
        "font.family": fonts[::-1] if language == "ja" else fonts,
        "font.size": 8,
        "text.parse_math": False,
        "text.usetex": False,
        "text.hinting": "no_hinting",  # which is slow, and meant for screens
        "axes.titlesize": 9,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.linewidth": 0.6,
        "axes.prop_cycle": cycler(color=SERIES),
        "axes.formatter.use_mathtext": False,
        "grid.color": "#e4e4e4",
        "grid.linewidth": 0.5,
        "legend.frameon": False,
        "lines.linewidth": 1.3,
        "agg.path.chunksize": 20_000,
        "figure.facecolor": "white",
        "savefig.facecolor": "white",
        "savefig.bbox": "standard",
        "text.color": "#222222",
        "pdf.fonttype": 42,
        "svg.hashsalt": "gistools",
    }
    with mpl.rc_context(settings):
        yield


class _Figure(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        with styled():
            self.savefig(image, format="png", dpi=130)
        return image.getvalue()


def new_figure(height_mm: float, width_mm: float = PAGE_MM, *, automatic: bool = True) -> Figure:
    """``automatic`` lets Matplotlib fit the axes, titles and legends together."""
    size = (width_mm / 25.4, height_mm / 25.4)
    return _Figure(figsize=size, layout="constrained" if automatic else None)


def text_width_mm(text: str, points: float) -> float:
    """About how wide the longest line of a text is."""
    ems = (
        sum(1 if east_asian_width(c) in "WF" else 0.58 for c in line) for line in text.split("\n")
    )
    return max(ems) * points * 25.4 / 72


def wrapped(text: str, width_mm: float, points: float) -> str:
    """Break a text into lines: at spaces, or anywhere in Japanese."""
    lines = [""]
    for word in re.findall(r"[（(]?(?:[^\s\u3000-\uffef]{1,30}|\S)[）。、]*\s*", text):
        if lines[-1] and text_width_mm((lines[-1] + word).rstrip(), points) > width_mm:
            lines.append("")
        lines[-1] += word
    return "\n".join(" ".join(line.split()) for line in lines)


def save_figure(figure: Figure, path: str | os.PathLike[str]) -> None:
    """Save as PNG at 300 dpi, SVG or PDF, by the path's suffix, with every glyph embedded."""
    with replacing_files(Path(path)) as draft:
        save(figure, draft)


def save(figure: Figure, path: Path) -> None:
    """PNG at 300 dpi, SVG or PDF, by the path's suffix."""
    kind = path.suffix.lower().lstrip(".")
    require_choice("the figure format", kind, FORMATS)
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    quick: dict[str, Any] = {"pil_kwargs": {"compress_level": 2}} if kind == "png" else {}
    with styled():
        figure.savefig(path, format=kind, dpi=300, metadata=undated.get(kind), **quick)


def save_compact(figure: Figure, path: Path) -> float:
    """A PNG at 300 dpi in 256 colours, which is small enough to send and quick to write.

    Returns the height, in mm, of the strip at the top that holds the title.
    """
    figure.set_dpi(300)
    canvas = FigureCanvasAgg(figure)
    with styled():
        canvas.draw()
        titles = [text.get_window_extent().y0 for text in figure.texts if text.get_gid() == TITLE]
    image = Image.frombuffer("RGBA", canvas.get_width_height(), canvas.buffer_rgba()).convert("RGB")
    small = image.quantize(256, Image.Quantize.FASTOCTREE)
    small.putpalette([255 if level > 251 else level for level in small.getpalette() or ()])
    small.save(path, "png", compress_level=3, dpi=(300, 300))
    return (figure.bbox.height - min(titles, default=figure.bbox.height)) * 25.4 / 300
