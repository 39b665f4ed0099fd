"""Street canyons: OSPM, the walls found from footprints, and both together."""

import warnings
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest
import shapely
from air import MIXED_WEATHER
from support import CRS, frame, line, rose

from gistools import Grid, InputError
from gistools._core.problems import InputWarning
from gistools.dispersion import (
    Assessment,
    Climate,
    exposure_contributions,
    grid_concentration,
    hourly_concentration,
    point_concentration,
    street_canyons,
)
from gistools.dispersion.canyons.ospm import at_walls, flow_in, traffic_turbulence, wind_ratio

TRAFFIC = {"volume_veh_day": 26_400, "heavy_share": 1 / 11, "speed_kmh": 40}
ALL_ROUND = rose(list(range(0, 360, 10)), 3.0)
WALLS = frame([shapely.Point(0, 10), shapely.Point(0, -10)], height_m=2)


def street(*lines, **columns):
    """By default 1,000 light and 100 heavy vehicles an hour, which emit 1 µg/m/s."""
    roads = frame(list(lines) or line((-100, 0), (100, 0)), width_m=10, release_height_m=1)
    return roads.assign(**TRAFFIC | {"nox_kg_day": roads.length * 86400e-9} | columns)


def block(width=20, height_m=20):
    boxes = [shapely.box(-100, side * width / 2, 100, side * (width / 2 + 15)) for side in (1, -1)]
    return frame(boxes, height_m=height_m)


def at(roads, weather=MIXED_WEATHER, points=WALLS, buildings=None):
    return point_concentration(roads, weather, points, buildings=buildings, gas_unit="ug_m3").values


def ospm(height, width, length, wind, degrees, light=1000, heavy=100, kmh=40):
    angle = np.radians(degrees)
    stirring = traffic_turbulence((2 * light + 16 * heavy) / 3600 * kmh / 3.6, width)
    winds = (wind, wind * wind_ratio(height), np.sin(angle), angle)
    return at_walls(flow_in(width, height, height, *winds, stirring), length / np.cos(angle))


def test_ospm_gives_the_check_values(reference):
    checks = pd.read_csv(reference / "checks/ospm.csv").to_numpy(float)
    np.testing.assert_allclose([ospm(*row[:8]) for row in checks], checks[:, 8:], rtol=2e-4)


def test_ospm_across_a_narrow_street_by_hand():
    # σ0² = 0.09·(3600/3600)·11.11/20 = 0.05; ub = 3·ln(2/0.6)/ln(20/0.6)·0.8 = 0.8240.
    # The vortex of 40 m spans the street, so it vents through its top alone, at σt = 0.3317.
    recirculated = 1 / (20 * 0.11**0.5)
    sigma = (0.05 + 0.0824**2) ** 0.5
    direct = (2 / np.pi) ** 0.5 / (20 * sigma) * np.log(1 + sigma * 20 / 0.824 / 2)
    assert ospm(20, 20, 100, 3, 90) == pytest.approx((recirculated + direct, recirculated), 1e-3)


@pytest.mark.parametrize(("direction", "angle"), [(0, 90), (300, 30), (130, -40)])
def test_a_receptor_gets_ospm_in_place_of_the_open_road(direction, angle):
    wander = abs(angle) + np.degrees(np.linspace(-0.5, 0.5, 401))
    lee, windward = np.mean([ospm(20, 20, 100, 3, min(a, 180 - a)) for a in wander], axis=0)
    found = at(street(), Climate(rose(direction, 3 / 0.82), sector_deg=0), buildings=block())
    np.testing.assert_allclose(found, [lee, windward][:: np.sign(angle)], rtol=0.02)


def test_annual_means_are_within_a_factor_of_two_of_srm1(reference):
    for site in pd.read_csv(reference / "checks/srm1.csv").itertuples():
        width, height = (20, 20) if site.street_type == 2 else (30, 10)
        roads = street(nox_kg_day=site.nox_ug_m_s * 200 * 86400e-9)
        point = frame(shapely.Point(0, site.distance_m))
        found = at(roads, ALL_ROUND.assign(speed_m_s=site.wind_m_s), point, block(width, height))
        assert 0.5 < found[0] / (site.nox_increment_ug_m3 / site.tree_factor) < 2, site.town


