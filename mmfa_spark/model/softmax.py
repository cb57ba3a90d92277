"""Sweeps over the softmax of every hashtag and word, which is never held whole."""

from collections.abc import Iterator

import numpy as np
from scipy.special import logsumexp

from mmfa_spark.model.blocks import FloatArray

# A tile of float32 this size stays in a core's own cache between the product and the exp.
_TILE_ROWS = 48
_TILE_COLUMNS = 1024


class Softmax:
    """The distributions p_i = softmax(Lᵀc_i), for c_i on the simplex.

    Each row of L is normalised, so by Jensen's inequality no exp overflows.

    logits: shape (K, columns).
    """

    def __init__(self, logits: FloatArray) -> None:
        self.offsets = logsumexp(logits, axis=1)
        self.log_probs = (logits - self.offsets[:, None]).astype(np.float32)

    def _slabs(self, mixes: FloatArray) -> Iterator[tuple[slice, list[tuple[slice, FloatArray]]]]:
        """For a few rows at a time, their unnormalised probabilities, tile by tile."""
        width = self.log_probs.shape[1]
        spans = [slice(at, min(at + _TILE_COLUMNS, width)) for at in range(0, width, _TILE_COLUMNS)]
        height = _TILE_ROWS * max(1, _TILE_COLUMNS // width)
        buffers = [np.empty((height, span.stop - span.start), np.float32) for span in spans]
        for at in range(0, len(mixes), height):
            slab = mixes[at : at + height].astype(np.float32)
            tiles = []
            for span, buffer in zip(spans, buffers, strict=True):
                tile = np.matmul(slab, self.log_probs[:, span], out=buffer[: len(slab)])
                tiles.append((span, np.exp(tile, out=tile)))
            yield slice(at, at + len(slab)), tiles

    def moments(self, coefficients: FloatArray) -> tuple[FloatArray, FloatArray]:
        """lse(Lᵀc_i), shape (hashtags,), and μ_i = L p_i, shape (hashtags, K)."""
        mixes, which = _distinct(coefficients)
        with_ones = np.vstack([self.log_probs, np.ones_like(self.log_probs[:1])]).T.copy()
        sums = np.zeros((len(mixes), with_ones.shape[1]))
        for rows, tiles in self._slabs(mixes):
            for span, tile in tiles:
                sums[rows] += tile @ with_ones[span]
        totals = sums[:, -1]
        return np.log(totals)[which], (sums[:, :-1] / totals[:, None])[which]

    def expected(
        self, coefficients: FloatArray, weights: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """lse(Lᵀc_i), shape (hashtags,), and E = Σ_i w_i p_iᵀ, shape (K, columns).

        weights: w_i, as a rule M_i c_i, shape (hashtags, K).
        """
        mixes, which = _distinct(coefficients)
        pooled = np.zeros_like(mixes)
        np.add.at(pooled, which, weights)
        ones = np.ones(_TILE_COLUMNS, np.float32)
        totals = np.zeros(len(mixes))
        expected = np.zeros_like(self.log_probs)
        for rows, tiles in self._slabs(mixes):
            for _, tile in tiles:
                totals[rows] += tile @ ones[: tile.shape[1]]
            scaled = (pooled[rows] / totals[rows, None]).T.astype(np.float32, order="C")
            for span, tile in tiles:
                expected[:, span] += scaled @ tile
        return np.log(totals)[which], expected.astype(float)

    def covariances(self) -> FloatArray:
        """The covariance of L's rows under each event's own distribution, shape (K, K, K)."""
        # Centring each column changes nothing on the simplex, and saves float32's digits.
        centred = self.log_probs - self.log_probs.mean(axis=0)
        result = []
        for probs in np.exp(self.log_probs):
            scaled = (centred - (centred @ probs)[:, None]) * np.sqrt(probs)
            result.append(scaled @ scaled.T)
        return np.array(result, dtype=float)


def _distinct(coefficients: FloatArray) -> tuple[FloatArray, np.ndarray]:
    """The different rows, and which each hashtag has: those on one vertex share a softmax."""
    rows = np.ascontiguousarray(coefficients)
    keys = rows.view(f"V{rows.itemsize * rows.shape[1]}").ravel()
    _, first, which = np.unique(keys, return_index=True, return_inverse=True)
    return rows[first], which
