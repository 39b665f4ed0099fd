import zipfile

import pandas as pd
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support import frame, line, road

from gistools import InputError, InputWarning
from gistools.io import read_layer

TWO = [line((0, 0), (1000, 0)), line((0, 50), (1000, 50))]
WIND = "direction_deg,speed_m_s,frequency,period\n22.5,2.5,1200,昼\n180,0.5,35,夜\n"


def wind_from(tmp_path, text, encoding="utf-8", **options):
    (tmp_path / "wind.csv").write_bytes(text.encode(encoding))
    return read_layer(tmp_path / "wind.csv", "wind_rose", **options).to_numpy().tolist()


@pytest.mark.parametrize("name", ["r.gpkg", "r.geojson", "r.fgb", "r.gml", "r.shp", "r.parquet"])
@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_formats_and_crs(tmp_path, name):
    roads = road(TWO).rename(columns={"volume_veh_day": "volume"}).to_crs(4326)
    (roads.to_parquet if name.endswith("parquet") else roads.to_file)(tmp_path / name)
    found = read_layer(tmp_path / name, "roads", columns={"volume_veh_day": "Volume"})
    assert found.to_crs(6677).length.tolist() == pytest.approx([1000, 1000])
    assert found[["volume_veh_day", "heavy_share"]].iloc[0].tolist() == [10_000, 0.2]


@pytest.mark.parametrize(
    ("encoding", "word"), [("cp932", "髙島通り①"), ("utf-8", "靖国通り"), ("gbk", "北京市长安街")]
)
@pytest.mark.filterwarnings("ignore:.*by a guess")
def test_a_zipped_shapefile_with_no_cpg_or_prj(tmp_path, encoding, word):
    frame(TWO, 交通量=[5, 6], name=word).to_file(tmp_path / "道路.shp", encoding=encoding)
    with zipfile.ZipFile(tmp_path / "道路.zip", "w") as archive:
        for suffix in ("shp", "shx", "dbf"):
            archive.write(tmp_path / f"道路.{suffix}", f"データ/道路.{suffix}")
    with pytest.raises(InputError, match=r"道路\.zip: declares no coordinate system"):
        read_layer(tmp_path / "道路.zip")
    found = read_layer(
        tmp_path / "道路.zip", "roads", crs=6677, columns={"volume_veh_day": "交通量"}
    )
    assert (found["volume_veh_day"].tolist(), found["name"][1]) == ([5, 6], word)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (WIND, "utf-8-sig"),
        (WIND, "cp932"),
        (WIND, "utf-16"),
        (WIND.replace(",", "\t").replace("\n", "\r\n"), "utf-16-le"),
        (WIND.replace(",", ";").replace(".", ",").replace("1200", "1.200"), "utf-8"),
        (WIND.replace("1200", '"1,200"').replace("22.5", "北北東"), "utf-8"),
        (WIND.replace("2.5,1200", "２．５,１２００").replace("speed_m_s", " Speed_M_S "), "utf-8"),
        ("Wind, 2020,,\n\n" + WIND.replace("\n180", "\n,,,\n180"), "utf-8"),
        (WIND.replace("period\n", "period\n度,m/s,時間,\n"), "utf-8"),
    ],
)
def test_tables_as_people_save_them(tmp_path, text, encoding):
    assert wind_from(tmp_path, text, encoding) == [
        [22.5, 2.5, 1200, "day"],
        [180, 0.5, 35, "night"],
    ]


@given(
    st.lists(st.integers(0, 10**9), min_size=1, max_size=5), st.sampled_from(",;\t"), st.booleans()
)
def test_any_numbers_survive_any_notation(tmp_path_factory, cents, delimiter, comma):
    cells = [f"{value / 100:,.2f}" for value in cents]
    cells = [cell.translate(str.maketrans(",.", ".,")) if comma else cell for cell in cells]
    text = f"speed_m_s{delimiter}frequency\n" + "".join(f'2{delimiter}"{cell}"\n' for cell in cells)
    found = wind_from(tmp_path_factory.mktemp("numbers"), text)
    assert [row[1] for row in found] == [value / 100 for value in cents]


