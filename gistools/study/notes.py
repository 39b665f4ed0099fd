"""Collects the warnings and assumptions that readers and models raise."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager

from gistools._problems import InputWarning, listener


class Notes:
    def __init__(self) -> None:
        self._scenarios: dict[tuple[type[Warning], str], dict[str | None, None]] = {}

    @contextmanager
    def listen(self, scenario: str | None = None) -> Iterator[None]:
        """Keep the notes raised inside, as belonging to one scenario or to all."""

        def hear(category: type[Warning], text: str) -> None:
            self._scenarios.setdefault((category, text), {})[scenario] = None

        token = listener.set(hear)
        try:
            yield
        finally:
            listener.reset(token)

    def extend(self, other: "Notes") -> None:
        for note, scenarios in other._scenarios.items():
            self._scenarios.setdefault(note, {}).update(scenarios)

    def summary(self, scenarios: Collection[str] = ()) -> dict[str, list[str]]:
        """Each note once. One that holds for only some scenarios names them."""
        summary: dict[str, list[str]] = {"assumptions": [], "warnings": []}
        for (category, text), where in self._scenarios.items():
            if None not in where and len(where) < len(scenarios):
                text = f"{text} [{', '.join(map(str, where))}]"
            summary["warnings" if category is InputWarning else "assumptions"].append(text)
        return summary
