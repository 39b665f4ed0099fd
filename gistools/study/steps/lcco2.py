"""``[lcco2]``."""

from collections.abc import Collection

from gistools._problems import located
from gistools.lcco2 import cover_table, life_cycle_carbon
from gistools.lcco2.covers import compositions, cover_names
from gistools.study.results import Results
from gistools.study.steps import Action, Context, Needs, Step


class Lcco2(Step):
    mixes: dict[str, dict[str, float]] = {}
    unit_values_kg_c_m2: dict[str, float] = {}

    def needs(self, declared: Collection[str]) -> Needs:
        return {"land_use": ("cover",)}

    def prepare(self, context: Context) -> Action:
        with located("[lcco2]"):
            known = compositions(cover_table(self.unit_values_kg_c_m2), self.mixes).index
        if "land_use" in context.layers:
            cover_names(context.layers["land_use"], known)

        def action(results: Results) -> None:
            carbon = life_cycle_carbon(
                results.layers["land_use"],
                mixes=self.mixes,
                unit_values_kg_c_m2=self.unit_values_kg_c_m2,
            )
            results.add("land_use", carbon, "lcco2_kg_c_m2")

        return action
