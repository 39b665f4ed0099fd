"""The tunnel survey's functions, against the paper, hand arithmetic and simulated surveys."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from gistools import AssumptionWarning, InputError, InputWarning
from gistools.emissions import (
    class_factors,
    emission_factor,
    factor_statistics,
    factor_table,
    humidity_regression,
    resuspension_factor,
    tracer_calibration,
    traffic_wind,
    tunnel_dust_factors,
    tunnel_factor,
    tunnel_survey,
    wind_regression,
)
from gistools.emissions.tunnel.statistics import mass_share

pytestmark = pytest.mark.filterwarnings("ignore::gistools.InputWarning", "error::RuntimeWarning")

# At 5 m/s this tube carries 900,000 m³/h, so with 900 vehicles 1000 µg/m³ is 1 g/km.
TUBE = {"area_m2": 50, "length_km": 1, "wind_factor": 1}
TABLE_6 = {
    "dust": (5369, -49.04, 1936),
    "dust_all_sizes": (2718, -21.69, 1200),
    "dust_over_7um": (1292, -13.00, 382),
    "dust_3p3_to_7um": (774, -7.38, 257),
    "dust_2_to_3p3um": (261, -1.89, 129),
    "dust_under_2um": (391, 0.58, 432),
}


def hours(**columns):
    rows = max(np.size(value) for value in [1, *columns.values()])
    return pd.DataFrame({"vehicles_h": 900, "wind_m_s": 5} | columns, index=range(rows))


def rises(**ug_m3):
    """Columns for pollutants that rise by so much between the points."""
    columns = {}
    for name, rise in ug_m3.items():
        columns[f"{name}_upstream_ug_m3"] = 10
        columns[f"{name}_downstream_ug_m3"] = 10 + np.asarray(rise)
    return columns


def means(table, **options):
    return tunnel_survey(table, **(TUBE | options)).summary["mean_g_km"].to_dict()


def simulated(random, count=40, small=0.2, large=2.0, shares=(0.05, 0.45), slope=0.0):
    """The tube's mass balance, with noise in the emissions, the analysers and the anemometer."""
    vehicles = random.integers(200, 1500, count)
    share, humidity = random.uniform(*shares, count), random.uniform(40, 95, count)
    wind = 2.5 + vehicles * (0.001 + 0.005 * share)
    g_km = (small * (1 - share) + large * share) * (1 + slope * (humidity - 70))
    g_s = g_km * random.normal(1, 0.1, count) * vehicles / 3600
    upstream = random.uniform(30, 90, count)
    return hours(
        vehicles_h=vehicles,
        heavy_share=share,
        humidity_pct=humidity,
        wind_m_s=wind * random.normal(1, 0.04, count),
        upstream_ug_m3=upstream + random.normal(0, 15, count),
        downstream_ug_m3=upstream + 1e6 * g_s / (wind * 50) + random.normal(0, 15, count),
    )


def test_the_papers_tracer_gives_its_air_flow_factor_and_reentry():
    samples = pd.DataFrame(
        {"release_ml_min": [115], "sf6_ppb": 8.25, "wind_m_s": 5.82, "opposite_sf6_ppb": 1.04}
    )
    found = tracer_calibration(samples, area_m2=37.3)["mean"]
    assert round(found["air_flow_m3_h"], -3) == 836_000
    assert round(found["wind_m_s"], 1) == 6.2
    assert round(found["wind_factor"], 2) == 1.07
    assert round(found["reentry"], 3) == 0.126
    with pytest.raises(InputError, match="swapped"):
        tracer_calibration(samples.assign(opposite_sf6_ppb=9), area_m2=37.3)


