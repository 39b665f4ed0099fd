"""The libraries that are slow to import, and that some commands never use.

``from gistools._core.libraries import xr`` gives xarray itself. Once the command line has called
`defer`, it gives a stand-in that imports the library on first use. A module that takes one from
here must not use it while it is imported, so its annotations come from ``__future__``.
"""

import ctypes
import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import filelock
    import h5py
    import matplotlib as mpl
    import netCDF4
    import rasterio
    import rioxarray
    import xarray as xr
    from scipy import constants, fft, interpolate, ndimage, optimize, sparse, spatial, special

__all__ = [
    "constants",
    "defer",
    "do_without",
    "fft",
    "filelock",
    "h5py",
    "interpolate",
    "is_deferring",
    "loading",
    "mpl",
    "ndimage",
    "netCDF4",
    "optimize",
    "pool_memory",
    "rasterio",
    "release_memory",
    "rioxarray",
    "sparse",
    "spatial",
    "special",
    "xr",
]

_SCIPY = ("constants", "fft", "interpolate", "ndimage", "optimize", "spatial", "special")
# Each library, and what is imported with it. rioxarray gives xarray its .rio accessor.
_MODULES: dict[str, tuple[str, ...]] = {name: (f"scipy.{name}",) for name in _SCIPY} | {
    "sparse": ("scipy.sparse",),
    "filelock": ("filelock",),
    "h5py": ("h5py",),
    "mpl": ("matplotlib", "matplotlib.colors", "matplotlib.ticker"),
    "netCDF4": ("netCDF4",),
    "rasterio": ("rasterio", "rasterio.features", "rasterio.shutil", "rasterio.warp"),
    "rioxarray": ("rioxarray",),
    "xr": ("xarray", "rioxarray"),
}
# SciPy takes every attribute of NumPy, which would import these too. Nothing here uses them.
_NUMPY_EXTRAS = ("ctypeslib", "f2py", "testing")
_MODULES |= {f"numpy.{name}": (f"numpy.{name}",) for name in _NUMPY_EXTRAS}
_M_ARENA_MAX = -8
_deferring = False


def defer() -> None:
    """From now on, hand out stand-ins; and set the native libraries up for our threads.

    It is for a process that runs only our code. Another program may give us a DataArray of its
    own, and count on us to have added ``.rio``.
    """
    global _deferring
    _deferring = True
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its idle threads would spin beside ours


def pool_memory() -> None:
    """After `defer`, have glibc let threads use the memory that others have freed.

    It saves a fifth of a large grid's peak, but slows the threads that cut shapes.
    """
    _glibc("mallopt", _M_ARENA_MAX, max((os.cpu_count() or 1) // 4, 1))


def release_memory() -> None:
    """After `defer`, give the system back the gaps that freed arrays have left."""
    _glibc("malloc_trim", 0)


def _glibc(function: str, *arguments: int) -> None:
    if _deferring:
        with suppress(OSError, AttributeError):  # another C library
            getattr(ctypes.CDLL("libc.so.6"), function)(*arguments)


def do_without(library: str) -> None:
    """After `defer`, hide a library that others import whenever it is installed."""
    if _deferring:
        sys.modules.setdefault(library, None)  # type: ignore[arg-type]


def is_deferring() -> bool:
    return _deferring


@contextmanager
def loading() -> Iterator[None]:
    """Import inside this. After `defer`, the garbage collector passes over what is imported.

    Modules live as long as the process, and searching them for garbage takes a fifth of start-up.
    """
    if not (_deferring and gc.isenabled()):
        yield
        return
    gc.disable()
    try:
        yield
        if "pandas" in sys.modules:
            _settle()
    finally:
        gc.freeze()
        gc.enable()


@cache
def _settle() -> None:
    """Once NumPy and pandas are there, and before SciPy is."""
    for name in _NUMPY_EXTRAS:
        vars(sys.modules["numpy"]).setdefault(name, _StandIn(f"numpy.{name}"))
    # As in pandas 2. In Arrow, the columns' names make every small step on a table slower.
    sys.modules["pandas"].set_option("mode.string_storage", "python")


@cache
def _imported(name: str) -> ModuleType:
    with loading():
        library, *_ = map(import_module, _MODULES[name])
    return library


class _StandIn:
    def __init__(self, name: str) -> None:
        self.__name = name

    def __getattr__(self, attribute: str) -> Any:
        value = getattr(_imported(self.__name), attribute)
        setattr(self, attribute, value)
        return value


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return _StandIn(name) if _deferring else _imported(name)
