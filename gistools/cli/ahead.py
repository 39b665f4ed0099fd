"""Starts a run's second process at once, while the first still imports and a core is idle."""

import math
import tomllib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

from gistools._core import assistant


@contextmanager
def started_ahead(study: Path, report: bool | None) -> Iterator[None]:
    """Only if a glance at the study file shows that it will have work. The run checks the file."""
    with assistant.assisted():
        with suppress(Exception):
            raw = tomllib.loads(study.read_text(encoding="utf-8-sig") if study.is_file() else "")
            several = 1 + len(raw.get("scenarios", ())) >= assistant.FROM_SCENARIOS
            coarse = raw.get("study", {}).get("cell_m", math.inf) > assistant.FINE_CELL_M
            report = raw.get("output", {}).get("report", True) if report is None else report
            if several and coarse:
                assistant.aside(partial(_load, bool(report)))
        yield


def _load(report: bool) -> None:
    from gistools._core.libraries import loading

    with loading():
        from gistools.study.rehearsal import load

    load(report)
