"""A study whose grids go to disk in strips, and whose scenarios reuse results, beside the same
study in one piece with nothing reused."""

import json
from contextlib import nullcontext

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
import xarray as xr
from support import CRS, SMALL_STUDY, append, edit, frame, gistools, write_small_inputs

from gistools import Grid
from gistools._core import progress, store
from gistools.dispersion.solver.linear import GridModel
from gistools.figures import marks, view
from gistools.io import write_geotiff
from gistools.io.formats import raster
from gistools.study import run, run_study

MORE = """
[layers]
buildings.path = "buildings.gpkg"
background_monitors.path = "monitors.gpkg"
[scenarios.half]
layers.roads.multiply.volume_veh_day = 0.5
[scenarios.same]
layers.roads.multiply.volume_veh_day = 1
[scenarios.dirtier]
dispersion.background.no2_ppm = 0.03
"""
AIR = """[dispersion]
canyons = true
contours = [0.015, 0.03]
contributions = true
shares = ["size"]
background.no2_ppm = "background.tif"
"""


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("large")
    write_small_inputs(folder)
    homes = [shapely.box(500, 500, 1500, 1000), shapely.box(-50, 1500, 100, 2100)]
    frame(homes, households=[1000, 10], population_night=900).to_file(folder / "activity.gpkg")
    walls = [shapely.box(970, 500, 990, 1000), shapely.box(1010, 500, 1030, 1000)]
    frame(walls, floors=7).to_file(folder / "buildings.gpkg")
    points = [shapely.Point(300, 1700), shapely.Point(1800, 100)]
    frame(points, observed_nox_ppm=[0.03, 0.04]).to_file(folder / "monitors.gpkg")
    background = np.linspace(0.01, 0.04, 16).reshape(4, 4)
    write_geotiff(
        Grid((0, 0, 2000, 2000), crs=CRS).array(background, "b"), folder / "background.tif"
    )
    study = folder / "study.toml"
    study.write_text(SMALL_STUDY.replace("[dispersion]\n", AIR) + MORE, encoding="utf-8")
    edit(study, "2000, 2000]", "2000, 2000]\ncell_m = 20")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(run, "remembering", nullcontext)
        run_study(study, folder / "whole")
    said, solved, strips = [], [], GridModel.strips
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(store, "STRIP_CELLS", 2300)
        patch.setattr(progress, "PAUSE_S", 0)
        patch.setattr(GridModel, "strips", lambda *a: solved.append(said[-1][0]) or strips(*a))
        run_study(study, folder / "strips", progress=lambda *task: said.append(task))
        wards, again = folder / "wards.gpkg", folder / "again.gpkg"
        assert gistools("aggregate", folder / "strips/half", wards, "-o", again)[0] == 0
    return folder, said, solved


def wards_of(file, layer="wards"):
    return pd.DataFrame(gpd.read_file(file, layer=layer).drop(columns="geometry"))


@pytest.mark.parametrize("case", ["base", "half", "dirtier", "half/change"])
def test_strips_and_reuse_change_no_result(runs, case):
    whole, strips = (runs[0] / name / case for name in ("whole", "strips"))
    one, other = (xr.load_dataset(each / "grids.nc") for each in (whole, strips))
    assert list(one) == list(other)
    for name, grid in one.items():
        single = "_ppm" in name
        assert grid.dtype == other[name].dtype == ("f4" if single else "f8")
        floor = 1e-8 if single else 1e-12 * abs(grid).max().item()
        np.testing.assert_allclose(other[name], grid, 2e-6 if single else 1e-12, floor)
    pd.testing.assert_frame_equal(
        *(wards_of(f / "results.gpkg") for f in (whole, strips)), rtol=2e-6
    )


def test_contours_contributions_notices_and_balances_are_the_same(runs):
    folders = [runs[0] / name for name in ("whole", "strips")]
    lines = [gpd.read_file(each / "base/results.gpkg", layer="contours") for each in folders]
    np.testing.assert_allclose(lines[1].length, lines[0].length, rtol=1e-4)
    ranks = [pd.read_csv(each / "base/source_ranking.csv") for each in folders]
    pd.testing.assert_frame_equal(*ranks, rtol=1e-5)
    one, other = (json.loads((each / "run.json").read_bytes()) for each in folders)
    assert one["warnings"] == other["warnings"]
    assert one["assumptions"] == other["assumptions"]
    assert max(row["relative_error"] for row in other["balances"]) < 1e-12


