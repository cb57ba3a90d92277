"""Matching every tweet of the archive to the episodes by its words alone, for their trial."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.archive import REACH, SLOT, Archive
from mmfa_spark.episodes.evidence import Evidence, Tweets
from mmfa_spark.episodes.profiles import Pairs, Wording
from mmfa_spark.episodes.rows import quantiles
from mmfa_spark.features.chunks import tally
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray

# A tweet matches if by its words alone the episode is this many nats likelier than chatter, and
# no other is likelier still by these: a siege must not fail because the war goes on around it.
_MATCH, _MARGIN = 1.5, 5.0
# Chatter is counted for this many times an episode's own hours at most. Otherwise the larger the
# archive, the fewer of a small episode's tweets would match.
_FAR = 100
# An episode's own time is this part of its timeline.
_SPAN = (0.01, 0.99)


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
