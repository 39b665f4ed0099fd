"""What a canyon changes at places in it: OSPM's value in, and its own open-road value out.

Both are linear in the emissions, so the change is a sparse matrix on the sources' segments.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property

import geopandas as gpd
import numpy as np
import shapely

from gistools._core.libraries import sparse
from gistools._core.problems import assume
from gistools._core.threads import compiled, threaded
from gistools._core.validate import rows_named, source_of
from gistools.dispersion.canyons.ospm import MIXED_HEIGHT_M
from gistools.dispersion.canyons.walls import STREET_LEVEL_M, Stretches
from gistools.dispersion.canyons.winds import Winds, wall_values
from gistools.dispersion.solver.areas import equal_parts
from gistools.dispersion.solver.sources import Sources
from gistools.dispersion.solver.tables import KernelTables, look_up, polar_position

REACH_M = 500.0  # of the open-road kernels: beyond the farthest neighbour
_NEIGHBOURS = 4  # stretches each way whose emissions OSPM stands for
_PARALLEL = math.cos(math.radians(40))
_LIGHT_M2, _HEAVY_M2 = 2.0, 16.0  # OSPM's frontal areas
_CHUNK = 512


@dataclass(frozen=True)
class Pieces:
    """The parts of one group's segments that run between the walls, in the stretches' order."""

    stretch: np.ndarray
    segment: np.ndarray
    ends: np.ndarray  # x0, y0, x1, y1, from the group's origin
    share: np.ndarray  # of the segment
    swept: np.ndarray  # vehicles a second × frontal area × speed × length


def pieces_of(
    stretches: Stretches,
    frame: gpd.GeoDataFrame,
    ground: np.ndarray,
    group: Sources,
    origin: np.ndarray,
) -> Pieces:
    usable = np.flatnonzero(ground[group.owner] & (group.heights <= STREET_LEVEL_M))
    ends = group.ends[usable] + np.tile(origin, 2)
    tree = shapely.STRtree(shapely.linestrings(ends.reshape(-1, 2, 2)))
    stretch, found = tree.query(shapely.box(*stretches.bounds(0).T))
    (s0, y0), (s1, y1) = (stretches.local(stretch, ends[found, at : at + 2]) for at in (0, 2))
    length = np.hypot(s1 - s0, y1 - y0)
    with np.errstate(divide="ignore", invalid="ignore"):
        cuts = np.array([-s0, stretches.length[stretch] - s0]) / (s1 - s0)
    low, high = np.sort(np.nan_to_num(cuts).clip(0, 1), axis=0)
    middle, (left, right) = y0 + (y1 - y0) * (low + high) / 2, stretches.walls[stretch].T
    kept = (abs(s1 - s0) > _PARALLEL * length) & (high > low) & (middle < left) & (middle > -right)
    segment, low, high = usable[found[kept]], low[kept, None], high[kept, None]
    start, stop = group.ends[segment, :2], group.ends[segment, 2:]
    share = (high - low)[:, 0]
    swept = _swept(frame, group.owner[segment]) * share * length[kept]
    cut = np.hstack([start + (stop - start) * low, start + (stop - start) * high])
    return Pieces(stretch[kept], segment, cut, share, swept)


def _swept(frame: gpd.GeoDataFrame, rows: np.ndarray) -> np.ndarray:
    traffic = frame.reindex(columns=["volume_veh_day", "heavy_share", "speed_kmh"])
    volume, heavy, speed = traffic.astype(float).to_numpy()[rows].T
    area = _LIGHT_M2 + (_HEAVY_M2 - _LIGHT_M2) * np.nan_to_num(heavy)
    swept = volume / 86400 * area * speed / 3.6
    if np.isnan(swept).any():
        still = np.isin(np.arange(len(frame)), rows[np.isnan(swept)])
        rows_meant = rows_named(frame, still, "roads")
        assume("air.unstirred", source=source_of(frame, "sources"), rows=rows_meant)
    return np.nan_to_num(swept)


@dataclass(frozen=True)
class Sections:
    """Places in stretches: for each of ``stretch``, every ``along`` with every ``across``."""

    stretches: Stretches
    pieces: Pieces
    origin: np.ndarray
    stretch: np.ndarray
    along: np.ndarray  # from the stretch's start
    across: np.ndarray  # to the left of its axis
    z: np.ndarray

    @cached_property
    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """The first stretch, and the one after the last, that belong to each one's canyon."""
        block, own = self.stretches.block, self.stretch
        first, stop = (np.searchsorted(block, block[own], side) for side in ("left", "right"))
        return np.maximum(first, own - _NEIGHBOURS), np.minimum(stop, own + _NEIGHBOURS + 1)

    @cached_property
    def ends(self) -> np.ndarray:
        """The distances from each ``along`` to the canyon's ends behind and ahead."""
        (first, stop), reached = self._neighbours, np.r_[0, np.cumsum(self.stretches.length)]
        place = reached[self.stretch, None] + self.along
        both = [place - reached[first, None], reached[stop, None] - place]
        return np.maximum(np.stack(both, axis=2), 1e-3)

    @cached_property
    def pairs(self) -> tuple[np.ndarray, np.ndarray]:
        """Each section, in order, with each piece in its canyon."""
        low, high = (np.searchsorted(self.pieces.stretch, at) for at in self._neighbours)
        section = equal_parts(high - low)[0]
        return section, np.arange(len(section)) + (low - np.cumsum(high - low) + high - low)[
            section
        ]

    @cached_property
    def density(self) -> np.ndarray:
        """Pairs × ``along``: the canyon's emission a metre, for a unit emission from the piece.

        Where the traffic changes along a block, the nearest counts most.
        """
        section, piece = self.pairs
        stretch, ends = self.stretch[section], self.pieces.ends[piece] + np.tile(self.origin, 2)
        a, b = (self.stretches.local(stretch, ends[:, at : at + 2])[0] for at in (0, 2))
        a, b = a[:, None] - self.along[section], b[:, None] - self.along[section]
        width = self.stretches.walls.sum(axis=1)[stretch, None]

        def reached(distance: np.ndarray) -> np.ndarray:
            return distance / (width + abs(distance))

        whole = reached(self.ends[section, :, 0]) + reached(self.ends[section, :, 1])
        short = abs(b - a) < 1e-6
        return np.where(short, 0, (reached(b) - reached(a)) / np.where(short, 1, b - a)) / whole

    @cached_property
    def closure(self) -> np.ndarray:
        """How far OSPM replaces the open road: less with gaps, and not at all above the roofs."""
        height = self.stretches.heights[self.stretch].mean(axis=1)
        below_roofs = np.clip((height - self.z) / (height - MIXED_HEIGHT_M), 0, 1)
        return self.stretches.enclosed[self.stretch] * below_roofs

    def ospm(self, winds: Winds, angles: int, each_row: bool = False) -> np.ndarray:
        """Sections × ``along`` × rows of the winds × ``across``, in s/m²."""
        (section, piece), own, s = self.pairs, self.stretch, self.stretches
        stirred = self.density.mean(axis=1) * self.pieces.swept[piece]
        swept = np.bincount(section, stirred, len(own)).astype(float)
        bearing = np.degrees(np.arctan2(*s.heading[own].T[::-1]))
        streets = np.column_stack([bearing, s.walls[own].sum(axis=1), s.heights[own]])
        ends = self.ends

        def work(start: int) -> np.ndarray:
            rows = slice(start, start + _CHUNK)
            return wall_values(streets[rows], ends[rows], swept[rows], winds, angles, each_row)

        walls = np.concatenate(list(threaded(work, range(0, len(own), _CHUNK))))
        leftness = np.clip((self.across + s.walls[own, 1:]) / streets[:, 1:2], 0, 1)[:, None, None]
        return walls[..., :1] * leftness + walls[..., 1:] * (1 - leftness)

    def open_road(
        self, tables: KernelTables, step: float, pairs: np.ndarray | slice = slice(None)
    ) -> np.ndarray:
        """Pairs × ``along`` × ``across``, in s/m³. ``step`` is a share of the distance."""
        section, piece = (each[pairs] for each in self.pairs)
        s, mix = self.stretches, tables.by_segment
        axes = np.hstack([s.start[self.stretch] - self.origin, s.heading[self.stretch]])
        places = (axes, self.along, self.across, self.pieces.ends, self.pieces.segment)
        gaps = abs(self.pieces.ends[piece] - np.tile(axes[section, :2], 2)).max(initial=0)
        reach = 1.5 * gaps + abs(self.along).max(initial=0) + abs(self.across).max(initial=0)
        held = tables.folds.within(reach)
        stacked = held.reshape(-1, held.shape[2])  # a view of each would cost more than its look-up
        kernels = (stacked, tables.widths, mix.indptr, mix.indices, mix.data)

        def work(start: int) -> np.ndarray:
            rows = slice(start, start + 16 * _CHUNK)
            return _integrate(section[rows], piece[rows], *places, *kernels, step)

        return np.concatenate(list(threaded(work, range(0, max(len(piece), 1), 16 * _CHUNK))))

    def change(self, ospm: np.ndarray, open_road: np.ndarray, segments: int) -> sparse.coo_array:
        """Places × segments, in s/m³, from the long-term values of the two methods above."""
        section, piece = self.pairs
        values = self.density[:, :, None] * ospm[section, :, 0] - open_road
        values *= (self.closure[section] * self.pieces.share[piece])[:, None, None]
        places = self.along.shape[1] * self.across.shape[1]
        row = (section[:, None] * places + np.arange(places)).ravel()
        column = np.repeat(self.pieces.segment[piece], places)
        shape = (len(self.stretch) * places, segments)
        return sparse.coo_array((values.ravel(), (row, column)), shape=shape)


