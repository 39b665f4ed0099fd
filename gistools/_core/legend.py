"""Round class breaks, colours and labels, shared by every way of showing a variable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from itertools import cycle, pairwise
from typing import Any

import numpy as np
import pandas as pd

from gistools._core import catalogue
from gistools._core.catalogue import Variable
from gistools._core.libraries import mpl
from gistools._core.problems import InputError, listing, suggest

Colours = str | Sequence[str] | Mapping[str, str]

CLEAR = "none"  # the colour of a class that is not drawn
# Okabe and Ito's colours, which colour-blind readers can tell apart.
SERIES = ["#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#F0E442", "#555555"]
_MOST_CLASSES = 7
_JUST_BELOW_ZERO = -1e-30


@dataclass(frozen=True)
class Legend:
    """Classes of numbers, each from above one edge up to and including the next; or categories."""

    variable: Variable
    title: str
    labels: list[str]
    colours: list[str]
    edges: list[float]  # between the classes; empty for categories
    categories: list[str] | None = None

    @property
    def levels(self) -> list[float]:
        """The edges to draw contours at: not those around the class of zero."""
        return [edge for edge in self.edges if abs(edge) > 1e-20]

    def classify(self, values: Any) -> np.ndarray:
        """Each value's class, or -1 where it has none."""
        if self.categories is not None:
            return pd.Index(self.categories).get_indexer(pd.Series(values).astype(str))
        values = np.asarray(values, float)
        return np.where(np.isnan(values), -1, np.searchsorted(self.edges, values))

    def only(self, values: Any) -> "Legend":
        """A legend of categories without those that ``values`` lacks."""
        kept = [index for index in np.unique(self.classify(values)) if index >= 0]
        labels, colours, names = (
            [own[i] for i in kept] for own in (self.labels, self.colours, self.categories or [])
        )
        return replace(self, labels=labels, colours=colours, categories=names)


def legend_for(
    name: str | Variable,
    values: Any,
    language: str = "en",
    *,
    thin: bool = False,
    breaks: Sequence[float] | None = None,
    colours: Colours | None = None,
) -> Legend:
    """The legend for these values. ``thin`` leaves out the shades too pale for lines and points."""
    variable = catalogue.variable(name) if isinstance(name, str) else name
    if np.ndim(values) == 1 and (
        variable.kind == "category" or np.asarray(values).dtype.kind in "OUT"
    ):
        if breaks is not None:
            raise InputError(f"{variable.name} holds classes, not numbers, so it takes no breaks.")
        legend = _categories(variable, variable.heading(language), pd.Series(values), language)
    elif breaks is None:
        legend = _round_classes(variable, values, language, thin)
    else:
        legend = _given_classes(variable, breaks, language, thin)
    return legend if colours is None else _recoloured(legend, colours)


def checked_colour(colour: str) -> str:
    if not mpl.colors.is_color_like(colour):
        raise InputError(f"'{colour}' is not a colour. Write a name such as red, or #d55e00.")
    return CLEAR if colour == CLEAR else mpl.colors.to_hex(colour)


def _recoloured(legend: Legend, colours: Colours) -> Legend:
    count = len(legend.labels)
    if isinstance(colours, Mapping):
        if legend.categories is None:
            raise InputError("colours by name are for classes. For numbers, give a list of them.")
        pairs = zip(legend.categories, legend.colours, strict=True)
        return replace(legend, colours=[checked_colour(colours.get(n, c)) for n, c in pairs])
    if isinstance(colours, str):
        if colours not in mpl.colormaps:
            raise InputError(f"'{colours}' is not a colour map. {suggest(colours, mpl.colormaps)}")
        ramp = mpl.colormaps[colours]
    else:
        given = [checked_colour(colour) for colour in colours]
        if len(given) == count:
            return replace(legend, colours=given)
        if len(given) < 2:
            raise InputError(f"the map has {count} classes. Give as many colours, or two to blend.")
        ramp = mpl.colors.LinearSegmentedColormap.from_list("given", given)
    distinct = ramp.N <= 20 and legend.categories is not None
    shades = np.arange(count) % ramp.N if distinct else np.linspace(0, 1, count)
    pairs = zip(legend.colours, map(mpl.colors.to_hex, ramp(shades)), strict=True)
    return replace(legend, colours=[old if old == CLEAR else new for old, new in pairs])


