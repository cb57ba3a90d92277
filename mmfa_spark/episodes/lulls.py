"""Cutting an episode where it falls silent and starts again: two matches are two episodes."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy import sparse, special

from mmfa_spark.episodes.archive import SLOT, Archive
from mmfa_spark.episodes.evidence import UNIT, Evidence
from mmfa_spark.model.blocks import FloatArray, IntArray

# A lull lasts this many ticks or more. In it the episode's share of the archive is this many times
# lower than on either side, and beyond chance by these nats. A quiet night is no lull.
_LEAST_TICKS, _DEPTH, _NATS = 6 * SLOT, 6.0, 8.0
# Each side has this many accounts, and this share of them.
_MIN_SIDE, _MIN_SHARE = 8, 0.2
# Their middles are this many times further apart than either is from its quartile nearest the lull.
_APART = 14
_POINTS = 40


def cut_at_lulls(evidence: Evidence, archive: Archive) -> tuple[Evidence, IntArray]:
    """A row for each part, and the row that it was cut from. Until tweets are placed again, each
    part has the words and places of the whole."""
    table, starts = evidence.ticks, [evidence.ticks.indptr]
    for first, end in pairwise(table.indptr.tolist()):
        cuts = _cuts(table.indices[first:end], table.data[first:end] / UNIT, archive)
        starts.append(first + np.array(cuts, int))
    edges = np.sort(np.concatenate(starts))
    whole = np.searchsorted(table.indptr, edges[:-1], "right") - 1
    parts = sparse.csr_array((table.data, table.indices, edges), (len(whole), table.shape[1]))
    return replace(evidence.take(whole), ticks=parts), whole


def _emptiest(ticks: IntArray, votes: FloatArray) -> int:
    """The most ticks that pass, between the two sides, while a tenth of the votes come."""
    levels = np.linspace(_MIN_SHARE, 1 - _MIN_SHARE, 13) * votes.sum()
    reached = ticks[np.searchsorted(np.cumsum(votes), levels)]
    return int(np.max(reached[2:] - reached[:-2]))


def _cuts(ticks: IntArray, votes: FloatArray, archive: Archive) -> list[int]:
    """The positions at which a later part begins."""
    total = votes.sum()
    # Most have no stretch as long as a lull with so few tweets, and are done with quickly.
    if total < 2 * _MIN_SIDE or _emptiest(ticks, votes) < _LEAST_TICKS:
        return []
    # A lull lies between two of these points, and each side ends a little short of its stragglers.
    before = np.concatenate([[0], np.cumsum(votes)])
    points = np.unique(np.searchsorted(before[1:], np.linspace(0, total, _POINTS)[1:-1]))
    left, right = (points[at] for at in np.triu_indices(len(points), 1))
    counts = np.array([before[left + 1], before[right] - before[left + 1], total - before[right]])
    # Each side is measured from its middle towards the lull, for beyond that it may have another.
    early, late = (
        ticks[np.searchsorted(before[1:], start + np.outer(levels, count))]
        for start, count, levels in (
            (0, counts[0], [0.5, 0.75]),
            (before[right], counts[2], [0.5, 0.25]),
        )
    )
    edges = np.array([early[0] - 1, ticks[left] + 1, ticks[right], late[0] + 2])
    volumes = archive.between(edges[:-1], edges[1:]) + 1e-9
    due = np.minimum(counts[0] / volumes[0], counts[2] / volumes[2]) / 2 * volumes[1]
    nats = special.kl_div(counts[1], due)
    nats *= (counts[1] * _DEPTH <= due) & (edges[2] - edges[1] >= _LEAST_TICKS)
    nats *= np.minimum(counts[0], counts[2]) >= max(_MIN_SIDE, _MIN_SHARE * total)
    # What only ebbs and flows with the news has no parts that are short beside the gap.
    nats *= late[0] - early[0] >= _APART * np.maximum(early[1] - early[0], late[0] - late[1])
    if nats.max(initial=0) < _NATS:
        return []
    best = nats.argmax()
    cut = int(np.searchsorted(ticks, (edges[1, best] + edges[2, best]) / 2))
    later = _cuts(ticks[cut:], votes[cut:], archive)
    return [*_cuts(ticks[:cut], votes[:cut], archive), cut, *(cut + at for at in later)]
