"""Each episode as a model of its tweets' words, times and places."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import sparse, special

from mmfa_spark.episodes.archive import REACH, SLOT
from mmfa_spark.episodes.evidence import UNIT
from mmfa_spark.episodes.rows import leading, quantiles, rows_of
from mmfa_spark.model.blocks import FloatArray, IntArray, row_totals

# An episode's own terms: this many at most, each more frequent than usual by these nats.
_MOST_TERMS, _MIN_SURPRISE = 400, 1.5
# Bounds on the share of a tweet's terms that are its episode's own. With less, one shared name
# would draw in chatter; with more, one stray word would keep a tweet out.
_OWN_SHARE = (0.72, 0.85)
# Tweets are scored this many at a time, which bounds the pairs in memory.
_ROWS = 10_000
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
    def of(cls, terms: sparse.csr_array, usual: FloatArray) -> Wording:
        counts = terms / UNIT
        totals = row_totals(counts)
        expected = totals[rows_of(counts)] * usual[counts.indices]
        # Each count is lowered by one, so that no tweet vouches for itself.
        counts.data = np.maximum(counts.data - 1, 0)
        telling = special.kl_div(counts.data, expected) * (counts.data > expected)
        own = leading(counts, _MOST_TERMS, np.where(telling >= _MIN_SURPRISE, telling, 0))
        rows, kept = rows_of(own), row_totals(own)
        share = np.clip(kept / np.maximum(totals, 1), *_OWN_SHARE)
        lift = own.data / kept[rows] / usual[own.indices]
        own.data = np.log1p((share / (1 - share))[rows] * lift).astype(np.float32)
        return cls(sparse.csr_array(own.T), -np.log1p(-share).astype(np.float32))

    def pairs(self, terms: sparse.csr_array) -> Iterator[Pairs]:
        """Each tweet, in order, with each episode that predicts its terms better than the archive
        does, and by how many nats."""
        for start in range(0, terms.shape[0], _ROWS):
            part = terms[start : start + _ROWS]
            gains = part.astype(np.float32) @ self.gains
            lengths = np.repeat(np.diff(part.indptr).astype(np.float32), np.diff(gains.indptr))
            nats = gains.data - lengths * self.cost[gains.indices]
            kept = np.flatnonzero(nats > 0)
            rows = np.searchsorted(gains.indptr, kept, "right") - 1
            yield start + rows, gains.indices[kept], nats[kept].astype(float)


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
