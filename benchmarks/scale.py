"""Whole runs at scale, beside those of another checkout.

    python benchmarks/scale.py --baseline ../older            the default parts
    python benchmarks/scale.py scenarios 100km                only these parts

A part is a function that takes a ``commands.Bench`` and yields ``commands.Row``s.
"""

import argparse
from pathlib import Path
from tempfile import TemporaryDirectory

import metropolis
import region
import waiting
from commands import Bench

DEFAULT = {"30km": metropolis.speed}
OPTIONAL = {
    "brute_force": metropolis.accuracy,
    "reuse": metropolis.reuse,
    "varied": metropolis.varied,
    "scenarios": lambda bench: metropolis.memory(bench, "30km_two", "30km_six"),
    "100km": lambda bench: metropolis.memory(bench, "100km"),
    "100km_scenarios": lambda bench: metropolis.memory(bench, "100km_two", "100km_six"),
    "growth": region.growth,
    "commands": waiting.rows,
}


def main():
    parts = DEFAULT | OPTIONAL
    parser = argparse.ArgumentParser(description="Whole runs at scale.")
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(parts)}")
    parser.add_argument("--baseline", type=Path, help="a checkout that is installed in its .venv")
    given = parser.parse_args()
    python = given.baseline and given.baseline.absolute() / ".venv/bin/python"
    if python and not python.exists():
        parser.error(f"there is no {python}")
    for name in set(given.parts) - set(parts):
        parser.error(f"there is no part {name}; choose from {', '.join(parts)}")
    for name in given.parts or DEFAULT:
        with TemporaryDirectory() as folder:
            for row in parts[name](Bench(Path(folder), python and str(python))):
                print(row, flush=True)


if __name__ == "__main__":
    main()
