"""``aggregate``."""

from pathlib import Path
from typing import Annotated

import typer

from gistools._problems import InputError, counted
from gistools.cli.messages import say, say_balances, saying_notes


def aggregate(
    source: Annotated[Path, typer.Argument(help="A scenario's folder, or one raster or layer.")],
    polygons: Annotated[Path, typer.Argument(help="The polygons to total for.")],
    out: Annotated[Path, typer.Option("-o", "--out", help="The GeoPackage to write.")],
    layer: Annotated[str | None, typer.Option(help="The layer or variable of SOURCE.")] = None,
    crs: Annotated[str | None, typer.Option(help="The CRS of SOURCE, if it has none.")] = None,
    polygons_layer: Annotated[str | None, typer.Option(help="The layer of POLYGONS.")] = None,
    polygons_crs: Annotated[str | None, typer.Option(help="Their CRS, if they have none.")] = None,
    sums: Annotated[list[str] | None, typer.Option("--sum", help="A column to sum.")] = None,
    means: Annotated[list[str] | None, typer.Option("--mean", help="A column to average.")] = None,
) -> None:
    """Total results, or any raster or layer, for a set of polygons."""
    from gistools import study
    from gistools._legend import legend_for
    from gistools.io import geopackage, read_layer
    from gistools.io.output import replacing_files
    from gistools.study.write import GEOPACKAGE, headline, worth_styling

    if out.suffix.lower() != ".gpkg":
        raise InputError(f"{out} is not a GeoPackage. End its name in .gpkg.")
    name = out.stem if not out.stem.lower().startswith(("gpkg", "rtree", "sqlite")) else "totals"
    geopackage.refuse_foreign(out, name)
    with saying_notes(), replacing_files(out, [source, source / GEOPACKAGE, polygons]) as draft:
        zones = read_layer(polygons, layer=polygons_layer, crs=polygons_crs)
        frame = study.aggregate(
            source, zones, layer=layer, crs=crs, sums=sums or (), means=means or ()
        )
        results = frame.attrs["results"]
        shown = dict.fromkeys([headline(results), *worth_styling(results)])
        legends = [legend_for(column, frame[column]) for column in shown]
        geopackage.write_styled({name: geopackage.StyledLayer(frame, legends, results)}, draft)
    say_balances(frame.attrs["balances"])
    say(f"Wrote {counted(len(frame), 'polygon')} to {out}.")
