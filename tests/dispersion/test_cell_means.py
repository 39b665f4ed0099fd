"""Cell means against the brute-force integral, and against what any linear model must do."""

import brute_force
import numpy as np
import pandas as pd
import pytest
import shapely
from air import MIXED_WEATHER, random_roads, sources, square
from support import CRS, line, rose

from gistools import Grid, InputError
from gistools.dispersion import Climate, exposure_contributions, grid_concentration, no2_from_nox


def assert_matches_brute_force(roads, weather, sector_deg, grid, z=1.5):
    climate = Climate(weather, sector_deg=sector_deg)
    found = grid_concentration(roads, climate, grid, receptor_height_m=z).values.ravel()
    centres = np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)
    winds, calms = brute_force.weather(weather, sector_deg)
    emitting = roads[roads.nox_kg_day > 0]
    exact = brute_force.cell_means(emitting, winds, calms, centres, grid.cell_m, z)
    counts = exact > 0.01 * exact.max()
    assert counts.sum() >= 3
    np.testing.assert_allclose(found[counts], exact[counts], rtol=0.01)
    np.testing.assert_allclose(found[~counts], exact[~counts], atol=2e-4 * exact.max())


@pytest.mark.parametrize("cell_m", [500, 100])
def test_links_of_mixed_width_and_height_over_a_rose(cell_m):
    roads = random_roads(5, 9 * cell_m, seed=cell_m)
    assert_matches_brute_force(roads, MIXED_WEATHER, 22.5, square(9, cell_m))


@pytest.mark.parametrize("direction", [270, 180, 237])
@pytest.mark.parametrize(("cell_m", "cells"), [(500, 14), (5, 30)])
def test_a_road_on_a_cell_edge_in_one_exact_wind(direction, cell_m, cells):
    roads = sources(line((3 * cell_m, cell_m), (3 * cell_m, 6.3 * cell_m)), width_m=8)
    assert_matches_brute_force(roads, rose(direction), 0, square(cells, cell_m))


