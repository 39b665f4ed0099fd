"""Writes the scenarios' results, with one legend for each variable across all of them."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gistools._core import catalogue, store
from gistools._core.assistant import Backlog
from gistools._core.geometry import shapes_of
from gistools._core.legend import Legend, legend_for
from gistools._core.progress import advancing
from gistools._core.threads import as_finished
from gistools.io.write import geopackage, grids
from gistools.io.write.geopackage import StyledLayer
from gistools.io.write.spreadsheet import write_csv
from gistools.io.write.swap import flush
from gistools.study.results import Results
from gistools.study.sections import About

GEOPACKAGE, NETCDF, CHANGE = "results.gpkg", "grids.nc", "change"
SYNTHETIC = "Synthetic data: the results describe no real place."
_MOST_ROWS_SENT = 100_000  # to another process, which holds a copy


def worth_styling(columns: Iterable[str]) -> list[str]:
    return [name for name in columns if name != "area_m2" and not name.endswith("_coverage")]


def _is_thin(frame: Any) -> bool:
    return bool(shapely.get_dimensions(shapes_of(frame)).max(initial=0) < 2)


class Legends:
    """Legends whose classes span every scenario, so that their maps can be compared."""

    def __init__(self, scenarios: Mapping[str, Results], language: str) -> None:
        self.scenarios, self._language = scenarios, language
        self._made: dict[tuple[str | None, str], Legend] = {}

    def of(self, layer: str | None, name: str) -> Legend:
        """The legend of a layer's column or, with no layer, of a grid."""
        if (layer, name) not in self._made:
            holders: list[Any] = [
                results.grids if layer is None else results.layers.get(layer, {})
                for results in self.scenarios.values()
            ]
            taken: Any = partial(store.sample, among=len(holders)) if layer is None else np.asarray
            values = [taken(holder[name]) for holder in holders if name in holder]
            thin = layer is not None and any(name in h and _is_thin(h) for h in holders)
            self._made[layer, name] = legend_for(
                name, np.concatenate(values), self._language, thin=thin
            )
        return self._made[layer, name]


def styled_layers(
    results: Results, legends: Legends | None, about: About
) -> dict[str, StyledLayer]:
    layers = {}
    for name, frame in results.layers.items():
        added = results.added.get(name, [])
        shown = dict.fromkeys([*filter(None, [results.shown.get(name)]), *worth_styling(added)])
        title = catalogue.layer_title(name, about.language) or name
        layers[name] = StyledLayer(
            frame,
            [legends.of(name, column) for column in shown] if legends else [],
            added,
            f"{about.name}: {title}." + (f" {SYNTHETIC}" if about.synthetic else ""),
            about.language,
        )
    return layers


def write_data(folder: Path, results: Results, about: About, backlog: Backlog) -> None:
    """All but the styles, whose legends must wait for the other scenarios."""
    folder.mkdir()
    tags = {"title": about.name} | ({"comment": SYNTHETIC} if about.synthetic else {})
    writers: dict[str, Callable[[Path], None]] = {}
    if results.grids:
        writers[NETCDF] = partial(grids.write_netcdf, results.grids, attrs=tags)
    if layers := styled_layers(results, None, about):
        writers[GEOPACKAGE] = partial(geopackage.write_layers, layers)
    for name, grid in results.grids.items():
        writers[f"{name}.tif"] = partial(grids.write_cog, grid, tags=tags, compact=True)
    writers |= {f"{name}.csv": partial(write_csv, rows) for name, rows in results.tables.items()}
    jobs = [partial(_written, write, folder / name) for name, write in writers.items()]
    if results.is_large:
        for file in advancing(as_finished(jobs), len(jobs), "files"):
            flush(file)  # while the others are packed
    elif backlog.wanted and sum(map(len, results.layers.values())) < _MOST_ROWS_SENT:
        for name, layer in layers.items():  # whose warnings the report must hold
            geopackage.saved_names(layer.frame, name, layer.results)
        backlog.add(partial(_write_afresh, folder, jobs))
    else:
        list(as_finished(jobs))
    for name, write in results.files.items():
        write(folder / name)


def style_writers(
    folder: Path, results: Results, legends: Legends, about: About
) -> list[Callable[[], None]]:
    """What completes the files of `write_data`."""
    writers: list[Callable[[], None]] = [
        partial(grids.add_style, legends.of(None, name), folder / f"{name}.tif")
        for name in results.grids
    ]
    if layers := styled_layers(results, legends, about):
        writers.append(partial(geopackage.add_styles, layers, folder / GEOPACKAGE))
    return writers


def _written(write: Callable[[Path], None], path: Path) -> Path:
    write(path)
    return path


def _write_afresh(folder: Path, jobs: Iterable[Callable[[], Path]]) -> None:
    """In one thread, since the main process is busy too, and GDAL is set up anew for each."""
    (folder / GEOPACKAGE).unlink(missing_ok=True)  # of an attempt that failed
    for job in jobs:
        job()
