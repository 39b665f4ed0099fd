"""Points: against closed forms and brute force. And the published method, by hand."""

import math

import brute_force
import numpy as np
import pandas as pd
import pytest
import shapely
from air import MIXED_WEATHER, ML_S, at, exact, random_roads, sources, square
from support import CRS, frame, line, rose

from gistools import Grid, InputError, InputWarning
from gistools._core import store
from gistools.dispersion import (
    Climate,
    contours,
    cross_section,
    grid_concentration,
    no2_98th_percentile,
    no2_from_nox,
    with_stacks,
)

STACK = sources(shapely.Point(0, 0), width_m=0, release_height_m=30)


def test_a_long_road_across_the_wind():
    long_road = sources(line((0, -5000), (0, 5000)), nox_kg_day=10_000 / 523 * 86.4)
    found = at(long_road, exact(rose()), (20, 0), (50, 0), (200, 0), (-20, 0))
    np.testing.assert_allclose(found, [0.09009, 0.04608, 0.01536, 0], rtol=1e-3, atol=1e-9)


@pytest.mark.parametrize("sector_deg", [0, 22.5])
@pytest.mark.parametrize("count", [24, 80])
def test_points_at_any_height_match_brute_force(sector_deg, count):
    rng = np.random.default_rng(count)
    roads = random_roads(3, 500, seed=7)
    near = shapely.get_coordinates(roads.centroid)[rng.integers(3, size=count)]
    xyz = np.c_[
        near + rng.normal(0, 1, (count, 2)) * rng.choice([4, 30, 300], (count, 1)),
        rng.uniform(0, 15, count),
    ]
    found = at(roads, Climate(MIXED_WEATHER, sector_deg=sector_deg), *xyz)[:24]
    expected = brute_force.point_values(
        roads, *brute_force.weather(MIXED_WEATHER, sector_deg), xyz[:24]
    )
    np.testing.assert_allclose(found, expected, rtol=0.01)


@pytest.mark.parametrize(
    ("stability", "x", "sigma_y", "sigma_z"),
    [
        ("A", 400, 0.426 * 400**0.901, 0.00855 * 400**1.514),
        ("B", 800, 0.282 * 800**0.914, 0.0570 * 800**1.094),
        ("C", 1500, 0.232 * 1500**0.885, 0.1068 * 1500**0.918),
        ("C-D", 600, (0.1772 * 0.1107 * 600**1.853) ** 0.5, (0.1068 * 0.1046 * 600**1.744) ** 0.5),
        ("D", 12_000, 0.1467 * 12_000**0.889, 0.811 * 12_000**0.555),
        ("E", 2000, 0.1019 * 2000**0.897, 0.433 * 2000**0.565),
        ("G", 5000, 0.0452 * 5000**0.896, 0.529 * 5000**0.431),
    ],
)
def test_pasquill_gifford_plumes(stability, x, sigma_y, sigma_z):
    climate = exact(rose(stability=stability), model="pasquill_gifford")
    on_axis = ML_S / (math.pi * 2 * sigma_y * sigma_z) * math.exp(-(30**2) / (2 * sigma_z**2))
    found = at(STACK, climate, (x, 0, 0), (x, sigma_y, 0))
    np.testing.assert_allclose(found, [on_axis, on_axis * math.exp(-0.5)], rtol=0.005)


@pytest.mark.parametrize(("speed", "alpha"), [(0.2, 0.470), (0.7, 0.270)])
def test_the_calm_and_weak_wind_puffs_of_class_d(speed, alpha):
    climate = exact(rose(speed_m_s=speed, stability="D"), model="pasquill_gifford")
    expected = 2 * ML_S / ((2 * math.pi) ** 1.5 * 0.113 * (200**2 + (alpha / 0.113 * 30) ** 2))
    assert at(STACK, climate, (0, 200, 0))[0] == pytest.approx(expected, rel=0.002)


def test_the_wind_is_taken_to_the_release_height():
    measured = exact(rose(speed_m_s=3), anemometer_height_m=10, wind_exponent=0.25)
    aloft = exact(rose(speed_m_s=3 * 3**0.25))
    assert at(STACK, measured, (900, 0)) == pytest.approx(at(STACK, aloft, (900, 0)))


def test_z_is_a_height_only_when_the_user_says_so():
    ends = [(0, -300), (0, 300)]
    raised = sources(line(*[(*end, 9) for end in ends]))
    low, high = (at(sources(line(*ends), release_height_m=h), rose(), (40, 0)) for h in (1, 10))
    assert at(raised, rose(), (40, 0)) == pytest.approx(low)
    assert at(raised, rose(), (40, 0), z_is_height=True) == pytest.approx(high)