def test_the_width_heights_and_gaps_come_from_the_footprints():
    north = [shapely.box(x, 8, x + 40, 30) for x in range(-100, 100, 50)]
    kiosk, behind = shapely.box(0, -7, 3, -5), shapely.box(-100, 40, 100, 50)
    buildings = frame([*north, shapely.box(-100, -30, 100, -12), kiosk, behind])
    buildings = buildings.assign(height_m=[12] * 4 + [None, 2, 60], floors=[None] * 4 + [10, 1, 20])
    found = street_canyons(street(line((-500, 0), (500, 0))), buildings)
    assert found.total_bounds.tolist() == pytest.approx([-100, 0, 100, 0])
    for name, value in {"canyon_width_m": 20, "left_height_m": 12, "right_height_m": 30}.items():
        np.testing.assert_allclose(found[name], value)
    np.testing.assert_allclose(found[["left_gap_share", "right_gap_share"]], [[0.2, 0]] * 4)


def test_the_way_that_a_street_is_drawn_changes_nothing():
    whole = at(street(), buildings=block())
    cuts = [-100, -63, -5, 0, 12, 100]
    links = [line((a, 0), (b, 0)) for a, b in pairwise(cuts)]
    np.testing.assert_allclose(at(street(*links), buildings=block()), whole, rtol=0.01)
    half = {"volume_veh_day": 13_200, "nox_kg_day": 100 * 86400e-9}
    grid = Grid((-40, -10, 40, 10), cell_m=20, crs=CRS)
    cells = grid_concentration(street(), MIXED_WEATHER, grid, buildings=block())
    for y in (0, 4):  # a link for each direction, and a divided road
        both = street(line((-100, y), (100, y)), line((100, -y), (-100, -y)), **half)
        np.testing.assert_allclose(at(both, buildings=block()), whole, rtol=0.01)
        found = grid_concentration(both, MIXED_WEATHER, grid, buildings=block())
        np.testing.assert_allclose(found, cells, rtol=0.03)


def test_turning_the_street_with_the_wind_changes_nothing():
    turned = [f.set_geometry(f.rotate(-50, origin=(0, 0))) for f in (street(), WALLS, block())]
    found = at(turned[0], rose(80, 3.0), *turned[1:])
    np.testing.assert_allclose(found, at(street(), rose(30, 3.0), buildings=block()), rtol=0.01)


@pytest.mark.parametrize(
    "marks",
    [
        {"release_height_m": 8},
        {"tunnel": True},
        {"bridge": "Nihonbashi"},
        {"road_level": 1},
        {"expressway": True},
    ],
)
def test_elevated_roads_and_tunnels_are_not_canyons(marks):
    with pytest.warns(InputWarning, match="every road is an open road"):
        found = at(street(**marks), buildings=block())
    np.testing.assert_array_equal(found, at(street(**marks)))
    both = pd.concat([street(), street(**marks)], ignore_index=True)
    expected = at(street(), buildings=block()) + found
    np.testing.assert_allclose(at(both, buildings=block()), expected, rtol=0.005)


def test_gaps_roofs_and_back_yards_are_nearer_the_open_road():
    boxes = [shapely.box(x, s * 10, x + 10, s * 25) for x in range(-105, 100, 20) for s in (1, -1)]
    walled, gappy = (
        at(street(), ALL_ROUND, buildings=b) for b in (block(), frame(boxes, floors=7))
    )
    np.testing.assert_allclose(gappy, (walled + at(street(), ALL_ROUND)) / 2, rtol=0.1)
    away = frame([shapely.Point(0, 15), shapely.Point(0, 5), shapely.Point(0, 26)])
    away["height_m"] = [21, 20, 2]
    np.testing.assert_allclose(
        at(street(), points=away, buildings=block()), at(street(), points=away)
    )


