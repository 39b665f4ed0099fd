"""Puts a work folder's new files in place of old ones, and undoes that if it does not finish.

All the old files move out before any new one moves in, so that the two sets are never mixed. The
guard runs this file as a script, which is why it imports nothing from gistools.
"""

import json
import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

_STOPS = ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")


def is_inside(name: str) -> bool:
    path = PurePosixPath(name)
    return not (path.is_absolute() or ".." in path.parts or "\\" in name or ":" in name)


def flush(path: Path) -> None:
    """Wait until the file is on the disk."""
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def swap(out: Path, work: Path, lock: Path, old: list[str], new: list[str]) -> None:
    """Move ``old`` from ``out`` to ``work/old``, and ``new`` from ``work/new`` to ``out``.

    The caller holds ``lock``, and calls ``settle`` afterwards whatever happens.
    """
    with ThreadPoolExecutor(8) as pool:  # the disk takes several files at one turn
        list(pool.map(flush, [work / "new" / name for name in new]))
    for name in old:
        (work / "old" / name).parent.mkdir(parents=True, exist_ok=True)
    with (work / "draft").open("w", encoding="utf-8") as draft:
        json.dump({"old": old, "new": new}, draft)
        draft.flush()
        os.fsync(draft.fileno())
    with _stops_held(), _guarded(out, work, lock):
        (work / "draft").replace(work / "journal")
        try:
            for name in old:
                if (out / name).exists():  # two names can be one file where case does not count
                    (out / name).rename(work / "old" / name)
            for name in new:
                (out / name).parent.mkdir(parents=True, exist_ok=True)
                (work / "new" / name).replace(out / name)
        finally:
            settle(out, work)


def settle(out: Path, work: Path) -> None:
    """Undo a swap unless every new file is in place, and remove the work folder.

    It can itself be killed, and run again.
    """
    if (work / "journal").exists():
        journal = json.loads((work / "journal").read_text(encoding="utf-8"))
        old, new = (list(filter(is_inside, journal[key])) for key in ("old", "new"))
        waiting = {name for name in new if (work / "new" / name).exists()}
        if waiting:
            for name in reversed(new):
                if name not in waiting and (out / name).is_file():
                    (out / name).rename(work / "new" / name)
            for name in reversed(old):
                if (work / "old" / name).exists() and not (out / name).exists():
                    (out / name).parent.mkdir(parents=True, exist_ok=True)
                    (work / "old" / name).rename(out / name)
        _prune(out, new if waiting else old)
        (work / "journal").unlink()
    shutil.rmtree(work, ignore_errors=True)


def _prune(out: Path, removed: Iterable[str]) -> None:
    for folder in sorted({parent for name in removed for parent in Path(name).parents[:-1]})[::-1]:
        with suppress(OSError):  # it holds other files
            (out / folder).rmdir()


@contextmanager
def _stops_held() -> Iterator[None]:
    """Make Ctrl+C and a polite kill wait until the end of the block."""
    heard: list[int] = []
    handlers = {}
    if threading.current_thread() is threading.main_thread():
        for number in (getattr(signal, name) for name in _STOPS if hasattr(signal, name)):
            if signal.getsignal(number) is not None:  # else it was set outside Python
                handlers[number] = signal.signal(number, lambda stop, _: heard.append(stop))
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in dict.fromkeys(heard):
            signal.raise_signal(number)


@contextmanager
def _guarded(out: Path, work: Path, lock: Path) -> Iterator[None]:
    """Keep a second process waiting, to settle the swap if this one is killed outright."""
    guard = None
    # Inside QGIS or a frozen program, the executable is the program itself.
    if Path(sys.executable or "").name.lower().startswith(("python", "pypy")):
        with suppress(OSError):
            guard = subprocess.Popen(
                [sys.executable, "-P", __file__, out, work, lock],
                stdin=subprocess.PIPE,
                start_new_session=True,
                creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
            )
    try:
        yield
    finally:
        if guard is not None:
            guard.kill()
            guard.communicate()


def _guard(out: Path, work: Path, lock: Path) -> None:
    from filelock import FileLock

    sys.stdin.buffer.read()  # returns when the run has died
    if (work / "journal").exists():
        with suppress(OSError), FileLock(lock, timeout=5):  # or else the next run settles it
            settle(out, work)


if __name__ == "__main__":
    _guard(*map(Path, sys.argv[1:]))
