"""The docs say what the product does."""

import re
import runpy
import shutil
from pathlib import Path

import geopandas as gpd
import pytest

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
