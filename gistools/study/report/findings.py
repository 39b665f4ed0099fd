"""Each model's answer in a few sentences, which lead the report and end the terminal's output."""

import re
from collections.abc import Callable, Iterator

import numpy as np
import pandas as pd

from gistools._core import catalogue
from gistools._core.legend import number
from gistools.study.report import receptors
from gistools.study.report.assessment import Assessment
from gistools.study.report.indicators import (
    ABOVE_STANDARD,
    PARTICLES,
    Indicator,
    indicators,
    overlapping,
)
from gistools.study.report.quantities import percent, quantity, share
from gistools.study.settings import BASE

_NEARLY_WHOLE = 0.95  # a coverage that is left to the tables
_MOST_NAMED = 3  # scenarios in a sentence, or twice that for a lone model; else the two ends


def findings(study: Assessment) -> dict[str, str]:
    """By theme. The air comes first, since it has a verdict."""
    said = {
        theme: study.sentences(_FINDINGS.get(theme, _foremost)(study, indicators(study, theme)))
        for theme in sorted(study.themes, key=lambda theme: theme != "dispersion")
    }
    return {theme: text for theme, text in said.items() if text}


def _level(study: Assessment, indicator: Indicator) -> str:
    """Its value in the base, or else in the first scenario that has it."""
    key = next(iter(indicator.values))
    value = quantity(indicator.values[key], indicator.unit, study.language)
    if (covered := indicator.coverage[key]) < _NEARLY_WHOLE:
        value = study.say("qualified", text=value, more=study.say("covering", share=share(covered)))
    name = indicator.title[:1].upper() + indicator.title[1:]
    if len(study.scenarios) == 1:
        return study.say("is", name=name, value=value)
    return study.say("is_in", name=name, value=value, scenario=study.called(key))


def _spread(study: Assessment, sizes: dict[str, float], texts: dict[str, str]) -> str:
    """What each scenario gives; of many, the least and the most."""
    each = {key: study.say("qualified", text=texts[key], more=key) for key in sizes}
    if len(each) <= _MOST_NAMED * (2 if len(study.themes) == 1 else 1):
        return study.listed(each.values())
    least, *_, most = sorted(sizes, key=sizes.__getitem__)
    return study.say("between", least=each[least], most=each[most])


def _changes(study: Assessment, indicator: Indicator) -> str:
    changed = {key: change for key, change in indicator.changes.items() if change}
    changed = {key: change for key, change in changed.items() if abs(change) > 5e-5} or changed
    if changed:
        texts = {key: percent(change) for key, change in changed.items()}
        return study.say("changes_by", changes=_spread(study, changed, texts))
    first, *others = indicator.values
    values = {k: indicator.values[k] for k in others if k not in indicator.changes}
    if values := {k: v for k, v in values.items() if v != indicator.values[first]}:
        texts = {key: quantity(v, indicator.unit, study.language) for key, v in values.items()}
        texts |= {
            k: study.say("other_area", value=texts[k]) for k in texts if not study.comparable(k)
        }
        return study.say("otherwise", values=_spread(study, values, texts))
    return study.say("unchanged") * bool(others)


def _foremost(study: Assessment, found: list[Indicator]) -> Iterator[str]:
    for indicator in found[:1]:
        yield _level(study, indicator)
        yield _changes(study, indicator)


def _traffic(study: Assessment, found: list[Indicator]) -> Iterator[str]:
    yield from _foremost(study, found)
    for indicator in found[1:]:
        if any(indicator.values.values()):
            yield from _foremost(study, [indicator])


def _emissions(study: Assessment, found: list[Indicator]) -> Iterator[str]:
    yield from _foremost(study, found)
    yield from _foremost(study, [each for each in found[1:] if each.name == "co2_kg_day"])
    # A survey's dust is what its study is about. Of its fractions, the largest stands for all.
    dusts = [each for each in found if each.name.startswith("dust")]
    whole = sorted(dusts, key=lambda each: max(each.values.values()))[-1:]
    yield from _foremost(study, [each for each in whole if each is not found[0]])
    if any(each.name.startswith(PARTICLES) for each in found[:1] + whole):
        yield study.say("overlapping") * overlapping([each.name for each in found])
    if found and "roads" in study.base.added and "stacks" not in study.base.added:
        km = np.nansum(study.base.layers["roads"].length * study.base.inside("roads")) / 1000
        yield study.say("counts_roads", length=quantity(km, "km", study.language))


def _air(study: Assessment, found: list[Indicator]) -> Iterator[str]:
    verdicts = list(receptors.verdicts(study))
    yield from verdicts
    named = {indicator.name: indicator for indicator in found}
    totals = [named[name] for name in named if "_total_" in name]
    for indicator in (totals or found)[:1]:
        yield _level(study, indicator)
        yield _changes(study, indicator)
    peak = named.get("no2_p98_ppm_max") or next((named[n] for n in named if "_max" in n), None)
    if peak and not verdicts:
        key = max(peak.values, key=peak.values.__getitem__)
        value = study.in_case(quantity(peak.values[key], peak.unit, study.language), key)
        name = catalogue.variable(peak.name.removesuffix("_max")).label(study.language)
        yield study.say("peak", name=name, value=value, cell=study.scenarios[key].grid.cell_m)
    for indicator in (each for each in found if re.fullmatch(ABOVE_STANDARD, each.name)):
        if any(indicator.values.values()):
            yield from _foremost(study, [indicator])
    if found and not totals:
        yield study.say("no_background")


