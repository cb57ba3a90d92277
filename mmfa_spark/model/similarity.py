"""How alike hashtags are, and groups of them: alike in words, and in time, and in place."""

import numpy as np
from scipy import ndimage, sparse

from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import Block, FloatArray, IntArray

# Time and place can each take away this much of the likeness that words give. They cannot add
# to it, so two events of one day or one city stay apart.
_VETO = 0.8
# Geotags this close are in one place whatever their spread: 1 − cos of about 90 km.
_SAME_PLACE = 1e-4


def voice_weights(block: Block) -> FloatArray:
    """Each hashtag's say in the start: a popular one has more, but cannot drown the rest."""
    return np.sqrt(block.support)


def similarity(block: Block) -> FloatArray:
    """Likeness of every two hashtags, from 0 up, with 0 on the diagonal."""
    vetoes = []
    if "time" in block.counts:
        vetoes.append(_time_likeness(block.counts["time"]))
    if block.geo_count.any():
        vetoes.append(_place_likeness(block))
    if "text" in block.counts:
        result = _word_likeness(block.counts["text"])
    else:
        result = vetoes.pop(0) if vetoes else np.ones((len(block), len(block)), np.float32)
    for likeness in vetoes:
        result *= 1 - _VETO + _VETO * likeness
    np.fill_diagonal(result, 0)
    return result


def _word_likeness(counts: sparse.csr_array) -> FloatArray:
    """Cosines of tf-idf with square-root counts, relative to the two hashtags' usual ones."""
    hashtags = counts.shape[0]
    spread = np.bincount(counts.indices, minlength=counts.shape[1])
    vectors = counts.astype(np.float32).sqrt()
    vectors.data *= (np.log((1 + hashtags) / (1 + spread)) + 1)[vectors.indices]
    lengths = np.sqrt(vectors.power(2).sum(axis=1))
    vectors.data /= np.repeat(lengths, np.diff(vectors.indptr))
    # A sparse product pays for each pair of hashtags that share a word, so BLAS takes the
    # common words.
    columns = vectors.tocsc()
    is_common = spread > hashtags / 25
    common = columns[:, np.flatnonzero(is_common)].toarray()
    rare = columns[:, np.flatnonzero(~is_common & (spread > 1))]
    cosines = common @ common.T + (rare.tocsr() @ rare.T).toarray()
    # A long bag overlaps with every other, and would be everyone's nearest neighbour.
    np.fill_diagonal(cosines, 0)
    reach = cosines.mean(axis=1)
    reach += 0.3 * reach.mean() + 1e-6
    reach /= reach.mean()
    return cosines / np.outer(reach, reach)


def _time_likeness(counts: sparse.csr_array) -> FloatArray:
    """Overlap of timelines, blurred so that neighbouring bins count as near."""
    blurred = ndimage.gaussian_filter1d(counts.toarray().astype(np.float32), 1.0, axis=1)
    vectors = sphere.normalised(np.sqrt(blurred))
    overlap = vectors @ vectors.T
    timeless = ~vectors.any(axis=1)
    overlap[timeless] = overlap[:, timeless] = overlap.mean()
    return overlap


def _place_likeness(block: Block) -> FloatArray:
    """Nearness of mean directions against the geotags' spread; few geotags prove little."""
    count = block.geo_count
    centres = sphere.normalised(block.geo_sum)
    spread = 2 * (1 - sphere.shrunk_cosine(np.linalg.norm(block.geo_sum, axis=1), count))
    gap = np.maximum(1 - centres @ centres.T, 0).astype(np.float32)
    half = (spread + _SAME_PLACE / 2).astype(np.float32)
    trust = (count / (count + 1)).astype(np.float32)
    return 1 - np.outer(trust, trust) * (1 - np.exp(-gap / (half[:, None] + half)))


def kinship(likeness: FloatArray, groups: IntArray, weights: FloatArray) -> FloatArray:
    """For every two groups, their hashtags' likeness across, as a share of that in the closer-knit.

    It is near 1 for two halves of one event, however few tweets their hashtags have.
    """
    members = _members(groups, weights)
    sizes = members.sum(axis=0)
    pairs = np.outer(sizes, sizes) - np.diag(np.square(members).sum(axis=0))
    means = members.T @ likeness @ members / np.maximum(pairs, 1e-9)
    # A lone hashtag has no likeness within, so it is held to that of its nearest neighbour.
    lone = np.bincount(groups) == 1
    within = np.where(lone, members.T @ likeness.max(axis=1) / sizes, np.diag(means))
    result = means / np.maximum(np.maximum.outer(within, within), 1e-9)
    np.fill_diagonal(result, 0)
    return result


def duplicate_threshold(kin: FloatArray) -> float:
    """The kinship past which two groups are one event: halfway from unrelated to identical.

    What unrelated groups share depends on the archive: much, if it was collected by keyword.
    """
    unrelated = np.median(kin[np.triu_indices(len(kin), 1)]) if len(kin) > 1 else 0.0
    return (1 + min(float(unrelated), 0.5)) / 2


def merge_duplicates(
    likeness: FloatArray, groups: IntArray, weights: FloatArray, threshold: float
) -> IntArray:
    """Join the two most alike groups until no two are near-duplicates."""
    while True:
        groups = np.unique(groups, return_inverse=True)[1]
        kin = kinship(likeness, groups, weights)
        if kin.max() < threshold:
            return groups
        kept, joined = np.unravel_index(kin.argmax(), kin.shape)
        groups = np.where(groups == joined, kept, groups)


def _members(groups: IntArray, weights: FloatArray) -> FloatArray:
    return np.eye(groups.max() + 1, dtype=np.float32)[groups] * weights[:, None].astype(np.float32)