@pytest.mark.parametrize(
    ("point", "length_km", "wind_factor", "g_km"),
    [
        ("background", 0.894, 1.29, 1.55256),  # 3600 × 1.29 × 5 × 37.3 × 0.001 / (0.894 × 624)
        ("background", 0.954, 1.29, 1.45492),
        ("upstream", 0.764, 1.07, 1.50691),
    ],
)
def test_equations_1_to_3_in_the_papers_tunnel(point, length_km, wind_factor, g_km):
    table = hours(vehicles_h=624, downstream_ug_m3=1077, **{f"{point}_ug_m3": 77})
    found = means(table, area_m2=37.3, length_km=length_km, wind_factor=wind_factor)
    assert found == pytest.approx({"dust": g_km}, abs=1e-5)


def test_equation_4_counts_thousands_of_vehicles_and_can_be_refitted():
    names = ["large_6_wheel_veh_h", "large_4_wheel_veh_h", "medium_small_veh_h", "petrol_veh_h"]
    # 3.72 + 0.495 + 0.318 + 0.981 + 0.0603
    assert traffic_wind(pd.DataFrame([[100, 50, 450, 30]], columns=names))[0] == pytest.approx(
        5.5743
    )
    traffic = pd.DataFrame(np.random.default_rng(0).integers(10, 400, (30, 4)), columns=names)
    fitted = wind_regression(traffic, traffic_wind(traffic))["coefficient"]
    assert fitted.tolist() == pytest.approx([3.72, 4.95, 6.36, 2.18, 2.01])


@pytest.mark.parametrize("pollutant", TABLE_6)
def test_table_6_at_70_percent(pollutant):
    intercept, slope, printed = TABLE_6[pollutant]
    shipped = emission_factor(
        "all", 70, factors=tunnel_dust_factors(humidity_pct=70), pollutant=pollutant
    )
    humidity = np.array([55, 62, 81, 90])
    line = humidity_regression((intercept + slope * humidity) / 1000, humidity, at_humidity_pct=70)
    assert round(1000 * float(shipped)) == round(1000 * line["factor_g_km"]) == printed


def test_the_built_in_set_is_table_5():
    mg_km = 1000 * factor_table("tokyo_port_tunnel").set_index("pollutant")["factor_g_km"]
    assert mg_km.tolist() == pytest.approx([1881, 950, 944, 651, 503, 407, 590, 427])
    assert emission_factor("all", 30, factors="tokyo_port_tunnel", pollutant="dust") == 1.881


def test_carbon_and_resuspension_as_in_the_paper():
    table = hours(**rises(dust=1881, carbon=427, Al=590 * 0.067, scandium=590e-5))
    with pytest.warns(AssumptionWarning, match="Tokyo's soil"):
        survey = tunnel_survey(table, **TUBE)
    assert round(survey.shares.loc["carbon", "share"], 3) == 0.227
    raised = survey.summary.loc[["resuspended_al", "resuspended_sc"], "mean_g_km"]
    assert raised.tolist() == pytest.approx([0.59, 0.59])
    assert survey.shares.loc["resuspended_al", "share"] == pytest.approx(590 / 1881)
    assert resuspension_factor(0.04, "Al", soil={"al": 0.08}) == pytest.approx(0.5)


def test_sizes_add_up_as_in_table_5_and_never_across_a_gap():
    bands = {"under_1.1": 407, "1.1-2.0": 96, "2_to_3.3": 148, "3p3_to_7": 293, "over_7": 434}
    table = hours(**rises(**{f"dust_{band}um": rise for band, rise in bands.items()}))
    found = means(table)
    sums = [f"dust_{size}" for size in ("under_2um", "under_3p3um", "under_7um", "all_sizes")]
    assert [found[name] for name in sums] == pytest.approx([0.503, 0.651, 0.944, 1.378])
    assert found.keys() - means(table.filter(regex="^(?!dust_2_to)")).keys() == {
        "dust_2_to_3p3um",
        *sums[1:],
    }


