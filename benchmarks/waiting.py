"""How long a user waits for the everyday commands, on the baseline's own demo.

Both checkouts get their bytecode first, as pip would give it. Their compiled loops are cached in
the benchmark's folder, so the first run of the demo compiles everything.
"""

import os
import shutil
import sys
from pathlib import Path

from commands import Row

_PREPARE = """
import compileall, gistools.sample_data
compileall.compile_dir(gistools.__path__[0], quiet=2)
print(gistools.sample_data.__path__[0])
"""


def rows(bench):
    sides = [False, True] if bench.baseline else [False]
    for python in filter(None, [sys.executable, bench.baseline]):
        samples = bench.python("-c", _PREPARE, python=python)
    shutil.copytree(Path(samples.said.strip()) / "tokyo_bay", bench.folder / "demo")

    def turn(*arguments):
        """The checkouts take turns, so that both meet the same load."""
        return [_run(bench, side, *arguments) for side in sides]

    def measured(*arguments, runs):
        return _quickest([turn(*arguments) for _ in range(runs)])

    def row(work, usages):
        yield Row(work, "s", *(usage.seconds for usage in usages))
        yield Row("  its processor time", "s", *(usage.cpu_seconds for usage in usages))

    yield from row("gistools check on the demo", measured("check", "demo/study.toml", runs=9))
    yield Row("gistools --help", "s", *(usage.seconds for usage in measured("--help", runs=3)))
    demo, rounds = ("run", "demo/study.toml", "-o", "results"), []
    for _ in range(3):
        for side in sides:
            shutil.rmtree(bench.folder / f"numba_{side}", ignore_errors=True)
        rounds.append((turn(*demo), turn(*demo)))
    first, again = map(_quickest, zip(*rounds, strict=True))
    yield from row("The demo, with its report", _quickest([again, measured(*demo, runs=4)]))
    more = [
        a._replace(seconds=a.seconds - b.seconds, cpu_seconds=a.cpu_seconds - b.cpu_seconds)
        for a, b in zip(first, again, strict=True)
    ]
    yield from row("Compiling: what its first run takes more", more)
    if not (data := os.environ.get("GISTOOLS_REFERENCE_DATA")):
        print("Set GISTOOLS_REFERENCE_DATA to measure gistools assign on Chicago Sketch.")
        return
    chicago = Path(data).absolute() / "networks/Chicago-Sketch/ChicagoSketch"
    files = (f"{chicago}_net.tntp", "--demand", f"{chicago}_trips.tntp", "-o", "flows.csv")
    yield from row("gistools assign on Chicago Sketch", measured("assign", *files, runs=9))


def _quickest(turns):
    return [min(own) for own in zip(*turns, strict=True)]


def _run(bench, baseline, *arguments):
    shutil.rmtree(bench.folder / "results", ignore_errors=True)
    caches = {"NUMBA_CACHE_DIR": str(bench.folder / f"numba_{baseline}")}
    return bench.gistools(*arguments, baseline=baseline, env=caches)
