"""The look that every figure shares, and saving. Nothing here touches pyplot's global state."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import matplotlib as mpl
from cycler import cycler
from matplotlib import font_manager
from matplotlib.figure import Figure

from gistools._problems import require_choice

FORMATS = ("png", "svg", "pdf")
LANGUAGES = ("en", "ja")
PAGE_MM, COLUMN_MM = 170.0, 85.0  # the text of an A4 page, and half of it
# Okabe and Ito's colours, which colour-blind readers can tell apart.
SERIES = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#555555"]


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
        "pdf.fonttype": 42,
        "svg.hashsalt": "gistools",
    }
    with mpl.rc_context(settings):
        yield


def new_figure(height_mm: float, width_mm: float = PAGE_MM) -> Figure:
    return Figure(figsize=(width_mm / 25.4, height_mm / 25.4), layout="constrained")


def save(figure: Figure, path: Path) -> None:
    """PNG at 300 dpi, SVG or PDF, by the path's suffix."""
    kind = path.suffix.lower().lstrip(".")
    require_choice("the figure format", kind, FORMATS)
    undated: dict[str, Any] = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with styled():
        figure.savefig(path, format=kind, dpi=300, metadata=undated.get(kind))