def test_a_tunnel_emits_at_its_stack():
    links = sources([line((-500, 900), (500, 900))] * 2).assign(stack_id=["V1", None], tunnel=True)
    vented = with_stacks(links, frame(shapely.Point(0, 0), stack_id="v1"))
    assert vented["source_kind"].tolist() == ["tunnel", "tunnel", "stack"]
    assert at(vented, rose(), (900, 0)) == pytest.approx(2 * at(STACK, rose(), (900, 0)))
    with pytest.raises(InputError, match=r"stack_id V1 of 1 link .* names no stack"):
        with_stacks(links, None)
    with pytest.warns(InputWarning, match="tunnels with no stack"):
        assert with_stacks(links[1:], None)["source_kind"].tolist() == ["ordinary_road"]


def test_each_source_takes_the_weather_of_its_area():
    crossing, points = line((0, -1000), (0, 1000)), [(50, 500), (-50, 500), (50, -500), (-50, -500)]
    north = exact(rose(270), area=frame(shapely.box(-9, 0, 9, 2000)).to_crs(4326))
    found = at(sources(crossing), [north, exact(rose(90))], *points)
    downwind = at(sources(crossing), exact(rose(270)), points[0])[0]
    np.testing.assert_allclose(found, [downwind, 0, 0, downwind], rtol=1e-3, atol=1e-9)


def test_a_cross_section_starts_at_the_edge():
    roads = sources(line((0, 0), (0, 100)), width_m=20).assign(link_id="007")
    section = cross_section(roads, 7, position=0.3, distances_m=[0, 25])
    assert section["side"].tolist() == ["left", "left", "right", "right"]
    np.testing.assert_allclose(section.get_coordinates(), [(x, 30) for x in (-35, -10, 10, 35)])


def test_contours_of_a_cone_are_circles():
    grid = Grid((-1000, -1000, 1000, 1000), cell_m=20, crs=CRS)
    cone = grid.array(np.hypot(*np.meshgrid(grid.x, grid.y)), "no2_ppm")
    lines = contours(cone, levels=[300, 800, 5000])
    assert lines["no2_ppm"].tolist() == [300, 800]
    np.testing.assert_allclose(lines.length, 2 * np.pi * lines["no2_ppm"], rtol=1e-3)


def test_the_2012_conversion_and_the_98th_percentile():
    no2 = no2_from_nox(0.01, formula="road_assessment_2012", background_nox_ppm=0.03)
    assert no2 == pytest.approx(0.0714 * 0.01**0.438 * (1 - 0.03 / 0.04) ** 0.801)
    e = math.exp(-0.25)
    found = no2_98th_percentile(pd.Series([0.005, 0]), 0.02)
    assert found.tolist() == pytest.approx([(1.34 + 0.11 * e) * 0.025 + 0.007 + 0.0012 * e, 0.0372])


def published(emitters, weather, grid):
    return grid_concentration(emitters, weather, grid, method="published").to_numpy()


def test_the_published_method_is_the_mean_of_four_corners():
    roads = sources(line((700, 200), (800, 1400)))
    corners = [(x, y, 1.5) for x in (1000, 1500) for y in (500, 1000)]
    expected = brute_force.point_values(roads, *brute_force.weather(MIXED_WEATHER, 0), corners)
    assert published(roads, MIXED_WEATHER, square(3, 500))[1, 2] == pytest.approx(
        expected.mean(), rel=1e-3
    )


def test_the_published_method_is_the_same_in_strips(monkeypatch):
    roads = sources(line((700, 200), (800, 1030), (1900, 1030)))
    whole = published(roads, MIXED_WEATHER, square(8, 250))
    monkeypatch.setattr(store, "STRIP_CELLS", 24)
    assert published(roads, MIXED_WEATHER, square(8, 250)) == pytest.approx(whole, rel=1e-12)


def test_the_50_m_rule():
    def corner(gap, start_y):
        edge = gap - 7.5
        sy, sz = start_y + 0.46 * edge**0.81, 1.5 + 0.31 * edge**0.83
        return ML_S * brute_force.vertical(1.5, 1, sz) / (2 * math.pi * 2 * sy * sz)

    grid = Grid((0, 0, 30_000, 30_000), cell_m=30_000, crs=CRS)  # only one corner is in reach
    for gap, start_y in ((49, 50), (51, 7.5)):
        found = published(sources(shapely.Point(-gap, 0)), rose(), grid)
        assert found.item() == pytest.approx(corner(gap, start_y) / 4)


@pytest.mark.parametrize(
    ("shape", "expressway", "cut_off"),
    [
        (line((-10, 0), (-10, 10)), False, 2000),
        (line((-10, 0), (-10, 10)), True, 5000),
        (shapely.Point(-10, 0), False, 25_000),
    ],
)
def test_the_cut_offs(shape, expressway, cut_off):
    grid = Grid((0, 0, 30_000, 500), cell_m=500, crs=CRS)
    found = published(sources(shape).assign(expressway=expressway), rose(), grid)[0]
    assert np.count_nonzero(found) == cut_off / 500