def test_an_ambiguous_decimal_mark_is_asked_about(tmp_path):
    text = "speed_m_s;frequency\n2;1,250\n"
    with pytest.raises(InputError, match="'1,250' in frequency may hold a decimal mark"):
        wind_from(tmp_path, text)
    assert wind_from(tmp_path, text, decimal=",") == [[2, 1.25]]


def test_xlsx(tmp_path):
    pd.DataFrame({"風速": [2.5], "frequency": [1]}).to_excel(
        tmp_path / "w.xlsx", index=False, startrow=2
    )
    assert read_layer(tmp_path / "w.xlsx", "wind_rose").to_numpy().tolist() == [[2.5, 1]]


def test_file_then_look_up_then_default(tmp_path):
    frame(TWO * 2, kind=[1, 1, 2, 3], v=[30, None, None, None], pct=15).to_file(tmp_path / "r.gpkg")
    with pytest.warns(InputWarning, match="lookup.kind has no entry for 3"):
        found = read_layer(
            tmp_path / "r.gpkg",
            "roads",
            columns={"speed_kmh": "v", "heavy_share": "pct"},
            scale={"heavy_share": 0.01},
            lookup={"kind": {"1": {"speed_kmh": 60}, "2": {"speed_kmh": 40}}},
            defaults={"speed_kmh": 20},
        )
    assert found["speed_kmh"].tolist() == [30, 60, 40, 20]
    assert found[["heavy_share", "pct"]].iloc[0].tolist() == [0.15, 15]


def test_a_join_keeps_zeros_and_lists_unmatched_keys(tmp_path):
    frame([shapely.box(0, 0, 9, 9)] * 2, code=["01100", "01200"]).to_file(tmp_path / "z.gpkg")
    (tmp_path / "t.csv").write_text("id,households\n1100,7\n9999,1\n")
    join = {"path": tmp_path / "t.csv", "key": "code", "table_key": "id"}
    with pytest.warns(InputWarning) as heard:
        found = read_layer(tmp_path / "z.gpkg", "activity", join=join, defaults={"households": 0})
    assert found[["code", "households"]].to_numpy().tolist() == [["01100", 7], ["01200", 0]]
    said = " ".join(str(note.message) for note in heard)
    assert "(code 01200)" in said
    assert "(id 9999)" in said


def test_every_problem_is_listed_with_its_place_and_cure(tmp_path):
    roads = road(TWO, link_id=["L1", "L2"], heavy_share=[0.1, 15], speed_kmh=["fast", "30"])
    roads.drop(columns="volume_veh_day").to_file(tmp_path / "r.gpkg")
    with pytest.raises(InputError) as raised:
        read_layer(tmp_path / "r.gpkg", "roads", need=["volume_veh_day", "speed_kmh"])
    share, speed, volume = raised.value.problems
    assert share.startswith("r.gpkg: heavy_share is above 1 in 1 link (L2).")
    assert "scale = { heavy_share = 0.01 } under [layers.roads]" in share
    assert "speed_kmh is not a number in 1 link (L1): 'fast'" in speed
    assert "has no column volume_veh_day" in volume


def test_what_is_ambiguous_names_its_cause(tmp_path):
    for name in ("a", "b"):
        road().to_file(tmp_path / "two.gpkg", layer=name)
    road(line((35.6, 139.7), (35.7, 139.7))).set_crs(4326, allow_override=True).to_file(
        tmp_path / "s.gpkg"
    )
    (tmp_path / "broken.zip").write_text("not a zip")
    (tmp_path / "broken.gpkg").write_text("not a GeoPackage")
    for name, options, message in [
        ("two.gpkg", {}, "several layers: a, b"),
        ("two.gpkg", {"layer": "a", "crs": 6676}, "declares EPSG:6677, but crs says EPSG:6676"),
        ("two.gpkg", {"layer": "a", "name": "land_use"}, "must hold polygons, but has lines"),
        ("s.gpkg", {}, "the axes are swapped"),
        ("tow.gpkg", {}, "Did you mean 'two.gpkg'"),
        ("broken.zip", {}, "cannot be unzipped"),
        ("broken.gpkg", {}, "cannot be read as vector data"),
    ]:
        with pytest.raises(InputError, match=message):
            read_layer(tmp_path / name, **options)
