"""Replaces earlier output whole, or not at all.

New files are written in a work folder, and then swapped into place by ``swap.py``.
"""

import json
import re
import shutil
import time
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import mkdtemp

from gistools._core.libraries import filelock
from gistools._core.problems import InputError, listing
from gistools.io.write.swap import is_inside, settle, swap

RECORD = "run.json"
_WORK, _LOCK = ".gistools-work", ".gistools-lock"
# What GDAL and SQLite keep beside a file. Left beside its replacement, they would corrupt it.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")


_DEVICE = re.compile(r"(con|prn|aux|nul|conin\$|conout\$|(com|lpt)[\d¹²³]) *(\..*)?", re.IGNORECASE)


def is_device(name: str) -> bool:
    """Whether Windows takes a file of this name for a device, and loses what is written to it."""
    return bool(_DEVICE.fullmatch(name))


def _refuse_devices(path: Path) -> None:
    for part in (part for part in (path, *path.parents) if not part.exists() or part is path):
        if is_device(part.name):
            raise InputError(
                f"{path}: Windows keeps '{part.name}' for a device. Choose another name."
            )


class OutputError(OSError):
    """The results could not be written. The message says what to do."""


@contextmanager
def replacing_files(path: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yield a path to write. That file, and any written beside it, then replace ``path``'s."""
    _refuse_devices(path)
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        _settle_abandoned(path.parent)
        own = Path(mkdtemp(prefix=f"{_WORK}-", dir=path.parent))
        work = own / _WORK
        try:
            with filelock.FileLock(own / _LOCK):
                (work / "new").mkdir(parents=True)
                yield work / "new" / path.name
                _swap(path.parent, work, own / _LOCK, drafted(work / "new"), [], inputs)
        finally:
            _tidy(path.parent, work)
            shutil.rmtree(own, ignore_errors=True)


def _settle_abandoned(folder: Path) -> None:
    """Clear up after the commands that were killed while they wrote single files here."""
    for own in folder.glob(f"{_WORK}-*"):
        with suppress(OSError):  # which includes finding it locked
            if (own / _WORK).exists() or time.time() - own.stat().st_mtime > 60:
                with filelock.FileLock(own / _LOCK, timeout=0):
                    settle(folder, own / _WORK)
                shutil.rmtree(own, ignore_errors=True)


@contextmanager
def replacing_folder(out: Path, command: str, inputs: Collection[Path]) -> Iterator[Path]:
    """Yield a folder to write in, ending with a ``run.json`` that lists the ``files``.

    They then replace the files that the earlier ``run.json`` in ``out`` lists, and no others.
    """
    _refuse_devices(out)
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder for the results.")
    work, is_new = out / _WORK, not out.exists()
    with _explained(out):
        out.mkdir(parents=True, exist_ok=True)
        try:
            with filelock.FileLock(out / _LOCK, timeout=0):
                _tidy(out, work)
                earlier = _earlier_files(out, command)
                _protect(out, earlier, inputs)
                try:
                    (work / "new").mkdir(parents=True)
                    yield work / "new"
                    new = drafted(work / "new")
                    if foreign := [n for n in new if (out / n).exists() and n not in earlier]:
                        raise InputError(
                            f"{out} holds {listing(foreign)}, which no earlier run wrote. Move "
                            "them away, or choose another folder."
                        )
                    _swap(out, work, out / _LOCK, new, earlier, inputs)
                finally:
                    _tidy(out, work)
        except filelock.Timeout:
            raise OutputError(
                f"Another run is writing to {out}. Wait for it, or choose another folder."
            ) from None
        except BaseException:
            if is_new and all(entry.name == _LOCK for entry in out.iterdir()):
                shutil.rmtree(out, ignore_errors=True)
            raise


def drafted(folder: Path) -> list[str]:
    """The files below a folder, with the record last: it vouches for the others."""
    names = (file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())
    return sorted(names, key=lambda name: (name == RECORD, name))


@contextmanager
def _explained(target: Path) -> Iterator[None]:
    try:
        yield
    except OutputError:
        raise
    except OSError as error:
        raise OutputError(
            f"Cannot write {target}: {error}. Any earlier results are unchanged. Close them in "
            "QGIS or Excel, check that the disk has room and the folder is writable, and run again."
        ) from error


def _earlier_files(out: Path, command: str) -> list[str]:
    if not (out / RECORD).exists():
        return []
    with suppress(ValueError, KeyError, TypeError):
        record = json.loads((out / RECORD).read_text(encoding="utf-8"))
        if record["command"] == command:
            return [name for name in [*record["files"], RECORD] if is_inside(name)]
    raise InputError(
        f"{out / RECORD} was not written by `gistools {command}`. Move it away, or choose "
        "another folder."
    )


def _protect(out: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    for file in (out / name for name in names if (out / name).exists()):
        if any(given.exists() and file.samefile(given) for given in inputs):
            raise InputError(
                f"{file} is an input, and the output would replace it. Copy it elsewhere, or "
                "choose another place for the output."
            )


def _swap(
    out: Path, work: Path, lock: Path, new: list[str], earlier: list[str], inputs: Collection[Path]
) -> None:
    # The record leaves first and arrives last, so a folder that has one is whole.
    names = list(dict.fromkeys([*reversed(new), *earlier]))
    names += [name + sidecar for name in names for sidecar in _SIDECARS]
    old = [name for name in dict.fromkeys(names) if (out / name).is_file()]
    _protect(out, old, inputs)
    if len(new) == 1:  # one rename replaces it, and it is never missing
        old = [name for name in old if name not in new]
    swap(out, work, lock, old, new)


def _tidy(out: Path, work: Path) -> None:
    try:
        settle(out, work)
    except OSError as error:
        raise OutputError(
            f"Cannot put the earlier results back in {out}: {error}. Those that are missing are "
            f"safe in {work / 'old'}. Close the files in QGIS or Excel, and run again."
        ) from error
