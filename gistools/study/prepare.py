"""Reads and checks everything that a study needs, before anything is computed."""

from contextlib import suppress
from dataclasses import dataclass, field
from functools import reduce
from typing import Any

import geopandas as gpd
import numpy as np
from pyproj import CRS

from gistools._core.crs import crs_name, parse_crs, projected, suitable_crs
from gistools._core.geometry import sharing
from gistools._core.messages import Column
from gistools._core.notes import Notes
from gistools._core.problems import (
    InputError,
    Problems,
    assume,
    listing,
    located,
    suggest,
    unheard,
    warn,
)
from gistools._core.validate import source_of
from gistools.grid import Grid
from gistools.io.formats.vector import reading_once
from gistools.study import idle, places
from gistools.study.area import study_area
from gistools.study.developments.effects import develop, has_shapes, read_plans
from gistools.study.developments.plans import LAYER as DEVELOPMENTS
from gistools.study.inputs import Reader
from gistools.study.land_use import read_land_use
from gistools.study.polygon_sets import as_polygon_set
from gistools.study.results import Results
from gistools.study.sections import About
from gistools.study.settings import BASE, Settings
from gistools.study.steps import Action, Context

_PLUME_MARGIN_CELLS = 4
_DRAWN = ("roads", "buildings", "receptors")


@dataclass
class Plan:
    """A scenario that is ready to run."""

    results: Results
    actions: dict[str, Action]
    effects: Action | None = None  # lists those of the developments


@dataclass
class _Inputs:
    layers: dict[str, Any]
    polygon_sets: dict[str, gpd.GeoDataFrame]
    context: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)

    @property
    def spatial(self) -> dict[str, gpd.GeoDataFrame]:
        return {k: v for k, v in self.layers.items() if isinstance(v, gpd.GeoDataFrame)}

    def described(self) -> dict[str, dict[str, Any]]:
        return {
            name: {"source": source_of(f, name), "credit": f.attrs.get("credit"), "rows": len(f)}
            for name, f in (self.layers | self.polygon_sets | self.context).items()
        }


def prepare(scenarios: dict[str, Settings], reader: Reader, notes: Notes) -> dict[str, Plan]:
    """The plan of each scenario. Raises one InputError with the problems of them all."""
    problems = {name: Problems() for name in scenarios}
    inputs = {}
    opened: dict[Any, Any] | None = {} if len(scenarios) > 1 else None
    for name, settings in scenarios.items():
        with notes.listen(None if name == BASE else name), reading_once(opened):
            inputs[name] = _read(settings, reader, problems[name])
            for key in (key for key in inputs[name].layers if key in inputs[BASE].layers):
                given, base = (
                    (scenarios[n].layers[key], inputs[n].layers[key]) for n in (name, BASE)
                )
                idle.check_layer(key, given, base)
    del opened
    with notes.listen():
        grids = _grids(scenarios, inputs, problems)
        for name, settings in scenarios.items():
            _add_meshes(settings, reader, inputs[name], grids.get(name), problems[name])
    plans = {}
    for name, settings in scenarios.items():
        with notes.listen(name):
            plans[name] = _plan(settings, reader, inputs[name], grids.get(name), problems[name])
    common = problems.pop(BASE)
    for name, own in problems.items():
        common.found += [f"in scenario {name}, {p}" for p in own.found if p not in common.found]
    common.raise_any()
    return plans


def _plan(
    settings: Settings, reader: Reader, given: _Inputs, grid: Grid | None, problems: Problems
) -> Plan:
    inputs, actions, effects = given, {}, None
    if DEVELOPMENTS in settings.layers and not problems.found:
        with problems.collect():
            crs = next((frame.crs for frame in given.spatial.values()), None)
            layers, effects = develop(settings, reader, given.layers, crs)
            inputs = _Inputs(layers, given.polygon_sets)
    steps = settings.steps()
    for key, step in steps.items():
        # A step that reads the developments itself adds them in its own way.
        layers = (given if DEVELOPMENTS in step.reads_itself() else inputs).layers
        with problems.collect():
            context = Context(reader, layers, steps, settings.layers, settings.study, grid)
            actions[key] = step.prepare(context)
    results = Results(grid, inputs.spatial, inputs.polygon_sets, inputs=given.described())
    results.context = given.context
    if (matches := reader.matches(settings.layers.get("roads"))) is not None:
        results.tables["count_matches"] = matches
    for name, source in settings.layers.items():
        if name not in results.inputs and (about := reader.about(source)):
            results.inputs[name] = about
    if not problems.found:
        with problems.collect("[study]: "):
            results.area = study_area(settings.study, grid, given.spatial, given.polygon_sets)
    return Plan(results, actions, effects)


