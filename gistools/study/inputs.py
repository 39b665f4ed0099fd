"""Reads a study's files, each once, and remembers which they were."""

import json
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from gistools._core.geometry import sharing
from gistools._core.problems import InputError, suggest
from gistools._core.validate import source_of
from gistools.io.files import matching_files
from gistools.io.formats.mesh import mesh_covering
from gistools.io.formats.vector import companions
from gistools.io.layer import read_layer
from gistools.io.matching import as_table, kept_reports
from gistools.study.sections import Shapes, Source
from gistools.study.selections import resolved


class Reader:
    """Shared by the scenarios of a study. Paths are relative to the study file."""

    def __init__(self, study_file: Path) -> None:
        self.folder = study_file.parent
        self.files = {study_file: None}  # an ordered set
        self._read: dict[str, Any] = {}
        self._found: dict[str, tuple[Path, ...]] = {}
        self._last: dict[tuple[Path, ...], Any] = {}
        self._matches: dict[str, pd.DataFrame] = {}

    def paths(self, path: str | list[str]) -> list[Path]:
        """The files that a setting names. They count as inputs from now on."""
        given = [path] if isinstance(path, str) else path
        found = matching_files(
            [self.folder / Path(p.replace("\\", "/")).expanduser() for p in given]
        )
        self._found[str(path)] = tuple(found)
        for file in found:
            if file.is_dir():
                self.files |= dict.fromkeys(sorted(f for f in file.rglob("*") if f.is_file()))
            elif file.is_file():
                parts = companions(file).values() if file.suffix.lower() == ".shp" else [file]
                self.files |= dict.fromkeys(parts)
        return found

    def options(self, source: Shapes) -> dict[str, Any]:
        """A source's settings as the readers take them, with its files found."""
        return {"path": self.paths(source.path)} | self._without_path(source)

    def _without_path(self, source: Shapes) -> dict[str, Any]:
        options = source.options()
        del options["path"]
        if source.join is not None:
            options["join"]["path"] = self.paths(source.join.path)
        for rule in (options, *options.get("set", ())):
            if isinstance(rule.get("where"), dict):
                rule["where"] = resolved(rule["where"], self)
        if isinstance(source, Source) and source.match is not None:
            options["match"] = self.options(source.match)
        return options

    def layer(self, source: Shapes, name: str | None, need: Sequence[str] = ()) -> Any:
        if name is None and not isinstance(source, Source):
            need = ["geometry"]
        with kept_reports() as reports:
            frame = self.once(read_layer, name=name, need=sorted(need), **self.options(source))
        self._matches |= {str(source.options()): as_table(report) for report in reports}
        if source.credit is not None:
            frame = frame.copy(deep=False)
            frame.attrs["credit"] = [source.credit] if source.credit else []
        return frame

    def matches(self, source: Shapes | None) -> pd.DataFrame | None:
        """What became of each count, if these roads have been read with ``match``."""
        return None if source is None else self._matches.get(str(source.options()))

    def mesh(self, shapes: Shapes, bounds: Any, crs: Any) -> Any:
        """The squares of ``shapes.mesh`` over the bounds, with any join and filter applied."""
        squares = mesh_covering(str(shapes.mesh), bounds, crs)
        return read_layer(squares, **self._without_path(shapes))

    def table(self, path: str, name: str) -> Any:
        """A table of the catalogue that a setting names by its path."""
        return self.once(read_layer, path=self.paths(path), name=name)

    def built_in_or_table(
        self, setting: str, value: str, built_in: Collection[str], name: str
    ) -> Any:
        """The name of a built-in table as it is, or else the table at that path."""
        if value in built_in:
            return value
        if not Path(value).suffix:
            raise InputError(
                f"{setting} '{value}' is neither built in nor the path of a table. "
                + suggest(value, built_in)
            )
        return self.table(value, name)

    def once(self, read: Callable[..., Any], **options: Any) -> Any:
        key = json.dumps([read.__qualname__, options], default=_name_of)
        if key not in self._read:
            try:
                self._read[key] = read(**options)
                if isinstance(options.get("path"), list):
                    last = self._last.get(tuple(options["path"]))
                    self._read[key] = sharing(self._read[key], last)
            except InputError as error:
                self._read[key] = error
        if isinstance(self._read[key], InputError):
            raise self._read[key]
        if isinstance(options.get("path"), list):
            self._last[tuple(options["path"])] = self._read[key]
        return self._read[key]

    def about(self, source: Shapes) -> dict[str, Any] | None:
        """The name, credit and rows of a table that a step has read for itself, if one has."""
        frame = self._last.get(self._found.get(str(source.path), ()))
        if not isinstance(frame, pd.DataFrame):
            return None
        credit = frame.attrs.get("credit") if source.credit is None else [source.credit]
        return {"source": source_of(frame, "table"), "credit": credit, "rows": len(frame)}


def _name_of(value: Any) -> str:
    """A path, or a frame that this reader keeps, such as the polygons of a selection."""
    return str(value if isinstance(value, Path) or not hasattr(value, "shape") else id(value))
