"""Libraries that load on first use, compiled loops and the second process."""

import os
import subprocess
import sys
from functools import partial
from importlib.resources import files

import geopandas as gpd
import numpy as np
import pytest
from shapely import box

from gistools._core import assistant, libraries
from gistools._core.assistant import aside
from gistools._core.compiling import compiled
from gistools._core.problems import overheard, unheard, warn
from gistools.cli.ahead import started_ahead
from gistools.study import run_study, write
from gistools.study.rehearsal import rehearse
from gistools.study.report import gallery

SAMPLE = files("gistools.sample_data") / "neighbourhood"


def test_checking_a_study_loads_no_library_for_grids_figures_or_compiling():
    script = (
        "import atexit, sys; from gistools.cli import main;"
        "slow = {'dask', 'matplotlib', 'numba', 'numpy.f2py', 'rasterio', 'xarray'};"
        "atexit.register(lambda: print(*filter(sys.modules.get, slow))); main()"
    )
    command = [sys.executable, "-c", script, "check", str(SAMPLE / "study.toml")]
    assert subprocess.run(command, capture_output=True, text=True, check=True).stdout.split() == []


def test_a_stand_in_gives_what_its_library_has(monkeypatch):
    real = libraries.xr
    monkeypatch.setattr(libraries, "_deferring", True)
    monkeypatch.setattr(libraries.gc, "freeze", lambda: None)
    monkeypatch.setattr(libraries, "_settle", lambda: None)
    assert libraries.xr is not real
    assert libraries.xr.DataArray is real.DataArray
    assert libraries.xr.DataArray(np.zeros((2, 3)), dims=("y", "x")).rio.shape == (2, 3)


@compiled
def _half(value: float) -> float:
    return value / 2


@compiled
def _quarter(value: float) -> float:
    return _half(_half(value))


def test_a_loop_is_compiled_once_for_whole_and_other_numbers():
    assert [_quarter(2), _quarter(np.int32(6)), _quarter(1.0)] == [0.5, 1.5, 0.25]
    assert len(_quarter._version(inner=False).signatures) == 1


@pytest.fixture
def helped(monkeypatch):
    monkeypatch.setattr(libraries, "is_deferring", lambda: True)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    with assistant.assisted() as dismiss:
        yield dismiss


def finished(work, key=None):
    """Hand a job over, and let the assistant come to its end."""
    result = aside(work, key)
    assistant._current.get().sender.submit(int).result()
    return result


def test_the_assistant_returns_results_and_notices_and_ends(helped):
    process = finished(os.getpid, b"same")()
    assert process != os.getpid()
    assert finished(os.getpid, b"same")() == os.getpid()
    assert finished(partial(print, "no answer"))() is None
    with unheard(), overheard() as notices:
        finished(partial(warn, "study.synthetic"))()
    assert [text.key for _, text in notices] == ["study.synthetic"]
    child = assistant._current.get()._process
    helped()
    assert child.poll() is not None


def test_what_fails_in_the_assistant_is_done_here(helped):
    with pytest.raises(ValueError, match="invalid literal"):
        finished(partial(int, "x"))()
    assert finished(os.getpid)() == os.getpid()


@pytest.mark.parametrize(
    ("text", "starts"),
    [
        ("[scenarios.a]\n[scenarios.b]", True),
        ("[scenarios.a]", False),
        ("[study]\ncell_m = 10\n[scenarios.a]\n[scenarios.b]", False),
        ("study = 1\nscenarios = 2", False),
        ("[scenarios", False),
    ],
)
def test_only_a_study_that_will_need_it_starts_the_assistant_ahead(helped, tmp_path, text, starts):
    (tmp_path / "study.toml").write_text(text)
    with started_ahead(tmp_path / "study.toml", None):
        child = assistant._current.get()._process
        assert (child is not None) == starts
        if starts:  # a job that failed would have ended it
            assert finished(os.getpid)() == child.pid


def test_a_program_that_imports_us_gets_no_second_process():
    with assistant.assisted():
        assert assistant.aside(os.getpid) is os.getpid


def test_the_rehearsal_reaches_the_loops_of_the_dispersion():
    """Its failure would go unseen, since nothing waits for it."""
    from gistools.dispersion.solver.bands import band_values

    with unheard():
        rehearse()
    assert band_values._version(inner=False).signatures


def test_the_assistant_writes_what_one_process_would(tmp_path, monkeypatch):
    land = gpd.GeoDataFrame(
        {"cover": ["grass"], "geom": ["mine"]}, geometry=[box(0, 0, 200, 100)], crs=6677
    )
    land.to_file(tmp_path / "land.geojson")
    (tmp_path / "study.toml").write_text(
        '[study]\ncell_m = 50\n[layers.land_use]\npath = "land.geojson"\n[lcco2]\n'
        + "".join(f"[scenarios.s{n}]\nlcco2.unit_values_kg_c_m2.grass = {n}\n" for n in (1, 2))
    )
    alone = run_study(tmp_path / "study.toml", tmp_path / "alone")
    monkeypatch.setattr(libraries, "is_deferring", lambda: True)
    monkeypatch.setenv("NUMBA_NUM_THREADS", "2")
    monkeypatch.setattr(assistant, "aside", finished)
    monkeypatch.setattr(write.geopackage.pyogrio, "write_dataframe", None)  # not in this process
    monkeypatch.setattr(gallery, "save_compact", None)
    record = run_study(tmp_path / "study.toml", tmp_path / "helped")
    assert record["warnings"] == alone["warnings"]
    assert any("geom_input" in text for text in record["warnings"])
    assert list(record["files"]) == list(alone["files"])
    one, other = (tmp_path / name / "s2" for name in ("alone", "helped"))
    assert gpd.read_file(one / "results.gpkg", layer="land_use").equals(
        gpd.read_file(other / "results.gpkg", layer="land_use")
    )
    grid = "lcco2_kg_c_m2.tif"
    assert (one / grid).read_bytes() == (other / grid).read_bytes()
    for name in (name for name in record["files"] if name.endswith((".png", ".qml", ".html"))):
        assert (one.parent / name).read_bytes() == (other.parent / name).read_bytes()


def test_a_job_that_cannot_be_sent_is_done_here_and_the_assistant_goes_on(helped):
    assert finished(lambda: os.getpid())() == os.getpid()
    assert finished(os.getpid)() != os.getpid()
