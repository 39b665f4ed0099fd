"""Classes, missing cells and closed links in files of traffic. All is synthetic."""

import h5py
import numpy as np
import pytest

from gistools import AssumptionWarning, InputError, InputWarning
from gistools.io import read_network, read_od


def written(folder, **files):
    for name, text in files.items():
        (folder / f"{name}.csv").write_text(text, encoding="utf-8")
    return folder


@pytest.mark.parametrize(
    ("text", "options", "name"),
    [
        ("origin,destination,large\n1,2,5\n", {}, "large"),
        ("発ゾーン,着ゾーン,大型車（台/日）\n1,2,5\n", {}, "大型車"),
        ("origin,destination,cars,trucks\n1,2,9,5\n", {"columns": {"trips": "trucks"}}, "trucks"),
        ("origin,destination,cars,trucks\n1,2,5,9\n", {"columns": {"trips": "cars"}}, "all"),
        ("origin,destination,count\n1,2,5\n", {}, "all"),
        ("bus,1,2\n1,0,2\n2,3,0\n", {}, "bus"),
    ],
)
def test_a_demand_of_one_class_keeps_its_name(tmp_path, text, options, name):
    found = read_od(written(tmp_path, od=text) / "od.csv", **options)
    assert {kind: trips.to_numpy().sum() for kind, trips in found.items()} == {name: 5}


def test_a_class_beside_the_total_is_not_dropped_in_silence(tmp_path):
    written(tmp_path, od="origin,destination,total,large\n1,2,9,5\n")
    with pytest.warns(InputWarning, match="large is not used"):
        assert list(read_od(tmp_path / "od.csv")) == ["all"]


@pytest.mark.parametrize(
    ("code", "stored", "dtype"),
    [(-1, -1.0, "f8"), (99999, [99999], "i4"), (-999.9, -999.9, "f4"), (np.nan, "NaN", "f8")],
)
def test_omx_names_its_missing_value(tmp_path, code, stored, dtype):
    with h5py.File(tmp_path / "od.omx", "w") as omx:
        omx["data/car"], omx["lookup/zone"] = np.array([[code, 10], [20, code]], dtype), [1, 2]
        omx["data/car"].attrs["NA"] = stored
    with pytest.warns(AssumptionWarning, match="no number in 2 cells"):
        assert read_od(tmp_path / "od.omx")["car"].to_numpy().sum() == 30


def test_codes_for_no_data_in_a_square_table(tmp_path):
    written(tmp_path, od="zone,1,2\n1,9999,10\n2,20,9999\n")
    assert read_od(tmp_path / "od.csv", missing=[9999])["all"].to_numpy().sum() == 30


def test_closed_tntp_links(tmp_path):
    rows = [
        "100 1 1 0.15",
        "0 1 inf 0.15",
        "100 1 Infinity 0.15",
        "0 1 1 0.15",
        "0 1 1 0",
        "inf 1 1 1",
    ]
    (tmp_path / "n.tntp").write_text("".join(f"1 2 {row} 4 ;\n" for row in rows))
    with pytest.warns(AssumptionWarning, match=r"taken to close 3 links \(line 2, 3, 4\)"):
        links = read_network(tmp_path / "n.tntp").links
    assert links["closed"].tolist() == [False, True, True, True, False, False]
    assert links["bpr_alpha"].tolist()[-2:] == [0, 0]


GMNS = {
    "config": "long_length,speed,crs\nkm,kph,6677\n",
    "node": "node_id,x_coord,y_coord\n1,0,0\n2,3000,0\n",
}


def test_gmns_uses_are_looked_up_in_their_groups(tmp_path):
    uses = {
        "": False,
        "heavy": False,
        "everyone": False,
        "WALK, HOV3+": False,
        "streetcar": True,
        "cargo_bike;cable_car": True,
        "car_free": True,
        "gondola": True,
    }
    groups = (
        'use_group,uses\nheavy,"truck, bus"\neveryone,"everyone, heavy"\ncar_free,"walk, bike"\n'
    )
    link = "from_node_id,to_node_id,length,capacity,free_speed,allowed_uses\n"
    link += "".join(f'1,2,3,1800,60,"{each}"\n' for each in uses)
    with pytest.warns(InputWarning, match="the uses gondola are taken for neither"):
        links = read_network(written(tmp_path, link=link, use_group=groups, **GMNS)).links
    assert links["closed"].tolist() == list(uses.values())


def test_a_gmns_length_is_optional(tmp_path):
    link = "from_node_id,to_node_id,capacity,free_speed,geometry,geometry_id\n"
    link += '1,2,1800,60,"LINESTRING (0 0, 0 4000, 3000 0)",\n1,2,1800,60,,7\n1,2,1800,60,,\n'
    shapes = 'geometry_id,geometry\n7,"LINESTRING (0 0, 1500 2000, 3000 0)"\n'
    links = read_network(written(tmp_path, link=link, geometry=shapes, **GMNS)).links
    assert links["length"].tolist() == links["time_min"].tolist() == [9, 5, 3]
    written(tmp_path, node="node_id\n1\n2\n")
    with pytest.raises(InputError, match=r"length is blank .* line 4"):
        read_network(tmp_path)


def test_set_reaches_one_class_of_trips_and_is_refused_for_a_square_table(tmp_path):
    file = tmp_path / "od.csv"
    file.write_text("origin,destination,small,large\nA,B,20,2\nB,A,30,3\n")
    rules = [{"where": {"origin": "A"}, "small": 5}]
    demand = read_od(file, set=rules)
    assert {name: trips.to_numpy().sum() for name, trips in demand.items()} == {
        "small": 35,
        "large": 5,
    }
    file.write_text(",A,B\nA,1,2\nB,3,4\n")
    with pytest.raises(InputError, match="set applies only to a long table"):
        read_od(file, set=rules)


@pytest.mark.parametrize("entry", ["1.5 : 2;", "1 : 2 : 3;", "1 : -2;", "1 : nan;", "1;"])
def test_a_faulty_tntp_entry_is_named_by_its_line(tmp_path, entry):
    (tmp_path / "trips.tntp").write_text(f"Origin 1\n2 : 100.0;\n{entry}\n3 : 1;\n")
    with pytest.raises(InputError, match="line 3 is neither"):
        read_od(tmp_path / "trips.tntp")
