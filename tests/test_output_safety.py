import errno
import subprocess
import sys
from pathlib import Path

import pytest
from filelock import FileLock
from support import append, contents, edit, gistools


@pytest.fixture
def out(study):
    """Earlier results, and a study that would now give others."""
    append(study, "[scenarios.old]")
    assert gistools("run", study)[0] == 0
    edit(study, "[scenarios.old]", "[scenarios.new]")
    edit(study, "[emissions]", '[emissions]\nfactors = "tokyo_2000"')
    return study.parent / "results"


def test_a_rerun_replaces_its_own_files_and_no_others(study, out):
    for name in ("notes.txt", "base/map.qgz", "base/no2_ppm.tif.aux.xml"):
        (out / name).write_text("mine")
    before = contents(out)
    assert gistools("run", study)[0] == 0
    after = contents(out)
    assert after["base/nox_ppm.tif"] != before["base/nox_ppm.tif"]
    assert after["notes.txt"] == after["base/map.qgz"] == before["notes.txt"]
    assert "base/no2_ppm.tif.aux.xml" not in after
    assert not (out / "old").exists()


def test_a_users_file_in_the_way_is_not_replaced(study, out):
    (out / "new").mkdir()
    (out / "new" / "results.gpkg").write_text("mine")
    before = contents(out)
    status, said = gistools("run", study)
    assert (status, contents(out)) == (2, before)
    assert "new/results.gpkg, which no earlier run wrote" in said


def test_an_output_never_replaces_an_input(study, out):
    edit(study, 'path = "wards.gpkg"', 'path = "results/base/results.gpkg"\nlayer = "wards"')
    before = contents(out)
    status, said = gistools("run", study)
    assert (status, contents(out)) == (2, before)
    assert "is an input" in said


def test_a_file_that_is_held_open_undoes_the_whole_swap(study, out, monkeypatch):
    replace = Path.replace

    def as_on_windows(file, target):
        if target == out / "base" / "results.gpkg":
            raise PermissionError(errno.EACCES, "The file is in use by another process")
        return replace(file, target)

    before = contents(out)
    monkeypatch.setattr(Path, "replace", as_on_windows)
    status, said = gistools("run", study)
    assert (status, contents(out)) == (1, before)
    assert "Close them in QGIS" in said


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_disk_that_fills_leaves_the_earlier_results(study, out):
    before = contents(out)
    script = (
        "import resource, signal; from gistools.cli import main;"
        "signal.signal(signal.SIGXFSZ, signal.SIG_IGN);"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (60_000, 60_000)); main()"
    )
    done = subprocess.run(
        [sys.executable, "-c", script, "run", study], capture_output=True, text=True
    )
    assert (done.returncode, contents(out)) == (1, before)
    assert "check that the disk has room" in done.stderr
    assert "Traceback" not in done.stderr


def test_a_kill_in_the_middle_of_the_swap_is_undone_by_the_next_run(study, out, monkeypatch):
    before = contents(out)
    script = """
import os, pathlib
from gistools.cli import main
replace = pathlib.Path.replace
pathlib.Path.replace = lambda a, b: os._exit(9) if b.name == "nox_ppm.tif" else replace(a, b)
main()
"""
    assert (
        subprocess.run([sys.executable, "-c", script, "run", study], capture_output=True).returncode
        == 9
    )
    monkeypatch.setattr("gistools.study.run.write_scenario", lambda *_: 1 / 0)
    assert (gistools("run", study)[0], contents(out)) == (1, before)


def test_two_runs_into_one_folder_do_not_mix(study, out):
    before = contents(out)
    with FileLock(out / ".gistools-lock"):
        status, said = gistools("run", study)
    assert status == 1
    assert "Another run is writing" in said
    assert contents(out).items() >= {k: v for k, v in before.items() if k[0] != "."}.items()
