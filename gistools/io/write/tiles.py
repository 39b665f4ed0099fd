"""Puts a large grid's tiles into a cloud-optimised GeoTIFF that GDAL has laid out and left empty.

GDAL would need the whole grid in a temporary file, packs four times as slowly as ISA-L, and may
only log a full disk. The tiles follow TIFF 6.0 with Adobe's floating-point predictor.
"""

import math
import shutil
import struct
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryFile
from typing import IO

import numpy as np
from isal import isal_zlib

SIDE = 512
_OFFSETS, _SIZES = 324, 325  # the tags that locate the tiles
_TYPES = {4: "<u4", 16: "<u8"}  # that their values may have
_MOST_BYTES = 2**32  # in a classic TIFF


def overview_count(shape: tuple[int, ...]) -> int:
    """Each is half the size of the last, until one tile holds it."""
    return ((max(shape) - 1) // SIDE).bit_length()


def needs_bigtiff(shape: tuple[int, ...], dtype: str) -> bool:
    """Whether the tiles could pass 4 GB. Overviews add a third, and noise packs a little larger."""
    cells = math.prod(math.ceil(side / SIDE) * SIDE for side in shape)
    return 1.5 * cells * np.dtype(dtype).itemsize > _MOST_BYTES


def padded_blocks(
    values: np.ndarray, height: int, width: int
) -> Iterator[tuple[int, int, np.ndarray]]:
    """Each block's first row and column, and a copy of it that zeros make up to the full size."""
    for top in range(0, len(values), height):
        for left in range(0, values.shape[1], width):
            own = values[top : top + height, left : left + width]
            block = np.zeros((height, width), values.dtype)
            block[: len(own), : own.shape[1]] = own
            yield top, left, block


class _Level:
    """The grid or one of its overviews, whose packed tiles wait in a file."""

    def __init__(self, spool: IO[bytes], predictor: bool) -> None:
        self.spool, self.predictor = spool, predictor
        self.sizes: list[int] = []
        self._waiting: list[np.ndarray] = []

    def add(self, rows: np.ndarray) -> None:
        self._waiting.append(rows)
        if sum(map(len, self._waiting)) == SIDE:
            self.finish_row()

    def finish_row(self) -> None:
        if not self._waiting:
            return
        rows = np.concatenate(self._waiting) if self._waiting[1:] else self._waiting[0]
        self._waiting = []
        for _, _, tile in padded_blocks(rows, SIDE, SIDE):
            data = isal_zlib.compress(_differenced(tile) if self.predictor else tile.tobytes(), 1)
            # GDAL's layout puts the size before each tile, and repeats its last bytes after it.
            self.spool.writelines([struct.pack("<I", len(data)), data, data[-4:]])
            self.sizes.append(len(data))


def fill(path: Path, strips: Iterable[np.ndarray], predictor: bool) -> None:
    """``strips`` have ``SIDE`` rows each, but for the last. Overviews pass over NaN."""
    with path.open("r+b") as file, ExitStack() as stack:
        places = _tile_lists(file.read())
        spools = [stack.enter_context(TemporaryFile(dir=path.parent)) for _ in places]
        levels = [_Level(spool, predictor) for spool in spools]
        for rows in strips:
            for level in levels:
                level.add(rows := rows if level is levels[0] else _halved(rows))
        for level, place in zip(levels[::-1], places[::-1], strict=True):
            level.finish_row()
            sizes, start = np.array(level.sizes), file.seek(0, 2)
            level.spool.seek(0)
            shutil.copyfileobj(level.spool, file, 2**20)
            offsets = start + np.cumsum(sizes + 8) - sizes - 4
            for tag, values in ((_OFFSETS, offsets), (_SIZES, sizes)):
                at, kind, count = place[tag]
                held = values.astype(_TYPES[kind])
                assert count == len(values) and (held == values).all(), "GDAL's layout is another"
                file.seek(at)
                file.write(held.tobytes())


def _tile_lists(empty: bytes) -> list[dict[int, tuple[int, int, int]]]:
    """For each image of a TIFF, where each tag's values lie, with their type and their count."""
    tally, number = {b"II*\0": ("H", "I"), b"II+\0": ("Q", "Q")}[empty[:4]]  # classic, or BigTIFF
    width, entry = struct.calcsize(f"<{number}"), struct.Struct(f"<HH{number}{number}")
    images, (start,) = [], struct.unpack_from(f"<{number}", empty, width)
    while start:
        (count,), tags = struct.unpack_from(f"<{tally}", empty, start), {}
        first = start + struct.calcsize(f"<{tally}")
        for place in range(first, end := first + entry.size * count, entry.size):
            tag, kind, values, at = entry.unpack_from(empty, place)
            if tag in (_OFFSETS, _SIZES):
                fits = values * np.dtype(_TYPES[kind]).itemsize <= width  # in the entry itself
                tags[tag] = place + entry.size - width if fits else at, kind, values
        images.append(tags)
        (start,) = struct.unpack_from(f"<{number}", empty, end)
    return images


def _differenced(tile: np.ndarray) -> bytes:
    """By row: the first byte of every number, then the second, each less the one before."""
    planes = tile.view(np.uint8).reshape(SIDE, SIDE, -1)[:, :, ::-1].swapaxes(1, 2)
    rows = planes.reshape(SIDE, -1)
    rows[:, 1:] = rows[:, 1:] - rows[:, :-1]
    return rows.tobytes()


def _halved(rows: np.ndarray) -> np.ndarray:
    def sums(values: np.ndarray) -> np.ndarray:
        pairs = values[::2] + values[1::2]
        return pairs[:, ::2] + pairs[:, 1::2]

    if any(odd := np.mod(rows.shape, 2)):
        rows = np.pad(rows, np.c_[0 * odd, odd], "edge")
    if not np.isnan(means := sums(rows) / 4).any():
        return means
    known = ~np.isnan(rows)
    with np.errstate(invalid="ignore"):
        return sums(np.where(known, rows, 0)) / sums(known.astype(rows.dtype))
