"""Charts of a scenario's summary tables. Whoever asks for one gives it its title."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, MaxNLocator, PercentFormatter

from gistools._core import catalogue
from gistools._core.legend import SERIES, number
from gistools._core.messages import phrase
from gistools.figures.style import PAGE_MM, new_figure, wrapped

_SPEED_COLOURS = {2: "#c6dbef", 4: "#6baed6", 6: "#2171b5", np.inf: "#08306b"}
_SPEED_LABELS = ("1 – 2", "2 – 4", "4 – 6", "> 6")
_COMPASS = {
    "en": ["N", "NE", "E", "SE", "S", "SW", "W", "NW"],
    "ja": ["北", "北東", "東", "南東", "南", "南西", "西", "北西"],
}
_TALLEST_MM = 114  # so that two fit on a page


class _Round(Formatter):
    def __init__(self, signed: bool = True) -> None:
        self.signed = signed

    def __call__(self, x: float, pos: int | None = None) -> str:
        return number(x if self.signed else abs(x))


def _axes(height_mm: float, width_mm: float = PAGE_MM) -> tuple[Figure, Axes]:
    figure = new_figure(height_mm, width_mm)
    return figure, figure.add_subplot()


def _legend(figure: Figure, axes: Axes, title: str | None = None, reverse: bool = False) -> None:
    handles, labels = axes.get_legend_handles_labels()
    labels = [wrapped(label, 45, 7) for label in labels]
    figure.legend(
        handles, labels, loc="outside right center", title=title, reverse=reverse, fontsize=7
    )


def _words(names: pd.Index, language: str) -> list[str]:
    return [catalogue.word_title(str(name), language).replace("_", " ") for name in names]


def _stacked_bars(axes: Axes, parts: pd.DataFrame, language: str) -> None:
    """A bar for each row, made of the columns, with its total at the end."""
    left, rows = np.zeros(len(parts)), np.arange(len(parts))
    for name, values in zip(_words(parts.columns, language), parts.to_numpy().T, strict=True):
        axes.barh(rows, values, 0.68, left=left, label=name)
        left += values
    for row, total in enumerate(left):
        axes.annotate(
            number(total), (total, row), (3, 0), textcoords="offset points", va="center", fontsize=7
        )
    axes.set_yticks(rows, [wrapped(label, 50, 8) for label in parts.index])
    axes.set(ylim=(len(parts) - 0.5, -0.5), xlim=(0, 1.12 * left.max() or 1))
    axes.tick_params(axis="y", length=0)
    axes.grid(axis="x")
    axes.xaxis.set_major_formatter(_Round())


def wind_rose(table: pd.DataFrame, language: str) -> Figure:
    blocks = list(table.groupby("block", sort=False))[:6]
    across = min(len(blocks), 3)
    down = -(-len(blocks) // across)
    figure = new_figure(
        12 + down * (72 if across == 1 else 62 if down == 1 else 50),
        120 if across == 1 else PAGE_MM,
    )
    directions = np.arange(16) * 22.5
    for position, (block, rows) in enumerate(blocks, 1):
        axes = figure.add_subplot(down, across, position, projection="polar")
        axes.set(theta_zero_location="N", theta_direction=-1, rlabel_position=67.5)
        stacked = np.zeros(16)
        for (top, colour), label in zip(_SPEED_COLOURS.items(), _SPEED_LABELS, strict=True):
            own = rows[rows["up_to_m_s"] == top].groupby("direction_deg")["frequency"].sum()
            share = own.reindex(directions, fill_value=0).to_numpy()
            axes.bar(
                np.radians(directions), share, np.radians(19), stacked, color=colour, label=label
            )
            stacked = stacked + share
        axes.set_xticks(np.radians(directions[::2]), _COMPASS[language])
        axes.set_ylim(0, 1.05 * stacked.max() or 0.1)
        axes.yaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], prune="lower"))
        axes.yaxis.set_major_formatter(PercentFormatter(1, 0))
        axes.tick_params(axis="y", labelsize=6.5)
        calm = phrase("calm", language, rows.loc[rows["direction_deg"].isna(), "frequency"].sum())
        axes.set_xlabel(f"{block}\n{calm}".strip())
    _legend(figure, axes, phrase("wind_speed", language), reverse=True)
    return figure


def roadside_profile(points: pd.DataFrame, name: str, language: str) -> Figure:
    figure, axes = _axes(75)
    for index, (_, rows) in enumerate(points.groupby("section")):
        label: str | None = phrase("link", language, rows["link_id"].iloc[0])
        for side, sign in (("left", -1), ("right", 1)):
            own = rows[rows["side"] == side]
            colour = SERIES[index % len(SERIES)]
            axes.plot(
                sign * own["distance_m"], own[name], "o-", markersize=2.5, color=colour, label=label
            )
            label = None
    variable = catalogue.variable(name)
    axes.axvline(0, color="#888888", linewidth=2, zorder=0)
    axes.set(xlabel=phrase("from_edge", language), ylim=(0, 1.08 * points[name].max() or 1))
    axes.set_ylabel(wrapped(variable.heading(language), 55, 8))
    axes.xaxis.set_major_formatter(_Round(signed=False))
    axes.grid()
    _legend(figure, axes)
    return figure


def agreement(observed: pd.Series, modelled: pd.Series, name: str, language: str) -> Figure:
    """Modelled against measured values of the variable ``name``."""
    figure, axes = _axes(80, 125)
    variable = catalogue.variable(name)
    pairs = pd.concat([observed, modelled], axis=1).dropna().to_numpy(float)
    top = 1.1 * pairs.max(initial=0) or 1
    band = phrase("factor_of_two", language)
    axes.fill([0, top, top, top / 2], [0, top / 2, top, top], color="#e8f1f7", label=band)
    axes.plot([0, top], [0, top], color="#777777", linewidth=0.7, label="1:1")
    look: dict[str, Any] = {"s": 16} if len(pairs) < 200 else {"s": 4, "alpha": 0.5}
    axes.scatter(
        *pairs.T, zorder=3, linewidths=0, label=phrase("pairs", language, len(pairs)), **look
    )
    axes.set(xlim=(0, top), ylim=(0, top), aspect="equal", title=variable.label(language))
    unit = catalogue.unit_title(variable.unit, language)
    axes.set(xlabel=phrase("observed", language, unit), ylabel=phrase("modelled", language, unit))
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_formatter=_Round(), major_locator=MaxNLocator(5, steps=[1, 2, 5, 10]))
    _legend(figure, axes)
    return figure


def _in_watts(table: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    power = int(np.clip(np.log10(max(table.to_numpy().max(), 1)) // 3, 0, 3))
    return table / 1000**power, ("W", "kW", "MW", "GW")[power]


def heat_by_hour(table: pd.DataFrame, language: str) -> Figure:
    figure, axes = _axes(75)
    hours, unit = _in_watts(
        table.pivot_table("heat_w", "hour", "sector", "sum", fill_value=0, sort=False)
    )
    bottom = np.zeros(len(hours))
    for name, values in zip(_words(hours.columns, language), hours.to_numpy().T, strict=True):
        axes.bar(hours.index, values, 0.92, bottom, align="edge", label=name)
        bottom += values
    axes.set(xlim=(0, 24), xticks=range(0, 25, 3), xlabel=phrase("hour", language), ylabel=unit)
    axes.grid(axis="y")
    _legend(figure, axes, reverse=True)
    return figure


def heat_by_path(table: pd.DataFrame, language: str) -> Figure:
    paths, unit = _in_watts(
        table.pivot_table("heat_w", "sector", "path", "sum", fill_value=0, sort=False)
    )
    figure, axes = _axes(25 + 8 * max(len(paths), 3))
    _stacked_bars(axes, paths.set_axis(_words(paths.index, language)), language)
    axes.set_xlabel(unit)
    _legend(figure, axes)
    return figure


def lcco2_by_cover(table: pd.DataFrame, language: str) -> Figure:
    """Buildings and the rest get an axis each, since buildings are a hundred times larger."""
    table = table[table["lcco2_t_c"] != 0].sort_values("lcco2_t_c", ascending=False)
    power = (
        int(np.clip(np.log10(max(table["lcco2_t_c"].abs().max(), 1) / 10) // 3, 0, 2))
        if len(table)
        else 0
    )
    large = table["lcco2_t_c"].abs() / table["area_m2"].clip(lower=1e-9) > 0.5
    parts = [part for part in (table[large], table[~large]) if len(part)] or [table]
    figure = new_figure(min(18 + 12 * len(parts) + 5.5 * len(table), _TALLEST_MM))
    rows = figure.subplots(len(parts), squeeze=False, height_ratios=[len(p) + 0.5 for p in parts])
    for axes, part in zip(rows[:, 0], parts, strict=True):
        carbon = part["lcco2_t_c"].to_numpy() / 1000**power
        bars = axes.barh(
            range(len(part)),
            carbon,
            0.68,
            color=np.where(carbon > 0, "#a6611a", "#018571").tolist(),
        )
        axes.bar_label(bars, [number(value) for value in carbon], padding=3, fontsize=7)
        axes.set_yticks(range(len(part)), _words(pd.Index(part["cover"]), language))
        axes.set_ylim(max(len(part), 1) - 0.5, -0.5)
        low, high = min(carbon.min(initial=0), 0), max(carbon.max(initial=0), 0)
        pad = 0.2 * (high - low) or 1
        axes.set_xlim(low - pad * (low < 0), high + pad)
        axes.axvline(0, color="#555555", linewidth=0.6)
        axes.tick_params(axis="y", length=0)
        axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(_Round())
        axes.grid(axis="x")
    axes.set_xlabel(("t-C", "kt-C", "Mt-C")[power])
    return figure


def exposure_by_group(table: pd.DataFrame, language: str) -> Figure:
    parts = table.pivot_table(
        "exposure_ug_m3", ["setting", "group"], "environment", "sum", fill_value=0, sort=False
    )
    parts = parts.loc[parts.sum(axis=1).nlargest(24).index.sort_values()]
    names = [": ".join(_words(pd.Index(pair), language)) for pair in parts.index]
    figure, axes = _axes(min(28 + 6 * max(len(parts), 5), _TALLEST_MM))
    _stacked_bars(axes, parts.set_axis(names), language)
    axes.set_xlabel("µg/m³")
    _legend(figure, axes)
    return figure


# By theme, and then by the name of the table that each draws.
OF_TABLES: dict[str, dict[str, Callable[[pd.DataFrame, str], Figure]]] = {
    "dispersion": {"wind_rose": wind_rose},
    "heat": {"heat_by_path": heat_by_path, "heat_by_hour": heat_by_hour},
    "lcco2": {"lcco2_by_cover": lcco2_by_cover},
    "exposure": {"exposure_by_group": exposure_by_group},
}