def _heat(study: Assessment, found: list[Indicator]) -> Iterator[str]:
    yield from _foremost(study, found)
    table = study.base.tables.get("heat_by_source")
    if table is not None and found:
        sectors = table.loc[table["heat_w"] > 0, "sector"].unique()
        if len(sectors):
            titles = (catalogue.word_title(sector, study.language) for sector in sectors)
            yield study.say("counts_sectors", sectors=study.listed(titles))


def _lcco2(study: Assessment, found: list[Indicator]) -> Iterator[str]:
    """Plans are judged on the land that is not built on, as in the paper."""
    yield from (_level(study, indicator) for indicator in found[:1])
    rows = {
        key: results.tables["lcco2_summary"].set_index("land")
        for key, results in study.scenarios.items()
        if "lcco2_summary" in results.tables
    }
    cuts = {k: float(t.loc["unbuilt", "reduction_t_c"]) for k, t in rows.items() if k != BASE}
    cuts = {key: cut for key, cut in cuts.items() if abs(cut) > 1e-6}
    texts = {}
    for key, cut in cuts.items():
        texts[key] = quantity(abs(cut), "t-C", study.language)
        if cut > 0 and rows[key].loc["unbuilt", "base_t_c"] > 0:
            rate = f"{number(rows[key].loc['unbuilt', 'reduction_pct'])}%"
            texts[key] = study.say("amount_and_rate", amount=texts[key], rate=rate)
    for sentence, sign in (("reduced_by", 1), ("raised_by", -1)):
        if sizes := {key: sign * cut for key, cut in cuts.items() if sign * cut > 0}:
            yield study.say(sentence, amounts=_spread(study, sizes, texts))
    neutral = [k for k in cuts if abs(rows[k].loc["unbuilt", "lcco2_t_c"]) < 1e-4 * cuts[k]]
    if neutral:
        yield study.say("neutral", scenarios=study.listed(neutral))
    built = {
        k: t["reduction_t_c"]["unbuilt"] - t["reduction_t_c"]["whole"] for k, t in rows.items()
    }
    if built := {key: rise for key, rise in built.items() if key != BASE and abs(rise) > 1e-3}:
        texts = {
            key: "+" * bool(rise > 0) + quantity(rise, "t-C", study.language)
            for key, rise in built.items()
        }
        yield study.say("buildings_apart", changes=_spread(study, built, texts))


def _exposure(study: Assessment, found: list[Indicator]) -> Iterator[str]:
    tables = {
        key: results.tables["exposure_summary"].set_index("setting")
        for key, results in study.scenarios.items()
        if "exposure_summary" in results.tables
    }
    first = next(iter(tables))
    for setting in ("urban", "rural"):
        rows = {key: t.loc[setting] for key, t in tables.items() if setting in t.index}
        if first not in rows or pd.isna(rows[first]["exposure_ug_m3"]):
            continue
        value = _with_interval(study, rows[first], "exposure{}_ug_m3", number, " µg/m³")
        name = catalogue.variable(f"exposure_{setting}_ug_m3").label(study.language)
        key = "is_in" if len(study.scenarios) > 1 else "is"
        yield study.say(key, name=name, value=value, scenario=study.called(first))
        changed = {
            k: row["change_pct"] for k, row in rows.items() if abs(row.get("change_pct", 0)) > 0
        }
        texts = {
            key: _with_interval(
                study, rows[key], "change{}_pct", lambda pct: percent(pct / 100), ""
            )
            for key in changed
        }
        if changed:
            yield study.say("changes_by", changes=_spread(study, changed, texts))
    if "interval" in tables[first]:
        yield study.say("interval_note", share=tables[first]["interval"].iloc[0])
    else:
        yield study.say("no_interval")
    if covered := next(
        (c for each in found if (c := each.coverage.get(first, 1)) < _NEARLY_WHOLE), None
    ):
        yield study.say("data_cover", share=share(covered))


def _with_interval(
    study: Assessment, row: pd.Series, pattern: str, worded: Callable[[float], str], unit: str
) -> str:
    value, low, high = (row.get(pattern.format(end), np.nan) for end in ("", "_low", "_high"))
    if pd.isna(low) or pd.isna(high):
        return worded(value) + unit
    return study.say("interval", value=worded(value) + unit, low=worded(low), high=worded(high))


_FINDINGS: dict[str, Callable[[Assessment, list[Indicator]], Iterator[str]]] = {
    "traffic": _traffic,
    "emissions": _emissions,
    "dispersion": _air,
    "heat": _heat,
    "lcco2": _lcco2,
    "exposure": _exposure,
}
