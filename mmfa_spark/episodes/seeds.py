"""Seeds: close-knit groups in the graph of tweets that are alike in words and near in time."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from operator import add

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.archive import REACH, SLOT, Archive
from mmfa_spark.episodes.areas import split_by_place
from mmfa_spark.episodes.bursts import Bursts
from mmfa_spark.episodes.evidence import Evidence, lot, rarity
from mmfa_spark.episodes.matching import match_floor
from mmfa_spark.episodes.profiles import Wording
from mmfa_spark.episodes.rows import best_of, nearest, quantiles, unit_rows
from mmfa_spark.features.chunks import Chunk
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray
from mmfa_spark.runtime.runner import Batches
from mmfa_spark.runtime.tables import Keys, mixed

# Each tweet is linked to this many others at most, from this cosine up.
_NEIGHBOURS, _LEAST_COSINE = 40, 0.15
# The least mean weight of the links in a seed. At half of it small events are lost in large ones;
# at twice, large ones come in more pieces than are joined again.
_DENSITY = 0.006
# A seed has this many accounts, and this many tweets that match the wording of its others.
_MIN_VOICES, _MIN_ALIKE = 4, 2
# Of the tweets in one term's burst about this many are linked. Placing finds the others.
_SAMPLE = 250
# In a slot that one event swamps, the tweets with no bursting term are linked too: all of them, if
# it has this many tweets in all, and otherwise a sample.
_BESIDE = 20_000
# A window starts the seeds whose middle lies in it, and sees a margin on either side.
_WINDOW, _MARGIN = 4 * REACH, REACH // 2
# A graph costs the square of its tweets, so a busier window is parted by topic.
_TWEETS_A_GRAPH = 12_000


@dataclass(frozen=True)
class _Candidates:
    """Tweets with a bursting term. topic: the most surprising of those."""

    identity: Keys
    voice: IntArray
    second: FloatArray
    lat: FloatArray
    lon: FloatArray
    terms: sparse.csr_array
    tick: IntArray
    topic: IntArray

    def take(self, which: IntArray | BoolArray) -> _Candidates:
        return _Candidates(*(getattr(self, field.name)[which] for field in fields(self)))

    @classmethod
    def joined(cls, parts: Sequence[_Candidates]) -> _Candidates:
        """In an order that does not depend on how they were parted."""
        arrays = {
            field.name: np.concatenate([getattr(part, field.name) for part in parts])
            for field in fields(cls)
            if field.name != "terms"
        }
        arrays["voice"] = np.unique(arrays["voice"], return_inverse=True)[1]
        whole = cls(terms=sparse.csr_array(sparse.vstack([p.terms for p in parts])), **arrays)
        return whole.take(np.lexsort((whole.identity, whole.second)))

    def windows(self) -> tuple[IntArray, IntArray]:
        """Pairs of a tweet and a window that sees it."""
        first, last = ((self.tick + shift).clip(0) // _WINDOW for shift in (-_MARGIN, _MARGIN))
        twice = np.flatnonzero(last > first)
        return np.r_[np.arange(len(first)), twice], np.r_[first, last[twice]]


def find_seeds(chunks: Batches[Chunk], archive: Archive, bursts: Bursts) -> Evidence | None:
    """None if nothing bursts."""
    runner = chunks.runner
    known, usual = runner.broadcast((archive, bursts)), runner.broadcast((archive, bursts.usual))
    found = chunks.map(lambda chunk: _candidates(*known.value, chunk)).persist()
    sizes = Counter[int]() + (found.aggregate(_window_sizes, None, add) or Counter())
    if not sizes:
        return None
    graphs, window_of = {}, list[int]()
    for window, size in sorted(sizes.items()):
        graphs[window] = range(len(window_of), len(window_of) - (-size // _TWEETS_A_GRAPH))
        window_of += [window] * len(graphs[window])

    partitions = min(runner.partitions_for(sizes.total(), 3 * _TWEETS_A_GRAPH), len(window_of))
    parts = found.flat_map(lambda tweets: _dealt(graphs, tweets)).shuffle(partitions)
    seeds = dict(parts.map(lambda p: (p[0], _seeds(*usual.value, window_of[p[0]], p[1]))).collect())
    found.release()
    return Evidence.stacked([seeds[graph] for graph in sorted(seeds)])


def _candidates(archive: Archive, bursts: Bursts, chunk: Chunk) -> _Candidates:
    tick = archive.ticks.index(chunk.second)
    usable = np.flatnonzero(chunk.is_fresh & (tick >= 0))
    rows, terms = chunk.terms[usable].nonzero()
    at = bursts.find(terms, tick[usable[rows]])
    rows, terms, at = usable[rows[at >= 0]], terms[at >= 0], at[at >= 0]
    best = best_of(rows, bursts.surprise[at], terms)
    drawn = best[lot(chunk.identity[rows[best]]) * bursts.accounts[at[best]] < _SAMPLE]
    beside = np.setdiff1d(usable[np.isin(tick[usable] // SLOT, bursts.swamped)], rows)
    slot = tick[beside] // SLOT * SLOT
    beside = beside[lot(chunk.identity[beside]) * archive.between(slot, slot + SLOT) < _BESIDE]
    rows, topic = np.r_[rows[drawn], beside], np.pad(terms[drawn], (0, len(beside)))
    # A voice's number means nothing outside its chunk, but the least of its tweets' keys does.
    voices = np.full(len(chunk), np.iinfo(np.uint64).max)
    np.minimum.at(voices, chunk.voice, chunk.identity)
    return _Candidates(
        *(chunk.identity[rows], voices[chunk.voice[rows]], chunk.second[rows]),
        *(chunk.lat[rows], chunk.lon[rows], chunk.terms[rows], tick[rows], topic),
    )


def _window_sizes(_: None, tweets: _Candidates) -> Counter[int]:
    return Counter(tweets.windows()[1].tolist())


def _dealt(graphs: Mapping[int, range], tweets: _Candidates) -> Iterator[tuple[int, _Candidates]]:
    rows, windows = tweets.windows()
    present, which = np.unique(windows, return_inverse=True)
    first, count = np.array([(graphs[w].start, len(graphs[w])) for w in present]).reshape(-1, 2).T
    topic = (mixed(tweets.topic[rows]) >> np.uint64(1)).astype(np.int64)
    graph = first[which] + topic % count[which]
    order = np.argsort(graph, kind="stable")
    numbers, starts = np.unique(graph[order], return_index=True)
    for number, some in zip(numbers.tolist(), np.split(rows[order], starts[1:]), strict=False):
        yield int(number), tweets.take(some)


def _seeds(archive: Archive, usual: FloatArray, window: int, parts: list[_Candidates]) -> Evidence:
    tweets = _Candidates.joined(parts)
    group = _communities(_links(tweets, usual, archive.ticks.seconds * REACH))
    group = split_by_place(group, tweets, archive)
    rows = np.flatnonzero((group >= 0) & (np.bincount(group + 1)[group + 1] >= _MIN_VOICES))
    numbers, seed = np.unique(group[rows], return_inverse=True)
    seeds = Evidence.of(tweets, rows, seed, np.zeros(len(numbers)), archive.ticks)
    is_ours = quantiles(seeds.ticks, [0.5])[0] // _WINDOW == window
    # Most groups share one word and no more. They would fail the trial, which is dear.
    nats = Wording.of(seeds.terms, usual).nats(tweets.terms[rows], seed)
    alike = np.bincount(seed, nats > match_floor(seeds, archive)[seed], len(seeds))
    return seeds.take(is_ours & (seeds.voices >= _MIN_VOICES) & (alike >= _MIN_ALIKE))


def _links(tweets: _Candidates, usual: FloatArray, reach: float) -> sparse.csr_array:
    """An account that repeats itself is not linked to itself."""
    pairs = nearest(unit_rows(tweets.terms, rarity(usual)), _NEIGHBOURS, _LEAST_COSINE)
    gap = np.abs(tweets.second[pairs.row] - tweets.second[pairs.col]) / reach
    weights = pairs.data.astype(float) ** 2 * np.exp(-gap)
    weights *= tweets.voice[pairs.row] != tweets.voice[pairs.col]
    links = sparse.csr_array((weights, (pairs.row, pairs.col)), pairs.shape)
    return links.maximum(links.T)


def _communities(links: sparse.csr_array) -> IntArray:
    """Leiden's, under the constant Potts model. Modularity's grain would change with the size of
    the archive."""
    from graspologic_native import leiden_csr

    size = links.shape[0]
    if not links.nnz:
        return np.full(size, -1)
    graph = (links.indptr.astype(np.int64), links.indices.astype(np.int32), links.data)
    found = leiden_csr(*graph, size, _DENSITY, use_modularity=False, seed=1)[1]
    return np.array([found.get(node, -1) for node in range(size)])
