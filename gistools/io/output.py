"""Replaces earlier output whole, or not at all.

New files are written in a work folder, and then renamed into place under a journal. A failed swap
is undone at once, and one that was killed is undone by the next run.
"""

import json
import os
import shutil
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath
from tempfile import mkdtemp

from filelock import FileLock, Timeout

from gistools._problems import InputError, listing

RECORD = "run.json"
_WORK, _LOCK = ".gistools-work", ".gistools-lock"
# What GDAL and SQLite keep beside a file. Left beside its replacement, they would corrupt it.
_SIDECARS = (".aux.xml", ".ovr", "-wal", "-shm", "-journal")


class OutputError(OSError):
    """The results could not be written. The message says what to do."""


@contextmanager
def replacing_files(path: Path, inputs: Collection[Path] = ()) -> Iterator[Path]:
    """Yield a path to write. That file, and any written beside it, then replace ``path``'s."""
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    with _explained(path):
        path.parent.mkdir(parents=True, exist_ok=True)
        work = Path(mkdtemp(prefix=_WORK, dir=path.parent))
        try:
            (work / "new").mkdir()
            yield work / "new" / path.name
            _swap(path.parent, work, drafted(work / "new"), [], inputs)
        finally:
            _tidy(path.parent, work)


@contextmanager
def replacing_folder(out: Path, command: str, inputs: Collection[Path]) -> Iterator[Path]:
    """Yield a folder to write in, ending with a ``run.json`` that lists the ``files``.

    They then replace the files that the earlier ``run.json`` in ``out`` lists, and no others.
    """
    if out.exists() and not out.is_dir():
        raise InputError(f"{out} is a file. Give a folder for the results.")
    work, is_new = out / _WORK, not out.exists()
    with _explained(out):
        out.mkdir(parents=True, exist_ok=True)
        try:
            with FileLock(out / _LOCK, timeout=0):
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
                    _swap(out, work, new, earlier, inputs)
                finally:
                    _tidy(out, work)
        except Timeout:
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
            return [name for name in [*record["files"], RECORD] if _is_inside(name)]
    raise InputError(
        f"{out / RECORD} was not written by `gistools {command}`. Move it away, or choose "
        "another folder."
    )


def _is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not (path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name)


def _protect(out: Path, names: Collection[str], inputs: Collection[Path]) -> None:
    for file in (out / name for name in names if (out / name).exists()):
        if any(given.exists() and file.samefile(given) for given in inputs):
            raise InputError(
                f"{file} is an input, and the output would replace it. Copy it elsewhere, or "
                "choose another place for the output."
            )


def _swap(
    out: Path, work: Path, new: list[str], earlier: list[str], inputs: Collection[Path]
) -> None:
    _protect(out, new, inputs)
    stale = [name for name in earlier if name not in new]
    stale += [name + sidecar for name in [*stale, *new] for sidecar in _SIDECARS]
    stale = [name for name in stale if (out / name).is_file()]
    for name in new:
        with (work / "new" / name).open("rb+") as file:
            os.fsync(file.fileno())
        (out / name).parent.mkdir(parents=True, exist_ok=True)
    kept = [name for name in [*stale, *new] if (out / name).is_file()]
    for name in kept:
        (work / "old" / name).parent.mkdir(parents=True, exist_ok=True)
        try:
            os.link(out / name, work / "old" / name)
        except OSError:
            shutil.copy2(out / name, work / "old" / name)
    added = [name for name in new if name not in kept]
    (work / "draft").write_text(json.dumps({"kept": kept, "added": added}), encoding="utf-8")
    (work / "draft").replace(work / "journal")
    for name in stale:
        (out / name).unlink()
    for name in new:
        (work / "new" / name).replace(out / name)
    (work / "journal").unlink()
    _prune(out, stale)


def _tidy(out: Path, work: Path) -> None:
    """Undo an unfinished swap, and remove the work folder."""
    if (work / "journal").exists():
        journal = json.loads((work / "journal").read_text(encoding="utf-8"))
        added = list(filter(_is_inside, journal["added"]))
        for name in added:
            if (out / name).is_file():
                (out / name).unlink()
        for name in filter(_is_inside, journal["kept"]):
            old, untouched = work / "old" / name, (work / "new" / name).exists()
            if old.exists() and not (
                (out / name).exists() and (untouched or old.samefile(out / name))
            ):
                old.replace(out / name)
        _prune(out, added)
    shutil.rmtree(work, ignore_errors=True)


def _prune(out: Path, removed: list[str]) -> None:
    for folder in sorted({parent for name in removed for parent in Path(name).parents[:-1]})[::-1]:
        with suppress(OSError):  # it holds other files
            (out / folder).rmdir()
