"""One pass that counts what stories are made of: all the tweets of each episode and hashtag."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.evidence import Evidence
from mmfa_spark.episodes.placing import Profiles
from mmfa_spark.episodes.search import Episodes, evidential
from mmfa_spark.features.chunks import Chunk, tally
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.runtime.runner import Batches


@dataclass(frozen=True)
class Census:
    """episodes: a row for each, with the tweets that only a keyword puts there.

    rows: the leading hashtags that have dated tweets. hashtags: a row for each of those.
    tweets: each hashtag's, of all. within: those in each episode, shape (hashtags, episodes).
    """

    episodes: Evidence
    rows: IntArray
    hashtags: Evidence
    tweets: IntArray
    within: sparse.csr_array


_Sums = tuple[Evidence, Evidence, IntArray, sparse.csr_array]


def take_census(
    chunks: Batches[Chunk], episodes: Episodes, rows: IntArray, tweets: IntArray
) -> Census:
    """rows: the leading hashtags. tweets: about how many each hashtag has."""
    sums = chunks.aggregate(_sums, (episodes.profiles(), rows, tweets[rows]), _added)
    assert sums is not None
    placed, hashtags, *counts = sums
    # An episode may have lost all its tweets to its neighbours in the last placing.
    count, is_dated = len(episodes), hashtags.voices > 0
    either = Evidence.stacked([placed, episodes.evidence])
    placed = either.take(np.arange(count) + count * (placed.voices < 2))
    return Census(placed, rows[is_dated], hashtags.take(is_dated), *counts)


def _sums(message: tuple[Profiles, IntArray, FloatArray], chunk: Chunk) -> _Sums:
    profiles, leaders, sizes = message
    tweets, ticks = evidential(chunk, profiles.archive), profiles.archive.ticks
    episode = profiles.place(tweets).event
    rows, (posts, hashtags) = np.flatnonzero(episode >= 0), tweets.hashtags.nonzero()
    led, leader = tweets.hashtags[:, leaders].nonzero()
    shape = (chunk.hashtags.shape[1], len(profiles.size))
    return (
        Evidence.of(tweets, rows, episode[rows], profiles.size, ticks),
        Evidence.of(tweets, led, leader, sizes, ticks),
        np.bincount(hashtags, minlength=shape[0]),
        tally(hashtags, episode[posts], 1, shape),
    )


def _added(left: _Sums, right: _Sums) -> _Sums:
    return left[0] + right[0], left[1] + right[1], left[2] + right[2], left[3] + right[3]
