"""Paths for the NetCDF library, which on Windows cannot open one that is not ASCII."""

import os
import shutil
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory, gettempdir

_ASCII_ONLY = sys.platform == "win32"


@contextmanager
def netcdf_path(path: Path, *, write: bool) -> Iterator[Path]:
    """Yield ``path``, or a stand-in that is copied from it or moved to it."""
    if not _ASCII_ONLY or str(path.absolute()).isascii():
        yield path
        return
    # The temporary folder holds the user's name, which may itself be Japanese.
    folders = (gettempdir(), os.environ.get("PUBLIC"), os.environ.get("PROGRAMDATA"))
    folder = next((folder for folder in folders if folder and folder.isascii()), None)
    with TemporaryDirectory(dir=folder) as work:
        stand_in = Path(work) / "grids.nc"
        if not write:
            shutil.copyfile(path, stand_in)
        yield stand_in
        if write:
            shutil.move(stand_in, path)
