"""Messages and progress, on standard error."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import typer

from gistools._core.messages import DECISIVE, NOTABLE, phrase
from gistools._core.problems import counted

_COLOURS = {"error": "red", "warning": "yellow", "assumed": "cyan"}
_CONTROLS = dict.fromkeys([*range(9), *range(11, 32)])  # which users' text may hold
_FEW = 6  # notices, which a reader takes in


def say(message: str, kind: str = "") -> None:
    label = f"{kind}: " * bool(kind)
    if kind and not os.environ.get("NO_COLOR"):
        label = typer.style(label, _COLOURS[kind], bold=kind == "error")
    typer.echo(label + message.translate(_CONTROLS), err=True)


def say_phrase(key: str, language: str, **values: Any) -> None:
    say(phrase(f"report.{key}", language, **values))


def say_notes(notes: Mapping[str, Any], language: str = "en", *, verbose: bool = True) -> None:
    """The weightiest come last, where they are seen. Unless ``verbose``, only they are shown."""
    notices = notes.get("notices") or [
        {"kind": kind, "text": text, "weight": NOTABLE}
        for kind in ("warning", "assumption")
        for text in notes[f"{kind}s"]
    ]
    ranked = sorted(notices, key=lambda notice: (-notice["weight"], notice["kind"] != "warning"))
    if not verbose and len(ranked) > _FEW:
        kinds = {notice["key"]: notice for notice in reversed(ranked)}  # the first of each
        ranked = [notice for notice in ranked if kinds[notice["key"]] is notice]
        ranked = [n for at, n in enumerate(ranked) if at < _FEW or n["weight"] == DECISIVE]
        if hidden := len(notices) - len(ranked):
            say_phrase("more_notices", language, count=hidden)
    for notice in sorted(ranked, key=lambda notice: (notice["weight"], notice["kind"])):
        say(notice["text"], "warning" if notice["kind"] == "warning" else "assumed")


@contextmanager
def saying_notes(language: str = "en") -> Iterator[None]:
    """Show the warnings and assumptions raised inside."""
    from gistools._core.notes import Notes

    notes = Notes()
    try:
        with notes.listen():
            yield
    finally:
        say_notes({**notes.summary(), "notices": notes.recorded((), language)})


def say_balances(balances: list[dict[str, Any]], language: str = "en") -> None:
    if balances:
        worst = max(row["relative_error"] for row in balances)
        key = "balances" if worst else "balances_exact"
        say_phrase(key, language, totals=counted(len(balances), "total"), worst=worst)


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int], None]]:
    """A bar on a terminal; one line for each task in a log."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        yield lambda task, done, total: say(f"[{done + 1}/{total}] {task}")
        return
    text = TextColumn("{task.description}", markup=False)
    columns = (BarColumn(), MofNCompleteColumn(), TimeElapsedColumn(), text)
    with Progress(*columns, console=console, transient=True) as bar:
        job = bar.add_task("starting", total=None)
        yield lambda task, done, total: bar.update(
            job, description=task, completed=done, total=total
        )
