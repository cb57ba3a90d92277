"""The start of the stories: episodes, grouped by their words and their time."""

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.archive import REACH, SLOT, Archive
from mmfa_spark.episodes.areas import Areas
from mmfa_spark.episodes.evidence import UNIT, Evidence, rarity
from mmfa_spark.episodes.merging import PARTNERS, paired
from mmfa_spark.episodes.rows import RunningSums, leading, nearest, quantiles, rows_of, unit_rows
from mmfa_spark.features.chunks import tally
from mmfa_spark.model.blocks import FloatArray, IntArray, row_totals
from mmfa_spark.stories.census import Census

# Two groups are one story from this cosine up. Below it they mostly share one ambiguous word.
_LIKENESS, _LEAST_COSINE = 0.32, 0.03
_TERMS = 60
# A story's name may be in all of the archive, and must still count: as a term in 5% of tweets does.
_LEAST_RARITY = 3.0
# Over this many reaches apart the cosine fades to this share: the floods of two years are two
# stories, and a weekly match is one.
_FADE, _FADED = 14 * REACH, 0.3
# It counts up to this many times more for two that begin together: within this share of the
# archive's span, which is rare by chance, and between these bounds in ticks.
_COINCIDENCE, _TOGETHER, _TOGETHER_TICKS = 2.0, 1 / 150, (REACH / 8, REACH / 2)
# And up to this many times more for a small group while a large one fills the archive.
_SWAY = 15.0
# Hashtags that two have in common, and that few others have, are added to it with this weight.
_HASHTAGS = 2.0


def affairs(census: Census, archive: Archive, usual: FloatArray) -> IntArray:
    """A group for each episode. Pairs of groups are joined until none is alike enough."""
    evidence = census.episodes
    vectors = evidence.centroids(rarity(usual, _LEAST_RARITY))
    # A large episode has more say, but cannot drown the rest.
    say = np.sqrt(evidence.voices)
    group: IntArray = np.arange(len(evidence))
    moments = quantiles(evidence.ticks, [0.1, 0.5, 0.9])
    evidence = Evidence(evidence.terms[:, :0], evidence.ticks, evidence.cells)
    together = np.clip(_TOGETHER * archive.ticks.count, *_TOGETHER_TICKS)
    while True:
        pools = sparse.csr_array((say, (group, np.arange(len(group)))))
        centroids = unit_rows(leading(sparse.csr_array(pools @ vectors), _TERMS))
        pairs = nearest(centroids, PARTNERS, _LEAST_COSINE)
        is_larger = evidence.voices[pairs.row] >= evidence.voices[pairs.col]
        large, small = np.where(is_larger, [pairs.row, pairs.col], [pairs.col, pairs.row])
        first, onset, middle, last = quantiles(evidence.ticks, [0.1, 0.15, 0.5, 0.9])
        gap = _gaps(group, moments, large, np.array([first, middle, last])[:, small])
        coincidence = np.exp(-np.abs(onset[large] - onset[small]) / together)
        likeness = pairs.data * (1 + _COINCIDENCE * coincidence)
        likeness += _HASHTAGS * _shared_hashtags(census, group, large, small)
        likeness *= _FADED + (1 - _FADED) * np.exp(-gap / _FADE)
        # Alike things at one time in two places are two stories. A team plays at home and away.
        is_elsewhere = (gap <= REACH) & Areas.of(evidence.cells, archive).are_apart(large, small)
        kept = (likeness >= _LIKENESS) & ~is_elsewhere
        # Only what has no story by its likeness goes with the one that fills the archive.
        if not kept.any():
            hours = first[small] - SLOT, last[small] + SLOT + 1
            likeness += pairs.data * _SWAY * _sway(evidence, archive, large, small, *hours)
            kept = (likeness >= _LIKENESS) & ~is_elsewhere
        if not kept.any():
            return group
        joined = paired(large[kept], small[kept], likeness[kept], len(evidence))
        group, evidence = joined[group], evidence.pooled(joined)


def _shared_hashtags(census: Census, group: IntArray, one: IntArray, other: IntArray) -> FloatArray:
    """From 0 to 1/2: how much two groups use the same hashtags, and have those to themselves."""
    pools = tally(group, np.arange(len(group)), 1, (group.max() + 1, len(group)))
    uses = sparse.csr_array(pools @ census.within.T)
    sizes = np.maximum(pools @ census.episodes.voices, row_totals(uses))
    roots = np.sqrt(census.tweets[uses.indices] * sizes[rows_of(uses)])
    uses = sparse.csr_array(((uses.data - 1) / roots, uses.indices, uses.indptr), uses.shape)
    return row_totals(uses[one] * uses[other])


def _gaps(group: IntArray, moments: IntArray, groups: IntArray, ticks: IntArray) -> IntArray:
    """How far each of some groups is, in the nearest of its episodes, from the nearest of a column
    of `ticks`. moments: a column of ticks for each episode."""
    width = 2 * max(moments.max(), ticks.max(initial=0)) + 1
    known = np.sort(group.astype(np.int64) * width + moments, axis=None)
    asked = groups.astype(np.int64) * width + ticks
    after = np.searchsorted(known, asked)
    return np.abs(known.take([after - 1, after], mode="clip") - asked).min(axis=(0, 1))


def _sway(
    evidence: Evidence,
    archive: Archive,
    large: IntArray,
    small: IntArray,
    first: IntArray,
    end: IntArray,
) -> FloatArray:
    """From 0 to 1: how much of the archive, and of its episodes, a large group has while a small
    one lasts. In the hours of a siege, talk of snipers is likely to be about the siege."""
    sums, everything = RunningSums(evidence.ticks), evidence.pooled(np.zeros(len(evidence), int))
    theirs, own = (sums.between(rows, first, end) / UNIT for rows in (large, small))
    eventful = RunningSums(everything.ticks).between(0 * large, first, end) / UNIT
    of_archive = np.minimum(theirs / np.maximum(archive.between(first, end) - own, 1), 1)
    of_episodes = theirs / np.maximum(eventful - own, 1)
    is_slight = (1 - evidence.voices[small] / evidence.voices[large]) ** 2
    return np.sqrt(of_archive) * of_episodes * is_slight