def test_units():
    table = hours(
        **{"NOx upstream (ppb)": 100, "NOx downstream (ppm)": 0.623},
        **{"upstream_PM2.5_µg/m³": 200, "downstream_PM2.5_mg/m3": 1.2},
        ethane_upstream_ppm=0,
        ethane_downstream_ppm=1,
    )
    with pytest.raises(InputError, match="molar mass"):
        means(table)
    own = {"molar_mass_g_mol": {"ethane": 30.07}}
    expected = {"nox": 1, "pm25": 1, "ethane": 30.07 / 24.055}  # NOx is 523 ml/g
    assert means(table, **own) == pytest.approx(expected, rel=5e-4)
    cold = means(table, temperature_c=0, pressure_hpa=1013.25 / 2, **own)
    assert cold["ethane"] == pytest.approx(30.07 / 22.414 / 2, rel=1e-4)


def test_every_gas_weighs_as_its_formula():
    h, c, n, o, s = 1.008, 12.011, 14.007, 15.999, 32.06
    masses = {"nox": n + 2 * o, "no2": n + 2 * o, "no": n + o, "n2o": 2 * n + o, "nh3": n + 3 * h}
    masses |= {"co": c + o, "co2": c + 2 * o, "ch4": c + 4 * h, "so2": s + 2 * o}
    masses |= {"benzene": 6 * c + 6 * h, "toluene": 7 * c + 8 * h}
    points = {"upstream": 0, "downstream": 1}
    table = hours(**{f"{gas}_{at}_ppm": ppm for gas in masses for at, ppm in points.items()})
    expected = {gas: mass / 22.41397 for gas, mass in masses.items()}  # litres a mole at 0 °C
    assert means(table, temperature_c=0) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("opposite_rise", [1000, 2500])
def test_reentry_is_corrected_so_that_both_methods_agree(opposite_rise):
    ours = theirs = 50.0
    for _ in range(30):  # each tube breathes 12.6% of the other's exhaust, until they settle
        entering = 0.874 * 50 + 0.126 * theirs
        ours, theirs = entering + 1000, 0.874 * 50 + 0.126 * ours + opposite_rise
    table = hours(background_ug_m3=50, upstream_ug_m3=entering + 200, downstream_ug_m3=ours)
    if opposite_rise != 1000:
        table["opposite_ug_m3"] = theirs
    lengths = {"length_km": 0.8, "entrance_km": 1}
    samples = pd.DataFrame(
        {"release_ml_min": [150], "sf6_ppb": 10, "wind_m_s": 5, "opposite_sf6_ppb": 1.26}
    )
    for given in ({"reentry": 0.126}, {"tracer": samples, "wind_factor": None}):
        found = means(table, **lengths, **given)
        assert found == pytest.approx({"dust": 1, "dust_by_background": 1})
    assert means(table, **lengths)["dust_by_background"] > 1.14
    with pytest.raises(InputError, match="entrance-km"):
        means(table)


def test_bad_hours_are_set_aside_and_negative_differences_kept():
    table = hours(
        vehicles_h=[900, 0, 900, 900, None, 900, 900, 900],
        wind_m_s=[5, 5, -1, 0, 5, None, 5, 5],
        upstream_ug_m3=300,
        downstream_ug_m3=[1300, 400, 400, 400, 400, 400, "欠測", 100],
    )
    before = table.copy()
    with pytest.warns(InputWarning, match=r"kept 1 hour \(index 7\) with a negative"):
        survey = tunnel_survey(table, **TUBE)
    pd.testing.assert_frame_equal(table, before)
    assert survey.set_aside["reason"].to_dict() == {
        1: "no traffic",
        2: "reversed flow",
        3: "no air flow",
        4: "missing traffic",
        5: "missing wind",
        6: "missing concentration",
    }
    assert survey.hours["factor_g_km"].dropna().to_dict() == pytest.approx({0: 1, 7: -0.2})
    assert survey.hours["flag"][7] == "negative difference"
    assert survey.summary.loc["dust", "mean_g_km"] == pytest.approx(0.4)


def test_a_wild_reading_is_pointed_out():
    table = simulated(np.random.default_rng(1))
    table.loc[3, "upstream_ug_m3"] = 8765
    with pytest.warns(InputWarning, match=r"\(index 3\) far from all others"):
        tunnel_survey(table, **TUBE)


