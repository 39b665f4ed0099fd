"""``gistools tunnel``, from files to a folder and on to a dust grid."""

import json
import re
from importlib.resources import files
from pathlib import Path
from unittest import mock

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
from geopandas.testing import assert_geodataframe_equal
from gistools.sample_data import make_tunnel
from support import contents, edit, gistools, line, road, rose

SAMPLE = Path(str(files("gistools.sample_data") / "tunnel"))
HEAD = "vehicles_h,wind_m_s,upstream_ug_m3,downstream_ug_m3\n"
ONE_HOUR = HEAD + "900,4,100,600\n"  # 3600 × 1.25 × 4 × 50 × 0.0005 / 900 = 0.5 g/km

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "error:Glyph")


def tunnel(folder, text, *options, encoding="utf-8"):
    (folder / "hours.csv").write_text(text, encoding=encoding)
    tube = ["--area-m2", 50, "--length-km", 1, "--wind-factor", 1.25]
    return gistools("tunnel", folder / "hours.csv", *tube, "-o", folder / "out", *options)


def test_every_row_comes_back_in_order_and_a_rerun_replaces_only_its_own(tmp_path):
    rows = "900,4,100,600,=1+1\n0,4,1,2,007\n450,4,200,100,c\n900,,1,2,d\n"
    status, said = tunnel(tmp_path, HEAD.replace("\n", ",remark\n") + rows)
    assert status == 0
    assert "set aside 1 hour (line 3): no traffic" in said
    out = tmp_path / "out"
    table = pd.read_csv(out / "factors.csv")
    np.testing.assert_allclose(table["factor_g_km"], [0.5, np.nan, -0.2, np.nan])
    assert table["remark"].tolist() == ["'=1+1", "007", "c", "d"]
    assert pd.read_csv(out / "set_aside.csv")["line"].tolist() == [3, 5]
    (out / "mine.txt").write_text("mine")
    assert tunnel(tmp_path, HEAD + "900,4,600,100\n")[0] == 0
    assert (out / "mine.txt").exists()
    assert not (out / "emission_factors.csv").exists()


def test_japanese_columns_and_figures(tmp_path):
    text = "日時,交通量,風速,湿度,大型車混入率,入口,出口\n" + "".join(
        f"6月1日 {9 + i}時,900,4,{50 + i},{10 + i}%,0.1,0.623\n" for i in range(4)
    )
    names = ["--column", "nox_upstream_ppm=入口", "--column", "nox_downstream_ppm=出口"]
    options = [*names, "--language", "ja", "--figure-format", "svg"]
    assert tunnel(tmp_path, text, *options, encoding="cp932")[0] == 0
    factors = pd.read_csv(tmp_path / "out" / "factors.csv")["nox_factor_g_km"]
    assert factors.tolist() == pytest.approx([1] * 4, rel=5e-4)
    figure = tmp_path / "out" / "figures" / "heavy_share.svg"
    assert "大型車混入率" in figure.read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEAD, [], "holds no hours"),
        (HEAD + "0,4,1,2\n", [], "no hour is left"),
        (HEAD + "900,4,1,high\n", [], "in 1 hour (line 2): 'high'"),
        (HEAD + "900,4,-999,2\n", [], "a code for no data"),
        (f"time,{HEAD}9:00,900,4,1,2\nTotal,900,4,1,2\n", [], "rows of totals"),
        (f"time,{HEAD}9:00,900,4,1,2\nGrand Total,900,99,1,2\n", [], "rows of totals"),
        (f"time,{HEAD}9:00,900,4,1,2\n総計,900,4,1,2\n", [], "rows of totals"),
        (f"time,{HEAD}9:00,900,4,1,2\n小計,900,4,1,2\n10:00,900,4,1,2\n", [], "rows of totals"),
        (HEAD + "-900,4,1,2\n", [], "vehicles_h is below 0"),
        (ONE_HOUR.replace("wind_m_s", "air"), [], "has no column wind_m_s"),
        (ONE_HOUR.replace("_ug_m3", ""), [], "has no concentrations"),
        (ONE_HOUR.replace("upstream", "other"), [], "nothing to compare"),
        (ONE_HOUR.replace("ug_m3", "ppm"), [], "--pollutant nox"),
        (ONE_HOUR, ["--area-m2", "0"], "area_m2 is 0"),
        (ONE_HOUR, ["--wind-factor", "nan"], "wind_factor is nan"),
        (ONE_HOUR, ["--length-km", "764"], "Give kilometres"),
        (ONE_HOUR, ["--reentry", "12.6"], "Give a fraction"),
        (ONE_HOUR, ["--soil", "al=6.7"], "0.067"),
        (ONE_HOUR, ["--soil", "al"], "NAME=VALUE"),
        (ONE_HOUR, ["--column", "co_upstream_ppm=x"], "has no column 'x'"),
        (ONE_HOUR, ["--tracer", "absent.csv"], "absent.csv"),
        (ONE_HOUR, ["--language", "fr"], "language"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, text, options, message):
    status, said = tunnel(tmp_path, text, *options)
    assert status == 2
    assert message in said
    assert not (tmp_path / "out").exists()