def _unit(variable: Variable, language: str) -> str:
    unit = "" if variable.unit == "fraction" else catalogue.unit_title(variable.unit, language)
    return f" {unit}" * bool(unit)


def _given_classes(
    variable: Variable, breaks: Sequence[float], language: str, thin: bool
) -> Legend:
    edges = [float(edge) for edge in breaks]
    if not 0 < len(edges) < 30 or not np.isfinite(edges).all() or (np.diff(edges) <= 0).any():
        raise InputError(
            f"the breaks are {listing(breaks, 12) or 'empty'}. Give from 1 to 29 numbers, each "
            "above the one before."
        )
    labels = _labels(
        [-np.inf, *edges, np.inf], np.array(edges), _unit(variable, language), language
    )
    shades = np.linspace(0.06 + 0.3 * thin, 0.86, len(labels))
    if variable.centred:  # each class by its steps from zero
        steps = np.arange(len(labels)) - np.searchsorted(edges, 0) - 0.5 * (0 in edges)
        shades = 0.5 + 0.42 * steps / abs(steps).max()
    colours = [mpl.colors.to_hex(colour) for colour in mpl.colormaps[variable.ramp](shades)]
    if variable.centred and edges[0] < 0 < edges[-1] and 0 not in edges:
        colours[np.searchsorted(edges, 0)] = CLEAR
    return Legend(variable, variable.heading(language), labels, colours, edges)


def change_breaks(changes: np.ndarray) -> list[float] | None:
    """Round breaks about a neutral class, so that a map does not colour what hardly changes."""
    changes = changes[np.isfinite(changes) & (changes != 0)]
    if not len(changes):
        return None
    top = np.quantile(abs(changes), 0.995)
    ticks = np.outer(10.0 ** (np.floor(np.log10(top)) + np.arange(-2, 1)), [1, 3]).ravel()
    steps = [float(f"{step:.1g}") for step in ticks[ticks < 0.9 * top][-3:]]
    if np.median(abs(changes)) > steps[-1]:  # most would share the last class
        even = mpl.ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(0, top)
        steps = [float(f"{step:.3g}") for step in even[1:-1]]
    falls = [-step for step in steps if step == steps[0] or changes.min() < -step]
    return sorted(falls + [step for step in steps if step == steps[0] or changes.max() > step])


