"""Collects the warnings and assumptions that readers and models raise."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager

from gistools._problems import AssumptionWarning, InputWarning


class Notes:
    def __init__(self) -> None:
        self._scenarios: dict[tuple[type[Warning], str], dict[str | None, None]] = {}

    @contextmanager
    def listen(self, scenario: str | None = None) -> Iterator[None]:
        """Keep our warnings, as belonging to one scenario or to all. Others pass through."""
        ours = (AssumptionWarning, InputWarning)
        heard: list[warnings.WarningMessage] = []
        try:
            with warnings.catch_warnings(record=True) as heard:
                for category in ours:
                    warnings.simplefilter("always", category)
                yield
        finally:
            for note in heard:
                if note.category in ours:
                    key = (note.category, str(note.message))
                    self._scenarios.setdefault(key, {})[scenario] = None
                else:
                    warnings.warn_explicit(note.message, note.category, note.filename, note.lineno)

    def summary(self, scenarios: Collection[str] = ()) -> dict[str, list[str]]:
        """Each note once. One that holds for only some scenarios names them."""
        summary: dict[str, list[str]] = {"assumptions": [], "warnings": []}
        for (category, text), where in self._scenarios.items():
            if None not in where and len(where) < len(scenarios):
                text = f"{text} [{', '.join(map(str, where))}]"
            summary["warnings" if category is InputWarning else "assumptions"].append(text)
        return summary
