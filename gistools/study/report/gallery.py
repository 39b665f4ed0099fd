"""The figures of a run: those that a reader needs, each drawn once."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely
from matplotlib.figure import Figure

from gistools._core import catalogue, store
from gistools._core.assistant import Backlog
from gistools._core.legend import CLEAR, change_breaks
from gistools._core.messages import phrase
from gistools.figures import Overlay, charts, draw_panels
from gistools.figures.style import TITLE, save, save_compact, styled, wrapped
from gistools.figures.view import MOST_CELLS
from gistools.study import headlines
from gistools.study.report import places
from gistools.study.report.assessment import Assessment
from gistools.study.report.blocks import Block, Picture
from gistools.study.report.context import NEW_ROADS, context_of, for_map, planned_in
from gistools.study.report.credits import credit_line
from gistools.study.report.indicators import coverage_of
from gistools.study.results import Results
from gistools.study.settings import BASE
from gistools.study.totals import WELL_COVERED

FOLDER = "figures"
# Two figures fill an A4 page, so one that moves on to the next leaves under half a page blank.
_HEIGHT_MM = 108
_MOST_PANELS = 6
_PARTICLES = ("pm25_ug_m3", "spm_ug_m3", "dust_ug_m3")
_WIDEST_WITH_BUILDINGS_M = 8000
_UNBUILT = "lcco2_unbuilt_kg_c_m2"
_NO2_BREAKS, _NO2_COLOURS = (0.04, 0.06), ("#e8f1f7", "#f5b85c", "#a23b02")


class Gallery:
    def __init__(self, study: Assessment, out: Path, helped: bool) -> None:
        self._drawing = Backlog(helped)
        self.study, self.folder, self.language = study, out / FOLDER, study.language
        synthetic = study.settings[BASE].study.synthetic
        self.credit = credit_line([study.output.credit, *study.credits], synthetic, self.language)
        base, area = study.base, study.base.area
        self.layers = base.context | base.layers
        if np.sqrt(area.shape.area) > _WIDEST_WITH_BUILDINGS_M:
            self.layers.pop("buildings", None)
        self.context = self._context(self.layers)
        self.clip = None if area.whole else Overlay(area.frame(), title=study.say("study_area"))

    def _context(self, layers: Mapping[str, gpd.GeoDataFrame]) -> dict[str, Overlay]:
        first = next(iter(self.study.base.polygon_sets), None)
        return context_of(layers, first, self.study.output.labels, self.language)

    def location(self) -> Iterator[Picture]:
        """The area with its receptors, and what any scenario builds. With neither, no map."""
        study, planned = self.study, planned_in(self.study.scenarios.values())
        if study.base.area.shape.is_empty or not (planned or "receptors" in self.context):
            return
        name, key = study.say("study_area"), study.say("legend")
        area = study.base.area.frame().assign(**{key: name})
        overlays = list(self._context(self.layers | planned).values())
        options: dict[str, Any] = {"colours": {name: "#fdf3d8"}, "overlays": overlays, "clip": None}
        yield self._map("study_area", study.say("location"), {"": area}, key, **options)

    def of(self, theme: str) -> Iterator[Picture]:
        """A model's maps, and then its charts."""
        for layer, name in self._subjects(theme):
            yield from self._maps_of(layer, name)
        for name, chart in charts.OF_TABLES.get(theme, {}).items():
            # A chart that only another scenario has is still worth showing.
            for key, results in self.study.scenarios.items():
                if len(table := results.tables.get(name, ())):
                    yield self._chart(name, name, partial(chart, table), key)
                    break
        yield from {"traffic": self._counts, "dispersion": self._roadside}.get(theme, tuple)()

    def _subjects(self, theme: str) -> list[tuple[str | None, str]]:
        """Each layer (None for a grid) and variable to map."""
        subjects: dict[tuple[str | None, str], None] = {}
        for results in self.study.scenarios.values():
            links = headlines.link_columns(results)
            subjects |= {("roads", n): None for n in links if catalogue.theme(n) == theme}
            subjects |= {(None, name): None for name in headlines.mapped_grids(results.grids)}
            for layer in headlines.model_layers(results):
                if (name := results.shown.get(layer, "")) in ("cover", "exposure_ug_m3"):
                    subjects[layer, name] = None
        own = [subject for subject in subjects if catalogue.theme(subject[1]) == theme]
        if theme == "emissions":  # whose map would only repeat that of the traffic
            foremost = sorted(own, key=lambda subject: not subject[1].startswith("nox"))
            return foremost[: "traffic" not in self.study.themes]
        if theme != "dispersion":
            return own
        # NO₂, whatever has a background, and the foremost kind of particles.
        names = [name for _, name in own]
        kept = [name for name in names if name.startswith("no2") or "_total_" in name]
        others = [name for name in (*_PARTICLES, *names) if name in names and name not in kept]
        kept += others[: not any(name.endswith("_ug_m3") for name in kept)]
        return [(None, name) for name in names if name in kept]

    def _maps_of(self, layer: str | None, name: str) -> Iterator[Picture]:
        study, stem = self.study, "_".join(filter(None, [layer, name]))
        title = catalogue.variable(name).label(self.language)
        panels = self._panels(study.scenarios, layer, name)
        if name == "no2_p98_ppm":  # worth a map only where it comes near the standard
            peaks = {key: store.highest(study.scenarios[key].grids[name]) for key in panels}
            shown = [BASE, max(peaks, key=peaks.__getitem__, default=BASE)]
            panels = {key: panels[key] for key in shown if peaks.get(key, 0) > _NO2_BREAKS[0]}
            options: dict[str, Any] = {"breaks": _NO2_BREAKS, "colours": _NO2_COLOURS}
            yield from self._pages(stem, title, panels, layer, name, **options)
            return
        if BASE in panels and name != _UNBUILT:
            smooth = layer is None and name in study.base.layers.get("contours", ())
            caption = study.of_case(title)
            yield self._map(stem, caption, {"": panels[BASE]}, name, layer, contours=smooth)
        changed = self._panels(study.changes, layer, f"{name}_change")
        if name.endswith("_ug_m3") and layer is None and "no2_ppm" in study.base.grids:
            return  # it changes where NO₂ does
        if name == "lcco2_kg_c_m2" and BASE in panels:
            return  # buildings would drown what a plan does, so the unbuilt land is compared
        if changed:
            title = phrase("against_base", self.language, title)
            name = f"{name}_change"
            values = [np.ravel(data if layer is None else data[name]) for data in changed.values()]
            breaks = change_breaks(np.concatenate(values))
            yield from self._pages(f"{stem}_change", title, changed, layer, name, breaks=breaks)
        elif BASE not in panels or name == "cover":
            differing = {
                key: data
                for key, data in panels.items()
                if BASE not in panels
                or not data[[name, "geometry"]].equals(panels[BASE][[name, "geometry"]])
            }
            title = phrase("by_scenario", self.language, title)
            yield from self._pages(f"{stem}_scenarios", title, differing, layer, name)

    def polygons(self, key: str) -> Iterator[Picture]:
        """A set by its first figure. Polygons that cannot be compared are grey."""
        base = self.study.base
        for name in places.polygon_columns(self.study, base.added[key])[:1]:
            zones = places.within_area(base, key)
            comparable = zones[name].notna() & (coverage_of(zones, name) >= WELL_COVERED)
            values = zones[name][comparable]
            if len(values) > 1 and np.ptp(values) > 0.02 * abs(values).max():  # else one colour
                zones = zones.assign(**{name: zones[name].where(comparable)})
                title = phrase("by_polygon", self.language, places.title_of(self.study, name), key)
                roads = [replace(o, labels=None) for k, o in self.context.items() if k == "roads"]
                labels = headlines.names_of(zones, self.study.output.labels, True)
                yield self._map(
                    f"{key}_{name}",
                    self.study.of_case(title),
                    {"": zones},
                    name,
                    note=self.study.say("grey_polygons", share=WELL_COVERED)
                    * (not comparable.all()),
                    overlays=[*roads, Overlay(zones, labels=labels, colour=CLEAR)],
                )

    def _counts(self) -> Iterator[Picture]:
        roads = self.study.base.layers.get("roads", ())
        if "count_comparison" in self.study.base.tables and "count_veh_day" in roads:
            modelled = roads.get("assigned_veh_day", roads[places.VOLUME])
            draw = partial(charts.agreement, roads["count_veh_day"], modelled, places.VOLUME)
            picture = self._chart("counts", "count_comparison", draw)
            fitted = "sample" in self.study.base.tables["count_comparison"]
            yield replace(picture, note=self.study.say("fitted_counts") * fitted)

    def _roadside(self) -> Iterator[Picture]:
        base = self.study.base
        if (points := base.layers.get("cross_sections")) is not None:
            added = base.added["cross_sections"]
            name = "no2_ppm" if "no2_ppm" in added else added[0]
            draw = partial(charts.roadside_profile, points, name)
            yield self._chart("roadside_profile", "roadside_profile", draw)
        if "monitors" in base.tables:
            points = base.layers["receptors"]
            for observed, name in base.tables["monitors"][["observed", "modelled"]].to_numpy():
                draw = partial(charts.agreement, points[observed], points[name], name)
                yield self._chart(f"monitors_{name}", "monitors", draw)

    def _panels(self, cases: Mapping[str, Results], layer: str | None, name: str) -> dict[str, Any]:
        """The data of each scenario that has some in the study area."""
        panels, area = dict[str, Any](), self.study.base.area.shape
        for key in filter(self.study.comparable, cases):
            if layer is None and name in cases[key].grids:
                panels[key] = store.coarsened(cases[key].grids[name], MOST_CELLS)
            elif layer is not None and name in (frame := cases[key].layers.get(layer, ())):
                seen = len(frame) and shapely.box(*frame.total_bounds).intersects(area)
                panels |= {key: frame} if seen else {}
        return panels

    def _pages(
        self,
        stem: str,
        title: str,
        panels: Mapping[str, Any],
        layer: str | None,
        name: str,
        **options: Any,
    ) -> Iterator[Picture]:
        items = [(self.study.title(key), data) for key, data in panels.items()]
        if len(items) == 1:
            [(key, data)] = panels.items()
            title, items = self.study.of_case(title, key), [("", data)]
            planned = planned_in([self.study.base, self.study.scenarios[key]])
            context = self._context(self.layers | planned)
            context.pop(NEW_ROADS if layer == "roads" else "", None)
            options["overlays"] = for_map(context, layer, name, 1)
        for page, start in enumerate(range(0, len(items), _MOST_PANELS), 1):
            own = dict(items[start : start + _MOST_PANELS])
            yield self._map(stem + f"_{page}" * (page > 1), title, own, name, layer, **options)

    def _map(
        self,
        stem: str,
        title: str,
        panels: Mapping[str, Any],
        name: str,
        layer: str | None = None,
        note: str = "",
        **options: Any,
    ) -> Picture:
        overlays = for_map(self.context, layer, name, len(panels))
        options = {"overlays": overlays, "clip": self.clip} | options
        if self.clip is None and self.study.base.planned_grid is not None and layer is not None:
            options["extent"] = self.study.base.area.frame()
        first = next(iter(panels.values()))
        figure = draw_panels(
            panels,
            name if isinstance(first, gpd.GeoDataFrame) else None,
            title=title,
            credit=self.credit,
            language=self.language,
            height_mm=_HEIGHT_MM,
            **options,
        )
        if not isinstance(first, gpd.GeoDataFrame):
            key, cell = (
                "smoothed" if options.get("contours") else "cell_means",
                first.rio.resolution()[0],
            )
            title = self.study.say(key, text=title, cell=abs(cell))
        return self._saved(figure, stem, title, note)

    def _chart(
        self, stem: str, key: str, chart: Callable[[str], Figure], scenario: str = BASE
    ) -> Picture:
        title = phrase(key, self.language)
        title = title if key == "wind_rose" else self.study.of_case(title, scenario)
        with styled(self.language):
            figure = chart(self.language)
            room = figure.get_figwidth() * 25.4 - 4
            figure.suptitle(wrapped(title, room, 10), x=0.01, ha="left", fontsize=10, gid=TITLE)
            credit = wrapped(self.credit, room, 6)
            figure.supxlabel(credit, x=0.01, ha="left", fontsize=6, color="#555555")
        return self._saved(figure, stem, title)

    def _saved(self, figure: Figure, stem: str, caption: str, note: str = "") -> Picture:
        self.folder.mkdir(exist_ok=True)
        file = self.folder / f"{stem}.png"
        width_mm, height_mm = figure.get_size_inches() * 25.4
        self._drawing.add(partial(_draw, figure, file, self.study.output.figure_formats))
        return Picture(caption, file, width_mm, height_mm, 0, note)

    def finished(self, blocks: list[Block]) -> list[Block]:
        """The blocks, once all their pictures are drawn and have their titles measured."""
        titles = dict(self._drawing.finish())
        return [
            replace(b, title_mm=titles[b.file]) if isinstance(b, Picture) else b for b in blocks
        ]


def _draw(figure: Figure, file: Path, formats: Iterable[str]) -> tuple[Path, float]:
    title_mm = save_compact(figure, file)
    for kind in set(formats) - {"png"}:
        save(figure, file.with_suffix(f".{kind}"))
    return file, title_mm
