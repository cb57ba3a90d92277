"""The start of the stories: episodes and hashtags, grouped by their words and their time."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.archive import REACH
from mmfa_spark.episodes.areas import Areas
from mmfa_spark.episodes.evidence import Evidence, rarity
from mmfa_spark.episodes.merging import PARTNERS, paired
from mmfa_spark.episodes.placing import Profiles
from mmfa_spark.episodes.rows import leading, nearest, quantiles, unit_rows
from mmfa_spark.episodes.search import Episodes, evidential
from mmfa_spark.features.chunks import Chunk, tally
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.runtime.runner import Batches

# Two groups are one story from this cosine up. Below it they mostly share one ambiguous word.
_LIKENESS = 0.27
_TERMS = 60
# A story's name is in much of the archive, and must still count: as a term in 2% of tweets does.
_LEAST_RARITY = 3.0
# Over this many reaches apart the cosine fades to this share: the floods of two years are two
# stories, and a weekly match is one.
_FADE, _FADED = 14 * REACH, 0.3
# It counts up to this many times more for two that begin together: within this share of the
# archive's span, which is rare by chance, and between these bounds in ticks.
_COINCIDENCE, _TOGETHER, _TOGETHER_TICKS = 1.5, 1 / 150, (REACH / 8, 2 * REACH)


@dataclass(frozen=True)
class Tagged:
    """How the hashtags lie among the episodes.

    rows: the leading hashtags that have dated tweets. evidence: a row for each of those.
    tweets: each hashtag's, of all. within: those in each episode, shape (hashtags, episodes).
    """

    rows: IntArray
    evidence: Evidence
    tweets: IntArray
    within: sparse.csr_array


_Sums = tuple[Evidence, IntArray, sparse.csr_array]


def tagged(chunks: Batches[Chunk], episodes: Episodes, rows: IntArray, tweets: IntArray) -> Tagged:
    """rows: the leading hashtags. tweets: about how many each hashtag has."""

    def add(left: _Sums, right: _Sums) -> _Sums:
        return left[0] + right[0], left[1] + right[1], left[2] + right[2]

    sums = chunks.aggregate(_sums, (episodes.profiles(), rows, tweets[rows]), add)
    assert sums is not None
    is_dated = sums[0].voices > 0
    return Tagged(rows[is_dated], sums[0].take(is_dated), *sums[1:])


def _sums(message: tuple[Profiles, IntArray, FloatArray], chunk: Chunk) -> _Sums:
    profiles, rows, sizes = message
    tweets = evidential(chunk.take(np.diff(chunk.hashtags.indptr) > 0), profiles.archive)
    posts, leaders = tweets.hashtags[:, rows].nonzero()
    evidence = Evidence.of(tweets, posts, leaders, sizes, profiles.archive.ticks)
    posts, hashtags = tweets.hashtags.nonzero()
    shape = (chunk.hashtags.shape[1], len(profiles.size))
    within = tally(hashtags, profiles.place(tweets).event[posts], 1, shape)
    return evidence, np.bincount(hashtags, minlength=shape[0]), within


def affairs(episodes: Episodes, hashtags: Evidence) -> IntArray:
    """A group for each episode and then each hashtag. Pairs are joined until none is alike enough.

    A hashtag joins only a group that has an episode, but then may draw others to it.
    """
    archive, evidence = episodes.archive, Evidence.stacked([episodes.evidence, hashtags])
    vectors = evidence.centroids(rarity(episodes.usual, _LEAST_RARITY))
    # A large episode has more say, but cannot drown the rest.
    say = np.sqrt(evidence.voices)
    group: IntArray = np.arange(len(evidence))
    evidence = Evidence(evidence.terms[:, :0], evidence.ticks, evidence.cells)
    together = np.clip(_TOGETHER * archive.ticks.count, *_TOGETHER_TICKS)
    while True:
        pools = sparse.csr_array((say, (group, np.arange(len(group)))))
        centroids = unit_rows(leading(sparse.csr_array(pools @ vectors), _TERMS))
        pairs = nearest(centroids, PARTNERS, _LIKENESS / (1 + _COINCIDENCE))
        one, other = pairs.row, pairs.col
        first, onset, last = quantiles(evidence.ticks, [0.05, 0.15, 0.95])
        gap = np.maximum(np.maximum(first[one] - last[other], first[other] - last[one]), 0)
        likeness = pairs.data * (_FADED + (1 - _FADED) * np.exp(-gap / _FADE))
        likeness *= 1 + _COINCIDENCE * np.exp(-np.abs(onset[one] - onset[other]) / together)
        has_episode = np.bincount(group[: len(episodes)], minlength=len(evidence)) > 0
        kept = (likeness >= _LIKENESS) & (has_episode[one] | has_episode[other])
        # Alike things at one time in two places are two stories. A team plays at home and away.
        kept &= (gap > 0) | ~Areas.of(evidence.cells, archive).are_apart(one, other)
        if not kept.any():
            return group
        joined = paired(one[kept], other[kept], likeness[kept], len(evidence))
        group, evidence = joined[group], evidence.pooled(joined)
