import pytest
from shapely import box
from support import frame

from gistools import InputError
from gistools.lcco2 import life_cycle_carbon

# The base case of the paper's table 4, in m².
BASE = {
    "house_wood_2f": 246_656,
    "grass": 277_488,
    "lot_asphalt": 92_496,
    "tree_canopy": 104_828.8,
    "arterial_asphalt": 46_848,
    "arterial_asphalt_trees": 46_848,
    "collector_asphalt": 74_560,
    "local_asphalt": 175_104,
    "block_park": 10_000,
    "neighbourhood_park": 20_000,
    "other_park": 10_000,
}
HECTARE = box(0, 0, 100, 100)


def test_table_4_base_case():
    land = frame([box(0, 0, 1000, area / 1000) for area in BASE.values()], cover=list(BASE))
    found = life_cycle_carbon(land).sum()
    assert found.land_use_m2 == pytest.approx(1e6)
    assert found.lcco2_t_c / 100 == pytest.approx(4094.5, abs=0.05)


def test_a_mix_is_the_sum_of_its_covers():
    mixes = {"Housing": {"house_wood_2f": 0.4, "grass": 0.6, "tree_canopy": 0.5}}
    found = life_cycle_carbon(frame(HECTARE, cover=" housing"), mixes=mixes)
    assert found.lcco2_t_c[0] == pytest.approx(10 * (0.4 * 1595.81 - 0.5 * 11.26))
    assert found.land_use_m2[0] == pytest.approx(10_000)


def test_areas_are_true_in_web_mercator():
    found = life_cycle_carbon(frame(HECTARE, cover="森林等").to_crs(3857))
    assert found.lcco2_t_c[0] == pytest.approx(-137.8)


def test_an_unknown_cover_is_refused():
    with pytest.raises(InputError, match=r"'forrest' of 1 polygon .* Did you mean 'forest'"):
        life_cycle_carbon(frame(HECTARE, cover="forrest"))


def test_a_mix_must_fill_its_area():
    with pytest.raises(InputError, match=r"sum to 0\.4 without the canopy"):
        life_cycle_carbon(
            frame(HECTARE, cover="m"), mixes={"m": {"grass": 0.4, "tree_canopy": 0.6}}
        )
