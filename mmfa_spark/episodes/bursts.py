"""The terms that burst, and when. Only a tweet with such a term can start an episode, which
spares the search nearly all of the chatter."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import special

from mmfa_spark.episodes.archive import SLOT, Archive
from mmfa_spark.features.chunks import Chunk
from mmfa_spark.features.time_bins import TimeBins
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.runtime.runner import Batches

# A term is tried over periods of this many slots.
_WIDTHS = (1, 4, 12, 36)
# This only picks the tweets worth a closer look, so it is lenient: odds of about 2,000 to 1.
_SURPRISE = 7.5
_MIN_ACCOUNTS = 3
# An hour with more than this many times the median volume counts as if it had no more.
_BUSIEST = 3.0
# A term's calm rate leaves out the bursts of this many times its mean rate. They still count this
# much, for it may never be calm.
_MARKED, _IN_CALM = 2.0, 0.05
# A term swamps a slot if it is in this share of its tweets, and in this many.
_SWAMPS, _MANY = 0.3, 100
# A term, a slot and a voice are packed into one number, which sorts fast.
_SLOT_BITS, _VOICE_BITS = 19, 24


@dataclass(frozen=True)
class Bursts:
    """keys: a term and a slot in which it bursts, ascending.

    surprise, accounts: of the most surprising period that holds the slot.
    calm: the share of tweets that have each term while it does not burst.
    usual: each term's probability in chatter. It follows `calm`, and a busy hour counts as an
    ordinary one, so that a huge event does not make its own words usual.
    swamped: the slots that one bursting term fills. Nothing small can be seen to burst there.
    """

    keys: IntArray
    surprise: FloatArray
    accounts: IntArray
    usual: FloatArray
    calm: FloatArray
    swamped: IntArray

    def find(self, terms: IntArray, ticks: IntArray) -> IntArray:
        """The position in `keys` of each term at each time, or −1."""
        found = np.full(len(terms), -1)
        may_burst = np.zeros(len(self.usual), bool)
        may_burst[self.keys >> _SLOT_BITS] = True
        asked = np.flatnonzero(may_burst[terms])
        keys = terms[asked].astype(np.int64) << _SLOT_BITS | ticks[asked] // SLOT
        at = np.minimum(np.searchsorted(self.keys, keys), len(self.keys) - 1)
        found[asked] = np.where(self.keys[at] == keys, at, -1)
        return found


def find_bursts(chunks: Batches[Chunk], archive: Archive, terms: int) -> Bursts:
    shared, partitions = chunks.runner.broadcast(archive), chunks.partitions
    counts = chunks.flat_map(partial(_counts, archive.ticks, partitions)).shuffle(partitions)
    parts = counts.map(lambda group: _judged(shared.value, group[1])).collect()
    columns = map(np.concatenate, zip(*parts, strict=True))
    keys, surprise, accounts, seen, weights, rates, swamped = columns
    order, usual = np.argsort(keys), np.bincount(seen, weights, terms) + 0.01
    calm = np.bincount(seen, rates, terms) + 0.5 / archive.tweets
    usual = np.minimum(usual, calm * archive.tweets)
    found = keys[order], surprise[order], accounts[order]
    return Bursts(*found, usual / usual.sum(), calm, np.unique(swamped))


def _counts(ticks: TimeBins, partitions: int, chunk: Chunk) -> Iterator[tuple[int, IntArray]]:
    """The accounts that use each term in each slot, as rows of key and count, dealt by term."""
    tick = np.where(chunk.is_fresh, ticks.index(chunk.second), -1)
    rows, terms = chunk.terms.nonzero()
    rows, terms = rows[tick[rows] >= 0], terms[tick[rows] >= 0].astype(np.int64)
    uses = (terms << _SLOT_BITS | tick[rows] // SLOT) << _VOICE_BITS | chunk.voice[rows]
    uses.sort()
    keys, counts = _runs(uses[np.diff(uses, prepend=-1) > 0] >> _VOICE_BITS)
    target = ((keys >> _SLOT_BITS) % partitions).astype(np.uint16)
    table = np.column_stack([keys, counts])[np.argsort(target, kind="stable")]
    yield from enumerate(np.split(table, np.cumsum(np.bincount(target, minlength=partitions))[:-1]))


def _runs(ascending: IntArray) -> tuple[IntArray, IntArray]:
    firsts = np.flatnonzero(np.diff(ascending, prepend=-1))
    return ascending[firsts], np.diff(firsts, append=len(ascending))


def _judged(archive: Archive, parts: list[IntArray]) -> tuple[np.ndarray, ...]:
    table = np.concatenate(parts)
    keys, which = np.unique(table[:, 0], return_inverse=True)
    counts = np.bincount(which, table[:, 1], len(keys))
    seen, term = np.unique(keys >> _SLOT_BITS, return_inverse=True)
    first = (keys & (2**_SLOT_BITS - 1)) * SLOT
    totals = np.bincount(term, counts).astype(float)[term]
    before = np.concatenate([[0], np.cumsum(counts)])

    best, accounts = np.zeros((2, len(keys)))
    is_marked = np.zeros(len(keys), bool)
    for width in _WIDTHS:
        ends = np.searchsorted(keys, keys + width)
        inside = before[ends] - before[:-1]
        tried = np.flatnonzero(inside >= _MIN_ACCOUNTS)
        share = archive.between(first[tried], first[tried] + width * SLOT) / archive.tweets
        odds = surprise(inside[tried], totals[tried], share)
        rising = np.argsort(odds, kind="stable")[np.count_nonzero(odds < _SURPRISE) :]
        starts, odds, share = tried[rising], odds[rising], share[rising]
        # Each slot takes the last, and so the most surprising, of the periods that hold it.
        lengths = ends[starts] - starts
        period = np.repeat(np.arange(len(starts)), lengths)
        held = starts[period] + np.arange(len(period)) - (np.cumsum(lengths) - lengths)[period]
        winner = np.full(len(keys), -1)
        np.maximum.at(winner, held, period)
        is_marked[held[(inside[starts] >= _MARKED * totals[starts] * share)[period]]] = True
        better = np.flatnonzero(winner >= 0)
        better = better[odds[winner[better]] > best[better]]
        best[better], accounts[better] = odds[winner[better]], inside[starts[winner[better]]]

    slots = np.arange(0, archive.ticks.count, SLOT)
    volume = archive.between(slots, slots + SLOT)
    ordinary = _BUSIEST * np.median(volume[volume > 0])
    volume, kept, weight = volume[first // SLOT], best > 0, 1 - (1 - _IN_CALM) * is_marked
    usual = np.bincount(term, counts * np.minimum(ordinary / volume, 1))
    exposure = archive.tweets - np.bincount(term, (1 - weight) * volume)
    calm = np.bincount(term, counts * weight) / exposure
    swamped = first[kept & (counts >= np.maximum(_SWAMPS * volume, _MANY))] // SLOT
    return keys[kept], best[kept], accounts[kept], seen, usual, calm, swamped


def surprise(inside: FloatArray, total: FloatArray, share: FloatArray) -> FloatArray:
    """The nats by which `inside` of `total` falling in a period exceeds its due `share`: the
    binomial log-likelihood ratio. It is 0 for no more than is due."""
    seen, share = inside / np.maximum(total, 1e-9), np.clip(share, 1e-9, 1 - 1e-9)
    gain = special.rel_entr(seen, share) + special.rel_entr(np.maximum(1 - seen, 0), 1 - share)
    return np.where(seen > share, total * gain, 0.0)