def test_only_a_scenario_that_changes_the_sources_is_dispersed_again(runs):
    folder, _, solved = runs
    assert {task.partition(":")[0] for task in solved} == {"base", "half"}
    assert not (folder / "strips/same/change").exists()


def test_aggregate_reads_the_stored_grids_by_window(runs):
    again = wards_of(runs[0] / "again.gpkg", "again")
    wards = wards_of(runs[0] / "strips/half/results.gpkg")
    pd.testing.assert_frame_equal(again, wards, check_like=True, rtol=2e-6)


@pytest.mark.parametrize("extent", [[], ["--extent", "400,400,1400,1200"]])
def test_a_map_reads_the_stored_grids_by_window(runs, monkeypatch, extent):
    monkeypatch.setattr(view, "MOST_CELLS", 30)
    drawn, folder = [], runs[0] / "strips"
    options = ["--variable", "nox_ppm", "--against", folder / "base", *extent]
    monkeypatch.setattr(marks, "draw_cells", lambda _, *cells: drawn.append(cells[:2]))
    assert gistools("map", folder / "half", *options, "-o", runs[0] / "whole.png")[0] == 0
    monkeypatch.setattr(store, "STRIP_CELLS", 2300)
    monkeypatch.setattr(raster, "read_raster", None)
    assert gistools("map", folder / "half", *options, "-o", runs[0] / "strips.png")[0] == 0
    (whole, edges), (by_window, same_edges) = drawn
    assert max(whole.shape) <= 30
    assert same_edges == pytest.approx(edges)
    np.testing.assert_allclose(by_window, whole, rtol=1e-4, atol=1e-8)


def test_progress_within_a_task_keeps_its_numbers(runs):
    tasks = [task for task in runs[1] if "%" not in task[0]]
    assert [done for _, done, _ in tasks] == list(range(tasks[0][2]))
    [(_, *numbers)] = [task for task in tasks if task[0] == "base: dispersion"]
    assert ("base: dispersion (nox_ppm 40%)", *numbers) in runs[1]


def test_a_failed_run_leaves_no_file(study, monkeypatch):
    monkeypatch.setattr(store, "STRIP_CELLS", 4)
    monkeypatch.setattr(store, "_IN_MEMORY_BYTES", 0)
    before = set(study.parent.rglob("*"))

    def stop(task, *_):
        if "writing" in task:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_study(study, study.parent / "out", progress=stop)
    assert set(study.parent.rglob("*")) == before


def test_a_report_is_drawn_from_grids_on_disk(study, monkeypatch):
    monkeypatch.setattr(store, "STRIP_CELLS", 4)
    edit(study, "[heat]\n[lcco2]", "")
    append(study, "[scenarios.half]\nlayers.roads.multiply.volume_veh_day = 0.5")
    append(study, "[scenarios.twice]\nlayers.roads.multiply.volume_veh_day = 2")
    files = run_study(study, study.parent / "out", report=True)["files"]
    assert {"figures/no2_ppm.png", "figures/no2_ppm_change.png"} <= set(files)
    table = pd.read_csv(study.parent / "out/tables/wards.csv")
    nox = table.groupby("scenario")["nox_kg_day"].sum()
    assert list(nox[["half", "twice"]] / nox["base"]) == pytest.approx([0.5, 2])


def test_other_traffic_on_the_same_roads_keeps_the_model_of_open_ground(study, monkeypatch):
    append(study, "[scenarios.slow]\nlayers.roads.multiply.speed_kmh = 0.5")
    append(study, "[scenarios.wide]\nlayers.roads.set = [{ where = {}, width_m = 40 }]")
    said, built, build = [], [], GridModel.__init__
    monkeypatch.setattr(GridModel, "__init__", lambda *a: built.append(said[-1]) or build(*a))
    run_study(study, study.parent / "out", progress=lambda task, *_: said.append(task))
    assert built == ["base: dispersion", "wide: dispersion"]
    base, slow = (xr.load_dataset(study.parent / f"out/{n}/grids.nc") for n in ("base", "slow"))
    assert (slow["nox_ppm"] > base["nox_ppm"]).all()
