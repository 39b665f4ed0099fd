"""Small inputs and helpers that tests share."""

import contextlib
import hashlib
import io
import json
import os
import subprocess
import sys
from pathlib import Path
from unittest import mock

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from gistools.cli import main

CRS = "EPSG:6677"
TRAFFIC = {"volume_veh_day": 10_000, "heavy_share": 0.2, "speed_kmh": 30}
SMALL_STUDY = """
[study]
name = "Small"
crs = "EPSG:6677"
bounds = [0, 0, 2000, 2000]

[layers.roads]
path = "roads.gpkg"
[layers.wind_rose]
path = "wind.csv"
[layers.activity]
path = "activity.gpkg"
[layers.land_use]
path = "land_use.gpkg"

[aggregate.wards]
path = "wards.gpkg"

[output]
report = false

[emissions]
[dispersion]
[heat]
[lcco2]
"""


def frame(shapes, crs=CRS, **columns):
    shapes = shapes if isinstance(shapes, list) else [shapes]
    return gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=shapes, crs=crs)


def line(*points):
    return shapely.LineString(points)


def road(shapes=None, **columns):
    """By default one kilometre of road with ordinary traffic."""
    return frame(line((0, 0), (1000, 0)) if shapes is None else shapes, **(TRAFFIC | columns))


def rose(direction_deg=270.0, speed_m_s=2.0, **columns):
    table = {"direction_deg": direction_deg, "speed_m_s": speed_m_s, "frequency": 1.0} | columns
    rows = max(len(value) if isinstance(value, list) else 1 for value in table.values())
    return pd.DataFrame(table, index=range(rows))


def write_small_inputs(folder):
    """Two roads (one half outside the grid, one on the wards' boundary) and two of each polygon."""
    lines = [line((-1000, 700), (1000, 700)), line((1000, 200), (1000, 1200))]
    road(lines, link_id=["A", "B"], width_m=10, release_height_m=1).to_file(folder / "roads.gpkg")
    rose([270, 0], [2, 0.5], frequency=[3, 1], period="day").to_csv(
        folder / "wind.csv", index=False
    )
    blocks = [shapely.box(500, 500, 1500, 1000), shapely.box(0, 1500, 100, 1600)]
    frame(blocks, households=[1000, 0], office_m2=[0, 2000]).to_file(folder / "activity.gpkg")
    frame(blocks, cover=["forest", "house_wood_2f"]).to_file(folder / "land_use.gpkg")
    wards = [shapely.box(0, 0, 1000, 2000), shapely.box(1000, 0, 3000, 2000)]
    frame(wards, code=["01100", "01200"]).to_file(folder / "wards.gpkg")


def edit(file, old, new):
    text = file.read_text(encoding="utf-8")
    assert old in text
    file.write_text(text.replace(old, new), encoding="utf-8")


def append(file, text):
    file.write_text(file.read_text(encoding="utf-8") + text + "\n", encoding="utf-8")


def gistools(*arguments):
    """Run the command in this process. Returns its exit status and what it said."""
    said = io.StringIO()
    with (
        mock.patch.object(sys, "argv", ["gistools", *map(str, arguments)]),
        contextlib.redirect_stderr(said),
        pytest.raises(SystemExit) as stop,
    ):
        main()
    return stop.value.code, said.getvalue()


def contents(folder):
    """The checksum of every file below a folder."""
    return {
        file.relative_to(folder).as_posix(): hashlib.sha256(file.read_bytes()).hexdigest()
        for file in folder.rglob("*")
        if file.is_file()
    }


def in_qgis(pictures, *files):
    """What real QGIS makes of these files."""
    python = os.environ.get("GISTOOLS_QGIS_PYTHON")
    if not python:
        pytest.skip("GISTOOLS_QGIS_PYTHON does not name a Python that has QGIS")
    done = subprocess.run(
        [python, Path(__file__).with_name("qgis_probe.py"), pictures, *files],
        env=os.environ | {"QT_QPA_PLATFORM": "offscreen"},
        capture_output=True,
        text=True,
        check=False,
    )
    assert done.stdout, done.stderr
    return json.loads(done.stdout.splitlines()[-1])
