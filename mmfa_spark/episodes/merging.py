"""Joining the pieces of one episode."""

import numpy as np

from mmfa_spark.episodes.archive import REACH, SLOT, Archive
from mmfa_spark.episodes.areas import Areas
from mmfa_spark.episodes.evidence import Evidence, rarity
from mmfa_spark.episodes.rows import nearest, quantiles
from mmfa_spark.model.blocks import FloatArray, IntArray

# Two pieces are one episode from this cosine up, less what the time between them takes away.
_LIKENESS = 0.45
# People say a sudden thing in many ways. So the cosine counts up to this many times more for two
# pieces that break out within a few slots of each other, if one has this many accounts.
_COINCIDENCE, _SUDDEN, _LARGE = 2.0, 4 * SLOT, 200
# A pair is joined only if neither has a partner that is clearly likelier.
_NEARLY_BEST = 0.85
PARTNERS = 20


def pieces(evidence: Evidence, archive: Archive, usual: FloatArray) -> IntArray:
    """The episode that each piece is part of. Pairs are joined until none is alike enough."""
    group: IntArray = np.arange(len(evidence))
    weights = rarity(usual)
    while True:
        pairs = nearest(evidence.centroids(weights), PARTNERS, _LIKENESS / (1 + _COINCIDENCE))
        one, other, voices = pairs.row, pairs.col, evidence.voices
        onset, middle = quantiles(evidence.ticks, [0.15, 0.5])
        rise = middle - onset
        delay = np.abs(onset[one] - onset[other]) + np.maximum(rise[one], rise[other])
        size = np.minimum(np.maximum(voices[one], voices[other]) / _LARGE, 1)
        likeness = pairs.data * np.exp(-np.abs(middle[one] - middle[other]) / REACH)
        likeness *= 1 + _COINCIDENCE * size * np.exp(-delay / _SUDDEN)
        kept = (likeness >= _LIKENESS) & ~Areas.of(evidence.cells, archive).are_apart(one, other)
        if not kept.any():
            return group
        joined = paired(one[kept], other[kept], likeness[kept], len(evidence))
        group, evidence = joined[group], evidence.pooled(joined)


def paired(one: IntArray, other: IntArray, likeness: FloatArray, count: int) -> IntArray:
    """A group for each of `count` things, with the likest pairs in one. None is in two pairs."""
    best = np.zeros(count)
    np.maximum.at(best, np.r_[one, other], np.r_[likeness, likeness])
    order = np.lexsort((other, one, -likeness))
    order = order[likeness[order] >= _NEARLY_BEST * np.maximum(best[one], best[other])[order]]
    group, taken = np.arange(count), set[int]()
    for pair in zip(one[order].tolist(), other[order].tolist(), strict=True):
        if taken.isdisjoint(pair):
            taken.update(pair)
            group[max(pair)] = min(pair)
    return np.unique(group, return_inverse=True)[1]