def test_missing_wind_comes_from_the_traffic_only_within_its_range():
    random = np.random.default_rng(2)
    bus, van = random.integers(20, 200, 20), random.integers(200, 700, 20)
    bus[:2], van[:2] = (100, 900), (400, 4000)
    wind = 2 + 0.008 * bus + 0.002 * van
    table = hours(vehicles_h=bus + van, bus_veh_h=bus, van_veh_h=van, **rises(dust=100))
    table["wind_m_s"] = [None, None, *wind[2:] / 1.25]
    survey = tunnel_survey(table, **(TUBE | {"wind_factor": 1.25}))
    assert survey.hours["true_wind_m_s"][0] == pytest.approx(3.6)
    assert survey.hours["dust_flag"][:2].tolist() == ["wind estimated", "set aside: missing wind"]
    assert len(tunnel_survey(table, **TUBE, fill_wind=False).set_aside) == 2
    table.loc[2:, "wind_m_s"] = random.uniform(3, 6, 18)  # driven by fans
    assert len(tunnel_survey(table, **TUBE).set_aside) == 2


def test_statistics_match_scipy():
    values = np.random.default_rng(3).gamma(3, 0.5, 12)
    low, high = stats.ttest_1samp(values, 0).confidence_interval()
    cv = 100 * stats.variation(values, ddof=1)
    expected = [12, values.mean(), low, high, cv, values.min(), values.max()]
    assert factor_statistics([*values, np.nan]).tolist() == pytest.approx(expected)
    humidity = np.linspace(40, 90, 12)
    line, peer = humidity_regression(values, humidity), stats.linregress(humidity, values)
    assert line[["slope_g_km_pct", "intercept_g_km", "correlation"]].tolist() == pytest.approx(
        peer[:3]
    )


def test_known_factors_are_recovered_from_a_noisy_survey():
    table = simulated(np.random.default_rng(4), 3000, slope=-0.015)
    found = tunnel_survey(table, **TUBE, at_humidity_pct=50).factor_table
    assert found["vehicle_class"].tolist() == ["small", "large"]
    assert found["factor_g_km"].tolist() == pytest.approx([0.2 * 1.3, 2 * 1.3], abs=0.06)


def test_the_intervals_cover_95_percent_of_the_time():
    random, runs, covered = np.random.default_rng(5), 600, []
    for _ in range(runs):
        table = simulated(random, slope=-0.015)
        share, humidity = table.pop("heavy_share"), table.pop("humidity_pct")
        factor = tunnel_factor(**table, **TUBE)
        wet = class_factors(factor, share, humidity_pct=humidity, at_humidity_pct=80)
        plain, wetness = class_factors(factor, share), 1 + 0.015 * 2.5  # at the mean, 67.5%
        carbon = 0.25 * factor * random.normal(1, 0.2, len(factor))
        truths = [
            (factor_statistics(factor), 0.65 * wetness),
            (plain.loc["small"], 0.2 * wetness),
            (plain.loc["large"], 2 * wetness),
            (wet.loc["small"], 0.2 * 0.85),
            (wet.loc["large"], 2 * 0.85),
            (humidity_regression(factor, humidity, at_humidity_pct=80), 0.65 * 0.85),
            (mass_share(carbon, factor).add_suffix("_g_km"), 0.25),
        ]
        covered.append([row["low_g_km"] <= truth <= row["high_g_km"] for row, truth in truths])
    # Three standard errors of a proportion are 0.027.
    assert np.mean(covered, axis=0) == pytest.approx([0.95] * 7, abs=0.027)


@pytest.mark.parametrize("shares", [(0.2, 0.2), (0.19, 0.21)])
def test_a_steady_heavy_share_cannot_separate_the_classes(shares):
    table = simulated(np.random.default_rng(6), shares=shares)
    with pytest.warns(InputWarning, match="varies too little"):
        survey = tunnel_survey(table, **TUBE)
    assert survey.factor_table["vehicle_class"].tolist() == ["all"]
    assert survey.factor_table["factor_g_km"][0] == pytest.approx(0.56, rel=0.06)
    with pytest.warns(InputWarning, match="varies too little"):
        class_factors(survey.hours["factor_g_km"], table["heavy_share"])


