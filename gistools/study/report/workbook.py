"""One Excel workbook with every table of a run, in the study's language."""

from collections.abc import Iterator

import geopandas as gpd
import pandas as pd

from gistools._core import catalogue
from gistools._core.messages import phrase
from gistools.io.write.spreadsheet import sheet_names
from gistools.io.write.xlsx import MOST_COLUMNS, MOST_ROWS
from gistools.study import compare
from gistools.study.report import receptors, tabular
from gistools.study.report.assessment import Assessment
from gistools.study.report.conditions import inputs_table, scenarios_table
from gistools.study.report.indicators import indicators
from gistools.study.report.tabular import Declared, cell_text, declared, is_numeric, stacked

_MOST_CELLS = 5_000_000  # in one sheet, so that the workbook still opens on an office computer
_POINTS = ("receptors", "cross_sections")
_PLAIN = Declared("", "")

Sheet = tuple[str, int, pd.DataFrame | str]  # its title, its rows, and its table or else its file


def titled(
    table: pd.DataFrame, language: str, about: Declared = _PLAIN, theirs: list[str] | None = None
) -> pd.DataFrame:
    """With titles for headings and words, but not for the user's text in ``theirs``."""
    table = pd.DataFrame(table).drop(columns="geometry", errors="ignore")
    for name in table:
        if name not in (theirs or ()) and not is_numeric(table[name]):
            codes, words = pd.factorize(table[name].astype(object), use_na_sentinel=False)
            table[name] = pd.Index([cell_text(word, language) for word in words]).take(codes)
    return table.set_axis([heading(str(name), language, about) for name in table], axis=1)


def heading(name: str, language: str, about: Declared = _PLAIN) -> str:
    whole = name.endswith("_coverage") and catalogue.find(name.removesuffix("_coverage"))
    if whole and name not in about.columns:
        return phrase("report.coverage_of", language, name=whole.label(language))
    return about.variable(name).heading(language)


def workbook_sheets(study: Assessment) -> dict[str, pd.DataFrame]:
    every = list(_sheets(study))
    kept = [(title, table) for title, _, table in every if not isinstance(table, str)]
    first, *names = sheet_names([study.say("contents"), *(title for title, _ in kept)])
    name = iter(names)
    listed = [
        (study.say("too_large", file=table) if isinstance(table, str) else next(name), title, rows)
        for title, rows, table in every
    ]
    contents = pd.DataFrame(listed, columns=[study.say(k) for k in ("sheet", "holds", "rows")])
    return {first: contents} | {n: t for n, (_, t) in zip(names, kept, strict=True)}


def _sheets(study: Assessment) -> Iterator[Sheet]:
    own = {study.say("findings"): _summary(study)}
    for block in (*scenarios_table(study), inputs_table(study)):
        own[block.caption] = pd.DataFrame(block.rows, columns=block.head)
    yield from ((title, len(table), table) for title, table in own.items())
    yield from _of_models(study)
    yield from _of_places(study)
    balances = {key: pd.DataFrame(r.balances) for key, r in study.scenarios.items() if r.balances}
    if balances:
        table, language = stacked(study, balances), study.language
        table["variable"] = [heading(name, language) for name in table["variable"]]
        table["layer"] = [catalogue.layer_title(name, language) or name for name in table["layer"]]
        about = declared("balances")
        yield about.label(language), len(table), titled(table, language, about, [tabular.SCENARIO])
    yield study.say("notices"), len(study.notices), _notices(study)


def _of_models(study: Assessment) -> Iterator[Sheet]:
    theirs = [tabular.SCENARIO, "receptor", "name", "region"]
    for name in sorted(tabular.table_names(study), key=lambda name: name != receptors.TABLE):
        versions, about = tabular.versions(study, name), declared(name)
        title, first = about.label(study.language), next(iter(versions))
        rows = sum(map(len, versions.values()))
        if too_many := not _fits(rows, max(table.shape[1] for table in versions.values()) + 1):
            yield title, rows, f"*/{name}.csv"
            versions = {first: versions[first]}
        if too_many or (
            len(versions) == 1 and any(name not in r.tables for r in study.scenarios.values())
        ):
            title = study.of_case(title, first)
        if _fits(*(table := stacked(study, versions)).shape):
            yield title, len(table), titled(table, study.language, about, theirs)


def _of_places(study: Assessment) -> Iterator[Sheet]:
    sets = dict.fromkeys(n for results in study.scenarios.values() for n in results.polygon_sets)
    for name in (*_POINTS, *sets):
        having = {key: r for key, r in study.scenarios.items() if name in r.added}
        if having:
            table = stacked(study, {key: _located(r.layers[name]) for key, r in having.items()})
            ours = {column for results in having.values() for column in results.added[name]}
            theirs = [column for column in table if column not in ours and column != "side"]
            title = catalogue.layer_title(name, study.language) or study.say(
                "by_polygon", name=name
            )
            file = f"{compare.TABLES}/{name}.csv" if name in sets else "*/results.gpkg"
            fits = _fits(*table.shape)
            yield title, len(table), titled(table, study.language, theirs=theirs) if fits else file


def _fits(rows: int, columns: int) -> bool:
    return rows <= MOST_ROWS and columns <= MOST_COLUMNS and rows * columns <= _MOST_CELLS


def _located(frame: gpd.GeoDataFrame) -> pd.DataFrame:
    """Without its shapes. Points keep their place as columns."""
    table = pd.DataFrame(frame.drop(columns=frame.active_geometry_name))
    if len(frame) and (frame.geom_type == "Point").all():
        return table.assign(easting_m=frame.geometry.x, northing_m=frame.geometry.y)
    return table


def _summary(study: Assessment) -> pd.DataFrame:
    head = [
        study.say(k) for k in ("indicator", "unit", "scenario", "value", "change_pct", "coverage")
    ]
    rows = [
        (
            each.title,
            catalogue.unit_title(each.unit, study.language),
            study.title(key),
            value,
            100 * each.changes.get(key, float("nan")),
            each.coverage[key],
            study.worded(study.scenarios[key].area.name),
        )
        for theme in study.themes
        for each in indicators(study, theme)
        for key, value in each.values.items()
    ]
    return pd.DataFrame(rows, columns=[*head, study.say("study_area")])


def _notices(study: Assessment) -> pd.DataFrame:
    rows = [
        (
            study.say(f"{notice.kind}s"),
            study.say(f"weight_{notice.weight}"),
            study.listed(map(study.title, notice.scenarios)),
            study.worded(notice.text),
        )
        for notice in sorted(study.notices, key=lambda notice: -notice.weight)
    ]
    return pd.DataFrame(
        rows, columns=[study.say(k) for k in ("kind", "weight", "scenario", "holds")]
    )
