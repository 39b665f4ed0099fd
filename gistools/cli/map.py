"""``map``."""

from pathlib import Path
from typing import Annotated

import typer

from gistools._core.problems import InputError, require_choice
from gistools.cli.messages import say_phrase, saying_notes

Text = str | None
Missing = Annotated[
    list[float] | None, typer.Option(help="A value that stands for no data in SOURCE.")
]


def map(
    source: Annotated[
        Path, typer.Argument(help="A run's folder, a scenario's folder, or one raster or layer.")
    ],
    out: Annotated[Path, typer.Option("-o", "--out", help="A .png, .svg or .pdf to write.")],
    variable: Annotated[Text, typer.Option(help="The grid or column to draw.")] = None,
    layer: Annotated[Text, typer.Option(help="The layer, in a file that has several.")] = None,
    crs: Annotated[Text, typer.Option(help="The CRS of SOURCE, if it has none.")] = None,
    missing: Missing = None,
    against: Annotated[Path | None, typer.Option(help="Draw the change from this source.")] = None,
    contours: Annotated[bool, typer.Option("--contours", help="Draw a grid as contours.")] = False,
    overlays: Annotated[
        list[str] | None,
        typer.Option(
            "--overlay",
            "--outlines",
            metavar="FILE[:LAYER]",
            help="A layer of any geometry to draw for context, or the name of one of the run's. "
            "Repeat it for more.  [default: the run's roads, boundaries and places]",
        ),
    ] = None,
    labels: Annotated[Text, typer.Option(help="A column to write on the map.")] = None,
    extent: Annotated[
        Text,
        typer.Option(
            metavar="W,S,E,N", help="What to show, in the coordinates of SOURCE; or a layer."
        ),
    ] = None,
    clip: Annotated[
        Text,
        typer.Option(
            metavar="FILE[:LAYER]",
            help="Polygons to hide the data outside.  [default: the run's study area]",
        ),
    ] = None,
    breaks: Annotated[Text, typer.Option(help="Edges of the classes, as in 0.02,0.04.")] = None,
    colours: Annotated[
        Text,
        typer.Option(
            "--colours",
            "--colors",
            help="A colour map (viridis), a list (white,orange,#a00000) or CLASS=COLOUR pairs.",
        ),
    ] = None,
    title: Annotated[Text, typer.Option(help="The default is the variable's title.")] = None,
    credit: Annotated[Text, typer.Option(help="A line under the map.")] = None,
    language: Annotated[Text, typer.Option(help="en or ja.")] = None,
    width_mm: Annotated[float, typer.Option(help="170 fits an A4 page; 85, a column.")] = 170,
) -> None:
    """Draw a map for a report."""
    from gistools._core import store
    from gistools.figures import draw_panels, style
    from gistools.io.write.output import replacing_files
    from gistools.study.mapping import find_subject
    from gistools.study.stored import Run
    from gistools.study.surroundings import Surroundings

    require_choice(f"{out}: the format", out.suffix.lower().lstrip("."), style.FORMATS)
    run = Run.of(source)
    language = language or run.language
    require_choice("language", language, style.LANGUAGES)
    with saying_notes(language), run.remarked(), store.scratch(out):
        subject = find_subject(source, variable, layer, against, crs=crs, missing=missing)
        around = Surroundings(subject, run, language)
        options = {
            "overlays": [around.overlay(each) for each in overlays or ()] or around.own(labels),
            "extent": extent and (_numbers(extent) or around.layer(extent)),
            "clip": around.layer(clip) if clip else around.study_area(),
        }
        if breaks is not None and not _numbers(breaks):
            raise InputError(f"--breaks is '{breaks}'. Give numbers, as in 0.02,0.04,0.06.")
        figure = draw_panels(
            subject.panels,
            subject.column,
            title=title,
            labels=labels,
            breaks=None if breaks is None else _numbers(breaks),
            colours=colours and _colours(colours),
            contours=contours,
            credit=around.credit(credit),
            language=language,
            width_mm=width_mm,
            **options,  # type: ignore[arg-type]
        )
        with replacing_files(out, [source]) as draft:
            style.save(figure, draft)
    say_phrase("wrote_file", language, out=out)


def _numbers(text: str) -> list[float]:
    """Empty if the text is anything else."""
    try:
        return [float(part) for part in text.replace(",", " ").split()]
    except ValueError:
        return []


def _colours(text: str) -> str | list[str] | dict[str, str]:
    parts = [part.strip() for part in text.split(",")]
    if all("=" in part for part in parts):
        return {name.strip(): colour for name, _, colour in (p.rpartition("=") for p in parts)}
    return parts if len(parts) > 1 else text
