"""The whole chain at Tokyo's roadside monitors in fiscal 2021: traffic to total NO₂.

The roads are rough, with one volume for each route and no widths. The mast is taken as 35 m, and
the roughness as 1 m. The background comes from the general monitors alone. There are footprints
round the monitors of the wards, and none round the others. Each monitor stands at its listed
distance from the kerb.
"""

from pathlib import Path

import pandas as pd

from gistools import dispersion, emissions, io
from gistools.dispersion.background import Background

TITLE, UNIT, LOG = "Tokyo, 2021: NO₂ at roadside monitors", "ppb", False
_RUNS = {  # model, canyons, NO₂ formula
    "boundary_layer + canyons, 2012": ("boundary_layer", True, "road_assessment_2012"),
    "road + canyons, 2012": ("road", True, "road_assessment_2012"),
    "pasquill_gifford + canyons, 2012": ("pasquill_gifford", True, "road_assessment_2012"),
    "boundary_layer + canyons, ozone": ("boundary_layer", True, "ozone"),
    "boundary_layer, 2012": ("boundary_layer", False, "road_assessment_2012"),
    "road, 2012": ("road", False, "road_assessment_2012"),
}
_WEATHER = {"time": "time_end_jst", "speed_m_s": "wind_speed_ms", "direction_deg": "wind_from"}


def _from_measured_nox(roadside, general, formula):
    gases = ("nox_ppm", "no2_ppm", "o3_ppm")
    nox, no2, ozone = (Background(f"observed_{name}", general).at(roadside) for name in gases)
    added = (roadside["observed_nox_ppm"] - nox).clip(lower=0)
    levels = {"background_nox_ppm": nox, "background_o3_ppm": ozone}
    return no2 + dispersion.no2_from_nox(added, formula=formula, **levels)


def pairs(data: Path) -> pd.DataFrame:
    folder = data / "tokyo_2021"
    roads = io.read_layer(folder / "main_roads.parquet", "roads")
    emitted = emissions.link_emissions(roads, factors="japan", year=2021)
    roads = roads.assign(**emitted[["nox_kg_day", "primary_no2_share"]])
    buildings = io.read_layer(folder / "buildings_at_monitors.parquet", "buildings")
    files, tokyo = sorted(folder.glob("T[DM]*.txt")), {"prefecture": "東京都"}
    general = io.read_layer(files, "background_monitors", where=tokyo)
    roadside = io.read_layer(files, "receptors", where=tokyo)
    as_listed = roadside.drop(columns="kerb_distance_m")
    weather = io.read_weather(
        folder / "weather.csv", columns=_WEATHER | {"solar_kw_m2": "solar_mj_m2"}
    )
    common = {"anemometer_height_m": 35, "latitude": 35.69, "longitude": 139.75}
    common["traffic_profile"] = pd.read_csv(folder / "emission_profile.csv")
    climates = {
        "road": dispersion.Climate(weather, **common),
        "pasquill_gifford": dispersion.Climate(weather, model="pasquill_gifford", **common),
        "boundary_layer": dispersion.Climate(
            weather, model="boundary_layer", roughness_m=1, **common
        ),
    }
    found, unmoved = {"observed": roadside["observed_no2_ppm"]}, {}
    for label, (model, canyons, formula) in _RUNS.items():
        chain = {"sources": roads, "climate": climates[model], "no2_formula": formula}
        left = dispersion.Assessment(**chain).without_sources(general)
        air = dispersion.Assessment(
            **chain, background_monitors=left, buildings=buildings if canyons else None
        )
        found[label] = air.at(roadside)["no2_total_ppm"]
        unmoved[f"{label}, at the listed coordinates"] = air.at(as_listed)["no2_total_ppm"]
    found |= unmoved
    # The formulas alone: from the measured NOx, over the general monitors' values as they are.
    for formula in ("road_assessment_2012", "ozone", "pwri", "road_assessment"):
        found[f"measured NOx, {formula}"] = _from_measured_nox(roadside, general, formula)
    return (1000 * pd.DataFrame(found)).melt("observed", var_name="model", value_name="modelled")
