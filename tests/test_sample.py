from importlib.resources import files
from pathlib import Path

import geopandas as gpd
import numpy as np
from geopandas.testing import assert_geodataframe_equal
from gistools.sample_data import make_tokyo_bay
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components
from support import append, gistools

SAMPLE = Path(str(files("gistools.sample_data") / "tokyo_bay"))


def test_the_seeded_script_makes_the_sample(tmp_path):
    make_tokyo_bay.main(tmp_path)
    for file in tmp_path.glob("*.gpkg"):
        assert_geodataframe_equal(gpd.read_file(file), gpd.read_file(SAMPLE / file.name))
    for file in tmp_path.glob("*.csv"):
        assert file.read_bytes() == (SAMPLE / file.name).read_bytes()
    assert sum(file.stat().st_size for file in SAMPLE.iterdir()) < 5e6


def test_the_roads_are_one_network():
    roads = gpd.read_file(SAMPLE / "roads.gpkg")
    ends = make_tokyo_bay.ends(roads.geometry).reshape(-1, 2)
    start, stop = np.unique(ends, axis=0, return_inverse=True)[1].reshape(-1, 2).T
    graph = coo_array((np.ones(len(start)), (start, stop)), shape=(max(*start, *stop) + 1,) * 2)
    assert connected_components(graph, directed=False)[0] == 1
    assert 1900 < len(roads) < 2200


def test_the_demo_runs_and_never_replaces_an_edited_study(tmp_path):
    status, said = gistools("demo", tmp_path)
    assert status == 0
    assert "Synthetic" in said
    zones = [
        gpd.read_file(tmp_path / "results" / name / "results.gpkg", layer="zones")
        for name in ("base", "year_2000")
    ]
    assert (zones[1]["no2_ppm"] < zones[0]["no2_ppm"]).all()
    append(tmp_path / "study.toml", "# mine")
    assert gistools("demo", tmp_path)[0] == 2
    assert "# mine" in (tmp_path / "study.toml").read_text(encoding="utf-8")
