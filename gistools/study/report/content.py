"""What the report says, in order: the answers, the conditions, each model, and the appendix."""

import datetime
from collections.abc import Iterator
from pathlib import Path

from gistools import __version__
from gistools._core.crs import crs_name
from gistools._core.messages import phrase
from gistools.study.report import caveats, conditions, places, receptors
from gistools.study.report.assessment import Assessment
from gistools.study.report.blocks import Block, Heading, Items, Paragraph, Report, Table
from gistools.study.report.gallery import Gallery
from gistools.study.report.indicators import indicator_table, indicators
from gistools.study.report.layout import fitted
from gistools.study.report.tabular import WORKBOOK, model_tables
from gistools.study.settings import BASE

_MOST_CAVEATS = 3
_MONTHS = "January February March April May June July August September October November December"


def build_report(
    study: Assessment, findings: dict[str, str], out: Path, *, helped: bool = False
) -> Report:
    """Draws the figures into ``out``, with the assistant if it is ``helped``."""
    gallery = Gallery(study, out, helped)
    blocks = [*_summary(study, findings), *_conditions(study, gallery)]
    for theme in study.themes:
        blocks += _model(study, theme, gallery)
    blocks += [*_polygons(study, gallery), *_appendix(study)]
    laid_out = [
        part
        for block in gallery.finished(blocks)
        for part in (fitted(block, study.language) if isinstance(block, Table) else [block])
    ]
    title = study.settings[BASE].study.name
    if "name" not in study.settings[BASE].study.model_fields_set:
        title = study.say("untitled")
    return Report(title, study.language, study.output.author, _byline(study), laid_out)


def _byline(study: Assessment) -> list[str]:
    output = study.output
    date = output.date or datetime.date.today()
    lines = [
        study.say(key, name=getattr(output, key))
        for key in ("client", "author")
        if getattr(output, key)
    ]
    return [
        *lines,
        date
        if isinstance(date, str)
        else study.say("date", date=date, month=_MONTHS.split()[date.month - 1]),
    ]


def _section(study: Assessment, key: str) -> Heading:
    return Heading(study.say(key), anchor=key, numbered=True)


def _summary(study: Assessment, findings: dict[str, str]) -> Iterator[Block]:
    if study.settings[BASE].study.synthetic:
        yield Paragraph(phrase("synthetic", study.language), "notice")
    yield _section(study, "findings")
    yield Paragraph(study.say("for_area", area=study.base.area.name))
    titled = {phrase(f"theme_{theme}", study.language): text for theme, text in findings.items()}
    yield Items(
        [(study.say("lead", text=t), text.removeprefix(f"{t}: ")) for t, text in titled.items()]
    )
    if decisive := caveats.decisive(study):
        yield Heading(study.say("caveats"), 2)
        yield Items([("", text) for text in decisive[:_MOST_CAVEATS]])
        more = len(decisive) > _MOST_CAVEATS
        yield Paragraph(study.say("more_caveats" if more else "see_appendix"), "note")
    foremost = [each for theme in findings for each in indicators(study, theme)[:1]]
    if len(study.scenarios) > 1 and len(study.themes) > 1:
        yield from indicator_table(study, foremost, study.say("compared"))


def _conditions(study: Assessment, gallery: Gallery) -> Iterator[Block]:
    yield _section(study, "conditions")
    area, grid = study.base.area, study.base.planned_grid
    sentences = [study.say("area_is", area=area.name)]
    if not (area.shape.is_empty or study.settings[BASE].study.synthetic):
        centre = area.frame().centroid.to_crs(4326).iloc[0]
        sentences.append(study.say("centre", latitude=centre.y, longitude=centre.x))
    if grid is not None:
        sentences.append(study.say("grid", cell=grid.cell_m, crs=crs_name(grid.crs)))
    yield Paragraph(study.sentences(sentences))
    yield from conditions.scenarios_table(study)
    yield from gallery.location()
    yield conditions.inputs_table(study)


def _model(study: Assessment, theme: str, gallery: Gallery) -> Iterator[Block]:
    title = phrase(f"theme_{theme}", study.language)
    yield Heading(title, anchor=theme, numbered=True)
    described = (conditions.method(study, theme, key) for key in study.scenarios)
    yield Paragraph(study.sentences(next(filter(None, described), [])))
    if theme == "dispersion":
        yield from receptors.receptor_tables(study)
    shown = indicators(study, theme)
    # Some models have a summary of their own, and a lone figure stands in the findings.
    if f"{theme}_summary" not in study.base.tables and (len(shown) > 1 or len(study.themes) == 1):
        yield from indicator_table(study, shown, study.say("figures_of", theme=title))
    yield from model_tables(study, theme, but=receptors.TABLE)
    if theme == "traffic":
        yield from places.road_changes(study)
    yield from gallery.of(theme)


def _polygons(study: Assessment, gallery: Gallery) -> Iterator[Block]:
    sets, own = list(study.base.polygon_sets), list(model_tables(study, "polygons"))
    if own:
        yield _section(study, "across_models")
        yield from own
    if sets:
        yield Heading(phrase("theme_polygons", study.language), anchor="polygons", numbered=True)
    for key in sets:
        if len(sets) > 1:
            yield Heading(key, 2)
        yield from places.polygon_blocks(study, key)
        yield from gallery.polygons(key)


def _appendix(study: Assessment) -> Iterator[Block]:
    yield Heading(study.say("appendix"), anchor="appendix")
    for kind in ("warning", "assumption"):
        if listed := caveats.listed(study, kind):
            yield Heading(study.say(f"{kind}s"), 2)
            yield Items(listed, small=True)
    yield Heading(study.say("record"), 2)
    errors = [row["relative_error"] for r in study.scenarios.values() for row in r.balances]
    sentences = [study.say("made_with", version=__version__, file=WORKBOOK)]
    if errors:
        key = "balanced" if max(errors) < 1e-6 else "unbalanced"
        sentences.append(study.say(key, count=len(errors), worst=max(errors)))
    yield Paragraph(study.sentences(sentences))