def test_a_receptor_in_a_building_moves_to_the_street_facade():
    inside = frame(shapely.Point(0, 23), height_m=2, receptor_id="school")
    with pytest.warns(InputWarning, match=r"moved 1 receptor \(school\).* 13.0 m"):
        found = at(street(), points=inside, buildings=block())
    assert found[0] == pytest.approx(at(street(), buildings=block())[0], rel=0.01)


def test_buildings_without_a_height_are_named():
    with pytest.raises(InputError, match=r"no building has a height.*height_m or floors"):
        at(street(), buildings=block(height_m=[None, -9999]))
    with pytest.warns(InputWarning) as heard:
        street_canyons(street(), block(height_m=[None, 20]))
    assert "no height and no floors in 1 building" in str(heard[0].message)


def test_traffic_stirs_the_street():
    calm = rose(0, 0.0)
    with pytest.warns(UserWarning) as heard:
        still = at(street().drop(columns=list(TRAFFIC)), calm, buildings=block())
    assert any("No vehicles are assumed to stir" in str(each.message) for each in heard)
    assert (still > 2 * at(street(), calm, buildings=block())).all()


def test_cells_agree_with_points_and_with_coarser_cells():
    roads = street(line((-300, 0), (300, 0)))
    fine, coarse = (Grid((-120, -40, 120, 40), cell_m=size, crs=CRS) for size in (4, 40))
    cells = grid_concentration(roads, MIXED_WEATHER, fine, buildings=block(24), gas_unit="ug_m3")
    xy = [(2, 10), (2, -10), (-58, 2), (70, -6), (2, 34)]
    expected = at(roads, points=frame(list(shapely.points(xy))), buildings=block(24))
    np.testing.assert_allclose([cells.sel(x=x, y=y) for x, y in xy], expected, rtol=0.04)
    means = grid_concentration(roads, MIXED_WEATHER, coarse, buildings=block(24), gas_unit="ug_m3")
    np.testing.assert_allclose(means, cells.coarsen(x=10, y=10).mean(), rtol=0.04)


def test_shares_and_contributions_add_up_in_a_canyon():
    roads = street(line((-300, 0), (20, 0)), line((20, 0), (300, 0)), owner=["a", "b"])
    grid = Grid((-100, -20, 100, 20), cell_m=5, crs=CRS)
    cells = Assessment(roads, MIXED_WEATHER, buildings=block(), shares=["owner"]).on_grid(grid)
    parts = cells["nox_from_owner_a_ppm"], cells["nox_from_owner_b_ppm"]
    np.testing.assert_allclose(parts[0] + parts[1], cells["nox_ppm"], rtol=1e-3)
    found = exposure_contributions(
        roads, MIXED_WEATHER, grid, np.ones(grid.shape), buildings=block()
    )
    np.testing.assert_allclose(found, [part.mean() for part in parts], rtol=1e-3)


@pytest.mark.parametrize("model", ["road", "boundary_layer"])
def test_the_hours_average_to_the_long_term_mean(model):
    rng = np.random.default_rng(0)
    time = pd.date_range("2021-04-01 01:00", periods=240, freq="h")
    winds = {"direction_deg": rng.uniform(0, 200, 240), "speed_m_s": rng.weibull(2, 240) * 3}
    profile = pd.DataFrame({"hour": range(24), "share": np.arange(24) + 3})
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        climate = Climate(
            pd.DataFrame({"time": time} | winds), model=model, traffic_profile=profile
        )
    roads = street(line((-300, 0), (300, 0)))
    hours = hourly_concentration(roads, climate, WALLS, buildings=block(), gas_unit="ug_m3")
    assert hours.index.tolist() == time.tolist()
    np.testing.assert_allclose(hours.mean(), at(roads, climate, buildings=block()), rtol=0.02)


def test_a_road_that_runs_through_the_buildings_is_no_canyon():
    roads = street(line((-100, 0), (100, 0)), line((-100, 15), (100, 15)))
    with pytest.warns(InputWarning, match="50% of the roads' length"):
        assert street_canyons(roads, block()).length.sum() == pytest.approx(200)
