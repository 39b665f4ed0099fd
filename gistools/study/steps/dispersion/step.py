"""``[dispersion]``."""

from collections.abc import Collection
from functools import cache
from typing import Any

from gistools import dispersion
from gistools._core.messages import joined, message
from gistools._core.problems import InputError, Problems, suggest
from gistools._core.reuse import reused_for
from gistools.dispersion import chemistry, groups, stacks, stations
from gistools.dispersion.background import Background, own_name
from gistools.dispersion.buildings import building_heights
from gistools.dispersion.hours import background_patterns
from gistools.dispersion.people import RESIDENTS
from gistools.dispersion.standards import AUTHORITIES
from gistools.dispersion.units import NOT_FROM_ROADS, titled
from gistools.study.steps import Action, Context, Needs
from gistools.study.steps.dispersion.run import Run
from gistools.study.steps.dispersion.settings import Inputs, Settings
from gistools.study.steps.emissions import Emissions

_BACKGROUND_LAYERS = ("background_monitors", "background_hours")
_MOST_HOURLY_RECEPTORS = 1000
_FORMULAS = {name: f"air.method_no2_{name}" for name in chemistry.FORMULAS}
_STANDARDS = {name: f"air.{name}" for name in AUTHORITIES}


class Dispersion(Settings):
    def needs(self, declared: Collection[str]) -> Needs:
        optional = ["stacks", "receptors", "traffic_profile", "activity"]
        optional += ["buildings"] * ("activity" in declared)
        needs: Needs = {name: () for name in optional if name in declared}
        if "roads" in declared or "stacks" not in declared or self.cross_sections or self.canyons:
            needs["roads"] = stacks.NEEDS
        if self.canyons:
            needs["buildings"] = ()
        if self.hourly:
            needs["receptors"] = ()
        return needs | ({"activity": (RESIDENTS,)} if self.contributions else {})

    def reads_itself(self) -> tuple[str, ...]:
        """A whole country's monitors would stretch the grid, if they were a layer like others."""
        return (*super().reads_itself(), *_BACKGROUND_LAYERS)

    def described(self) -> list[str]:
        said = [*self.described_weather(), message("air.method_height", m=self.receptor_height_m)]
        said += [message("air.method_canyons" if self.canyons else "air.method_open")]
        said += [message(_FORMULAS[self.no2_formula])]
        for name, value in self.background.items():
            unit = "ppm" if name.endswith("_ppm") else "µg/m³"
            given: dict[str, Any] = {"pollutant": titled(name), "unit": unit}
            if isinstance(value, float | int):
                said.append(message("air.method_background", value=value, **given))
            else:
                source = value if isinstance(value, str) else value.path
                said.append(message("air.method_background_raster", source=source, **given))
        if self.hourly:
            said.append(message("air.method_hourly"))
        names = [self.standards] if isinstance(self.standards, str) else self.standards
        worded = [message(_STANDARDS[name]) if name in _STANDARDS else name for name in names]
        return [*said, message("air.method_standards", standards=joined(worded))]

    def prepare(self, context: Context) -> Action:
        problems, layers = Problems(), context.layers
        emissions, inputs = context.steps.get("emissions"), Inputs()
        if "roads" in context.sources and emissions is None:
            problems.add("[dispersion] needs emissions. Add an [emissions] table, even empty.")
        for name in ("contributions", "canyons"):
            if getattr(self, name) and self.method == "published":
                problems.add(f'dispersion.{name} needs method = "cell_mean".')
        with problems.collect():
            inputs.climates = self.climates(context)
            self._check_hours(inputs, context)
        with problems.collect():
            inputs.standards = self._standards(context)
        if self.canyons and "buildings" in layers:
            with problems.collect():
                building_heights(layers["buildings"])
        self._read_background(inputs, context, problems)
        emitters = context.sources.keys() & {"roads", "stacks"}
        if emitters and emitters <= layers.keys():
            with problems.collect():
                self._check_sources(inputs, context, emissions)
            for by in self.shares:
                with problems.collect():
                    groups.check_grouping(by, layers.get("roads"))
        problems.raise_any()
        inputs.emit = emissions.model(context) if isinstance(emissions, Emissions) else None
        return lambda results: Run(self, results, inputs).run()

    def _standards(self, context: Context) -> Any:
        chosen: Any = self.standards
        if isinstance(chosen, str):
            setting = "dispersion.standards"
            chosen = context.reader.built_in_or_table(setting, chosen, AUTHORITIES, "air_standards")
        return dispersion.air_standards(chosen)

    def _read_background(self, inputs: Inputs, context: Context, problems: Problems) -> None:
        before, known = len(problems.found), {own_name(name)[0] for name in self.background}
        for name in self.background:
            with problems.collect():
                inputs.background[name] = self.read_background(name, context)
                if context.grid is not None:
                    Background(name, inputs.background[name]).on_grid(context.grid)
        if source := context.sources.get("background_monitors"):
            with problems.collect():
                inputs.background_monitors = context.reader.layer(source, "background_monitors")
                known.update(stations.observed_names(inputs.background_monitors))
        if source := context.sources.get("background_hours"):
            with problems.collect():
                inputs.background_hours = context.reader.layer(source, "background_hours")
                known.update(background_patterns(inputs.background_hours).means)
        needed = [chemistry.NEEDS[self.no2_formula]] if self.no2_formula in chemistry.NEEDS else []
        needed += ["nox_ppm", "no2_ppm"] * (self.hourly and self.no2_formula == "ozone")
        for name in needed if len(problems.found) == before else ():
            if name not in known:
                problems.add(
                    f'no2_formula = "{self.no2_formula}" needs background.{name} under '
                    f"[dispersion], or observed_{name} in [layers.background_monitors]."
                )

    def _check_hours(self, inputs: Inputs, context: Context) -> None:
        if not self.hourly:
            return
        if not all(each._conditions["time"].notna().all() for each in inputs.climates.values()):
            raise InputError("dispersion.hourly needs [layers.weather] with the time of each hour.")
        if (count := len(context.layers.get("receptors", ()))) > _MOST_HOURLY_RECEPTORS:
            raise InputError(
                f"dispersion.hourly writes every hour for each of {count:,} receptors; the limit "
                f"is {_MOST_HOURLY_RECEPTORS:,}. Keep fewer with where under [layers.receptors]."
            )

    def _check_sources(self, inputs: Inputs, context: Context, emissions: Any) -> None:
        roads = context.layers.get("roads")
        given = roads, context.layers.get("stacks")
        sources = cache(lambda: dispersion.with_stacks(*given))  # which checks them too
        columns = reused_for(
            (stacks.emission_columns, given), lambda: list(stacks.emission_columns(sources()))
        )
        pollutants = [name.removesuffix("_kg_day") for name in columns]
        if isinstance(emissions, Emissions):
            pollutants += [p for p in emissions.emitted(context) if p not in NOT_FROM_ROADS]
        known = chemistry.background_names(pollutants)
        for name in self.background.keys() - set(known):
            raise InputError(
                f"dispersion.background names {name}, which no source gives. {suggest(name, known)}"
            )
        if inputs.background_monitors is not None:
            stations.nearby(inputs.background_monitors, sources())
        if "traffic" not in context.steps:  # which may add the link
            for section in self.cross_sections:
                dispersion.cross_section(roads, section.link_id)
