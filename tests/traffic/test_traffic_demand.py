"""Generation and distribution, against the Tokyo Bay study's tables and closed forms."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from gistools import AssumptionWarning, InputError, InputWarning, traffic

PRINTED = pd.read_csv(Path(__file__).with_name("tokyo_bay_generation.csv"), comment="#")
PRINTED = PRINTED.set_index("zone")
REGRESSIONS = {
    "tokyo_kanagawa": {"constant": -44986.8, "workers": 0.415632, "vehicles": 2.8438},
    "kawasaki": {"constant": -44986.8, "workers": 0.415632, "vehicles": 2.9438},
    "chiba": {"constant": 61.4053, "workers": 0.6298, "vehicles": 0.803727},
    "saitama": {"constant": -1907.71, "workers": 1.00074, "vehicles": 0.0716322},
}
ZONES = list("abc")
BASE = pd.DataFrame([[17.0, 7, 4], [7, 38, 6], [4, 5, 17]], ZONES, ZONES)
GENERATED, ATTRACTED = pd.Series([38.6, 91.9, 36.0], ZONES), pd.Series([39.3, 90.3, 36.9], ZONES)


def statistics():
    table = pd.wide_to_long(
        PRINTED.reset_index(), ["workers", "vehicles", "trip_ends"], "zone", "year", sep="_"
    ).reset_index()
    table = table[table["year"] < 2000].replace({"workers": {0: np.nan}})
    table.loc[table["zone"].between(13101, 13103) & (table["year"] == 1975), "vehicles"] = np.nan
    return table


def test_tables_3_3_to_3_9():
    with pytest.warns(InputWarning, match="outlying year") as said:
        result = traffic.forecast_trip_ends(statistics(), 2000, regressions=REGRESSIONS)
    assert "zone 12201 in 1975" in str(said[0].message)
    assert "131" not in str(said[0].message)
    result.index = result.index.astype(int)
    printed = PRINTED.filter(like="_2000").rename(columns=lambda c: c.removesuffix("_2000"))
    miss = (result[printed.columns] / printed - 1).abs().max(axis=1)
    assert set(miss.index[miss > 1e-3]) == {13102, 13109, 12201, 12209, 12219, 12227}
    growth = result.loc[result.index // 100 == 131, ["base_trip_ends", "trip_ends"]].sum()
    assert growth["trip_ends"] / growth["base_trip_ends"] == pytest.approx(1.310, abs=0.005)


@pytest.mark.parametrize("region", ["kawasaki", "saitama"])
def test_the_regression_recovers_the_printed_coefficients(region):
    zones = PRINTED[PRINTED["region"] == region].rename(columns=lambda c: c.removesuffix("_1985"))
    fit = traffic.fit_trip_regression(zones[["workers", "vehicles"]], zones["trip_ends"])
    assert fit.to_dict() == pytest.approx(REGRESSIONS[region], rel=5e-3)


def test_trends_refuse_one_year_and_stop_at_zero():
    with pytest.warns(InputWarning, match="below 0"):
        trend = traffic.linear_trend(pd.DataFrame({1980: [10, 30], 1990: [20, 20]}), 2020)
    assert trend.tolist() == pytest.approx([50, 0])
    with pytest.raises(InputError, match="two years"):
        traffic.linear_trend(pd.DataFrame({1980: [np.nan], 1990: [20]}), 2000)


def test_screening_agrees_with_a_singular_value_decomposition():
    rng = np.random.default_rng(1)
    table = pd.DataFrame(rng.normal(size=(23, 3)), columns=["noise", "workers", "shops"])
    trips = 3 * table["workers"] - 2 * table["shops"] + rng.normal(size=23)
    result = traffic.screen_indicators(table, trips)
    assert list(result.correlations.index) == ["workers", "shops", "noise"]
    data = np.column_stack([table, trips])
    u, s, _ = np.linalg.svd((data - data.mean(0)) / data.std(0, ddof=1), full_matrices=False)
    assert_allclose(result.components["eigenvalue"], s**2 / 22)
    assert_allclose(result.scores.abs(), np.abs(u * s))


def test_the_waterfront_sub_centre():
    uses, hectares = ["office", "商業施設", "housing", "public", "park"], [169, 112, 126, 60, 101]
    plan = pd.DataFrame({"use": uses, "floor_m2": np.multiply(hectares, 10_000)})
    assert traffic.development_trips(plan).sum().tolist() == pytest.approx([251e3, 43_645, 294_645])


def test_table_3_16_and_known_figures():
    plan = pd.DataFrame(
        {"use": ["supermarket", None], "floor_m2": [1000, None], "trip_ends": [None, 50]}
    )
    trips = traffic.development_trips(plan.assign(effective_share=0.5), rates="buildings")
    assert trips["trip_ends"].tolist() == pytest.approx([68, 50])
    with pytest.raises(InputError, match=r"'supermarkt' of 1 row.*Did you mean 'supermarket'"):
        traffic.development_trips(plan.replace("supermarket", "supermarkt"))


def test_a_use_with_no_rate_takes_the_nearest_and_says_so():
    plan = pd.DataFrame({"use": ["Shopping mall", "ホテル", "school"], "floor_m2": 1000})
    with pytest.warns(AssumptionWarning) as said:
        trips = traffic.development_trips(plan)
    assert trips["trip_ends"].tolist() == pytest.approx([69, 30, 49])
    assert ["hotel" in str(said[0].message), "community hall" in str(said[1].message)] == [True] * 2
    assert len(said) == 2


@pytest.mark.parametrize(
    ("core_ha", "printed"),
    [(602, [409_360, 235_960, 215_560]), (1002, [681_360, 393_040, 359_040])],
)
def test_tables_3_19_to_3_22(core_ha, printed):
    workers = pd.Series([1_692_501, 976_068, 892_427], ZONES)
    floor = traffic.office_floor(core_ha * 1e4, workers, core=["a"]).round(-4)
    trips = traffic.development_trips(floor.to_frame().assign(use="office"))
    assert trips["trip_ends"].tolist() == pytest.approx(printed)


@pytest.mark.parametrize("method", ["average", "detroit", "fratar", "furness"])
def test_growth_methods_follow_their_equations_and_converge(method):
    f_a, f_b = 38.6 / 28, 90.3 / 50
    l_a = 28 / (17 * 39.3 / 28 + 7 * f_b + 4 * 36.9 / 27)
    l_b = 50 / (7 * f_a + 38 * 91.9 / 51 + 5 * 36 / 26)
    first = {
        "average": 7 * (f_a + f_b) / 2,
        "detroit": 7 * f_a * f_b / (166.5 / 105),
        "fratar": 7 * f_a * f_b * (l_a + l_b) / 2,
        "furness": 7 * f_a * f_b * l_b,
    }
    with pytest.warns(InputWarning, match="still misses"):
        once = traffic.grow_matrix(BASE, GENERATED, ATTRACTED, method=method, max_iterations=1)
    assert once.trips.loc["a", "b"] == pytest.approx(first[method])
    assert not once.converged
    grown = traffic.grow_matrix(BASE, GENERATED, ATTRACTED, method=method)
    assert grown.converged
    assert_allclose(grown.trips.sum(axis=1), GENERATED, rtol=1e-8)
    assert_allclose(grown.trips.sum(axis=0), ATTRACTED, rtol=1e-8)


def test_a_zone_with_no_pattern_cannot_grow():
    with pytest.raises(InputError, match="zone c has no trips"):
        traffic.grow_matrix(BASE.mul([1, 1, 0], axis=0), GENERATED, ATTRACTED)


def test_table_4_4_and_equation_4_22():
    times = pd.DataFrame([[5.0, 20, 30], [20, 5, 10], [30, 10, 5]], ZONES, ZONES)
    plain = traffic.gravity_matrix(GENERATED, ATTRACTED, times)
    assert plain.loc["a", "b"] == pytest.approx(0.269039 * (38.6 * 90.3) ** 0.6165913 / 20**2.21088)
    parameters = {"alpha": 1, "beta": 1, "gamma": 2}
    rows = traffic.gravity_matrix(
        GENERATED, ATTRACTED, times, parameters=parameters, constraint="origins"
    )
    assert rows.loc["a", "b"] == pytest.approx(
        38.6 * 90.3 / 400 / (39.3 / 25 + 90.3 / 400 + 36.9 / 900)
    )


@pytest.mark.parametrize("constraint", ["none", "origins", "both"])
def test_calibration_recovers_a_known_decay(constraint):
    rng = np.random.default_rng(2)
    times = pd.DataFrame(rng.uniform(5, 60, (8, 8)))
    trips = 40 * np.outer(rng.uniform(1, 9, 8), rng.uniform(1, 9, 8)) * times**-1.7
    fit = traffic.calibrate_gravity(trips, times, constraint=constraint)
    model = traffic.gravity_matrix(
        trips.sum(axis=1), trips.sum(), times, parameters=fit, constraint=constraint
    ).to_numpy()
    if constraint == "both":
        assert fit["gamma"] == pytest.approx(1.7, rel=1e-5)
    # The normal equations: of least squares on logarithms, or of maximum likelihood.
    miss = np.log(model / trips) if constraint == "none" else model - trips
    assert (miss * np.log(times)).sum(axis=None) == pytest.approx(0, abs=1e-4)


def test_developments_take_the_present_pattern_or_gravity():
    codes = [*ZONES, "new"]
    times = pd.DataFrame(10.0, codes, codes)
    times.loc["new", "a"] = 20
    trips = pd.DataFrame({"passenger": [56, 80], "freight": [0, 20]}, ["a", "new"])
    with pytest.warns(AssumptionWarning, match="freight"):
        future = traffic.add_developments(
            {"small": BASE, "large": BASE / 10},
            trips.assign(trip_ends=trips.sum(axis=1)),
            times_min=times,
        )
    small, large = future["small"], future["large"]
    assert small.loc["a", "b"] == pytest.approx(7 + 28 * 7 / 28)
    assert small.sum(axis=None) == pytest.approx(105 + 56 + 80)
    assert [large.loc["new"].sum(), large["new"].sum()] == pytest.approx([10, 10])
    ratio = large.loc["new", "a"] / large.loc["new", "b"]
    assert ratio == pytest.approx((28 / 50) ** 0.586946 * 2**-1.310205)


def test_freight_is_shared_between_small_and_large_trucks():
    trips = pd.DataFrame({"passenger": [50], "freight": 100, "trip_ends": 150}, ["a"])
    demand = dict.fromkeys(["car", "small_truck", "truck"], BASE.where(~np.eye(3, dtype=bool), 0))
    future = traffic.add_developments(demand, trips, freight_heavy_share=0.3)
    assert [each.sum(axis=None) - 33 for each in future.values()] == pytest.approx([50, 70, 30])


@pytest.mark.parametrize(("constant", "grown"), [(-7150, 3000 + 1460), (-8000, 3000 + 1460)])
def test_a_regression_that_misses_a_zone_adds_its_change(constant, grown):
    workers = {1980: [5840, 20_000], 1990: [7300, 20_000]}
    table = pd.DataFrame(workers, ["a", "b"]).rename_axis(index="zone", columns="year")
    table = table.stack().rename("workers").reset_index()
    ends = pd.Series([3000, 27_300 + 2 * constant - 3000], ["a", "b"])
    with pytest.warns(InputWarning, match="zone a under two thirds"):
        result = traffic.forecast_trip_ends(
            table, 2000, trip_ends=ends, regressions={"all": {"constant": constant, "workers": 1}}
        )
    assert result["grown_trip_ends"].tolist() == pytest.approx([grown, ends["b"]])
