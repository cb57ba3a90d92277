"""What is usual in an archive: how much it says at each time, and where it tweets from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import sparse

from mmfa_spark.features.chunks import Chunk, tally
from mmfa_spark.features.time_bins import TimeBins, bins_of
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.model.solver import Sums, add_sums
from mmfa_spark.model.sphere import unit_vectors
from mmfa_spark.runtime.runner import Batches

DAY = 86_400
# Time is counted in ticks. A slot is an hour, and the reach is a day: tweets further apart than
# that are seldom about one happening. Both shrink in an archive of less than a week.
SLOT, REACH = 6, 144
_TICK_SECONDS = (600, 300, 200, 120, 60, 30, 20, 10, 5, 2, 1)
_REACHES_IN_SPAN = 6
_MOST_TICKS = 2**21
# Places are counted on a grid of about 25 km.
_CELL_DEGREES = 0.25
_ROWS, _COLUMNS = round(180 / _CELL_DEGREES), round(360 / _CELL_DEGREES)
CELLS = _ROWS * _COLUMNS


@dataclass(frozen=True)
class Archive:
    """ticks: the grid of time. volume: the fresh tweets in each tick.

    cells: the accounts in each cell of the grid of places, shape (1, CELLS).
    """

    ticks: TimeBins
    volume: FloatArray
    cells: sparse.csr_array

    @cached_property
    def _before(self) -> FloatArray:
        return np.concatenate([[0], np.cumsum(self.volume)])

    @property
    def tweets(self) -> float:
        return float(self._before[-1])

    def between(self, first: IntArray, end: IntArray) -> FloatArray:
        """The tweets from each first tick up to each end, which may lie outside the archive."""
        return self._before.take(end, mode="clip") - self._before.take(first, mode="clip")

    @cached_property
    def _open_before(self) -> IntArray:
        ticks = np.arange(len(self.volume))
        is_open = self.between(ticks - REACH // 8, ticks + REACH // 8 + 1) > 0
        return np.concatenate([[0], np.cumsum(is_open)])

    def ticks_open(self, first: IntArray, end: IntArray) -> IntArray:
        """How many of those ticks are not in a gap of the collection."""
        return self._open_before.take(end, mode="clip") - self._open_before.take(first, mode="clip")


def survey_archive(chunks: Batches[Chunk], bins: TimeBins) -> Archive:
    """bins: they span the archive."""
    span = bins.seconds * bins.count
    fitting = (s for s in _TICK_SECONDS if s * REACH * _REACHES_IN_SPAN <= span)
    seconds = max(next(fitting, 1), -(-span // _MOST_TICKS))
    ticks = TimeBins(bins.start, seconds, -(-span // seconds))
    sums = chunks.aggregate(_counts, ticks, add_sums)
    assert sums is not None
    return Archive(ticks, sums["volume"].toarray()[0].astype(float), sums["cells"])


def _counts(ticks: TimeBins, chunk: Chunk) -> Sums:
    tick = bins_of(chunk.second[chunk.is_fresh], ticks)
    cell = cell_of(chunk.lat, chunk.lon)
    cell = np.unique((chunk.voice * np.int64(CELLS) + cell)[cell >= 0]) % CELLS
    return {
        "volume": tally(0 * tick, tick, 1, (1, ticks.count)),
        "cells": tally(0 * cell, cell, 1, (1, CELLS)),
    }


def cell_of(lat: FloatArray, lon: FloatArray) -> IntArray:
    """Each point's cell, or −1 for NaN."""
    row = np.minimum(np.floor((lat + 90) / _CELL_DEGREES), _ROWS - 1)
    column = np.floor((lon + 180) / _CELL_DEGREES) % _COLUMNS
    return np.nan_to_num(row * _COLUMNS + column, nan=-1).astype(np.int64)


def centres_of(cells: IntArray) -> FloatArray:
    """Unit vectors, shape (cells, 3)."""
    row, column = np.divmod(cells, _COLUMNS)
    return unit_vectors((row + 0.5) * _CELL_DEGREES - 90, (column + 0.5) * _CELL_DEGREES - 180)
