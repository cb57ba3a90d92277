"""The softmax along an edge of the simplex, where nearly every hashtag off a vertex lies.

Between events a and b, exp((1 − t) L_a + t L_b) is so smooth in t that its values at a few
Chebyshev nodes give it everywhere to float32's rounding. So the nodes are swept once for all the
hashtags on that edge, however many there are.
"""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from mmfa_spark.model.blocks import FloatArray

# Enough for words that one event uses e¹⁵ times as often as the other.
NODES = 16
# The most that the series' last terms may be, as a share of its least value.
_TOLERANCE = 1e-6
# With this many rows, a tile stays in a core's own cache.
_TILE_COLUMNS = 4096

_POINTS = chebyshev.chebpts1(NODES)
_MIXES = np.column_stack([1 - _POINTS, 1 + _POINTS]).astype(np.float32) / 2
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_POINTS, NODES - 1))

Edge = tuple[int, int]


def node_shares(position: FloatArray) -> FloatArray:
    """The weights that give a function at each t from its values at the nodes, shape (t, nodes)."""
    return np.cos(np.outer(np.arccos(2 * position - 1), np.arange(NODES))) @ _TO_SERIES


def node_sums(log_probs: FloatArray, edge: Edge) -> FloatArray | None:
    """Σ_d L_kd e_d for each k and then Σ_d e_d, where e is a node's unnormalised softmax.

    Shape (nodes, K + 1). None if the two events differ so sharply that the nodes do not suffice.
    """
    sums, ones = np.zeros((NODES, len(log_probs) + 1)), np.ones(_TILE_COLUMNS, np.float32)
    for span, tile in _tiles(log_probs, edge):
        sums[:, :-1] += tile @ log_probs[:, span].T
        sums[:, -1] += tile @ ones[: tile.shape[1]]
    error = np.abs(_TO_SERIES[-2:] @ sums[:, -1]).sum()
    return sums if error <= _TOLERANCE * sums[:, -1].min() else None


def node_expected(log_probs: FloatArray, edge: Edge, weights: FloatArray) -> FloatArray:
    """The nodes' unnormalised softmaxes under weights of shape (2, nodes): shape (2, columns)."""
    scaled = weights.astype(np.float32)
    return np.concatenate([scaled @ tile for _, tile in _tiles(log_probs, edge)], axis=1)


def _tiles(log_probs: FloatArray, edge: Edge) -> Iterator[tuple[slice, FloatArray]]:
    ends = log_probs[list(edge)]
    for at in range(0, ends.shape[1], _TILE_COLUMNS):
        span = slice(at, at + _TILE_COLUMNS)
        tile = _MIXES @ ends[:, span]
        yield span, np.exp(tile, out=tile)
