"""Fills the folder of results, as the scenarios come."""

from collections.abc import Callable
from pathlib import Path
from typing import Any

from gistools._core import catalogue, libraries
from gistools._core.assistant import Backlog
from gistools._core.notes import Notes
from gistools.study import compare, idle
from gistools.study.compute import Begin
from gistools.study.project import write_study_project
from gistools.study.report.assessment import Assessment
from gistools.study.report.outputs import write_outputs
from gistools.study.results import Results
from gistools.study.settings import BASE, Settings
from gistools.study.write import CHANGE, Legends, style_writers, write_data


class Folder:
    """Writes every file but the record: each scenario's data at once, and the rest at the end."""

    def __init__(
        self, draft: Path, scenarios: dict[str, Settings], notes: Notes, *, helped: bool
    ) -> None:
        self.draft, self.scenarios, self.notes = draft, scenarios, notes
        self.results: dict[str, Results] = {}
        self.changes: dict[str, Results] = {}
        self._backlog = Backlog(helped)
        self._put_away: list[Callable[[], None]] = []

    def add(self, name: str, results: Results) -> None:
        """Large results then wait on disk, so that each scenario has the memory of the first."""
        self._write(name, results)
        if results.is_large:
            if name not in (BASE, list(self.scenarios)[-1]):
                own = filter(None, [results, self.changes.get(name)])
                self._put_away += [each.put_away(self.results[BASE]) for each in own]
            libraries.release_memory()

    def _write(self, name: str, results: Results) -> None:
        self.results[name], own, base = results, self.scenarios[name], self.scenarios[BASE]
        remarks = self.results[BASE].remarks | results.remarks
        with self.notes.listen(name), catalogue.remarked(remarks):
            write_data(self.draft / name, results, own.study, self._backlog)
            if name == BASE:
                return
            idle.check_steps(own.steps(), base.steps(), results, self.results[BASE])
            changed = compare.changes(results, self.results[BASE])
            if changed.layers or changed.grids:
                self.changes[name] = changed
                write_data(self.draft / name / CHANGE, changed, base.study, self._backlog)

    def finish(self, begin: Begin, *, report: bool) -> dict[str, Any]:
        """Returns what the report adds to the record."""
        begin("styles and tables")
        while self._put_away:
            self._put_away.pop()()
        base, styles = self.scenarios[BASE], []
        legends, of_changes = (
            Legends(r, base.study.language) for r in (self.results, self.changes)
        )
        for name, results in self.results.items():
            folder = self.draft / name
            with self.notes.listen(name):
                styles += style_writers(folder, results, legends, self.scenarios[name].study)
                if changed := self.changes.get(name):
                    styles += style_writers(folder / CHANGE, changed, of_changes, base.study)
        with self.notes.listen():
            write_study_project(self.draft, legends, of_changes, base.study, base.output)
        if report:
            begin("figures and report")
        notices = self.notes.notices(self.scenarios)
        with self.notes.listen():
            study = Assessment(self.results, self.changes, self.scenarios, notices)
            told = write_outputs(study, self.draft, self._backlog, report=report)
        for write in styles:
            write()
        self._backlog.finish()
        return told
