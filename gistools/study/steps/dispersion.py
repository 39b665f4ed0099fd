"""``[dispersion]``."""

from collections.abc import Collection
from typing import Annotated, Literal

from pydantic import Field

from gistools._problems import InputError
from gistools.dispersion import Climate, grid_concentration, no2_from_nox
from gistools.dispersion.concentration import NEEDS
from gistools.study.results import Results
from gistools.study.sections import NotNegative
from gistools.study.steps import Action, Context, Needs, Step


class Dispersion(Step):
    model: Literal["road"] = "road"
    method: Literal["cell_mean"] = "cell_mean"
    sector_deg: Annotated[float, Field(ge=0, le=360)] = 22.5
    receptor_height_m: NotNegative = 1.5
    no2_formula: Literal["road_assessment", "pwri"] = "road_assessment"

    def needs(self, declared: Collection[str]) -> Needs:
        return {"roads": NEEDS, "wind_rose": ("speed_m_s", "frequency")}

    def prepare(self, context: Context) -> Action:
        if "emissions" not in context.steps:
            raise InputError("[dispersion] needs emissions. Add an [emissions] table, even empty.")
        if "wind_rose" in context.layers:
            climate = Climate(
                context.layers["wind_rose"], model=self.model, sector_deg=self.sector_deg
            )

        def action(results: Results) -> None:
            emitted = [name for name in results.added["roads"] if name.endswith("_kg_day")]
            for pollutant in (name.removesuffix("_kg_day") for name in emitted):
                grid = grid_concentration(
                    results.layers["roads"],
                    climate,
                    results.grid,
                    pollutant=pollutant,
                    receptor_height_m=self.receptor_height_m,
                )
                results.grids[str(grid.name)] = grid
            if "nox_ppm" in results.grids:
                nox = results.grids["nox_ppm"]
                results.grids["no2_ppm"] = no2_from_nox(nox, formula=self.no2_formula)

        return action
