"""Receptors whose distance from the kerb is known better than their position."""

import numpy as np
import pytest
import shapely
from air import MIXED_WEATHER
from support import frame, line

from gistools import InputWarning
from gistools.dispersion import Assessment, point_concentration

EAST_WEST = line((-200, 0), (200, 0))


def roads(*lines, **columns):
    return frame(list(lines), **{"width_m": 10, "release_height_m": 1, "nox_kg_day": 5} | columns)


def points(*xy, **columns):
    return frame(list(shapely.points(xy)), **columns)


def test_a_receptor_moves_across_the_road_to_its_distance_on_its_own_side():
    given = points((30, 40), (-20, -2), (0, 60), kerb_distance_m=[3, 7, None])
    with pytest.warns(InputWarning, match="moved 2 receptors .* up to 32 m"):
        found = Assessment(roads(EAST_WEST), MIXED_WEATHER).at(given)
    true = point_concentration(
        roads(EAST_WEST), MIXED_WEATHER, points((30, 8), (-20, -12), (0, 60))
    )
    np.testing.assert_allclose(found["moved_m"], [32, 10, 0], atol=1e-6)
    np.testing.assert_allclose(found["nox_ppm"], true, rtol=1e-3)


def test_leaving_one_carriageway_it_does_not_land_on_the_other():
    divided = roads(EAST_WEST, line((-200, 12), (200, 12)))
    with pytest.warns(InputWarning, match="moved 1 receptor"):
        found = Assessment(divided, MIXED_WEATHER).at(points((0, 2), kerb_distance_m=4))
    assert found["moved_m"].tolist() == pytest.approx([11])


@pytest.mark.parametrize(("north", "tunnel"), [(70, False), (20, True)])
def test_one_whose_road_is_missing_stays_and_is_named(north, tunnel):
    given = points((0, north), kerb_distance_m=5, receptor_id="school")
    with pytest.warns(InputWarning, match=r"\(school\) cannot be .* probably missing"):
        found = Assessment(roads(EAST_WEST, tunnel=tunnel), MIXED_WEATHER).at(given)
    assert found["moved_m"].tolist() == [0]


def test_it_still_leaves_a_building():
    house = frame(shapely.box(-50, 9, 50, 30), height_m=10)
    air = Assessment(roads(EAST_WEST), MIXED_WEATHER, buildings=house)
    with pytest.warns(InputWarning) as heard:
        found = air.at(points((0, 40), kerb_distance_m=10))
    assert found["moved_m"].tolist() == pytest.approx([31], abs=0.02)
    assert any("facade, by up to 6.0 m" in str(each.message) for each in heard)
