"""Reads a study's files, each once, and remembers which they were."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from gistools._problems import InputError
from gistools.io.layer import matching_files, read_layer
from gistools.io.mesh import mesh_covering
from gistools.io.vector import companions
from gistools.study.sections import Shapes, Source


class Reader:
    """Shared by the scenarios of a study. Paths are relative to the study file."""

    def __init__(self, study_file: Path) -> None:
        self.folder = study_file.parent
        self.files = {study_file: None}  # an ordered set
        self._read: dict[str, Any] = {}

    def paths(self, path: str | list[str]) -> list[Path]:
        """The files that a setting names. They count as inputs from now on."""
        given = [path] if isinstance(path, str) else path
        found = matching_files(
            [self.folder / Path(p.replace("\\", "/")).expanduser() for p in given]
        )
        for file in found:
            if file.is_dir():
                self.files |= dict.fromkeys(sorted(f for f in file.rglob("*") if f.is_file()))
            elif file.is_file():
                parts = companions(file).values() if file.suffix.lower() == ".shp" else [file]
                self.files |= dict.fromkeys(parts)
        return found

    def layer(self, source: Shapes, name: str | None, need: Sequence[str] = ()) -> Any:
        options = source.options()
        options["path"] = self.paths(source.path)
        if source.join is not None:
            options["join"]["path"] = self.paths(source.join.path)
        if name is None and not isinstance(source, Source):
            need = ["geometry"]
        return self.once(read_layer, name=name, need=sorted(need), **options)

    def mesh(self, shapes: Shapes, bounds: Any, crs: Any) -> Any:
        """The squares of ``shapes.mesh`` over the bounds, with any join and filter applied."""
        options = shapes.options() | {"path": mesh_covering(str(shapes.mesh), bounds, crs)}
        if shapes.join is not None:
            options["join"]["path"] = self.paths(shapes.join.path)
        return read_layer(**options)

    def table(self, path: str, name: str) -> Any:
        """A table of the catalogue that a setting names by its path."""
        return self.once(read_layer, path=self.paths(path), name=name)

    def once(self, read: Callable[..., Any], **options: Any) -> Any:
        key = json.dumps([read.__qualname__, options], default=str)
        if key not in self._read:
            try:
                self._read[key] = read(**options)
            except InputError as error:
                self._read[key] = error
        if isinstance(self._read[key], InputError):
            raise self._read[key]
        return self._read[key]
