"""``demo``, ``run`` and ``check``."""

from contextlib import ExitStack
from importlib.resources import files
from pathlib import Path
from typing import Annotated

import typer

from gistools._core.libraries import do_without, loading
from gistools._core.problems import InputError, counted, listing, require_choice
from gistools.cli.messages import progress_bar, say, say_balances, say_notes, say_phrase

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY.toml", help="The study file.")]
Verbose = Annotated[
    bool, typer.Option("--verbose", "-v", help="Show every warning and assumption.")
]
_TO_OPEN = ("report.html", "report.docx", "tables.xlsx", "study.qgz")


def demo(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to put the study.")],
    sample: Annotated[str, typer.Option(help="Which sample study to copy.")] = "tokyo_bay",
    verbose: Verbose = False,
) -> None:
    """Copy a synthetic sample study to DIR, and run it into DIR/results."""
    samples = files("gistools.sample_data")
    names = sorted(entry.name for entry in samples.iterdir() if (entry / "study.toml").is_file())
    require_choice("the sample", sample, names)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file. Give a folder for the demo.")
    contents = {f.name: f.read_bytes() for f in (samples / sample).iterdir() if f.is_file()}
    changed = [
        n
        for n, data in contents.items()
        if (folder / n).exists() and (folder / n).read_bytes() != data
    ]
    if changed:
        raise InputError(
            f"{folder} already holds {listing(sorted(changed))}, not as the sample has them. "
            f"Choose a new folder, or run your version: gistools run {folder / 'study.toml'}"
        )
    folder.mkdir(parents=True, exist_ok=True)
    for name, data in contents.items():
        (folder / name).write_bytes(data)
    run(folder / "study.toml", folder / "results", verbose=verbose)


def run(
    study: StudyFile,
    out: Annotated[
        Path | None,
        typer.Option(
            "-o", "--out", help="The folder for results.  [default: results, by the study]"
        ),
    ] = None,
    report: Annotated[
        bool | None,
        typer.Option("--report/--no-report", help="Draw the figures and write the report."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(metavar="ADDRESS", help='A dask scheduler to compute on, or "local".'),
    ] = None,
    verbose: Verbose = False,
) -> None:
    """Run every scenario of a study."""
    out = out or study.parent / "results"
    with progress_bar() as progress, ExitStack() as stack:
        if scheduler is None:
            from gistools.cli.ahead import started_ahead

            do_without("dask")
            stack.enter_context(started_ahead(study, report))
        with loading():
            from gistools.study import run_study

        record = run_study(study, out, report=report, scheduler=scheduler, progress=progress)
    language = record["settings"]["base"]["study"]["language"]
    say_balances(record["balances"], language)
    say_phrase("wrote", language, what=listing(record["settings"], 12), out=out)
    opening = [out / name for name in _TO_OPEN if name in record["files"]]
    say_phrase("open", language, files=listing(opening))
    if record["headlines"]:
        say("")
        say_phrase("results_for", language, area=record["areas"]["base"]["name"])
    for headline in record["headlines"]:
        title = f"{headline['title']}: "
        say(f"  {title}{headline['text'].removeprefix(title)}")
    if record["notices"]:
        say("")
    say_notes(record, language, verbose=verbose)


def check(study: StudyFile) -> None:
    """List every problem with a study's inputs, and compute nothing."""
    do_without("dask")
    with loading():
        from gistools.study import check_study

    found = check_study(study)
    say_notes(found)
    if found["problems"]:
        for problem in found["problems"]:
            say(problem, "error")
        say(f"{study} has {counted(len(found['problems']), 'problem')}.")
        raise typer.Exit(2)
    say(f"{study} is ready to run.")