def test_from_one_hour_to_the_dust_beside_a_long_road(tmp_path):
    assert tunnel(tmp_path, ONE_HOUR)[0] == 0
    # 0.5 g/km from 17,280 vehicles a day is 100 µg/m/s.
    long_road = road(line((0, -5000), (0, 5000)), volume_veh_day=17_280, width_m=15)
    long_road.assign(release_height_m=1).to_file(tmp_path / "roads.gpkg")
    rose().to_csv(tmp_path / "wind.csv", index=False)
    (tmp_path / "study.toml").write_text(
        """
        study = { name = "Dust", crs = "EPSG:6677", bounds = [190, 0, 210, 20], cell_m = 20 }
        layers = { roads.path = "roads.gpkg", wind_rose.path = "wind.csv" }
        emissions.factors = "out/emission_factors.csv"
        dispersion.sector_deg = 0
        """
    )
    status, said = gistools("run", tmp_path / "study.toml")
    assert status == 0, said
    with rasterio.open(tmp_path / "results" / "base" / "dust_ug_m3.tif") as grid:
        # The road model's closed form at 200 m is 0.01536 for a source of 1.
        assert grid.read(1).mean() == pytest.approx(1.536, rel=0.01)


def test_the_samples_tables_and_messages_in_japanese(tmp_path):
    tube = ["--area-m2", 40, "--length-km", 0.8, "--tracer", SAMPLE / "tracer.csv"]
    with mock.patch("gistools.study.tunnel.survey_figures", return_value={}):
        status, said = gistools(
            "tunnel", SAMPLE / "hours.csv", *tube, "-o", tmp_path, "--language", "ja"
        )
    assert status == 0
    assert "合計することはできません" in said
    sheets = pd.read_excel(tmp_path / "tables.xlsx", sheet_name=None, header=None)
    *tables, _ = sheets.values()  # the notices name files and options
    words = [*sheets, *(cell for table in tables for cell in table.to_numpy().ravel())]
    assert [word for word in words if isinstance(word, str) and re.search("[a-z]{3}|_", word)] == []
    means = pd.read_csv(tmp_path / "concentrations.csv")["mean_ug_m3"]
    assert sheets["トンネル内濃度"][3][1:].tolist() == pytest.approx(means.tolist())


def test_the_seeded_script_makes_the_sample(tmp_path):
    make_tunnel.main(tmp_path)
    made, shipped = contents(tmp_path), contents(SAMPLE)
    assert all(made[name] == shipped[name] for name in made if name.endswith(".csv"))
    assert_geodataframe_equal(*(gpd.read_file(f / "roads.gpkg") for f in (tmp_path, SAMPLE)))


def test_the_sample_runs_as_its_study_file_says(tmp_path, monkeypatch):
    assert gistools("demo", tmp_path, "--sample", "tunnel")[0] == 0
    assert (tmp_path / "results" / "base" / "dust_ug_m3.tif").exists()
    monkeypatch.chdir(tmp_path)
    command = Path("study.toml").read_text(encoding="utf-8").split("#   gistools")[1]
    status, said = gistools(*command.splitlines()[0].split())
    assert status == 0
    assert "Synthetic" in said
    record = json.loads(Path("survey/run.json").read_text(encoding="utf-8"))
    assert record["used"]["wind_factor"] == pytest.approx(make_tunnel.WIND_FACTOR, rel=0.02)
    drawn = ("time_series", "humidity", "heavy_share", "resuspended_share", "wind")
    figures = {f"figures/{name}.png" for name in drawn}
    assert figures < set(record["files"])
    derived = pd.read_csv("survey/emission_factors.csv")
    shipped = pd.read_csv("emission_factors.csv", comment="#")
    np.testing.assert_allclose(derived["factor_g_km"], shipped["factor_g_km"], rtol=1e-5)
    by_pollutant = derived.groupby("pollutant")["factor_g_km"].agg(list)
    assert by_pollutant["nox"] == pytest.approx(make_tunnel.NOX, rel=0.15)
    assert by_pollutant["resuspended_al"] == pytest.approx(make_tunnel.RAISED, rel=0.15)
    edit(Path("study.toml"), '"emission_factors.csv"', '"tokyo_port_tunnel"')
    assert gistools("check", "study.toml")[0] == 0