def test_the_factor_table_holds_nothing_negative():
    share = np.linspace(0.2, 0.6, 5)
    table = hours(heavy_share=share, **rises(soot=2000 * share - 100, ozone=-5))
    with pytest.warns(InputWarning, match="leaves out ozone"):
        found = tunnel_survey(table, **TUBE).factor_table
    assert found.iloc[:, :3].to_numpy().tolist() == [["all", "soot", pytest.approx(0.7)]]


def test_humidity_leaves_gases_alone_and_warns_beyond_the_survey():
    table = hours(humidity_pct=[50, 60, 70], **rises(dust=[900, 800, 700], nox=[900, 800, 700]))
    with pytest.warns(InputWarning, match="90% is outside"):
        found = tunnel_survey(table, **TUBE, at_humidity_pct=90).factor_table
    assert found["factor_g_km"].tolist() == pytest.approx([0.5, 0.8])


@pytest.mark.parametrize(
    ("count", "noise", "message"),
    [
        (40, 0.02, "classes do not differ in"),
        (40, 0, "within 1%"),
        (12, 0.9, "too few or too scattered"),
    ],
)
def test_classes_that_are_alike_are_not_blamed_on_the_heavy_share(count, noise, message):
    factor = np.random.default_rng(7).normal(1000, 1000 * noise, count)
    table = hours(heavy_share=np.linspace(0.05, 0.6, count), **rises(nox=factor))
    for call in (
        lambda: tunnel_survey(table, **TUBE),
        lambda: class_factors(factor, table.heavy_share),
    ):
        with pytest.warns(InputWarning, match=message) as heard:
            call()
        assert not any("varies too little" in str(note.message) for note in heard)
    assert tunnel_survey(table, **TUBE).factor_table["vehicle_class"].tolist() == ["all"]


def test_table_4_gives_each_points_mean_spread_and_range():
    table = hours(background_ug_m3=[40, 60, 200], downstream_ug_m3=[400, 1200, None])
    found = tunnel_survey(table, **TUBE).concentrations.loc["dust"]
    assert found.loc["downstream"].tolist() == pytest.approx([2, 800, 100 / 2**0.5, 400, 1200, 1])
    assert found.loc["background", ["mean_ug_m3", "downstream_ratio"]].tolist() == [100, 16]


def test_figure_12_is_the_resuspended_share_against_humidity():
    humidity, dust = np.array([50, 60, 80, 90]), np.array([2000, 1500, 1200, 700])
    share = 1.1 - 0.01 * humidity
    table = hours(humidity_pct=humidity, **rises(dust=dust, al=dust * share * 0.067))
    survey = tunnel_survey(table, **TUBE, at_humidity_pct=75)
    np.testing.assert_allclose(survey.hours["resuspended_al_share"], share)
    line = survey.resuspension.loc["resuspended_al", ["intercept", "slope_per_pct", "share"]]
    assert line.tolist() == pytest.approx([1.1, -0.01, 0.35])


def test_fractions_of_dust_that_overlap_say_so(recwarn):
    bands = rises(dust_under_2um=5, dust_over_7um=5, nox=5)
    tunnel_survey(hours(**bands), **TUBE)
    assert not any("overlap" in str(note.message) for note in recwarn)
    with pytest.warns(InputWarning, match="together: dust_under_2um, dust_over_7um, pm10"):
        tunnel_survey(hours(**bands, **rises(pm10=9)), **TUBE)


def test_a_row_of_means_is_named_beside_other_faults():
    table = hours(**rises(dust=9)).assign(time="9:00")
    table.loc[table.index[0], "vehicles_h"] = -1
    table.loc[table.index[-1], "time"] = "Mean"
    with pytest.raises(InputError, match=r"(?s)vehicles_h is below 0.*'Mean' would count"):
        tunnel_survey(table, **TUBE)
