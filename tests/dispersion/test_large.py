"""What makes large grids quick and small changes no result."""

import numpy as np
import pandas as pd
import pytest
import shapely
from air import random_roads
from support import CRS, frame, line, rose

from gistools import Grid
from gistools._core import store
from gistools.dispersion import (
    area_by_band,
    bands,
    exposure_contributions,
    grid_concentration,
    point_concentration,
)
from gistools.dispersion.solver import cell_means, far, near, tables

GRID = Grid((0, 0, 1200, 900), cell_m=10, crs=CRS)
WIND = rose([270, 30, 0], [2, 3, 0.5], period="day")


def everything(roads):
    people = np.random.default_rng(0).random(GRID.shape)
    return (
        grid_concentration(roads, WIND, GRID).to_numpy(),
        exposure_contributions(roads, WIND, GRID, people).to_numpy(),
        point_concentration(roads, WIND, frame(shapely.Point(400, 300))).to_numpy(),
    )


def test_small_tiles_and_kernels_folded_on_demand_leave_no_seams(monkeypatch):
    roads = random_roads(6, 1200, seed=3)
    whole = everything(roads)
    monkeypatch.setattr(store, "STRIP_CELLS", 2000)
    monkeypatch.setattr(tables, "_MOST_HELD", 0)
    for name, value in {"_KEPT_BYTES": 0, "_LARGE_TILE": (40, 70)}.items():
        monkeypatch.setattr(near, name, value)
    for name, value in {"_TILE": 1, "_MOST_SIDE": 50, "_MOST_VALUES": 1}.items():
        monkeypatch.setattr(far, name, value)
    for found, expected in zip(everything(roads), whole, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-3)


def test_single_precision_changes_a_cell_by_far_less_than_the_method_does(monkeypatch):
    roads = random_roads(6, 1200, seed=3)
    double = everything(roads)
    monkeypatch.setattr(cell_means, "_MOST_DOUBLE_CELLS", 0)
    for found, expected in zip(everything(roads), double, strict=True):
        np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-7 * expected.max())


def test_the_two_ways_of_a_street_count_as_one_of_their_sum():
    roads = random_roads(4, 1200, seed=4)
    back = roads.set_geometry(roads.reverse()).assign(nox_kg_day=2 * roads["nox_kg_day"])
    cells, parts, _ = everything(roads)
    both = everything(pd.concat([roads, back], ignore_index=True))
    np.testing.assert_allclose(both[0], 3 * cells, rtol=1e-9, atol=1e-15)
    np.testing.assert_allclose(both[1], np.r_[parts, 2 * parts], rtol=1e-9)


def test_sampled_carriageways_take_their_length_times_their_width_once(monkeypatch):
    lines = [line((100, 103), (700, 103)), line((700, 103), (100, 103))]
    lines += [line((200, 200), (500, 600)), line((0, 700), (900, 700))]
    roads = frame(lines, width_m=[5, 5, 7, 9], tunnel=[0, 0, 0, 1])
    monkeypatch.setattr(store, "STRIP_CELLS", 2000)
    monkeypatch.setattr(bands, "_MOST_CUT_LINKS", 0)
    monkeypatch.setattr(bands, "_BLOCK", 32)
    grids = GRID.array(np.full(GRID.shape, 0.05), "no2_p98_ppm").to_dataset()
    free = area_by_band(grids, roads=roads)["area_above_004_m2"].sum()
    assert 1200 * 900 - free == pytest.approx(600 * 5 + 500 * 7, rel=0.01)
