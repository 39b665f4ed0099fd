"""``[heat]``."""

from collections.abc import Collection

from gistools._fleet import Fleet, fleet_shares
from gistools._problems import located
from gistools._values import fold
from gistools.heat.sources import ROAD_NEEDS, activity_heat, road_heat, unit_loads, vehicle_energy
from gistools.study.results import Results
from gistools.study.sections import NotNegative
from gistools.study.steps import Action, Context, Needs, Step


class Heat(Step):
    fleet: dict[str, dict[str, float]] | None = None
    unit_loads_w: dict[str, NotNegative] = {}
    vehicle_kcal_km: dict[str, NotNegative] = {}

    def needs(self, declared: Collection[str]) -> Needs:
        sources: Needs = {"activity": (), "roads": ROAD_NEEDS}
        return {name: sources[name] for name in sources if name in declared} or {"activity": ()}

    def prepare(self, context: Context) -> Action:
        with located("[heat]"):
            unit_loads(self.unit_loads_w)
            classes = vehicle_energy(self.vehicle_kcal_km).index
            fleet = self.fleet or _fleet_of_emissions(context, classes)
            if "roads" in context.layers:
                fleet_shares(fleet, classes, "heat")

        def action(results: Results) -> None:
            if (activity := results.layers.get("activity")) is not None:
                heat = activity_heat(activity, unit_loads_w=self.unit_loads_w)
                heat["heat_w_m2"] = heat["heat_w"] / activity.area.where(activity.area > 0)
                results.add("activity", heat, "heat_w_m2")
            if (roads := results.layers.get("roads")) is not None:
                heat = road_heat(roads, fleet=fleet, vehicle_kcal_km=self.vehicle_kcal_km)
                results.add("roads", heat)

        return action


def _fleet_of_emissions(context: Context, classes: Collection[str]) -> Fleet:
    """As much of the emissions' fleet as heat has factors for."""
    fleet = getattr(context.steps.get("emissions"), "fleet", None) or {}
    return {size: mix for size, mix in fleet.items() if all(fold(n) in classes for n in mix)}
