"""The test that tells an episode from chatter.

An episode's own tweets are close in time by construction, so they prove nothing. Instead every
tweet of the archive is matched by its words alone, and the matches must crowd into the episode's
hours.
"""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import numpy as np
from scipy import sparse, special

from mmfa_spark.episodes.archive import DAY, REACH, SLOT, Archive
from mmfa_spark.episodes.bursts import surprise
from mmfa_spark.episodes.evidence import UNIT
from mmfa_spark.episodes.rows import RunningSums, quantiles
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray, row_totals

# With fewer matches than this share of its accounts, an episode is not what its words say.
_MATCHING = 0.15
# The episode's hours are tried as each of these parts of its timeline.
_PERIODS = ((0.0, 0.5), (0.1, 0.6), (0.25, 0.75), (0.45, 0.9), (0.05, 0.85), (0.02, 0.98))
# In them the matches must be this many times as dense as in the rest of the archive, as in the
# days around, and as in the same hours of other days.
_OVER_ALL, _OVER_AROUND, _OVER_DAILY = 3.0, 2.0, 2.5
# With this many times more matches than accounts, a seed is a sample.
_SAMPLED = 10
# The time around is this many times as long as the episode, on each side.
_FLANK = 3
# A daily rhythm is what this share of the days reach, within a week either way.
_MOST_DAYS, _DAYS = 0.7, 7
# In an archive of fewer days than this, half of an episode must come within this time, or else the
# other half must take this many times as long.
_FEW_DAYS, _SUDDEN_SECONDS, _FADES = 3, 5400, 2.0


class Trial:
    """found: the sum of `matches`. ticks: the episodes' own timelines."""

    def __init__(self, found: sparse.csr_array, ticks: sparse.csr_array, archive: Archive) -> None:
        self._ticks, self._archive = ticks, archive
        self._is_brief = archive.ticks.count * archive.ticks.seconds < _FEW_DAYS * DAY
        self._total = row_totals(found)[:-1]
        self._rest = replace(archive, volume=archive.volume - found[[-1]].toarray()[0])
        # Each episode's matches between two ticks of its own.
        self._count = partial(RunningSums(found).between, np.arange(found.shape[0] - 1))

    def _volume(self, first: IntArray, end: IntArray) -> FloatArray:
        """The tweets that could have matched each episode: those that no other has claimed."""
        return self._rest.between(first, end) + self._count(first, end)

    def surprise(self, accounts: int) -> FloatArray:
        """The nats by which each episode is beyond chance, or 0 if it is no burst.

        accounts: the fewest that must match in its hours.
        """
        fewest = np.maximum(accounts, _MATCHING * row_totals(self._ticks) / UNIT)
        whole, best = self._rest.tweets + self._total, np.zeros(len(self._total))
        for levels in _PERIODS:
            first, end = quantiles(self._ticks, levels) + np.array([[-1], [2]])
            inside, volume = self._count(first, end), self._volume(first, end)
            elsewhere = (self._total - inside) / (whole - volume + 1)
            nats = surprise(inside, self._total, volume / whole)
            nats *= inside >= np.maximum(_OVER_ALL * elsewhere * volume, fewest)
            around, daily = self._around(first, end), self._daily(first, end)
            nats *= inside >= np.maximum(_OVER_AROUND * around, _OVER_DAILY * daily)
            nats = np.minimum(nats, special.kl_div(inside, daily))
            best = np.maximum(best, nats)
        return best * ~self._may_be_daily()

    def steady(self) -> FloatArray:
        """The share of the archive that matches each episode outside its time."""
        archive = self._archive
        first, end = quantiles(self._ticks, (0.1, 0.9)) + np.array([[-1], [1]]) * (REACH // 2)
        volume = 1.1 * archive.tweets - archive.between(first, end)
        inside, voices = self._count(first, end), row_totals(self._ticks) / UNIT
        # The seed of a huge episode is a small sample of it, and must not lose to its own tail.
        sampled = np.minimum(_SAMPLED * voices / np.maximum(inside, 1), 1)
        return sampled * (self._total - inside) / volume

    def _around(self, first: IntArray, end: IntArray) -> FloatArray:
        """The matches due from the time around.

        What lasts must stand above each side, and not only above their mean. A topic that a change
        of collection brought in stands above one, and so does a slope of the day's rhythm.
        """
        length = end - first
        mean, each = self._sides(first, end, np.maximum(_FLANK * length, 2 * REACH))
        due = np.where(length > REACH, each, mean)
        if self._is_brief:
            near = np.maximum(length, _SUDDEN_SECONDS // self._archive.ticks.seconds)
            due = np.maximum(due, self._sides(first, end, near)[1])
        return due

    def _sides(self, first: IntArray, end: IntArray, flank: IntArray) -> FloatArray:
        """The matches due from both sides together, and from the busier: as a share of the archive
        or by the clock, whichever is less."""
        # At the archive's edge, the last part of what lasts stands in for the time beyond.
        ticks = self._archive.ticks.count
        edge = np.where(end - first > REACH, (end - first) // 4, -ticks)
        before, after = np.maximum(first, edge), np.minimum(end, ticks - edge)
        sides = np.array([first - flank, after]), np.array([before, end + flank])
        counts, due = self._count(*sides), []
        for measure in (self._volume, self._archive.ticks_open):
            during, beside = measure(first, end), measure(*sides)
            mean = counts.sum(axis=0) / np.maximum(beside.sum(axis=0), 1)
            busier = np.max(counts / np.maximum(beside, during / 4 + 1), axis=0)
            due.append(during * np.array([mean, busier]))
        return np.minimum(*due)

    def _may_be_daily(self) -> BoolArray:
        """In an archive too short to show a daily rhythm, what rises slowly may be one, unless it
        fades far more slowly still, as news does."""
        rise, fall = np.diff(quantiles(self._ticks, (0.05, 0.5, 0.95)), axis=0)
        is_slow = rise * self._archive.ticks.seconds > _SUDDEN_SECONDS
        return is_slow & (fall < _FADES * rise) & self._is_brief

    def _daily(self, first: IntArray, end: IntArray) -> FloatArray:
        """The matches due from the same hours of most other days."""
        archive = self._archive
        day = DAY / archive.ticks.seconds
        shifts = np.rint(day * np.r_[-_DAYS:0, 1 : _DAYS + 1]).astype(int)[:, None]
        wide = first - SLOT // 2, end + SLOT // 2
        others = wide[0] + shifts, wide[1] + shifts
        sizes, own = archive.between(*others) / archive.between(*wide), self._count(*wide)
        # A day with too few tweets in those hours says nothing either way.
        speaks = (own * sizes >= _OVER_DAILY) & (end - first < day)
        shares = np.where(speaks, self._count(*others) / np.maximum(own * sizes, 1), np.inf)
        days = speaks.sum(axis=0)
        most = np.sort(shares, axis=0)[((1 - _MOST_DAYS) * days).astype(int), np.arange(len(days))]
        return np.where(days >= 2, most, 0) * self._count(first, end)
