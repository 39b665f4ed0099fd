"""``[lcco2]``."""

from collections.abc import Collection
from typing import Annotated, Any, Literal

import geopandas as gpd
import pandas as pd
import shapely
from pydantic import Field

from gistools._core.geometry import is_void, shapes_of
from gistools._core.messages import Term, message
from gistools._core.problems import InputError, Problems, assume, located, warn
from gistools._core.validate import source_of
from gistools._core.values import free_name
from gistools.lcco2 import building_covers, carbon, cover_table, road_covers, stack_covers
from gistools.lcco2.convert import BUILDING_COLUMNS, ROAD_COLUMNS, report_mixes
from gistools.lcco2.covers import compositions, cover_names, english, titled
from gistools.lcco2.land import Areas, Land
from gistools.lcco2.operations import parse
from gistools.lcco2.overlaps import overlaps_in, report_overlaps
from gistools.lcco2.scenario import Scenario
from gistools.study.results import Results, with_columns
from gistools.study.steps import Action, Context, Needs, Step

# From the bottom up: each is cut out of those before it.
_NEEDS: Needs = {"land_use": ("cover",), "roads": ROAD_COLUMNS, "buildings": BUILDING_COLUMNS}
_Layers = Annotated[list[Literal["land_use", "roads", "buildings"]], Field(min_length=1)]


class Lcco2(Step):
    covers_from: _Layers = ["land_use"]
    mixes: dict[str, dict[str, float]] = {}
    unit_values_kg_c_m2: dict[str, float] = {}
    operations: list[dict[str, Any]] = []

    def needs(self, declared: Collection[str]) -> Needs:
        return {name: _NEEDS[name] for name in self.covers_from}

    def described(self) -> list[str]:
        said = [message("lcco2.method")]
        for cover, value in self.unit_values_kg_c_m2.items():
            said.append(message("lcco2.own_value", cover=Term(english(cover)), value=value))
        return [*said, *(operation.described() for operation in parse(self.operations))]

    def prepare(self, context: Context) -> Action:
        problems, covers, operations = Problems(), None, []
        with problems.collect("[lcco2]: "):
            table = cover_table(self.unit_values_kg_c_m2)
            known, covers = compositions(table, self.mixes).index, table
        with problems.collect("[lcco2]: "):
            operations = parse(self.operations)
        if covers is not None and "land_use" in context.layers.keys() & self.covers_from:
            with problems.collect():
                cover_names(context.layers["land_use"], known)
        problems.raise_any()
        if covers is None or not context.layers.keys() >= set(self.covers_from):
            return lambda results: None  # a layer's own problems stop the study

        frame, overlaps = self._land_use(context)
        land = Land(frame, covers, self.mixes)
        if land.mixed_share > 0:
            source, weight = source_of(frame, "land_use"), 2 + (land.mixed_share > 0.5)
            assume("lcco2.mixed", source=source, share=land.mixed_share, weight=weight)
        with located("[lcco2]"):
            Scenario(land, operations)

        def action(results: Results) -> None:
            studied = land.within(results.inside(frame)) if land.spatial else land
            areas, log = Scenario(studied, operations).run()
            _add_tables(results, studied, areas)
            if len(log):
                results.tables["lcco2_operations"] = log
            if len(overlaps):
                results.tables["lcco2_overlaps"] = overlaps
            if land.spatial:
                _add_layer(results, land, areas, converted=set(self.covers_from) != {"land_use"})

        return action

    def _land_use(self, context: Context) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The one land use that the layers make, and its overlaps. Scenarios share the work."""
        layers = {name: context.layers[name] for name in _NEEDS if name in self.covers_from}
        ground = layers.get("land_use")
        if ground is not None and not isinstance(ground, gpd.GeoDataFrame):
            if len(layers) > 1:
                raise InputError(
                    f"[lcco2]: {source_of(ground, 'land_use')} is a table of areas, so roads and "
                    "buildings cannot be cut out of it. Add their areas to the table instead."
                )
            return ground, pd.DataFrame()
        if ground is not None and len(layers) > 1:
            report_mixes(ground, self.mixes, layers)

        def assembled(key: object) -> tuple[pd.DataFrame, pd.DataFrame]:
            converters = {"roads": road_covers, "buildings": building_covers}
            parts = [converters[n](f) if n in converters else f for n, f in layers.items()]
            frame = stack_covers(*parts) if len(parts) > 1 else parts[0]
            return frame, overlaps_in(frame)

        key = [(n, context.sources[n], f.crs, f.attrs.get("developed")) for n, f in layers.items()]
        frame, overlaps = context.reader.once(assembled, key=key)
        report_overlaps(frame, overlaps)
        return frame, overlaps


def _add_tables(results: Results, land: Land, areas: Areas) -> None:
    own = carbon.by_cover(land, areas)
    base = own if results.base is None else results.base.tables.get("lcco2_by_cover")
    if base is None:
        warn("lcco2.no_base")
        base = carbon.by_cover(land, land.given)
    table = carbon.compared(own, base)
    table["group"] = pd.Series(map(titled, table["group"]), dtype=object)
    results.tables |= {"lcco2_by_cover": table, "lcco2_summary": carbon.carbon_summary(table)}
    if not land.spatial:
        results.tables["lcco2_by_row"] = with_columns(land.frame, carbon.by_row(land, areas))
        if results.polygon_sets:
            warn("lcco2.no_shapes", source=source_of(land.frame, "land_use"))


def _add_layer(results: Results, land: Land, areas: Areas, *, converted: bool) -> None:
    # Earlier steps may have added columns to the layer, unless it is made here.
    frame = land.frame if converted else results.layers["land_use"]
    if converted:
        results.added.pop("land_use", None)
    shown = land.main_covers(land.by_cover(areas)[0]).to_numpy()
    if (shown != frame["cover"].to_numpy()).any():
        frame = frame.assign(**{free_name("cover", frame.columns): frame["cover"], "cover": shown})
    results.layers["land_use"] = frame
    columns = carbon.by_row(land, areas)
    base = results.base.layers.get("land_use") if results.base else None
    if (
        results.base
        and "lcco2_t_c" in results.base.added.get("land_use", ())
        and _same(base, frame)
    ):
        before = results.base.layers["land_use"]["lcco2_t_c"].to_numpy()
        columns["lcco2_reduction_t_c"] = before - columns["lcco2_t_c"].to_numpy()
    results.add("land_use", columns)
    results.added["land_use"].append("cover")
    # Mixes have no colours of their own, so a layer that is mostly mixes opens by its carbon.
    results.shown["land_use"] = "lcco2_kg_c_m2" if land.mixed_share > 0.5 else "cover"


def _same(one: gpd.GeoDataFrame, other: gpd.GeoDataFrame) -> bool:
    if len(one) != len(other):
        return False
    first, second = shapes_of(one), shapes_of(other)
    return bool(
        (shapely.equals_exact(first, second, 1e-6) | is_void(first) & is_void(second)).all()
    )
