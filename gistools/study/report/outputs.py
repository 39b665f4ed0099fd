"""Writes what a run gives its readers: the tables, the workbook and the report."""

from functools import partial
from pathlib import Path
from typing import Any

from gistools._core.assistant import Backlog
from gistools._core.libraries import loading
from gistools._core.messages import phrase
from gistools.io.write.spreadsheet import write_xlsx
from gistools.study import compare
from gistools.study.report.assessment import Assessment
from gistools.study.report.blocks import Report
from gistools.study.report.findings import findings
from gistools.study.report.tabular import WORKBOOK
from gistools.study.report.workbook import workbook_sheets


def write_outputs(
    study: Assessment, out: Path, backlog: Backlog, *, report: bool
) -> dict[str, Any]:
    """Returns the headlines and the credits for the run's record, in the study's language.

    All that was in ``backlog`` is then written, and only the Word document may still wait there.
    """
    found = findings(study)
    for write in compare.table_writers(out, study.scenarios, study.language):
        backlog.add(write)
    backlog.add(partial(write_xlsx, workbook_sheets(study), out / WORKBOOK))
    if report:  # Matplotlib's figures are slow to import, and a batch run does without them
        with loading():
            from gistools.study.report.content import build_report
            from gistools.study.report.html import write_html

        content = build_report(study, found, out, helped=backlog.wanted)
    backlog.finish()
    if report:
        backlog.add(partial(_write_word, content, out / "report.docx"))
        write_html(content, out / "report.html")
    headlines = [
        {"theme": theme, "title": phrase(f"theme_{theme}", study.language), "text": text}
        for theme, text in found.items()
    ]
    return {"headlines": headlines, "credits": study.credits}


def _write_word(content: Report, path: Path) -> None:
    with loading():
        from gistools.study.report.word import write_word

    write_word(content, path)
