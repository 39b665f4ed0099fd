import os
import shutil
from importlib.resources import files
from pathlib import Path

import pytest
from hypothesis import settings
from support import SMALL_STUDY, write_small_inputs

from gistools.study import run_study

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of real public files."""
    folder = os.environ.get("GISTOOLS_REFERENCE_DATA")
    if not folder:
        pytest.skip("GISTOOLS_REFERENCE_DATA does not name the folder of real test files")
    return Path(folder).resolve()


@pytest.fixture
def study(tmp_path):
    """A small study file with every step, beside its inputs."""
    write_small_inputs(tmp_path)
    (tmp_path / "study.toml").write_text(SMALL_STUDY, encoding="utf-8")
    return tmp_path / "study.toml"


@pytest.fixture(scope="session")
def demo(tmp_path_factory):
    """The sample study's folder, with its results. Do not change it."""
    folder = tmp_path_factory.mktemp("demo") / "tokyo_bay"
    shutil.copytree(str(files("gistools.sample_data") / "tokyo_bay"), folder)
    run_study(folder / "study.toml", folder / "results")
    return folder
