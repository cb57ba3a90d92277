"""Keywords: terms that alone put a tweet in an episode.

Many who tweet of a flood say "flood" and otherwise what they like, which its wording does not
allow. But a term that is typical of an episode may still be mostly chatter. So it is a keyword only
if it still bursts among the tweets that no episode's wording takes.
"""

import numpy as np
from scipy import sparse, special

from mmfa_spark.episodes.archive import SLOT, Archive
from mmfa_spark.episodes.evidence import HEARD, UNIT, Evidence, Tweets
from mmfa_spark.episodes.profiles import Pairs
from mmfa_spark.episodes.rows import RunningSums, leading, quantiles, rows_of
from mmfa_spark.features.chunks import tally
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray

# An episode's candidates are its leading terms, each used by this share of its accounts.
_CANDIDATES, _MIN_SHARE = 10, 0.07
# The other tweets must have it this many times as often as in calm times, and beyond chance by
# these nats.
_OVER_CALM, _SURPRISE = 3.0, 6.0


def candidates(evidence: Evidence, calm: FloatArray) -> sparse.csr_array:
    """The share of each episode's accounts that use each of its candidates."""
    shares = evidence.terms / UNIT
    shares.data = (shares.data - 1) / np.minimum(evidence.voices, HEARD)[rows_of(shares)]
    telling = special.kl_div(shares.data.clip(0), calm[shares.indices])
    is_typical = shares.data >= np.maximum(_MIN_SHARE, _OVER_CALM * calm[shares.indices])
    return leading(shares, _CANDIDATES, telling * is_typical)


def uses(
    tweets: Tweets, is_placed: BoolArray, terms: IntArray, archive: Archive
) -> sparse.csr_array:
    """The accounts that use each of these terms in each tick: two rows a term, for the tweets that
    are not placed and for those that are."""
    rows, columns = tweets.terms[:, terms].nonzero()
    row, tick = 2 * columns + is_placed[rows], archive.ticks.index(tweets.second[rows])
    order = np.lexsort((tick, tweets.voice[rows], row))
    is_new = np.diff([row[order], tweets.voice[rows[order]], tick[order] // SLOT], prepend=-1)
    once = order[is_new.any(axis=0)]
    return tally(row[once], tick[once], 1, (2 * len(terms), archive.ticks.count))


def keywords(
    shares: sparse.csr_array,
    used: sparse.csr_array,
    ticks: sparse.csr_array,
    archive: Archive,
    calm: FloatArray,
) -> sparse.csr_array:
    """How many times likelier each keyword is in what its episode lacks than in calm times.

    shares: the `candidates`. used: the sum of their `uses`. ticks: the episodes' timelines.
    """
    first, end = (quantiles(ticks, [0.1, 0.9]) + np.array([[-1], [2]]))[:, rows_of(shares)]
    row, sums = 2 * np.unique(shares.indices, return_inverse=True)[1], RunningSums(used)
    others, placed = sums.between(row, first, end), sums.between(row + 1, first, end)
    rate = calm[shares.indices]
    due = rate * archive.between(first, end)
    bursts = (others >= _OVER_CALM * due) & (special.kl_div(others, due) >= _SURPRISE)
    # Episodes that have the same keyword share its excess as they do its placed tweets.
    ratios = shares.data * (others - due) / np.maximum(placed, 1) / rate
    table = sparse.csr_array((ratios * bursts, shares.indices, shares.indptr), shares.shape)
    return leading(table, _CANDIDATES).astype(np.float32)


def keyword_pairs(terms: sparse.csr_array, ratios: sparse.csr_array) -> Pairs:
    """As `Wording.pairs`. ratios: the `keywords`, transposed."""
    found = terms.astype(np.float32) @ ratios
    return rows_of(found), found.indices, np.log(found.data, dtype=float)
