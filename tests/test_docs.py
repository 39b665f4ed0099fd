"""The docs say what the product does."""

import re
import runpy
import shutil
from pathlib import Path

import geopandas as gpd
import pytest
from support import gistools

from gistools.study.settings import read_study

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "layers" / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def test_the_layer_reference_is_current():
    page = runpy.run_path(ROOT / "docs" / "make_layers.py")["page"]()
    assert (ROOT / "docs" / "layers.md").read_text(encoding="utf-8") == page


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!http)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.filterwarnings("ignore::gistools.InputWarning")
def test_the_python_example_runs(demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(tmp_path / "demo")
    exec(blocks(ROOT / "docs" / "python.md", "python")[0], {})
    assert (gpd.read_file("my_zones.gpkg", layer="zones")["no2_ppm"] > 0).all()


def test_the_first_study_runs_as_written(demo, tmp_path, monkeypatch):
    shutil.copytree(demo, tmp_path / "demo", ignore=shutil.ignore_patterns("results"))
    monkeypatch.chdir(tmp_path / "demo")
    page = ROOT / "docs" / "first-study.md"
    Path("first.toml").write_text(blocks(page, "toml")[0], encoding="utf-8")
    for command in "".join(blocks(page, "sh")).splitlines():
        status, said = gistools(*command.split()[1:])
        assert status == 0, said
    assert all(Path(name).exists() for name in ("first/report.html", "change.png", "mesh.gpkg"))


def test_the_japanese_example_is_a_valid_study(tmp_path):
    text = blocks(ROOT / "docs" / "quickstart.ja.md", "toml")[0]
    (tmp_path / "study.toml").write_text(text, encoding="cp932")
    assert list(read_study(tmp_path / "study.toml")["base"].aggregate) == ["町丁目"]