@compiled
def _integrate(
    sections: np.ndarray,
    pieces: np.ndarray,
    axes: np.ndarray,
    along: np.ndarray,
    across: np.ndarray,
    ends: np.ndarray,
    segments: np.ndarray,
    tables: np.ndarray,
    widths: np.ndarray,
    first: np.ndarray,
    classes: np.ndarray,
    weights: np.ndarray,
    step: float,
) -> np.ndarray:
    """The mean of the kernel along each piece, in steps that grow with the distance."""
    means = np.zeros((len(pieces), along.shape[1], across.shape[1]))
    rows, bearings = len(tables) // len(widths), tables.shape[1] - 1
    for pair in range(len(pieces)):
        section, piece = sections[pair], pieces[pair]
        x0, y0 = ends[piece, 0], ends[piece, 1]
        dx, dy = ends[piece, 2] - x0, ends[piece, 3] - y0
        length, segment = max(math.hypot(dx, dy), 1e-9), segments[piece]
        cosine, sine = axes[section, 2], axes[section, 3]
        least = 0.25 * widths[classes[first[segment]]]
        for i in range(along.shape[1]):
            for j in range(across.shape[1]):
                east = axes[section, 0] + along[section, i] * cosine - across[section, j] * sine
                north = axes[section, 1] + along[section, i] * sine + across[section, j] * cosine
                east, north, t = east - x0, north - y0, 0.0
                while t < 1:
                    distance = math.sqrt((east - t * dx) ** 2 + (north - t * dy) ** 2)
                    part = min(step * (distance + least) / length, 1 - t)
                    at = t + part / 2
                    row, column = polar_position(east - at * dx, north - at * dy, bearings)
                    row = min(row, rows - 1.001)
                    for k in range(first[segment], first[segment + 1]):
                        value = look_up(tables, classes[k] * rows + row, column)
                        means[pair, i, j] += part * weights[k] * value
                    t = 1.0 if part == 1 - t else t + part
    return means