def _read(settings: Settings, reader: Reader, problems: Problems) -> _Inputs:
    needs: dict[str, set[str]] = {}
    if not settings.steps():
        problems.add("the study has no step to run. Add a table such as [emissions], even empty.")
    provided: dict[str, tuple[str, ...]] = {}
    special = {name for step in settings.steps().values() for name in step.reads_itself()}
    for key, step in settings.steps().items():
        for name, columns in step.needs(settings.layers).items():
            needs.setdefault(name, set()).update(set(columns) - set(provided.get(name, ())))
            if name not in settings.layers:
                problems.add(f'[{key}] needs {name}. Add [layers.{name}] with path = "…".')
        for name, columns in step.provides().items():
            provided[name] = provided.get(name, ()) + columns
    inputs = _Inputs({}, {})
    for name, source in settings.layers.items():
        if name == DEVELOPMENTS:
            with problems.collect():
                if has_shapes(plans := read_plans(settings, reader)):
                    inputs.layers[name] = plans
            continue
        if name in special or (name == "traffic_zones" and DEVELOPMENTS in settings.layers):
            continue
        if name not in needs:
            if name in _DRAWN and settings.output.report:
                with suppress(InputError), unheard():  # a map can do without it
                    frame = reader.layer(source, name)
                    inputs.context[name] = frame
            key = "study.only_drawn" if name in inputs.context else "study.unused_layer"
            warn(key, layer=Column(name))
            continue
        with problems.collect():
            if name == "land_use":
                inputs.layers[name] = read_land_use(reader, source, list(needs[name]))
            else:
                inputs.layers[name] = reader.layer(source, name, list(needs[name]))
    for name, shapes in settings.aggregate.items():
        if shapes.mesh is None:
            with problems.collect():
                inputs.polygon_sets[name] = as_polygon_set(reader.layer(shapes, None))
    return inputs


def _add_meshes(
    settings: Settings, reader: Reader, inputs: _Inputs, grid: Grid | None, problems: Problems
) -> None:
    """Lay each JIS mesh over the grid, or over the layers if there is none."""
    for name, shapes in settings.aggregate.items():
        if shapes.mesh is not None and (grid or (inputs.spatial and not problems.found)):
            with problems.collect(f"[aggregate.{name}]: "):
                area = grid or Grid.covering(*inputs.spatial.values(), cell_m=settings.study.cell_m)
                inputs.polygon_sets[name] = reader.mesh(shapes, area.bounds, area.crs)


def _grids(
    scenarios: dict[str, Settings], inputs: dict[str, _Inputs], problems: dict[str, Problems]
) -> dict[str, Grid]:
    """Project every layer in place, and give scenarios of the same [study] the same grid."""
    frames = [frame for each in inputs.values() for frame in each.spatial.values()]
    frames = frames or [frame for each in inputs.values() for frame in each.polygon_sets.values()]
    if not frames:
        return {}
    moved: dict[tuple[int, str], gpd.GeoDataFrame] = {}

    def move(frame: gpd.GeoDataFrame, crs: CRS) -> gpd.GeoDataFrame:
        if (key := (id(frame), crs.to_wkt())) not in moved:
            own = projected(frame, crs)
            moved[key] = own if own is frame else reduce(sharing, moved.values(), own)
        return moved[key]

    grids = {}
    disperses = any(settings.dispersion for settings in scenarios.values())
    for name, settings in scenarios.items():
        about, own = settings.study, inputs[name]
        with problems[name].collect():
            with located("[study]"):
                crs = _crs(about, frames[0])
            everything = [move(frame, crs) for frame in frames]
            own.layers |= {key: move(frame, crs) for key, frame in own.spatial.items()}
            own.polygon_sets = {key: move(frame, crs) for key, frame in own.polygon_sets.items()}
            own.context = {key: move(frame, crs) for key, frame in own.context.items()}
            places.check_together([*own.spatial.values(), *own.polygon_sets.values()])
            places.check_receptors(own.spatial)
            if isinstance(about.bounds, list):
                with located("[study]"):
                    places.check_not_degrees(about.bounds, crs, everything[0])
            if isinstance(about.bounds, str) and problems[name].found:
                continue  # the layer that it names may be the one that failed
            if not (own.spatial and any(step.uses_grid for step in settings.steps().values())):
                continue
            with located("[study]"):
                grids[name] = _grid(about, crs, own, everything, disperses)
            places.check_reach(grids[name], [*own.spatial.values(), *own.polygon_sets.values()])
    return grids


def _crs(about: About, first: gpd.GeoDataFrame) -> CRS:
    if about.crs is not None:
        return parse_crs(about.crs)
    crs = suitable_crs(first)
    if crs != first.crs:
        assume("study.crs", crs=crs_name(crs))
    return crs


def _grid(
    about: About, crs: CRS, inputs: _Inputs, everything: list[gpd.GeoDataFrame], disperses: bool
) -> Grid:
    if isinstance(about.bounds, list):
        grid = Grid(about.bounds, cell_m=about.cell_m, crs=crs)
        if not np.allclose(grid.bounds, about.bounds, rtol=0, atol=1e-6):
            warn("study.bounds_grew", bounds=listing(f"{b:.10g}" for b in grid.bounds))
        return grid
    if about.bounds is None:
        margin_m = _PLUME_MARGIN_CELLS * min(about.cell_m, 500) if disperses else 0
        return Grid.covering(*everything, cell_m=about.cell_m, crs=crs, margin_m=margin_m)
    named = inputs.spatial | inputs.polygon_sets
    if about.bounds not in named:
        raise InputError(
            f"bounds '{about.bounds}' is not a layer or a polygon set. "
            + suggest(about.bounds, named)
        )
    return Grid.covering(named[about.bounds], cell_m=about.cell_m, crs=crs)
