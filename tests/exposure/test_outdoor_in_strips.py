"""People are paired with a large grid strip by strip, which must leave the means as they are."""

import numpy as np
import pytest
import shapely
from pytest import approx
from support import CRS, frame

from gistools import Grid, InputError, InputWarning
from gistools._core import store
from gistools.exposure import population_weighted, roadside_increments, with_outdoor

GRID = Grid((0, 0, 1200, 1200), cell_m=10, crs=CRS)
VALUES = np.random.default_rng(0).lognormal(0, 1, GRID.shape).astype(np.float32)
COUNTS = np.random.default_rng(1).integers(0, 4, (12, 12))
REGIONS = frame([shapely.box(0, 0, 600, 1200), shapely.box(600, 300, 1200, 900)], region=["A", "B"])
CELLS = [np.s_[:, :60], np.s_[30:90, 60:]]


@pytest.fixture
def stored(monkeypatch, tmp_path):
    """Makes a grid on disk, of which no more than a few strips may be read at once."""
    monkeypatch.setattr(store, "STRIP_CELLS", 1300)
    read = store.Stored.__getitem__

    def in_parts(cells, key):
        found = read(cells, key)
        assert found.size < 3000
        return found

    monkeypatch.setattr(store.Stored, "__getitem__", in_parts)
    with store.scratch(tmp_path):
        yield lambda values: GRID.array(
            store.mapped(np.copy, values, what="air", dtype=np.float32), "pm25_ug_m3"
        )


def population(kind):
    if kind == "grid":
        return Grid(GRID.bounds, cell_m=100, crs=CRS).array(COUNTS * 1.0, "people")
    row, column = np.indices(COUNTS.shape).reshape(2, -1) * 100
    blocks = shapely.box(column, 1100 - row, column + 100, 1200 - row)
    return frame(list(blocks), population=COUNTS.ravel()) if kind == "blocks" else None


@pytest.mark.parametrize("kind", ["even", "blocks", "grid"])
def test_means_and_thirds_are_those_of_everyone_in_a_list(stored, kind):
    weights = (
        np.kron(COUNTS, np.ones((10, 10), int)) if kind != "even" else np.ones_like(VALUES, int)
    )
    everyone = [np.sort(VALUES[own].ravel().repeat(3 * weights[own].ravel())) for own in CELLS]
    thirds = np.array([each.reshape(3, -1).mean(axis=1, dtype=float)[::-1] for each in everyone])
    air, people = stored(VALUES), population(kind)
    assert population_weighted(air, REGIONS, population=people).to_numpy() == approx(
        thirds.mean(axis=1), rel=1e-9
    )
    found = roadside_increments(air, REGIONS, population=people)
    assert found.to_numpy() == approx(thirds, rel=1e-5)
    homes = with_outdoor(REGIONS[["region"]], REGIONS, roads=air, population=people)
    assert homes[found.columns].to_numpy() == approx(thirds, rel=1e-5)


@pytest.mark.parametrize("kind", ["even", "grid"])
def test_gaps_and_codes_for_no_data_are_still_found(stored, kind):
    values = np.full(GRID.shape, 2, np.float32)
    values[:40] = np.nan
    with pytest.warns(InputWarning, match="as little as"):
        means = population_weighted(stored(values), REGIONS, population=population(kind))
    assert list(means) == approx([2, 2])
    values[100:] = -9999
    with pytest.raises(InputError, match="down to -9999"):
        population_weighted(stored(values), REGIONS, population=population(kind))
