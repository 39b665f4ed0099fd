"""The answers that lead the report and end the terminal's output."""

import json
import re
from importlib.resources import files

import shapely
from support import append, edit, frame, gistools, line, road


def headlines(study, out):
    status, said = gistools("run", study, "--no-report", "-o", out)
    assert status == 0, said
    record = json.loads((out / "run.json").read_text(encoding="utf-8"))
    return {headline["theme"]: headline["text"] for headline in record["headlines"]}


def test_headlines_are_for_the_study_area_and_say_what_they_lack(study):
    road([line((0, 500), (4000, 500))]).to_file(study.parent / "roads.gpkg")
    append(study, "[scenarios.wider]\nstudy.bounds = [0, 0, 4000, 2000]")
    found = headlines(study, study.parent / "out")
    # Half of the road, at 14.75 kg/km. All of it is no change of 100%, but another area.
    assert found["emissions"] == (
        "NOx emissions: 29.5 kg/day in the base. "
        "In the scenarios it is 59 kg/day for another area (wider). "
        "Only the 2 km of road links that the data hold in the area are counted."
    )
    assert "No background was given" in found["dispersion"]
    assert "the data cover 13% of the area" in found["lcco2"]  # 0.51 of 4 km²


def test_verbose_shows_every_notice(study):
    said = gistools("run", study, "--verbose")[1]
    record = json.loads((study.parent / "results" / "run.json").read_text(encoding="utf-8"))
    assert len(record["notices"]) > 6
    assert all(text in said for text in record["warnings"] + record["assumptions"])


def test_receptors_above_the_standard_are_counted_in_each_scenario(study):
    frame([shapely.Point(1008, 500), shapely.Point(100, 1900)], name=["kerb", "park"]).to_file(
        study.parent / "at.gpkg"
    )
    edit(study, "[heat]\n[lcco2]", 'background.no2_ppm = 0.005\nstandards = ["japan", "who"]')
    append(study, '[layers.receptors]\npath = "at.gpkg"')
    append(study, "[scenarios.smog]\ndispersion.background.no2_ppm = 0.07")
    text = headlines(study, study.parent / "out")["dispersion"]
    assert "of the 2 receptors: 0 in the base, 2 in smog" in text
    assert "at kerb (smog)" in text
    assert "NO₂ (annual mean) exceeds the WHO's" in text
    assert text.count("could not be judged") == 1  # the WHO's daily value needs hours


def test_carbon_leads_with_the_reduction_on_unbuilt_land(study):
    frame(
        [shapely.box(0, 0, 2000, 1000), shapely.box(0, 1000, 2000, 2000)],
        cover=["lot_asphalt", "house_wood_2f"],
    ).to_file(study.parent / "land_use.gpkg")
    operation = '{ operation = "replace_cover", covers = "lot_asphalt", to = "grass" }'
    edit(study, "[emissions]\n[dispersion]\n[heat]", "")
    append(study, f"[scenarios.green]\nlcco2.operations = [{operation}]")
    frame(shapely.box(0, 0, 2000, 2000), cover="lot_asphalt").to_file(study.parent / "paved.gpkg")
    append(study, '[scenarios.paved]\nlayers.land_use.path = "paved.gpkg"')
    text = headlines(study, study.parent / "out")["lcco2"]
    assert re.search(r"It rises by [\d,]+ t-C \(paved\)", text)
    assert "or 100% (green)" in text  # grass has no carbon, and the houses do not count
    assert "no net carbon in green" in text


def test_exposure_has_its_interval_for_town_and_country(tmp_path):
    text = headlines(files("gistools.sample_data") / "households" / "study.toml", tmp_path)
    urban, rural = text["exposure"].split("of rural people")
    for part in (urban, rural):
        assert "µg/m³ [" in part
        assert "% [" in part


def test_overlapping_dust_says_so(tmp_path):
    found = headlines(files("gistools.sample_data") / "tunnel" / "study.toml", tmp_path)
    assert "Do not add them" in found["emissions"]
