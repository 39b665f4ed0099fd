"""From the traffic of each link, the factors and the levers to what each link emits."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core.arithmetic import ratio
from gistools._core.crs import projected
from gistools._core.fleet import SIZES, Fleet, class_volumes, fleet_shares, mixed_sizes
from gistools._core.levers import ELECTRIC_ENERGY, Levers, Links, apportioned, check_levers
from gistools._core.messages import Term, message
from gistools._core.problems import InputError, assume, listing, require_choice, warn
from gistools._core.validate import conform, rows_named, source_of
from gistools.emissions.dust import note_overlaps
from gistools.emissions.grade import Driving, link_grades
from gistools.emissions.guidebook.workbook import Workbook
from gistools.emissions.sets import ELECTRIC, ENERGY, EUROPEAN, EXHAUST, Factors, FactorSet
from gistools.emissions.tables import pollutant_name

NEEDS = ("volume_veh_day", "heavy_share", "speed_kmh", "expressway", "oneway")
_NO2 = "primary_no2_share"


@dataclass
class Emitted:
    """Amounts a day on one kilometre of each link: grams, or MJ of energy."""

    roads: gpd.GeoDataFrame
    grams: dict[tuple[str, str, str], np.ndarray]  # by pollutant, size and process
    energy_mj: dict[tuple[str, str], np.ndarray]  # by size and fuel
    no2_grams: dict[str, np.ndarray]  # by size; NaN where a class has no share
    european: Collection[str]

    @property
    def _km(self) -> np.ndarray:
        return self.roads.length.fillna(0).to_numpy() / 1000

    def links(self, size: str | None = None) -> pd.DataFrame:
        sizes, none = SIZES if size is None else [size], np.zeros(len(self.roads))
        require_choice("size", sizes[0], SIZES)
        columns: dict[str, np.ndarray] = {}
        for pollutant in dict.fromkeys(key[0] for key in self.grams):
            parts = [g for (p, s, _), g in self.grams.items() if p == pollutant and s in sizes]
            kg_km = sum(parts, none) / 1000
            columns |= {f"{pollutant}_kg_day": kg_km * self._km, f"{pollutant}_kg_km_day": kg_km}
        if self.energy_mj:
            burnt = [
                mj for (s, fuel), mj in self.energy_mj.items() if s in sizes and fuel != ELECTRIC
            ]
            columns["energy_mj_day"] = sum(burnt, none) * self._km
        no2 = sum((self.no2_grams.get(each, none) for each in sizes), none) / 1000
        if "nox_kg_km_day" in columns and np.isfinite(no2).all():
            nox = columns["nox_kg_km_day"]
            share = ratio(no2, nox)
            own = self.roads[_NO2].to_numpy(float) if _NO2 in self.roads else share
            columns[_NO2] = np.where(np.isnan(own), share, own)
        return pd.DataFrame(columns, index=self.roads.index)

    def by_source(self, counted: np.ndarray | float) -> pd.DataFrame:
        km = self._km * counted
        rows = [(*key, grams @ km / 1000) for key, grams in self.grams.items()]
        table = pd.DataFrame(rows, columns=["pollutant", "size", "process", "kg_day"])
        order = {name: place for place, name in enumerate(table["pollutant"].unique())}
        table = table.sort_values("pollutant", key=lambda names: names.map(order), kind="stable")
        whole = table.groupby("pollutant")["kg_day"].transform("sum")
        table["share"] = table["kg_day"] / whole.where(whole > 0)
        if (european := table["pollutant"].isin(self.european)).any():
            table["factor_origin"] = np.where(european, EUROPEAN, "")
        return table.reset_index(drop=True)

    def by_fuel(self) -> pd.DataFrame:
        columns: dict[str, np.ndarray] = {}
        for (_, fuel), mj in self.energy_mj.items():
            columns[f"{fuel}_mj_day"] = columns.get(f"{fuel}_mj_day", 0) + mj * self._km
        return pd.DataFrame(columns, index=self.roads.index)


class Inventory:
    """Factors and levers. Making one checks them, and says what a reader must know of them."""

    def __init__(
        self,
        factors: FactorSet,
        levers: Levers,
        links: Links = (),
        pollutants: Sequence[str] | None = None,
    ) -> None:
        self.factors, self.links, self.pollutants = (
            factors,
            links,
            chosen_pollutants(factors, pollutants),
        )
        if levers.year is None and factors.default_year:
            levers = levers.changed(year=factors.default_year)
            if "nox" in self.pollutants:
                assume("emissions.default_year", year=levers.year)
        self.levers, tried = levers, []
        self._vehicles: dict[Levers, tuple[Factors, Fleet]] = {}

        def check(each: Levers) -> None:
            self._mixes(each, ())
            tried.append(each)

        check_levers(levers, links, check)
        electric = any(any(each.electric_share.values()) for each in tried)
        factors.announce(self.pollutants, electric)
        if self.pollutants == [ENERGY]:
            if electric:
                assume("heat.electric")
            return
        if (
            not factors.dated
            and any(t.year is not None for t in tried)
            and not any(t.dated_fleet for t in tried)
        ):
            warn("emissions.year_unused")
        if electric:
            assume("emissions.electric")
        note_overlaps(self.pollutants)

    def _mixes(self, levers: Levers, mixed: Collection[str]) -> dict[tuple[str, str], Fleet]:
        """The classes' shares, for each pollutant and process."""
        if levers not in self._vehicles:
            self._vehicles[levers] = self.factors.vehicles(levers, self.pollutants)
        factors, fleet = self._vehicles[levers]
        wanted = [key for key in factors if key[0] in self.pollutants]
        wanted.sort(key=lambda key: self.pollutants.index(key[0]))
        if isinstance(self.factors, Workbook):  # whose fleet is checked, and may lack a size
            return dict.fromkeys(wanted, fleet)
        return {
            key: fleet_shares(
                fleet, factors[key], message("emissions.purpose", pollutant=Term(key[0])), mixed
            )
            for key in wanted
        }

    def check(self, roads: gpd.GeoDataFrame) -> list[tuple[Levers, np.ndarray]]:
        """Refuse a selection of no links, and traffic of a size that the fleet lacks."""
        parts, mixed = apportioned(roads, self.levers, self.links), mixed_sizes(roads)
        heavy, moving = roads["heavy_share"], roads["volume_veh_day"] > 0
        for levers, held in parts:
            fleet = next(iter(self._mixes(levers, mixed).values()))
            for size, present in (("small", heavy < 1), ("large", heavy > 0)):
                if size not in fleet and (lost := present & moving & (held > 0)).any():
                    raise InputError(
                        f"{source_of(roads, 'roads')}: the fleet has no {size} vehicles, but there "
                        f"are some on {rows_named(roads, lost, 'roads')}. Add rows for them."
                    )
        return parts

    def of(self, roads: gpd.GeoDataFrame, grade_from_z: bool = True) -> Emitted:
        roads = projected(conform(roads, "roads", NEEDS))
        grades, steepest = link_grades(roads, grade_from_z)
        driving = Driving(roads["speed_kmh"].to_numpy(), roads["expressway"].to_numpy(), grades)
        tally = _Tally(roads, driving, steepest)
        for levers, held in self.check(roads):
            tally.add(levers, held, self._mixes(levers, ()), self._vehicles[levers][0])
        source, energy_only = source_of(roads, "roads"), self.pollutants == [ENERGY]
        if tally.clamped.any():
            key = "emissions.energy_clamped" if energy_only else "emissions.speed_clamped"
            warn(key, source=source, links=rows_named(roads, tally.clamped, "roads"))
        for limit, steep in tally.steep.items():
            if steep.any():
                links = rows_named(roads, steep, "roads")
                warn("emissions.grade_clamped", source=source, links=links, limit=limit)
        if steepest.any() and not energy_only:
            self.factors.note_grades(tally.level)
        return Emitted(
            roads,
            dict(tally.grams),
            dict(tally.energy_mj),
            dict(tally.no2_grams),
            self.factors.european,
        )


