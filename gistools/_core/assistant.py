"""A second process, for work that can go on beside the main one, since threads share the GIL.

It only ever saves time. A job that it has not begun when its result is needed, or that fails there
for any reason, is done by the main process, where any error is raised as usual.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import partial
from typing import Any, TypeVar

from gistools._core import catalogue, libraries
from gistools._core.problems import overheard, repeat, unheard
from gistools._core.threads import cores

Result = TypeVar("Result")

FROM_SCENARIOS = 3  # whose files it then writes
FINE_CELL_M = 50  # with cells as fine, a run may be short of memory


class _Assistant:
    """Starts with its first job."""

    def __init__(self) -> None:
        self.sender, self.keys = ThreadPoolExecutor(1), set[bytes | None]()
        self._process: Any = None

    def submit(self, work: Callable[[], Any]) -> Future[Any]:
        self._process = self._process or subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
        )
        return self.sender.submit(self._ask, work, catalogue.remarks())

    def _ask(self, *job: Any) -> Any:
        question = pickle.dumps(job)
        try:
            self._process.stdin.write(question)
            self._process.stdin.flush()
            return pickle.load(self._process.stdout)
        except Exception:  # after which a later answer could be taken for another job's
            self._process.kill()
            self._process.wait()
            raise

    def dismiss(self) -> None:
        if self._process is not None:
            self._process.kill()
            self.sender.shutdown(cancel_futures=True)
            with suppress(OSError), self._process:  # closes the pipes, and waits
                self._process = None


_current: ContextVar[_Assistant | None] = ContextVar("assistant", default=None)


@contextmanager
def assisted(wanted: bool = True) -> Iterator[Callable[[], None]]:
    """Only the command line gets help, on two cores or more. Yields what ends it early.

    Within another of these, it takes over that one's assistant.
    """
    assistant = _current.get() or _Assistant()
    token = _current.set(assistant if wanted and libraries.is_deferring() and cores() > 1 else None)
    try:
        yield assistant.dismiss
    finally:
        _current.reset(token)
        assistant.dismiss()


def present() -> bool:
    return _current.get() is not None


def aside(work: Callable[[], Result], key: bytes | None = None) -> Callable[[], Result]:
    """Hand ``work`` over if there is help, and return what gives its result and its notices.

    Of jobs with the same ``key``, only the first is handed over.
    """
    if (assistant := _current.get()) is None or (key and key in assistant.keys):
        return work
    assistant.keys.add(key)
    try:
        future = assistant.submit(work)
    except OSError:
        return work

    def result() -> Result:
        if future.cancel() or future.exception() is not None:
            return work()
        value, notices = future.result()
        repeat(notices)
        return value

    return result


class Backlog:
    """Jobs that raise no notices, and may finish later. Without help, each is done at once."""

    def __init__(self, wanted: bool) -> None:
        self.wanted = wanted and present()
        self._results: list[Callable[[], Any]] = []

    def add(self, job: Callable[[], Any]) -> None:
        self._results.append(aside(job) if self.wanted else partial(_same, job()))

    def finish(self) -> list[Any]:
        """Do what the assistant has not begun. Returns every result, in the order of the jobs."""
        results, self._results = self._results, []
        with unheard():  # from the end, while the assistant works from the start
            return [result() for result in reversed(results)][::-1]


def _same(value: Result) -> Result:
    return value


def _serve() -> None:
    """Do jobs until the main process ends, or one fails."""
    libraries.defer()
    libraries.do_without("dask")
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # whatever a library prints is no answer
    while True:
        with libraries.loading():
            work, remarks = pickle.load(sys.stdin.buffer)
        with unheard(), overheard() as notices, catalogue.remarked(remarks):
            value = work()
        answers.write(pickle.dumps((value, notices)))
        answers.flush()


if __name__ == "__main__":
    _serve()
