"""The order of work: read, model, overlay, write."""

import os
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path
from typing import Any

from gistools._core import assistant, catalogue, libraries, store
from gistools._core.crs import crs_name
from gistools._core.notes import Notes
from gistools._core.problems import InputError, warn
from gistools._core.progress import watched
from gistools._core.reuse import remembering
from gistools.io.write.output import replacing_folder
from gistools.study import cluster
from gistools.study.compute import in_this_process
from gistools.study.inputs import Reader
from gistools.study.prepare import prepare
from gistools.study.record import write_record
from gistools.study.rehearsal import compile_ahead
from gistools.study.results import Results
from gistools.study.settings import BASE, read_study

Progress = Callable[[str, int, int], None]


def check_study(path: str | os.PathLike[str]) -> dict[str, list[Any]]:
    """Read a study and its inputs without computing anything.

    Returns
    -------
    Lists of ``problems`` (any of which would stop a run), ``warnings`` and ``assumptions``.
    ``notices`` holds those two again as data, in the study's language and the weightiest first.
    """
    notes, problems, scenarios = Notes(), [], {}
    try:
        with notes.listen():
            scenarios = read_study(Path(path))
        with store.scratch(Path(path).parent), remembering():
            prepare(scenarios, Reader(Path(path)), notes)
    except InputError as error:
        problems = error.problems
    language = scenarios[BASE].study.language if scenarios else "en"
    notices = notes.recorded(scenarios, language)
    return {"problems": problems, **notes.summary(scenarios), "notices": notices}


def run_study(
    path: str | os.PathLike[str],
    out: str | os.PathLike[str],
    *,
    report: bool | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> dict[str, Any]:
    """Run every scenario of a study into the folder ``out``.

    The results replace an earlier run's only once they are all written.

    Parameters
    ----------
    report
        Whether to draw the figures and write the report. By default the study file says.
    scheduler
        The address of a dask.distributed scheduler, or ``"local"`` to start a cluster here. The
        scenarios and their tiles are spread over its workers.
    progress
        Called before each task with its name, the number of tasks done and their total. A long
        task on a large grid calls it again with the same numbers, and with its progress after its
        name, as in "base: dispersion (nox_ppm 40%)".

    Returns
    -------
    The content of ``run.json``, with its ``headlines``, ``warnings``,
    ``assumptions`` and ``balances``.
    """
    compute: Any = in_this_process if scheduler is None else cluster.computer(scheduler)
    notes, reader = Notes(), Reader(Path(path))
    with notes.listen():
        scenarios = read_study(Path(path))
        about = scenarios[BASE].study
        if about.synthetic:
            warn("study.synthetic")
    if about.cell_m <= assistant.FINE_CELL_M:  # before reading starts threads and their pools
        libraries.pool_memory()
    report = scenarios[BASE].output.report if report is None else report
    tasks = _Tasks(progress, 2 + report + sum(len(s.steps()) + 2 for s in scenarios.values()))
    begin = tasks.begin
    with ExitStack() as stack:
        stack.enter_context(watched(tasks.advance))
        stack.enter_context(store.scratch(Path(out)))
        if len(scenarios) > 1:
            stack.enter_context(remembering())
        dismiss = stack.enter_context(assistant.assisted(scheduler is None))
        several = len(scenarios) >= assistant.FROM_SCENARIOS
        if scenarios[BASE].dispersion:
            compile_ahead()
        begin("reading")
        with libraries.loading():  # which a check does without
            from gistools.study.folder import Folder

        plans = prepare(scenarios, reader, notes)
        libraries.release_memory()
        draft = stack.enter_context(replacing_folder(Path(out), "run", reader.files))
        stack.callback(dismiss)  # before the draft is cleared away
        grids = filter(None, (plan.results.planned_grid for plan in plans.values()))
        large = any(store.is_large(grid.shape) for grid in grids)  # and so short of memory
        folder = Folder(draft, scenarios, notes, helped=several and not large)
        with closing(compute(plans, begin)) as outcomes:
            for name, (computed, own_notes) in zip(plans, outcomes, strict=True):
                notes.extend(own_notes)
                begin(f"{name}: writing")
                folder.add(name, computed)
        results = folder.results
        remarks = {name: word for each in results.values() for name, word in each.remarks.items()}
        with catalogue.remarked(remarks):
            told = folder.finish(begin, report=report)
        content = {
            "study": about.name,
            **told,
            **notes.summary(scenarios),
            "notices": notes.recorded(scenarios, about.language),
            "remarks": remarks,
            "areas": {name: _summarised(results[name], about.language) for name in plans},
            "balances": [{"scenario": n, **row} for n in plans for row in results[n].balances],
            "grids": {
                name: _described(results[name]) for name in plans if results[name].planned_grid
            },
            "settings": {
                name: each.model_dump(exclude_none=True) for name, each in scenarios.items()
            },
        }
        return write_record(draft, "run", reader.files, reader.folder, content)


class _Tasks:
    """Tells ``progress`` of each task, and of how far the current one is."""

    def __init__(self, progress: Progress | None, total: int) -> None:
        self._progress, self._total = progress or (lambda *_: None), total
        self._task, self._done = "", -1

    def begin(self, task: str) -> None:
        self._task, self._done = task, self._done + 1
        self._progress(task, self._done, self._total)

    def advance(self, text: str) -> None:
        self._progress(f"{self._task} ({text})", self._done, self._total)


def _summarised(results: Results, language: str) -> dict[str, Any]:
    figures = {name: float(value) for name, value in results.summary.dropna().items()}
    return {"name": results.area.name.say(language), "figures": figures}


def _described(results: Results) -> dict[str, Any]:
    grid = results.grid
    return {"crs": crs_name(grid.crs), "bounds": grid.bounds, "cell_m": grid.cell_m}
