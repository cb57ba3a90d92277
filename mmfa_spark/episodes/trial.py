"""The test that tells an episode from chatter.

An episode's own tweets are close in time by construction, so they prove nothing. Instead every
tweet of the archive is matched by its words alone, and the matches must crowd into the episode's
hours.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse, special

from mmfa_spark.episodes.archive import DAY, REACH, SLOT, Archive
from mmfa_spark.episodes.bursts import surprise
from mmfa_spark.episodes.evidence import UNIT, Evidence, Tweets
from mmfa_spark.episodes.profiles import Pairs, Wording
from mmfa_spark.episodes.rows import RunningSums, quantiles
from mmfa_spark.features.chunks import tally
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray, row_totals

# A tweet matches if by its words alone the episode is this many nats likelier than chatter, and
# no other is likelier still by these: a siege must not fail because the war goes on around it.
_MATCH, _MARGIN = 1.5, 5.0
# Chatter is counted for this many times an episode's own hours at most. Otherwise the larger the
# archive, the fewer of a small episode's tweets would match.
_FAR = 100
# Its own time is this part of its timeline.
_SPAN = (0.01, 0.99)
# With fewer matches than this share of its accounts, an episode is not what its words say.
_MATCHING = 0.15
# The episode's hours are tried as each of these parts of its timeline.
_PERIODS = ((0.0, 0.5), (0.1, 0.6), (0.25, 0.75), (0.45, 0.9), (0.05, 0.85), (0.02, 0.98))
# In them the matches must be this many times as dense as in the rest of the archive, as in the
# days around, and as in the same hours of other days.
_OVER_ALL, _OVER_AROUND, _OVER_DAILY = 3.0, 2.0, 2.5
# The time around is this many times as long as the episode, on each side.
_FLANK = 3
# A daily rhythm is what this share of the days reach, within a week either way.
_MOST_DAYS, _DAYS = 0.7, 7
# In an archive of fewer days than this, half of an episode must come within this time, or else the
# other half must take this many times as long.
_FEW_DAYS, _SUDDEN_SECONDS, _FADES = 3, 5400, 2.0


@dataclass(frozen=True)
class Matcher:
    """A tweet of an episode's own time may be one of those that its wording was learnt from, and
    must not vouch for itself. Any other is owed the whole wording: without that, a chance group of
    tweets would always match its own time best.

    span: each episode's first and last tick.
    """

    within: Wording
    beyond: Wording
    span: IntArray
    floor: FloatArray

    @classmethod
    def of(cls, evidence: Evidence, archive: Archive, usual: FloatArray) -> Matcher:
        within, beyond = (Wording.of(evidence.terms, usual, lowered=way) for way in (True, False))
        return cls(within, beyond, quantiles(evidence.ticks, _SPAN), match_floor(evidence, archive))

    def pairs(self, tweets: Tweets, archive: Archive) -> Pairs:
        tick, (first, last) = archive.ticks.index(tweets.second), self.span

        def is_inside(rows: IntArray, episode: IntArray) -> BoolArray:
            return (tick[rows] >= first[episode]) & (tick[rows] <= last[episode])

        beyond = self.beyond.pairs(tweets.terms)
        is_owed = ~is_inside(*beyond[:2])
        # The whole wording scores higher, so only the tweets that it matched are scored again.
        again = np.unique(beyond[0][~is_owed & (beyond[2] > self.floor[beyond[1]])])
        rows, episode, nats = self.within.pairs(tweets.terms[again])
        is_own = is_inside(again[rows], episode)
        both = zip((again[rows], episode, nats), beyond, strict=True)
        rows, episode, nats = (np.r_[own[is_own], owed[is_owed]] for own, owed in both)
        return rows, episode, nats


def match_floor(evidence: Evidence, archive: Archive) -> FloatArray:
    """The nats from which a tweet's words match each episode."""
    first, last = quantiles(evidence.ticks, [0.1, 0.9])
    volume = archive.between(first - SLOT, last + SLOT + 1)
    return np.log(np.minimum(archive.tweets, _FAR * volume) / evidence.voices) + _MATCH


def matches(tweets: Tweets, pairs: Pairs, floor: FloatArray, archive: Archive) -> sparse.csr_array:
    """The accounts that match each episode in each tick. An account counts once in a reach.
    A last row has the tweets that match any.

    tweets: all dated. floor: the `match_floor`.
    """
    (rows, episode, nats), best = pairs, np.zeros(len(tweets.voice))
    np.maximum.at(best, rows, nats)
    is_match = nats > np.maximum(floor[episode], best[rows] - _MARGIN)
    rows, episode = rows[is_match], episode[is_match]
    speaker = tweets.voice[rows] * np.int64(len(floor)) + episode
    tick = archive.ticks.index(tweets.second[rows])
    order = np.lexsort((tick, speaker))
    changes = np.diff([speaker[order], tick[order] // REACH], prepend=-1)
    once = order[changes.any(axis=0)]
    claimed = tick[np.unique(rows, return_index=True)[1]]
    episode = np.r_[episode[once], np.full(len(claimed), len(floor))]
    return tally(episode, np.r_[tick[once], claimed], 1, (len(floor) + 1, archive.ticks.count))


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
            daily = self._daily(first, end)
            nats *= inside >= np.maximum(
                _OVER_AROUND * self._around(first, end), _OVER_DAILY * daily
            )
            nats = np.minimum(nats, special.kl_div(inside, daily))
            best = np.maximum(best, nats)
        return best * ~self._may_be_daily()

    def steady(self) -> FloatArray:
        """The share of the archive that matches each episode outside its time."""
        archive = self._archive
        first, end = quantiles(self._ticks, (0.1, 0.9)) + np.array([[-1], [1]]) * (REACH // 2)
        volume = 1.1 * archive.tweets - archive.between(first, end)
        return (self._total - self._count(first, end)) / volume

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
