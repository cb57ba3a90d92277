"""The test that tells an episode from chatter.

An episode's own tweets are close in time by construction, so they prove nothing. Instead every
tweet of the archive is matched by its words alone, and the matches must crowd into the episode's
hours.
"""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.archive import DAY, REACH, SLOT, Archive
from mmfa_spark.episodes.bursts import surprise
from mmfa_spark.episodes.evidence import Tweets
from mmfa_spark.episodes.profiles import Pairs
from mmfa_spark.episodes.rows import quantiles, rows_of
from mmfa_spark.features.chunks import tally
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray

# A tweet matches if by its words alone the episode is this many nats likelier than chatter, and
# no other is likelier still by these: a siege must not fail because the war goes on around it.
_MATCH, _MARGIN = 3.0, 5.0
# The episode's hours are tried as each of these parts of its timeline.
_PERIODS = ((0.0, 0.5), (0.1, 0.6), (0.25, 0.75), (0.05, 0.85), (0.02, 0.98))
# In them the matches must be this many times as dense as in the rest of the archive, as in the
# days around, and as in the same hours of other days.
_OVER_ALL, _OVER_AROUND, _OVER_DAILY = 3.0, 2.0, 2.5
# It is a daily rhythm if it recurs on this share of the days, within a week either way.
_MOST_DAYS, _DAYS = 0.7, 7


def matches(
    tweets: Tweets, pairs: Iterable[Pairs], voices: FloatArray, archive: Archive
) -> sparse.csr_array:
    """The accounts that match each episode in each tick. An account counts once in a reach.

    tweets: all dated. voices: each episode's.
    """
    floor, nothing = np.log(archive.tweets / voices) + _MATCH, np.zeros((2, 0), int)
    best, kept = np.zeros(len(tweets.voice)), []
    for rows, found, nats in pairs:
        np.maximum.at(best, rows, nats)
        is_match = nats > np.maximum(floor[found], best[rows] - _MARGIN)
        kept.append(np.array([rows[is_match], found[is_match]]))
    rows, episode = np.concatenate([nothing, *kept], axis=1)
    speaker = tweets.voice[rows] * np.int64(len(voices)) + episode
    tick = archive.ticks.index(tweets.second[rows])
    order = np.lexsort((tick, speaker))
    changes = np.diff([speaker[order], tick[order] // REACH], prepend=-1)
    once = order[changes.any(axis=0)]
    return tally(episode[once], tick[once], 1, (len(voices), archive.ticks.count))


class Trial:
    """found: the sum of `matches`. ticks: the episodes' own timelines."""

    def __init__(self, found: sparse.csr_array, ticks: sparse.csr_array, archive: Archive) -> None:
        found.sort_indices()
        self._ticks, self._archive = ticks, archive
        self._offsets = np.arange(found.shape[0]) * archive.ticks.count
        self._keys = self._offsets[rows_of(found)] + found.indices
        self._before = np.concatenate([[0.0], np.cumsum(found.data)])
        self._total = np.diff(self._before[found.indptr])

    def _count(self, first: IntArray, end: IntArray) -> FloatArray:
        """Each episode's matches between two ticks of its own."""
        edges = self._offsets + np.clip([first, end], 0, self._archive.ticks.count)
        return np.diff(self._before[np.searchsorted(self._keys, edges)], axis=0)[0]

    def surprise(self) -> FloatArray:
        """The nats by which each episode is beyond chance, or 0 if it is no burst."""
        archive, best = self._archive, np.zeros(len(self._total))
        for levels in _PERIODS:
            first, end = quantiles(self._ticks, levels) + np.array([[-1], [2]])
            inside, volume = self._count(first, end), archive.between(first, end)
            elsewhere = (self._total - inside) / (archive.tweets - volume + 1)
            is_burst = (inside >= _OVER_ALL * elsewhere * volume) & self._rises(first, end)
            nats = surprise(inside, self._total, volume / archive.tweets)
            best = np.maximum(best, nats * (is_burst & ~self._is_daily(first, end)))
        return best

    def steady(self) -> FloatArray:
        """The share of the archive that matches each episode outside its time."""
        archive = self._archive
        first, end = quantiles(self._ticks, (0.1, 0.9)) + np.array([[-1], [1]]) * (REACH // 2)
        volume = 1.1 * archive.tweets - archive.between(first, end)
        return (self._total - self._count(first, end)) / volume

    def _rises(self, first: IntArray, end: IntArray) -> BoolArray:
        """Whether it stands above the time around it, as a share of the archive or by the clock.
        What has been steady ever since the collection changed does not."""
        flank = np.maximum(3 * (end - first), 2 * REACH)
        inside = self._count(first, end)
        around = self._count(first - flank, end + flank) - inside
        rises = np.zeros(len(first), bool)
        for measure in (self._archive.between, self._archive.ticks_open):
            during = measure(first, end)
            beside = measure(first - flank, end + flank) - during
            rises |= inside * beside >= _OVER_AROUND * around * during
        return rises

    def _is_daily(self, first: IntArray, end: IntArray) -> BoolArray:
        """Whether the same hours of most other days have nearly as much of it."""
        archive = self._archive
        day = DAY / archive.ticks.seconds
        shifts = np.rint(day * np.r_[-_DAYS:0, 1 : _DAYS + 1]).astype(int)[:, None]
        first, end = first - SLOT // 2, end + SLOT // 2
        share = self._count(first, end) / archive.between(first, end)
        due = share * archive.between(first + shifts, end + shifts)
        # A day with too few tweets in those hours says nothing either way.
        speaks = (due >= 2 * _OVER_DAILY) & (end - first < day)
        recurs = speaks & (self._count(first + shifts, end + shifts) * _OVER_DAILY >= due)
        return recurs.sum(axis=0) >= np.maximum(_MOST_DAYS * speaks.sum(axis=0), 2)