class _Tally:
    """The sums over the classes, and the links where the factors fell short."""

    def __init__(self, roads: gpd.GeoDataFrame, driving: Driving, steepest: np.ndarray) -> None:
        self.roads, self.driving, self.steepest = roads, driving, steepest
        self.grams: dict[tuple[str, str, str], np.ndarray] = defaultdict(self._zeros)
        self.energy_mj: dict[tuple[str, str], np.ndarray] = defaultdict(self._zeros)
        self.no2_grams: dict[str, np.ndarray] = defaultdict(self._zeros)
        self.clamped = self._zeros(bool)
        self.steep: dict[float, np.ndarray] = defaultdict(lambda: self._zeros(bool))
        self.level: set[tuple[str, str]] = set()  # pollutants and classes that ignore a grade

    def _zeros(self, kind: type = float) -> np.ndarray:
        return np.zeros(len(self.roads), kind)

    def add(
        self,
        levers: Levers,
        held: np.ndarray,
        mixes: dict[tuple[str, str], Fleet],
        factors: Factors,
    ) -> None:
        on = np.flatnonzero(held)
        links, driving = self.roads.iloc[on], Driving(*(values[on] for values in self.driving))
        for (pollutant, process), mix in mixes.items():
            classes = factors[pollutant, process]
            for (size, name), volume in class_volumes(links, mix, classes).items():
                factor, driven = classes[name], volume > 0
                rate, beyond = factor.curve(driving)
                self._refuse_negative(on[rate < 0], pollutant, name)
                amount = held[on] * volume * factor.scale * rate
                electric = levers.electric(size, name) if process == EXHAUST else 0.0
                if factor.fuel:
                    self.energy_mj[size, factor.fuel][on] += amount * (1 - electric)
                    if electric and volume.any():
                        saving = 1 if factor.fuel == ELECTRIC else ELECTRIC_ENERGY
                        self.energy_mj[size, ELECTRIC][on] += amount * electric * saving
                else:
                    self.grams[pollutant, size, process][on] += amount * (1 - electric)
                if pollutant == "nox":
                    self.no2_grams[size][on] += amount * (1 - electric) * factor.no2_share
                self.clamped[on] |= beyond & driven
                steep = driven & (self.steepest[on] > factor.grade_limit_pct + 1e-6)
                if factor.grade_limit_pct:
                    self.steep[factor.grade_limit_pct][on] |= steep
                elif steep.any() and process == EXHAUST:
                    self.level.add((pollutant, name))

    def _refuse_negative(self, wrong: np.ndarray, pollutant: str, name: str) -> None:
        if wrong.size:
            links = rows_named(self.roads, np.isin(np.arange(len(self.roads)), wrong), "roads")
            raise InputError(
                f"{source_of(self.roads, 'roads')}: the {pollutant} regression for '{name}' is "
                f"negative at the speed of {links}. Give its range in speed_min_kmh and "
                "speed_max_kmh."
            )


def chosen_pollutants(factors: FactorSet, wanted: Sequence[str] | None) -> list[str]:
    """What is computed. Energy comes with CO₂, where the factors have it."""
    have = factors.pollutants()
    if wanted is None:
        return [name for name in have if name in (factors.usual or have)] or have
    if not wanted:
        raise InputError(f"pollutants is empty. Remove it, or choose from: {listing(have, 20)}.")
    names = [pollutant_name(name) for name in wanted]
    for name in names:
        require_choice("pollutants: the pollutant", name, have)
    return list(dict.fromkeys(names + [ENERGY] * ("co2" in names and ENERGY in factors.european)))
