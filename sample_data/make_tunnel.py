"""Makes the synthetic tunnel survey in ``tunnel/``. Every value in it is made up.

Run it as ``python -m gistools.sample_data.make_tunnel``.
"""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools.emissions import tunnel_survey

AREA_M2, LENGTH_KM, WIND_FACTOR, REENTRY = 40.0, 0.8, 1.1, 0.12
# The truth that the survey hides: g/km of small and large vehicles at 70% humidity.
NOX, CARBON, FINE, RAISED = (0.08, 1.2), (0.004, 0.05), (0.008, 0.07), (0.03, 0.25)
NOTE = "# SYNTHETIC: made up to show how gistools works.\n"


def survey(random: np.random.Generator) -> pd.DataFrame:
    """Four days of twelve hours: a dry weekday, a wet one, a Saturday and a Sunday."""
    day, hour = np.repeat(np.arange(4), 12), np.tile(np.arange(7, 19), 4)

    def noise(sd: float) -> np.ndarray:
        return random.normal(1, sd, len(day))

    peaks = np.exp(-(((hour - 8) / 1.8) ** 2)) + np.exp(-(((hour - 17) / 1.8) ** 2))
    vehicles = ((700 + 500 * peaks) * np.array([1, 1, 0.8, 0.6])[day] * noise(0.06)).round()
    share = np.array([0.36, 0.34, 0.2, 0.08])[day] * (1 - 0.45 * peaks) * noise(0.1)
    large = (vehicles * share).round()
    humidity = (np.array([48, 82, 60, 70])[day] + 10 * peaks * noise(0.4)).round()
    wind = (2.5 + 0.0015 * (vehicles - large) + 0.006 * large) * noise(0.03)

    def rise_ug_m3(g_km: tuple[float, float]) -> np.ndarray:
        g_km_h = g_km[0] * (vehicles - large) + g_km[1] * large
        return 1e6 * g_km_h * LENGTH_KM / (3600 * wind * AREA_M2) * noise(0.07)

    fine, raised = rise_ug_m3(FINE), rise_ug_m3(RAISED) * (1 - 0.022 * (humidity - 70))
    table = pd.DataFrame(
        {
            "time": [f"2024-06-{6 + d:02} {h:02}:00" for d, h in zip(day, hour, strict=True)],
            "vehicles_h": vehicles,
            "large_veh_h": large,
            "wind_m_s": (wind / WIND_FACTOR).round(2),
            "humidity_pct": humidity,
        }
    )
    for name, unit, outside, rise in (
        ("nox", "ppb", 40, rise_ug_m3(NOX) * 0.523),
        ("dust", "ug_m3", 35, fine + raised),
        ("dust_under_2.5um", "ug_m3", 15, fine),
        ("dust_over_2.5um", "ug_m3", 20, raised),
        ("carbon", "ug_m3", 4, rise_ug_m3(CARBON)),
        ("al", "ug_m3", 0.8, 0.067 * raised),
    ):
        upstream = outside * noise(0.15)
        table[f"{name}_upstream_{unit}"] = (upstream * noise(0.04)).round(2)
        table[f"{name}_downstream_{unit}"] = ((upstream + rise) * noise(0.04)).round(2)
    # What befalls a real survey: a closure, fans in reverse, and instruments that stop.
    table.loc[41, ["vehicles_h", "large_veh_h"]] = 0
    table.loc[30, "wind_m_s"] = -1.2
    table.loc[[5, 6], "wind_m_s"] = np.nan
    table.loc[15, "nox_downstream_ppb"] = np.nan
    return table.assign(synthetic="true")


def tracer(random: np.random.Generator) -> pd.DataFrame:
    wind = random.uniform(3.5, 6, 10)
    sf6_ppb = 100 * 60e-6 / (3600 * wind * AREA_M2) * 1e9 * random.normal(1, 0.02, 10)
    return pd.DataFrame(
        {
            "release_ml_min": 100,
            "sf6_ppb": sf6_ppb,
            "wind_m_s": wind / WIND_FACTOR,
            "opposite_sf6_ppb": sf6_ppb * REENTRY * random.normal(1, 0.25, 10),
        }
    ).round(2)


def roads() -> gpd.GeoDataFrame:
    """The roads that lead to the tunnel's northern mouth."""
    table = pd.DataFrame(
        [
            ("approach", 14_000, 0.30, 60, 20, "LINESTRING (1500 200, 1500 1200)"),
            ("port road", 22_000, 0.35, 50, 25, "LINESTRING (100 1000, 1500 1200, 2900 1500)"),
            ("high street", 12_000, 0.10, 30, 15, "LINESTRING (1500 1200, 1300 2100, 1400 2900)"),
            ("side street", 4_000, 0.05, 30, 8, "LINESTRING (300 2300, 1300 2100, 2600 2300)"),
        ],
        columns=["link_id", "volume_veh_day", "heavy_share", "speed_kmh", "width_m", "WKT"],
    ).assign(release_height_m=1)
    lines = gpd.GeoSeries.from_wkt(table.pop("WKT"), crs="EPSG:6677")
    return gpd.GeoDataFrame(table, geometry=lines)


def wind_rose() -> pd.DataFrame:
    return pd.DataFrame(
        {
            "direction_deg": np.arange(0, 360, 45),
            "speed_m_s": [3, 2.5, 2, 2, 3.5, 3, 2, 2.5],
            "frequency": [22, 10, 6, 8, 20, 14, 6, 14],
        }
    )


def main(folder: Path) -> None:
    random = np.random.default_rng(1981)
    hours, samples = survey(random), tracer(random)
    with warnings.catch_warnings(action="ignore"):
        found = tunnel_survey(
            hours, area_m2=AREA_M2, length_km=LENGTH_KM, tracer=samples, at_humidity_pct=70
        )
    tables = {
        "hours": hours,
        "tracer": samples,
        "emission_factors": found.factor_table,
        "wind": wind_rose(),
    }
    for name, table in tables.items():
        text = table.to_csv(index=False, lineterminator="\n", float_format="%.6g")
        (folder / f"{name}.csv").write_text(NOTE + text, encoding="utf-8", newline="\n")
    (folder / "roads.gpkg").unlink(missing_ok=True)
    roads().to_file(folder / "roads.gpkg", VERSION="1.2", layer_options={"SPATIAL_INDEX": "NO"})


if __name__ == "__main__":
    main(Path(__file__).with_name("tunnel"))
