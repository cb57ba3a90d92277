"""Sweeps over the softmax of every hashtag and word, which is never held whole."""

from collections.abc import Callable, Iterator

import numpy as np

from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.model.threads import THREAD_ENTRIES, T, on_threads

# A tile of float32 this size stays in a core's own cache between the product and the exp.
_TILE_ROWS = 48
_TILE_COLUMNS = 1024
# So do the few temporaries of this many entries that arithmetic on a K × D array needs.
_BAND_ENTRIES = 65_536
# BLAS sums a tile's rows several times faster than NumPy does.
_ONES = np.ones(_TILE_COLUMNS, np.float32)


def bands(rows: int, columns: int) -> Iterator[slice]:
    """The rows of an array, a few at a time, so that no temporary has the array's size."""
    height = max(1, _BAND_ENTRIES // max(columns, 1))
    return (slice(at, min(at + height, rows)) for at in range(0, rows, height))


def in_bands(work: Callable[[slice], T], array: FloatArray) -> list[T]:
    """The work on each band of a K × D array, on the driver's cores."""
    return list(on_threads(work, bands(*array.shape), array.size >= THREAD_ENTRIES))


def log_softmax(logits: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each row's log probabilities in float32, and the lse that was taken from it."""
    log_probs, offsets = np.empty(logits.shape, np.float32), logits.max(axis=1)

    def normalise(band: slice) -> None:
        shifted = np.subtract(logits[band], offsets[band, None], out=log_probs[band])
        offsets[band] += np.log(np.exp(shifted).sum(axis=1, dtype=float))
        np.subtract(logits[band], offsets[band, None], out=log_probs[band])

    in_bands(normalise, logits)
    return log_probs, offsets


class Softmax:
    """The distributions p_i = softmax(Lᵀc_i), for c_i on the simplex.

    Each row of L is normalised, so by Jensen's inequality no exp overflows.

    logits: shape (K, columns).
    """

    def __init__(self, logits: FloatArray) -> None:
        self.log_probs, self.offsets = log_softmax(logits)
        width = logits.shape[1]
        self.spans = [
            slice(at, min(at + _TILE_COLUMNS, width)) for at in range(0, width, _TILE_COLUMNS)
        ]
        self._height = _TILE_ROWS * max(1, _TILE_COLUMNS // max(width, 1))

    def moments(self, coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        """lse(Lᵀc_i), shape (hashtags,), and μ_i = L p_i, shape (hashtags, K)."""
        mixes, which = _distinct(coefficients)
        used = _used(mixes)
        mixes = mixes[:, used].astype(np.float32, order="C")
        sums, totals = np.zeros((len(mixes), len(self.log_probs))), np.zeros(len(mixes))
        slabs = self._slabs(len(mixes))
        for span in self.spans:
            logs, every = self.log_probs[used, span], self.log_probs[:, span].T
            for rows in slabs:
                tile = mixes[rows] @ logs
                sums[rows] += np.exp(tile, out=tile) @ every
                totals[rows] += tile @ _ONES[: tile.shape[1]]
        return np.log(totals)[which], (sums / totals[:, None])[which]

    def expected(
        self, coefficients: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """lse(Lᵀc_i), shape (hashtags,), and E = Σ_i w_i p_iᵀ, shape (columns of w, columns).

        weights: w_i, as a rule M_i c_i, shape (hashtags, K or fewer).
        """
        mixes, which = _distinct(coefficients)
        pooled = np.zeros((len(mixes), weights.shape[1]))
        np.add.at(pooled, which, weights)
        used = _used(mixes)
        mixes = mixes[:, used].astype(np.float32, order="C")
        logs = [self.log_probs[used, span] for span in self.spans]
        height = min(self._height, len(mixes))
        buffers = [np.empty((height, each.shape[1]), np.float32) for each in logs]
        parts = [np.zeros((weights.shape[1], each.shape[1]), np.float32) for each in logs]
        totals = np.zeros(len(mixes))
        for rows in self._slabs(len(mixes)):
            slab = mixes[rows]
            sums = np.empty((len(logs), len(slab)), np.float32)
            for each, buffer, total in zip(logs, buffers, sums, strict=True):
                tile = np.matmul(slab, each, out=buffer[: len(slab)])
                np.matmul(np.exp(tile, out=tile), _ONES[: tile.shape[1]], out=total)
            totals[rows] = sums.sum(axis=0, dtype=float)
            scaled = (pooled[rows] / totals[rows, None]).T.astype(np.float32, order="C")
            for part, buffer in zip(parts, buffers, strict=True):
                part += scaled @ buffer[: len(slab)]
        return np.log(totals)[which], np.concatenate(parts, axis=1, dtype=float)

    def _slabs(self, rows: int) -> list[slice]:
        return [slice(at, at + self._height) for at in range(0, rows, self._height)]


def _used(mixes: FloatArray) -> IntArray:
    """The events that any of these hashtags has a share in: of hundreds, as a rule a few."""
    return np.flatnonzero(mixes.any(axis=0))


def _distinct(coefficients: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """The different rows, and which each hashtag has: those on one vertex share a softmax."""
    rows = np.ascontiguousarray(coefficients)
    keys = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], which