def _round_classes(variable: Variable, values: Any, language: str, thin: bool) -> Legend:
    numbers = np.asarray(values, float).ravel()
    numbers = numbers[np.isfinite(numbers)]
    numbers = numbers[:: len(numbers) // 500_000 + 1]
    below, above = -numbers[numbers < 0], numbers[numbers > 0]
    both = len(below) and len(above)
    most = (_MOST_CLASSES + 1) // 2 if both else _MOST_CLASSES
    breaks_above = _round_breaks(above, most)
    breaks_below = _round_breaks(below, most)
    ratio = np.quantile(below, 0.98) / np.quantile(above, 0.98) if both else 1.0
    if both and 0.05 < ratio < 20:
        breaks_above = breaks_below = _round_breaks(np.r_[below, above], most)  # a symmetric scale
    elif both:  # one sign is slight: it gets a single pale class
        breaks_above = _round_breaks(above, _MOST_CLASSES - 1) if ratio < 1 else []
        breaks_below = _round_breaks(below, _MOST_CLASSES - 1) if ratio > 1 else []
    middle = 0.5 if variable.centred or both else 0.0
    gap = (0.1 if middle else 0.06) + (0.3 * (1 - middle) if thin else 0)
    edges: list[float] = []
    labels: list[str] = []
    shades: list[float | None] = []
    unit = _unit(variable, language)
    if len(below):
        edges += [*(-edge for edge in breaks_below[::-1]), _JUST_BELOW_ZERO]
        labels += (
            [f"< 0{unit}"]
            if both and not breaks_below
            else _labels([-np.inf, *edges[:-1], 0], -below, unit, language)
        )
        palest, deepest = (middle - gap, 0.08) if middle else (0.92, gap)
        shades += list(np.linspace(deepest, palest, len(edges))) if breaks_below else [palest]
    if (numbers == 0).any() or both or not len(numbers):
        edges, labels, shades = [*edges, 0.0], [*labels, f"0{unit}"], [*shades, None]
    if len(above):
        far_from_zero = not edges and breaks_above and above.min() > 0.6 * breaks_above[0]
        edges += [*breaks_above, np.inf]
        labels += (
            [f"> 0{unit}"]
            if both and not breaks_above
            else _labels(
                [-np.inf if far_from_zero else 0, *breaks_above, np.inf], above, unit, language
            )
        )
        count = len(breaks_above) + 1
        shades += (
            list(np.linspace(middle + gap, 0.92 if middle else 0.86, count))
            if count > 1
            else [middle + gap if both else 0.7]
        )
    colours = [CLEAR if shade is None else _colour(variable.ramp, shade) for shade in shades]
    return Legend(variable, variable.heading(language), labels, colours, edges[:-1])


@lru_cache(2**10, typed=True)
def _colour(ramp: str, shade: float) -> str:
    """At a fraction of a Matplotlib colour map; or, for a whole number, that entry of it."""
    return mpl.colors.to_hex(_ramp(ramp)(shade))


@cache
def _ramp(name: str) -> Any:
    return mpl.colormaps[name]  # a copy, whose table is made on first use


def number(value: float, figures: int = 3) -> str:
    """Some significant figures, with no exponent in the range that readers expect."""
    if value and not 1e-6 <= abs(value) < 1e13:
        return f"{value:.{figures}g}".replace("-", "−")
    rounded = float(f"{value:.{figures}g}") + 0.0
    text = np.format_float_positional(rounded, trim="-")
    return (text if "." in text else f"{rounded:,.0f}").replace("-", "−")


def _round_breaks(sizes: np.ndarray, most: int) -> list[float]:
    """Breaks among positive numbers: even steps, or 1-2-5 steps if a few values are far larger."""
    if not len(sizes) or sizes.max() <= sizes.min() * 1.02:
        return []
    low, fifth, median, high = np.quantile(np.sort(sizes), [0.02, 0.2, 0.5, 0.998])
    if high > 5 * median:
        low = max(fifth, high / 3000)
        decades = 10.0 ** np.arange(np.floor(np.log10(low)), np.ceil(np.log10(high)) + 1)
        for steps in ([1, 1.5, 2, 3, 5, 7], [1, 2, 3, 5], [1, 2, 5], [1, 3], [1]):
            ticks = np.outer(decades, steps).ravel()
            ticks = ticks[(ticks >= low) & (ticks <= high)]
            if len(ticks) <= most:
                break
        ticks = ticks[-(most - 1) :]
    else:
        span = (low, high) if high > low * 1.02 else (sizes.min(), sizes.max())
        ticks = np.asarray(
            mpl.ticker.MaxNLocator(most, steps=[1, 2, 2.5, 5, 10]).tick_values(*span)
        )[1:-1]
    rounded = sorted({float(f"{tick:.3g}") for tick in ticks})
    return [tick for tick in rounded if sizes.min() <= tick < sizes.max()][: most - 1]


def _labels(edges: list[float], values: np.ndarray, unit: str, language: str) -> list[str]:
    def dash(low: float) -> str:
        return " ～ " if language == "ja" else " to " if low < 0 else " – "

    if len(edges) == 2:
        span = dict.fromkeys([number(values.min()), number(values.max())])
        return [dash(values.min()).join(span) + unit]
    labels = [
        f"{number(low, 6)}{dash(low)}{number(high, 6)}{unit}" for low, high in pairwise(edges)
    ]
    if np.isinf(edges[-1]):
        labels[-1] = f"> {number(edges[-2], 6)}{unit}"
    if np.isinf(edges[0]):
        labels[0] = f"≤ {number(edges[1], 6)}{unit}"
    return labels


def _categories(variable: Variable, title: str, values: pd.Series, language: str) -> Legend:
    found = set(values.dropna().astype(str).unique())
    names = [name for name in variable.colours if name in found]
    names += sorted(found - set(names))
    spare = cycle([*SERIES, *(_colour("tab20b", n) for n in range(20))])
    colours = [variable.colours.get(name) or next(spare) for name in names]
    labels = [catalogue.word_title(name, language) for name in names]
    return Legend(variable, title, labels, colours, [], names)
