"""The search for episodes: seeds, a trial, rounds of joining and placing, and keywords."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, replace
from operator import add
from typing import Any

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.archive import Archive, survey_archive
from mmfa_spark.episodes.bursts import find_bursts
from mmfa_spark.episodes.evidence import Evidence
from mmfa_spark.episodes.keywords import candidates, keywords, uses
from mmfa_spark.episodes.lulls import cut_at_lulls
from mmfa_spark.episodes.matching import Matcher, match_floor, matches
from mmfa_spark.episodes.merging import pieces
from mmfa_spark.episodes.placing import Profiles
from mmfa_spark.episodes.rows import best_of
from mmfa_spark.episodes.seeds import find_seeds
from mmfa_spark.episodes.trial import Trial
from mmfa_spark.features.chunks import Chunk
from mmfa_spark.features.time_bins import TimeBins
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray
from mmfa_spark.runtime.runner import Batches
from mmfa_spark.runtime.stored import sparse_from, sparse_to

# The nats beyond chance that a seed needs to be worked on, and that an episode needs. The more
# tweets there are the luckier their luckiest group is, so their log is added to the second.
_PROMISING, _CERTAIN = 3.0, 1.0
# The accounts that an episode has at least, and those that must match its words in its hours.
_MIN_VOICES, _MIN_MATCHES = 5, 4
_SWEEPS = 2


@dataclass(frozen=True)
class Episodes:
    """Some episodes, with what is usual in their archive. `Profiles` explains `steady`.

    surprise: the nats by which each is beyond chance. usual, calm: as in `Bursts`.
    keywords: as the function of that name gives them.
    """

    evidence: Evidence
    steady: FloatArray
    surprise: FloatArray
    archive: Archive
    usual: FloatArray
    calm: FloatArray
    keywords: sparse.csr_array

    def __len__(self) -> int:
        return len(self.evidence)

    def take(self, which: IntArray | BoolArray) -> Episodes:
        rows = {name: getattr(self, name)[which] for name in ("steady", "surprise", "keywords")}
        return replace(self, evidence=self.evidence.take(which), **rows)

    def profiles(self) -> Profiles:
        return Profiles.of(self.evidence, self.keywords, self.steady, self.archive, self.usual)

    def to_arrays(self) -> dict[str, Any]:
        ticks = self.archive.ticks
        return {
            **self.evidence.to_arrays("episodes"),
            **{name: getattr(self, name) for name in ("steady", "surprise", "usual", "calm")},
            "ticks": [ticks.start, ticks.seconds, ticks.count],
            **sparse_to("volume", sparse.csr_array(self.archive.volume[None])),
            **sparse_to("keywords", self.keywords),
            **sparse_to("cells", self.archive.cells),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Episodes:
        ticks, volume = TimeBins(*arrays["ticks"].tolist()), sparse_from("volume", arrays)
        archive = Archive(ticks, volume.toarray()[0], sparse_from("cells", arrays))
        evidence = Evidence.from_arrays(arrays, "episodes")
        rates = arrays["usual"], arrays["calm"], sparse_from("keywords", arrays)
        return cls(evidence, arrays["steady"], arrays["surprise"], archive, *rates)


def seeded(chunks: Batches[Chunk], bins: TimeBins, terms: int) -> Episodes | None:
    """Every seed, untried. bins: they span the archive."""
    archive = survey_archive(chunks, bins)
    bursts = find_bursts(chunks, archive, terms)
    seeds = find_seeds(chunks, archive, bursts)
    if not seeds:
        return None
    untried, no_keywords = np.zeros(len(seeds)), sparse.csr_array((len(seeds), terms))
    return Episodes(seeds, untried, untried, archive, bursts.usual, bursts.calm, no_keywords)


def grown(chunks: Batches[Chunk], seeds: Episodes) -> Episodes:
    """The episodes that these seeds grow into, and that stand the trial."""
    found = _tried(chunks, _cut(seeds), _PROMISING, 0)
    for _ in range(_SWEEPS):
        found = found and _placed(chunks, _cut(_joined(found)))
    found = found and _tried(chunks, found, _CERTAIN + np.log(seeds.archive.tweets), _MIN_MATCHES)
    return found and _with_keywords(chunks, found)


def _with_keywords(chunks: Batches[Chunk], found: Episodes) -> Episodes:
    shares = candidates(found.evidence, found.calm)
    used = chunks.aggregate(_uses, (found.profiles(), np.unique(shares.indices)), add)
    ratios = keywords(shares, used, found.evidence.ticks, found.archive, found.calm)
    return replace(found, keywords=ratios)


def _uses(message: tuple[Profiles, IntArray], chunk: Chunk) -> sparse.csr_array:
    profiles, terms = message
    tweets = evidential(chunk.take(np.diff(chunk.terms[:, terms].indptr) > 0), profiles.archive)
    return uses(tweets, profiles.place(tweets).event >= 0, terms, profiles.archive)


def _tried(chunks: Batches[Chunk], found: Episodes, least: float, accounts: int) -> Episodes:
    evidence = found.evidence
    message = (Matcher.of(evidence, found.archive, found.usual), found.archive)
    trial = Trial(chunks.aggregate(_matches, message, add), evidence.ticks, found.archive)
    found = replace(found, steady=trial.steady(), surprise=trial.surprise(accounts))
    return found.take(found.surprise >= least)


def _joined(found: Episodes) -> Episodes:
    group = pieces(found.evidence, found.archive, found.usual)
    order = np.argsort(group, kind="stable")
    largest = order[best_of(group[order], found.evidence.voices[order], order)]
    return replace(found.take(largest), evidence=found.evidence.pooled(group))


def _cut(found: Episodes) -> Episodes:
    parts, whole = cut_at_lulls(found.evidence, found.archive)
    return replace(found.take(whole), evidence=parts)


def _placed(chunks: Batches[Chunk], found: Episodes) -> Episodes:
    """Place every tweet, and learn each episode again from its own."""
    message = found.profiles(), match_floor(found.evidence, found.archive)
    sums = chunks.aggregate(_sweep, message, lambda a, b: (a[0] + b[0], a[1] + b[1]))
    assert sums is not None
    is_kept = sums[0].voices >= _MIN_VOICES
    evidence = sums[0].take(is_kept)
    steady = Trial(sums[1][np.append(is_kept, True)], evidence.ticks, found.archive).steady()
    return replace(found.take(is_kept), evidence=evidence, steady=steady)


def _matches(message: tuple[Matcher, Archive], chunk: Chunk) -> sparse.csr_array:
    matcher, archive = message
    tweets = evidential(chunk, archive)
    return matches(tweets, matcher.pairs(tweets, archive), matcher.floor, archive)


def _sweep(message: tuple[Profiles, FloatArray], chunk: Chunk) -> tuple[Evidence, sparse.csr_array]:
    profiles, floor = message
    archive, tweets = profiles.archive, evidential(chunk, profiles.archive)
    pairs = profiles.wording.pairs(tweets.terms)
    episode = profiles.place(tweets, pairs).event
    rows = np.flatnonzero(episode >= 0)
    evidence = Evidence.of(tweets, rows, episode[rows], profiles.size, archive.ticks)
    return evidence, matches(tweets, pairs, floor, archive)


def evidential(chunk: Chunk, archive: Archive) -> Chunk:
    """The tweets that count towards an episode: dated, and neither retweets nor repeats."""
    return chunk.take(chunk.is_fresh & (archive.ticks.index(chunk.second) >= 0))
