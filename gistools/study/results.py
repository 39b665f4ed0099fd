"""What the steps of one scenario produce."""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gistools._core import store
from gistools._core.geometry import shapes_of, sharing
from gistools._core.libraries import xr
from gistools._core.messages import joined, message
from gistools._core.problems import warn
from gistools._core.reuse import Kept
from gistools._core.validate import source_of
from gistools._core.values import find_column, free_name
from gistools.grid import Grid
from gistools.study.area import EVERYTHING, Area


@dataclass
class Results:
    """Steps read the layers here, and add columns and grids.

    After the last step, each added column that the catalogue calls extensive is totalled on the
    grid and in every polygon set; one that has a ``weight`` gets a weighted mean there; and each
    of ``grids`` is averaged there.
    """

    planned_grid: Grid | None  # None if no step uses one
    layers: dict[str, gpd.GeoDataFrame]
    polygon_sets: dict[str, gpd.GeoDataFrame]
    added: dict[str, list[str]] = field(default_factory=dict)
    shown: dict[str, str] = field(default_factory=dict)  # the column that colours a layer
    grids: dict[str, xr.DataArray] = field(default_factory=dict)
    tables: dict[str, pd.DataFrame] = field(default_factory=dict)  # each becomes <name>.csv
    files: dict[str, Callable[[Path], None]] = field(default_factory=dict)  # other files' writers
    balances: list[dict[str, Any]] = field(default_factory=list)
    base: Results | None = None  # the finished base scenario, in every other one
    area: Area = EVERYTHING
    summary: pd.Series = field(default_factory=lambda: pd.Series(dtype=float))  # of the area
    inputs: dict[str, dict[str, Any]] = field(default_factory=dict)  # source, credit and rows
    context: dict[str, gpd.GeoDataFrame] = field(default_factory=dict)  # only drawn on maps
    made: dict[str, dict[Any, Any]] = field(default_factory=dict)  # what each step added
    kept: dict[str, Any] = field(default_factory=dict)  # for other scenarios; never written
    remarks: dict[str, str] = field(default_factory=dict)  # see catalogue.remarked

    @property
    def grid(self) -> Grid:
        assert self.planned_grid is not None, "the step must say that it uses the grid"
        return self.planned_grid

    def inside(self, layer: str | pd.DataFrame) -> np.ndarray:
        """Each row's share within the study area, by which a summary weights its amounts."""
        return self.area.shares(self.layers[layer] if isinstance(layer, str) else layer)

    def outputs(self, known: Container[Any] = ()) -> dict[Any, Any]:
        """Every column, grid, table and file added so far, but for those ``known``."""
        new = [(k, n) for k in self.added for n in self.added[k] if (k, n) not in known]
        plain = {layer: pd.DataFrame(self.layers[layer]) for layer in dict(new)}
        others = (("grid", self.grids), ("table", self.tables), ("file", self.files))
        rest = {(kind, n, None): v for kind, each in others for n, v in each.items()}
        columns = {(k, n): plain[k][n] for k, n in new}
        return columns | {key: value for key, value in rest.items() if key not in known}

    @property
    def is_large(self) -> bool:
        return any(store.is_large(grid.shape) for grid in self.grids.values())

    def put_away(self, base: Results) -> Callable[[], None]:
        """Move finished layers and tables to the scratch file. Returns what brings them back."""
        given = [shapes_of(frame) for name, frame in self.layers.items() if name in base.inputs]
        kept = Kept((self.layers, self.tables), given)
        self.layers, self.tables, self.made, self.kept, self.files = {}, {}, {}, {}, {}

        def bring_back() -> None:
            layers, self.tables = kept.load()
            self.layers = {n: sharing(frame, base.layers.get(n)) for n, frame in layers.items()}

        return bring_back

    def add(self, layer: str, columns: pd.DataFrame, show: str | None = None) -> None:
        """Add computed columns to a layer. The first step that names ``show`` sets its colours."""
        added = self.added.setdefault(layer, [])
        self.layers[layer] = with_columns(self.layers[layer], columns, added)
        added += [name for name in columns if name not in added]
        self.shown.setdefault(layer, show or str(columns.columns[0]))

    def add_layer(self, name: str, frame: gpd.GeoDataFrame) -> None:
        """Add a layer that a model made. It is coloured by its first column."""
        self.layers[name] = frame
        self.added[name] = [column for column in frame if column != frame.active_geometry_name]
        self.shown[name] = self.added[name][0]


def with_columns(
    frame: gpd.GeoDataFrame, columns: pd.DataFrame, ours: Any = ()
) -> gpd.GeoDataFrame:
    """The frame with more columns. A user's column of the same name is kept under another."""
    renamed: dict[str, str] = {}
    for name in columns:
        if name not in ours and (own := find_column(frame, name)):
            renamed[own] = free_name(own, [*frame.columns, *renamed.values()])
    if renamed:
        pairs = joined(message("study.renamed", own=a, kept=b) for a, b in renamed.items())
        warn("study.columns_renamed", source=source_of(frame, "layer"), pairs=pairs)
    frame = frame.rename(columns=renamed)
    new = columns.drop(columns=frame.columns, errors="ignore").set_axis(frame.index)
    joined_on = pd.concat([frame, new], axis=1)  # far quicker than a column at a time
    joined_on.attrs = frame.attrs
    return joined_on.assign(**{n: columns[n].to_numpy() for n in columns if n in frame})
