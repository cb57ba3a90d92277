"""Each episode as a model of its tweets' words, times and places."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from mmfa_spark.episodes.archive import REACH, SLOT
from mmfa_spark.episodes.evidence import UNIT
from mmfa_spark.episodes.rows import largest_products, leading, quantiles, rows_of
from mmfa_spark.model.blocks import FloatArray, IntArray, row_totals

# An episode's own terms: this many at most, each more frequent than usual by these nats.
_MOST_TERMS, _MIN_SURPRISE = 400, 1.5
# Bounds on the share of a tweet's terms that are its episode's own. With less, one shared name
# would draw in chatter; with more, one stray word would keep a tweet out.
_OWN_SHARE = (0.72, 0.85)
# A tweet is weighed for this many episodes at most.
_RIVALS = 30
# An episode's times: a histogram of this many steps, and this share in tails that fade.
_STEPS, _TAILS, _FADE = 96, 0.05, 2 * REACH
# A bell curve of one and a half steps.
_KERNEL = special.softmax(-0.5 * (np.arange(-6, 7) / 1.5) ** 2)

Pairs = tuple[IntArray, IntArray, FloatArray]


@dataclass(frozen=True)
class Wording:
    """A tweet's terms come from a mixture of its episode's own and the archive's.

    gains: the nats that one of its own terms wins, shape (terms, episodes).
    cost: the nats that every term costs, shape (episodes,).
    """

    gains: sparse.csr_array
    cost: FloatArray

    @classmethod
    def of(cls, terms: sparse.csr_array, usual: FloatArray, *, lowered: bool = True) -> Wording:
        """lowered: each count is one less, so that no tweet of the episode vouches for itself."""
        counts = terms / UNIT
        totals = row_totals(counts)
        own = _telling(counts, 1, usual)
        kept = np.maximum(row_totals(own), 1)
        own = own if lowered else _telling(counts, 0, usual)
        rows, share = rows_of(own), np.clip(kept / np.maximum(totals, 1), *_OWN_SHARE)
        lift = own.data / kept[rows] / usual[own.indices]
        own.data = np.log1p((share / (1 - share))[rows] * lift).astype(np.float32)
        return cls(sparse.csr_array(own.T), -np.log1p(-share).astype(np.float32))

    def nats(self, terms: sparse.csr_array, episode: IntArray) -> FloatArray:
        """By how much each tweet's given episode predicts its terms better than chatter does."""
        rows = rows_of(terms)
        gains = self.gains[terms.indices, episode[rows]] if terms.nnz else np.zeros(0)
        return np.bincount(rows, gains - self.cost[episode[rows]], len(episode)).astype(float)

    def pairs(self, terms: sparse.csr_array) -> Pairs:
        """Each tweet, in order, with the episodes that predict its terms best, if better than the
        archive does, and by how many nats."""
        lengths = np.diff(terms.indptr)
        shares = (1 / lengths[rows_of(terms)]).astype(np.float32)
        means = sparse.csr_array((shares, terms.indices, terms.indptr), terms.shape)
        gains = largest_products(means, self.gains, _RIVALS, -np.log1p(-_OWN_SHARE[0]))
        nats = (gains.data - self.cost[gains.col]).astype(float) * lengths[gains.row]
        return gains.row[nats > 0], gains.col[nats > 0], nats[nats > 0]


def _telling(counts: sparse.csr_array, less: int, usual: FloatArray) -> sparse.csr_array:
    expected = row_totals(counts)[rows_of(counts)] * usual[counts.indices]
    seen = np.maximum(counts.data - less, 0)
    nats = special.kl_div(seen, expected) * (seen > expected)
    table = sparse.csr_array((seen, counts.indices, counts.indptr), counts.shape)
    return leading(table, _MOST_TERMS, np.where(nats >= _MIN_SURPRISE, nats, 0))


@dataclass(frozen=True)
class Timing:
    """Each episode's density in time, a tick: a smoothed histogram, with long tails.

    origin, step: of the histogram, in ticks. density: shape (episodes, steps).
    middle, spread: of the tails.
    """

    origin: FloatArray
    step: FloatArray
    density: FloatArray
    middle: IntArray
    spread: FloatArray

    @classmethod
    def of(cls, ticks: sparse.csr_array) -> Timing:
        first, low, middle, high, last = quantiles(ticks, [0.02, 0.25, 0.5, 0.75, 0.98])
        spread, votes = np.maximum(high - low, SLOT / 2), row_totals(ticks)
        # Silverman's rule, unless the histogram would then be too short.
        width = spread * (votes / UNIT) ** -0.2
        step = np.maximum(np.maximum(width / 2, (last - first) / (_STEPS - 16)), 1)
        origin = (first + last) / 2 - step * _STEPS / 2
        rows = rows_of(ticks)
        at = np.floor((ticks.indices + 0.5 - origin[rows]) / step[rows]).astype(int)
        inside = (at >= 0) & (at < _STEPS)
        counts = np.zeros((len(votes), _STEPS + len(_KERNEL) - 1))
        np.add.at(counts, (rows[inside], at[inside] + len(_KERNEL) // 2), ticks.data[inside])
        smooth = sum(weight * counts[:, n : n + _STEPS] for n, weight in enumerate(_KERNEL))
        density = smooth / (votes * step)[:, None]
        return cls(origin, step, density.astype(np.float32), middle, spread)

    def at(self, episode: IntArray, tick: IntArray) -> FloatArray:
        at = np.floor((tick + 0.5 - self.origin[episode]) / self.step[episode]).astype(int)
        inside = (at >= 0) & (at < _STEPS)
        body = self.density[episode, at * inside] * inside
        spread, gap = self.spread[episode], np.abs(tick - self.middle[episode])
        fading = np.exp(-np.maximum(gap - 2 * spread, 0) / _FADE)
        return (1 - _TAILS) * body + _TAILS * fading * spread / np.pi / (spread**2 + gap**2)