@pytest.mark.parametrize(("weather", "sector_deg"), [(MIXED_WEATHER, 22.5), (rose(237), 0)])
@pytest.mark.parametrize(("cells", "cell_m"), [(30, 10), (12, 50), (8, 500)])
def test_stamps_match_the_exact_integral(weather, sector_deg, cells, cell_m, monkeypatch):
    shapes = [shapely.Point(100.3, 109.8), line((-90, 151), (330, 151)), line((40, 0), (210, 333))]
    roads, grid = sources(shapes, [1, 9, 9], [0, 4, 22], [1, 1, 9]), square(cells, cell_m)
    climate = Climate(weather, sector_deg=sector_deg)
    people = np.random.default_rng(0).uniform(0, 100, grid.shape)
    stamped = grid_concentration(roads, climate, grid)
    parts = exposure_contributions(roads, climate, grid, people)
    assert parts.sum() == pytest.approx(np.average(stamped, weights=people), rel=1e-9)
    monkeypatch.setattr(
        "gistools.dispersion.solver.near.fitted", lambda _, whole: ([], len(whole) // 2)
    )
    exact = grid_concentration(roads, climate, grid)
    np.testing.assert_allclose(stamped, exact, rtol=0.005, atol=2e-5 * exact.max().item())
    np.testing.assert_allclose(
        parts, exposure_contributions(roads, climate, grid, people), rtol=1e-3
    )


def test_sources_far_outside_the_grid_count():
    roads = sources(line((-30_000, -16_000), (-29_000, -15_000)), release_height_m=10)
    assert_matches_brute_force(roads, rose(240), 0, square(20, 500), z=4)


def test_many_widths_and_heights_are_interpolated():
    roads = random_roads(150, 1500, seed=2)
    roads.loc[4:, "nox_kg_day"] = 0
    assert_matches_brute_force(roads, MIXED_WEATHER, 0, square(15, 100))


@pytest.mark.parametrize(("distance", "ppm"), [(20, 0.09009), (50, 0.04608), (200, 0.01536)])
def test_a_long_road_across_the_wind_gives_the_closed_form(distance, ppm):
    # 1 ml/m/s over 10 km.
    long_road = sources(line((0, -5000), (0, 5000)), nox_kg_day=10_000 / 523 * 86.4)
    cell = Grid((distance - 1, -1, distance + 1, 1), cell_m=2, crs=CRS)
    found = grid_concentration(long_road, Climate(rose(), sector_deg=0), cell)
    assert found.item() == pytest.approx(ppm, rel=0.003)


def test_nothing_reaches_upwind_or_wraps_round():
    found = grid_concentration(sources(line((9200, 0), (9200, 10_000))), rose(270), square(20, 500))
    assert found.min() >= 0
    assert found[:, :17].max() < 1e-9 * found.max()


def test_turning_everything_turns_the_result():
    roads, grid = random_roads(4, 5000, seed=3), square(10, 500)
    turned = roads.set_geometry(roads.rotate(90, origin=(2500, 2500)))
    backed = MIXED_WEATHER.assign(direction_deg=(MIXED_WEATHER.direction_deg - 90) % 360)
    np.testing.assert_allclose(
        grid_concentration(turned, backed, grid),
        np.rot90(grid_concentration(roads, MIXED_WEATHER, grid)),
        rtol=1e-3,
    )


def test_sources_add_up_and_splitting_a_link_changes_nothing():
    grid, ends = square(10, 500), [(300, 400), (1300, 1900), (2300, 3400)]
    whole = grid_concentration(sources(line(ends[0], ends[2]), 6), MIXED_WEATHER, grid)
    halves = [
        grid_concentration(sources(line(*ends[k : k + 2]), 1), MIXED_WEATHER, grid) for k in (0, 1)
    ]
    np.testing.assert_allclose(3 * (halves[0] + halves[1]), whole, rtol=1e-3)


def test_tiles_leave_no_seams():
    roads = random_roads(6, 6000, seed=4).assign(width_m=10, release_height_m=1)
    fine = grid_concentration(roads, MIXED_WEATHER, square(600, 10))
    coarse = grid_concentration(roads, MIXED_WEATHER, square(60, 100))
    np.testing.assert_allclose(fine.coarsen(x=10, y=10).mean(), coarse, rtol=0.005)


def test_threads_do_not_change_the_numbers(monkeypatch):
    roads, grid = random_roads(5, 5000, seed=5), square(10, 500)
    threaded = grid_concentration(roads, MIXED_WEATHER, grid)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    np.testing.assert_array_equal(grid_concentration(roads, MIXED_WEATHER, grid), threaded)


def test_other_pollutants_are_in_micrograms():
    roads = sources(line((0, 0), (900, 900))).assign(pm25_kg_day=10.0)
    dust = grid_concentration(roads, rose(), square(3, 500), pollutant="pm25")
    assert (dust.name, dust.units) == ("pm25_ug_m3", "µg/m³")
    np.testing.assert_allclose(
        dust, grid_concentration(roads, rose(), square(3, 500)) * 1e6 / 523, atol=1e-9
    )


@pytest.mark.parametrize("sector_deg", [0, 22.5])
def test_a_stack_in_stable_air(sector_deg):
    stack = sources(shapely.Point(300, 420), width_m=2, release_height_m=30)
    weather, grid = rose(243, stability="F"), square(24, 250)
    climate = Climate(weather, model="pasquill_gifford", sector_deg=sector_deg)
    found = grid_concentration(stack, climate, grid).values.ravel()
    centres = np.stack(np.meshgrid(grid.x, grid.y), axis=-1).reshape(-1, 2)
    winds = brute_force.weather(weather, sector_deg, parts=60)
    exact = brute_force.cell_means(stack, *winds, centres, 250, sigmas=brute_force.class_f_sigmas)
    counts = exact > 0.01 * exact.max()
    np.testing.assert_allclose(found[counts], exact[counts], rtol=0.01)


def test_contributions_are_each_links_own_run_and_sum_to_the_total():
    roads, grid = random_roads(4, 6000, seed=6), square(12, 500)
    people = np.random.default_rng(0).uniform(0, 100, grid.shape)

    def exposure(some):
        return np.average(grid_concentration(some, MIXED_WEATHER, grid), weights=people)

    parts = exposure_contributions(roads, MIXED_WEATHER, grid, people)
    assert parts.sum() == pytest.approx(exposure(roads), rel=1e-9)
    np.testing.assert_allclose(parts, [exposure(roads[k : k + 1]) for k in range(4)], rtol=2e-3)


def test_no2_by_equations_7_7_and_7_8():
    assert no2_from_nox(0.04, formula="pwri") == pytest.approx(0.016 * 0.04 + 0.0389 * 0.2)
    found = no2_from_nox(pd.Series([0.05, 0.0001, 0]))
    assert found.tolist() == pytest.approx([0.0777 * 0.05**0.698, 0.0001, 0])


@pytest.mark.parametrize(
    ("weather", "message"),
    [
        (rose("NNX"), "direction_deg is not a number or a word such as N"),
        (rose(speed_m_s=-2), "speed_m_s is below 0"),
        (rose(frequency=0), "every frequency is 0"),
        (rose().iloc[:0], "holds no rows"),
        (rose(None), "direction_deg is missing in 1 row"),
        (rose(period="noon"), "period is unknown"),
    ],
)
def test_a_bad_rose_is_refused(weather, message):
    with pytest.raises(InputError, match=message):
        Climate(weather)
