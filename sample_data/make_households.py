"""Makes the synthetic household sample: ``python make_households.py [FOLDER]``.

Every figure is made up. Nine imaginary regions run from a cold north to a warm south. Towns burn
gas and some coal, and villages mostly biomass. Nothing is fitted to the paper's results.
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import shapely

SEED = 2014
NAMES = [
    *("Northwest", "North", "Northeast"),
    *("West", "Centre", "East"),
    *("Southwest", "South", "Southeast"),
]
MEAN_C = np.array([6, 7, 8, 13, 14, 15, 19, 22, 23])
SWING_C = np.array([17, 17, 16, 13, 13, 12, 10, 7, 6])
# In the open Pacific, so that no map puts them on a real place.
WEST, NORTH, STEP = 160.0, 36.0, 2.0
APPLIANCES = {  # per urban and per rural household
    "rice_cookers": (0.9, 0.4),
    "extractor_fans": (0.7, 0.1),
    "water_heaters": (0.4, 0.1),
    "microwaves": (0.5, 0.05),
    "air_conditioners": (0.8, 0.1),
    "fans": (1.5, 1.2),
    "televisions": (1.3, 1.0),
    "washing_machines": (0.9, 0.5),
    "refrigerators": (0.9, 0.3),
    "computers": (0.5, 0.05),
}
# Per person and year: unit, its size in kg, m³, kWh or GJ, a fixed part, and a part for the cold.
FUELS = {
    "urban": {
        "raw_coal": ("kt", 1e6, 10, 60),
        "lpg": ("kt", 1e6, 15, 0),
        "natural_gas": ("10^6 m3", 1e6, 25, 0),
        "electricity": ("GWh", 1e6, 550, 0),
        "district_heat": ("TJ", 1e3, 0, 2.5),
    },
    "rural": {
        "crop_residue": ("kt", 1e6, 250, 250),
        "firewood": ("kt", 1e6, 220, 100),
        "raw_coal": ("kt", 1e6, 40, 100),
        "lpg": ("kt", 1e6, 5, 0),
        "biogas": ("10^6 m3", 1e6, 10, 0),
        "electricity": ("GWh", 1e6, 220, 0),
    },
}
# Sex, age, employment, percent of people; then hours asleep, cooking, and away from home by day.
GROUPS = [
    ("", "0-5", "", 7, 11.5, 1.0, 2.0),
    ("", "6-17", "", 16, 9.5, 0.2, 9.0),
    ("female", "18-59", "employed", 23, 8.5, 1.5, 8.5),
    ("male", "18-59", "employed", 28, 8.5, 0.4, 9.5),
    ("female", "18-59", "not employed", 8, 9.0, 2.2, 3.5),
    ("male", "18-59", "not employed", 4, 9.0, 0.8, 4.5),
    ("female", "60+", "", 7, 9.5, 1.8, 3.0),
    ("male", "60+", "", 7, 9.5, 0.7, 4.0),
]


def make_regions(rng: np.random.Generator) -> list[shapely.Polygon]:
    x, y = np.meshgrid(WEST + STEP * np.arange(4), NORTH - STEP * np.arange(4))
    corners = (np.dstack([x, y]) + rng.uniform(-0.45, 0.45, (4, 4, 2))).round(2)
    return [
        shapely.Polygon(corners[[r, r + 1, r + 1, r], [c, c, c + 1, c + 1]])
        for r in range(3)
        for c in range(3)
    ]


def make_temperatures(rng: np.random.Generator) -> pd.DataFrame:
    dates = pd.date_range("2007-01-01", "2007-12-31").strftime("%Y-%m-%d")
    season = -np.cos(2 * np.pi * (np.arange(365) - 15) / 365)
    degrees = MEAN_C[:, None] + SWING_C[:, None] * season + rng.normal(0, 1.5, (9, 365))
    return pd.DataFrame(
        {
            "region": np.repeat(NAMES, 365),
            "date": np.tile(dates, 9),
            "temperature_c": degrees.ravel().round(1),
        }
    )


def make_statistics(rng: np.random.Generator) -> tuple[pd.DataFrame, pd.DataFrame]:
    households, fuel_use = [], []
    for number, region in enumerate(NAMES):
        cold = max(0, 20 - MEAN_C[number]) / 10
        people, in_towns = rng.uniform(4e6, 12e6), 0.3 + 0.15 * (number % 3)
        for_fans = 15 * max(0, MEAN_C[number] - 10)
        air = rng.uniform(35, 70)
        for setting, rural in (("urban", False), ("rural", True)):
            population = round(people * (1 - in_towns if rural else in_towns), -3)
            key = {"region": region, "setting": setting}
            row = key | {
                "population": int(population),
                "households": int(round(population / (4 if rural else 3), -3)),
                "floor_area_m2": round(rng.uniform(100, 130) if rural else rng.uniform(65, 90)),
                "outdoor_ug_m3": round(air * (0.75 if rural else 1)),
                "roadside_high_ug_m3": 5 if rural else 20,
                "roadside_mid_ug_m3": 2 if rural else 8,
                "roadside_low_ug_m3": 0 if rural else 2,
                "biomass_stove_share": round(rng.uniform(0.6, 0.75), 2) if rural else None,
                "coal_stove_share": round(rng.uniform(0.1, 0.2), 2) if rural else None,
                "fluorescent_share": 0.4 if rural else 0.8,
                "incandescent_share": 0.6 if rural else 0.2,
            }
            for name, owned in APPLIANCES.items():
                row[name] = round(owned[rural] * rng.uniform(0.85, 1.15), 2)
            households.append(row)
            for fuel, (unit, size, fixed, for_cold) in FUELS[setting].items():
                each = fixed + for_cold * cold + (for_fans if fuel == "electricity" else 0)
                amount = population * each * rng.uniform(0.9, 1.2) / size
                fuel_use.append(key | {"fuel": fuel, "amount": round(amount, 1), "unit": unit})
    return pd.DataFrame(households), pd.DataFrame(fuel_use)


def make_time_use() -> pd.DataFrame:
    names = ["sex", "age", "employment", "population_share", "sleep_h", "cooking_h", "out"]
    tables = []
    # How the time away from home divides: indoors, then outdoors with high, mid and low traffic.
    for setting, parts in (("urban", (0.75, 0.1, 0.08, 0.07)), ("rural", (0.4, 0.03, 0.07, 0.5))):
        table = pd.DataFrame(GROUPS, columns=names)
        table.insert(0, "setting", setting)
        places = ["away_h", "outdoor_high_h", "outdoor_mid_h", "outdoor_low_h"]
        table[places] = np.outer(table.pop("out"), parts).round(1)
        tables.append(table)
    return pd.concat(tables)


def write_polygons(file: Path, column: str, shapes: dict[str, shapely.Geometry]) -> None:
    features = [
        {"type": "Feature", "properties": {column: name}, "geometry": shape.__geo_interface__}
        for name, shape in shapes.items()
    ]
    content = {"type": "FeatureCollection", "description": "Synthetic", "features": features}
    file.write_text(json.dumps(content) + "\n", encoding="utf-8", newline="\n")


def main(folder: Path) -> None:
    rng = np.random.default_rng(SEED)
    regions = make_regions(rng)
    write_polygons(folder / "regions.geojson", "region", dict(zip(NAMES, regions, strict=True)))
    halves = {
        "Upper": shapely.box(WEST - 1, NORTH - 3, WEST + 7, NORTH + 1),
        "Lower": shapely.box(WEST - 1, NORTH - 7, WEST + 7, NORTH - 3),
    }
    write_polygons(folder / "basins.geojson", "name", halves)
    households, fuel_use = make_statistics(rng)
    tables = {
        "households": households,
        "fuel_use": fuel_use,
        "time_use": make_time_use(),
        "temperatures": make_temperatures(rng),
    }
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False, lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else Path(__file__).parent / "households")
