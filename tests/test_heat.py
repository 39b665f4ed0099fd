import pytest
from shapely import box
from support import frame, road

from gistools import InputError
from gistools.heat import activity_heat, road_heat

BLOCK = box(0, 0, 100, 100)


@pytest.mark.parametrize(
    ("column", "watts"),
    [
        ("households", 392 + 34 + 505 + 496),
        ("office_m2", 25),
        ("retail_m2", 40),
        ("hospital_m2", 55),
        ("hotel_m2", 60),
        ("education_m2", 15),
        ("leisure_m2", 50),
        ("restaurant_m2", 90),
        ("population_night", 120 / 0.86),
    ],
)
def test_unit_loads_of_tables_2_and_6(column, watts):
    assert activity_heat(frame(BLOCK, **{column: 10})).heat_w[0] == pytest.approx(10 * watts)


def test_people_are_the_mean_of_day_and_night():
    heat = activity_heat(frame(BLOCK, population_day=300, population_night=100, households=1))
    assert heat.heat_people_w[0] == pytest.approx(200 * 120 / 0.86)
    assert heat.heat_w[0] == pytest.approx(heat.heat_people_w[0] + 1427)


def test_road_traffic_by_table_3():
    kcal_day = 8000 * 900 + 2000 * 2500
    assert road_heat(road()).heat_w[0] == pytest.approx(kcal_day / 860 * 1000 / 24)


def test_a_load_can_be_replaced():
    assert activity_heat(frame(BLOCK, households=2), unit_loads_w={"households": 5}).heat_w[0] == 10
    with pytest.raises(InputError, match="Did you mean 'households'"):
        activity_heat(frame(BLOCK, households=2), unit_loads_w={"houshold": 5})


def test_a_blank_is_never_a_zero():
    with pytest.raises(InputError, match="households is blank in 1 polygon"):
        activity_heat(frame([BLOCK, BLOCK], households=[2, None]))
