"""Does nothing twice: within ``remembering``, a call with equal arguments gets the first's result.

Calls are told apart by the content of their arguments, so nothing has to declare what it depends
on. The function must depend on nothing else. Results wait in the scratch file, and so cost no
memory, and the notices that they came with are raised again.
"""

import hashlib
import io
import pickle
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import partial
from types import SimpleNamespace
from typing import Any, TypeVar

import numpy as np
import pandas as pd
import shapely
from geopandas.array import GeometryArray

from gistools._core import store
from gistools._core.libraries import xr
from gistools._core.problems import overheard, repeat

Result = TypeVar("Result")

_RECENT, _MOST_RECENT, _MOST_VERTICES = b"shapes", 24, 120_000
_known: ContextVar[dict[bytes, Any] | None] = ContextVar("known", default=None)


@contextmanager
def remembering() -> Iterator[None]:
    """It needs a ``store.scratch`` around it."""
    token = _known.set({_RECENT: {}})
    try:
        yield
    finally:
        _known.reset(token)


def reused(function: Callable[..., Result], /, *arguments: Any, **options: Any) -> Result:
    """``function(*arguments, **options)``."""
    return reused_for((function, arguments, options), lambda: function(*arguments, **options))


def reused_for(inputs: Any, make: Callable[[], Result]) -> Result:
    """``make()``, where ``inputs`` name the work and hold everything that it depends on."""
    [result] = reused_each(inputs, lambda: [make()])
    return result


def reused_each(inputs: Any, make: Callable[[], Iterable[Result]]) -> Iterator[Result]:
    """As ``reused_for``, for results that come in parts, of which only one is in memory."""
    if (known := _known.get()) is None:
        yield from make()
    elif (key := fingerprint(inputs)) in known:
        notices, parts = known[key]
        repeat(notices)
        yield from (part.load() for part in parts)
    else:
        with overheard() as notices:  # so a part that comes later must raise none
            made = make()
        parts = []
        for part in made:
            parts.append(Kept(part))
            yield part
        known[key] = notices, parts


def digested(*inputs: Any) -> bytes | None:
    """What may stand for large inputs in several calls, so that they are gone through once."""
    return None if _known.get() is None else fingerprint(inputs)


class Kept:
    """A value in the scratch file. Grids that are there already stay where they are.

    So do the shapes in ``staying``, and modest arrays of them, which are slow to rebuild, and
    which the results hold anyway.
    """

    def __init__(self, value: Any, staying: Iterable[np.ndarray] = ()) -> None:
        self.apart: list[Any] = []
        self.file: Any = store.current.get()
        self.places: list[tuple[int, int]] = []
        named = partial(self._named, list(staying))
        pickler: Any = _Pickler(SimpleNamespace(write=self._write), named)
        pickler.dump(value)

    def _named(self, staying: list[np.ndarray], value: Any) -> int | None:
        is_shapes = isinstance(value, GeometryArray) and (
            any(np.may_share_memory(np.asarray(value), each) for each in staying)
            or _is_modest(np.asarray(value))
        )
        if not (is_shapes or isinstance(value, store.Stored)):
            return None
        self.apart.append(value.copy() if is_shapes else value)
        return len(self.apart) - 1

    def _write(self, data: Any) -> None:
        data = pickle.PickleBuffer(data).raw()
        self.places.append((self.file.reserve(len(data)), len(data)))
        self.file.write(self.places[-1][0], data)

    def load(self) -> Any:
        with io.BufferedReader(_Pieces(self.file, self.places)) as stream:
            return _Unpickler(stream, self.apart).load()


class _Pieces(io.RawIOBase):
    """Parts of the scratch file as one stream, so that a large array is read into its place."""

    def __init__(self, file: store.Scratch, places: list[tuple[int, int]]) -> None:
        self._file, self._left = file, [place for place in reversed(places) if place[1]]

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._left:
            return 0
        start, size = self._left.pop()
        count = len(self._file.read(start, memoryview(buffer)[:size]))
        if count < size:
            self._left.append((start + count, size - count))
        return count


class _Pickler(pickle.Pickler):
    def __init__(self, file: Any, name: Callable[[Any], Any]) -> None:
        super().__init__(file, 5)
        self._name = name

    def persistent_id(self, value: Any) -> Any:
        return self._name(value)


class _Unpickler(pickle.Unpickler):
    def __init__(self, file: Any, apart: list[Any]) -> None:
        super().__init__(file)
        self._apart = apart

    def persistent_load(self, number: int) -> Any:
        value = self._apart[number]
        return value.copy() if isinstance(value, GeometryArray) else value


def fingerprint(value: Any) -> bytes:
    """Different for different contents, and nearly always the same for the same."""
    digest = hashlib.sha256()

    def add(data: Any) -> None:
        digest.update(pickle.PickleBuffer(data).raw())

    pickler = _Pickler(SimpleNamespace(write=add), _essence)
    pickler.fast = True  # which object is which does not count
    pickler.dump(value)
    return digest.digest()


def _essence(value: Any) -> Any:
    """What stands for a value whose own pickle is slow, or tells how it lies in memory."""
    if isinstance(value, store.Stored):
        return "stored", value.start
    if isinstance(value, pd.DataFrame):
        table, crs = pd.DataFrame(value), getattr(value, "crs", None)
        if table.shape[1] >= len(table) and set(table.dtypes) == {np.dtype(float)}:  # a matrix
            return "matrix", table.to_numpy(), table.columns, table.index, value.attrs
        columns = [(name, np.asarray(column)) for name, column in table.items()]
        return "frame", columns, value.index, value.attrs, crs
    if "xarray" in sys.modules and isinstance(value, xr.Dataset | xr.DataArray):
        held = value.variables if isinstance(value, xr.Dataset) else value.coords.variables
        return "grids", dict(held), getattr(value, "variable", None)
    if not isinstance(value, np.ndarray):
        return None
    if value.dtype != object:
        data = np.ascontiguousarray(value).reshape(-1).view(np.uint8)
        return "array", value.dtype.str, value.shape, hashlib.sha256(data.data).digest()
    if value.ndim == 1 and shapely.is_valid_input(value).all():
        return "shapes", _of_shapes(value)
    return "objects", pickle.dumps(value.tolist())


def _is_modest(shapes: np.ndarray) -> bool:
    return bool(shapely.get_num_coordinates(shapes).sum() <= _MOST_VERTICES)


def _of_shapes(shapes: np.ndarray) -> bytes:
    """Shapes never change, so the last few arrays are recognised by the objects that they hold."""
    recent = (_known.get() or {}).get(_RECENT, {})
    addresses = shapes.tobytes()
    if (found := recent.pop(addresses, None)) is None:
        measures = (shapely.get_type_id, shapely.get_num_coordinates, shapely.length)
        xyz = shapely.get_coordinates(shapes, include_z=True)
        digest = fingerprint((xyz, [of(shapes) for of in measures]))
        if len(xyz) > _MOST_VERTICES:
            return digest
        found = digest, shapes.copy()  # which keeps those addresses taken
    recent[addresses] = found
    for old in list(recent)[:-_MOST_RECENT]:
        recent.pop(old, None)
    return found[0]
