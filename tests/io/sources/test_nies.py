"""NIES's annual values and stations. The small files are synthetic."""

import zipfile

import pytest

from gistools import InputError, InputWarning
from gistools.io import read_layer

pytestmark = pytest.mark.filterwarnings("ignore::gistools.InputWarning")
HEAD = "測定年度,項目コード_英数字,測定局コード"
FILES = {
    "TM20210000.txt": "年度,国環研局番,測定局名,緯度_度,緯度_分,緯度_秒,経度_度,経度_分,経度_秒,"
    "都道府県名,市区町村コード,市区町村名,測定局区分,NO2_測定高度(m),道路1_距離(m),道路2_距離(m)\n"
    "2021,01101010,甲,35,30,36,139,45,0,県,01101,市,1,20,80\n"
    "2021,01101020,乙,35,31,0,139,45,0,県,01101,市,1\n"
    "2021,01101510,丙,35,32,0,139,45,0,県,01101,市,2,3,16,6.5\n",
    "TD20210300.txt": f"{HEAD},測定時間(時間),年平均値(ppm)\n2021,NO2,1101010,8000,0.012\n"
    "2021,NO2,01101020,5999,0.02\n2021,NO2,01101510,8000,0.03\n",
    "TD20210600.txt": f"{HEAD},昼間測定時間(時間),昼間の１時間値の年平均値(ppm),"
    "昼間の日最高１時間値の年平均値(ppm)\n2021,OX,01101010,5400,0.031,0.045\n",
    "TD20211000.txt": f"{HEAD},測定時間(時間),年平均値(mg/m3)\n2021,SPM,01101010,8600,0.015\n",
    "TD20210100.txt": f"{HEAD},測定時間(時間),年平均値(ppm)\n2021,SO2,01101010,100,0.001\n",
}


def download(folder, **changes):
    for name, text in FILES.items():
        for old, new in changes.get(name[:-4], {}).items():
            text = text.replace(old, new)
        (folder / name).write_bytes(text.encode("cp932"))
    return folder


def test_general_stations_are_the_background_and_roadside_ones_receptors(tmp_path):
    with pytest.warns(InputWarning, match=r"1 station \(乙\) measured too little"):
        general = read_layer(download(tmp_path) / "*.txt", "background_monitors")
    first = general.iloc[0]
    observed = ["observed_no2_ppm", "observed_o3_ppm", "observed_spm_ug_m3", "height_m"]
    assert first[observed].tolist() == pytest.approx([0.012, 0.031, 15, 20])
    assert (first.geometry.x, first.geometry.y) == pytest.approx((139.75, 35.51))
    assert general["short_record"].tolist() == [0, 1]
    assert general["kerb_distance_m"].isna().all()
    roadside = read_layer(tmp_path, "receptors")[["receptor_id", "kerb_distance_m"]]
    assert roadside.to_numpy().tolist() == [["01101510", 6.5]]
    with zipfile.ZipFile(tmp_path / "all.zip", "w") as archive:
        for name in FILES:
            archive.write(tmp_path / name, name)
    whole = read_layer(
        tmp_path / "all.zip", "receptors", layer="all", where={"short_record": False}
    )
    assert whole["name"].tolist() == ["甲", "丙"]


def test_a_station_with_no_position_is_reported(tmp_path):
    download(tmp_path, TM20210000={"乙,35,31,0": "乙,,,"})
    with pytest.warns(InputWarning, match=r"left out 1 station \(01101020\)"):
        assert len(read_layer(tmp_path, "background_monitors")) == 1


@pytest.mark.parametrize(
    ("pattern", "changes", "said"),
    [
        ("TD*", {}, "lacks the stations"),
        ("TM*", {}, "lacks the annual values"),
        ("T*", {"TD20210600": {"2021": "2020"}}, "holds the fiscal years 2020, 2021"),
        ("T*", {"TD20210300": {"0.02": "high"}}, "TD20210300.txt: 年平均値.* in line 3"),
        ("T*", {"TD20210300": {"01101020": "01101010"}}, "two different means"),
    ],
)
def test_bad_downloads_are_explained(tmp_path, pattern, changes, said):
    with pytest.raises(InputError, match=said):
        read_layer(download(tmp_path, **changes) / pattern, "background_monitors")


def test_tokyos_roadside_monitors_in_2021(reference):
    found = read_layer(reference / "tokyo_2021/T*.txt", "receptors", where={"prefecture": "東京都"})
    assert len(found) == 38
    assert found["municipality_code"].str.startswith("131").sum() == 27
    assert (found["observed_no2_ppm"] <= found["observed_nox_ppm"]).all()
