"""The search for episodes: seeds, a trial, and rounds of joining and placing."""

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
from mmfa_spark.episodes.lulls import cut_at_lulls
from mmfa_spark.episodes.merging import pieces
from mmfa_spark.episodes.placing import Profiles
from mmfa_spark.episodes.profiles import Wording
from mmfa_spark.episodes.rows import best_of
from mmfa_spark.episodes.seeds import find_seeds
from mmfa_spark.episodes.trial import Trial, matches
from mmfa_spark.features.chunks import Chunk
from mmfa_spark.features.time_bins import TimeBins
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray
from mmfa_spark.runtime.runner import Batches
from mmfa_spark.runtime.stored import sparse_from, sparse_to

# The nats beyond chance that a seed needs to be worked on, and that an episode needs. The more
# seeds are tried the luckier the luckiest is, so the log of their number is added to the second.
_PROMISING, _CERTAIN = 8.0, 10.5
_MIN_VOICES = 5


@dataclass(frozen=True)
class Episodes:
    """Some episodes, with what is usual in their archive. `Profiles` explains `steady`.

    surprise: the nats by which each is beyond chance.
    """

    evidence: Evidence
    steady: FloatArray
    surprise: FloatArray
    archive: Archive
    usual: FloatArray

    def __len__(self) -> int:
        return len(self.evidence)

    def take(self, which: IntArray | BoolArray) -> Episodes:
        evidence, steady = self.evidence.take(which), self.steady[which]
        return replace(self, evidence=evidence, steady=steady, surprise=self.surprise[which])

    def profiles(self) -> Profiles:
        return Profiles.of(self.evidence, self.steady, self.archive, self.usual)

    def to_arrays(self) -> dict[str, Any]:
        ticks = self.archive.ticks
        return {
            **self.evidence.to_arrays("episodes"),
            **{name: getattr(self, name) for name in ("steady", "surprise", "usual")},
            "ticks": [ticks.start, ticks.seconds, ticks.count],
            **sparse_to("volume", sparse.csr_array(self.archive.volume[None])),
            **sparse_to("cells", self.archive.cells),
        }

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any]) -> Episodes:
        ticks, volume = TimeBins(*arrays["ticks"].tolist()), sparse_from("volume", arrays)
        archive = Archive(ticks, volume.toarray()[0], sparse_from("cells", arrays))
        evidence = Evidence.from_arrays(arrays, "episodes")
        return cls(evidence, arrays["steady"], arrays["surprise"], archive, arrays["usual"])


def seeded(chunks: Batches[Chunk], bins: TimeBins, terms: int) -> Episodes | None:
    """Every seed, untried. bins: they span the archive."""
    archive = survey_archive(chunks, bins)
    bursts = find_bursts(chunks, archive, terms)
    seeds = find_seeds(chunks, archive, bursts)
    if not seeds:
        return None
    return Episodes(seeds, np.zeros(len(seeds)), np.zeros(len(seeds)), archive, bursts.usual)


def grown(chunks: Batches[Chunk], seeds: Episodes) -> Episodes:
    """The episodes that these seeds grow into, and that stand the trial."""
    found = _tried(chunks, seeds, _PROMISING)
    for step in (_joined, _joined_and_cut):
        found = found and _placed(chunks, step(found))
    return found and _tried(chunks, found, _CERTAIN + np.log(len(seeds)))


def _tried(chunks: Batches[Chunk], found: Episodes, least: float) -> Episodes:
    evidence = found.evidence
    message = (Wording.of(evidence.terms, found.usual), evidence.voices, found.archive)
    trial = Trial(chunks.aggregate(_matches, message, add), evidence.ticks, found.archive)
    found = replace(found, steady=trial.steady(), surprise=trial.surprise())
    return found.take(found.surprise >= least)


def _joined(found: Episodes) -> Episodes:
    group = pieces(found.evidence, found.archive, found.usual)
    order = np.argsort(group, kind="stable")
    largest = order[best_of(group[order], found.evidence.voices[order], order)]
    return replace(found.take(largest), evidence=found.evidence.pooled(group))


def _joined_and_cut(found: Episodes) -> Episodes:
    found = _joined(found)
    parts, whole = cut_at_lulls(found.evidence, found.archive)
    return replace(found.take(whole), evidence=parts)


def _placed(chunks: Batches[Chunk], found: Episodes) -> Episodes:
    """Place every tweet, and learn each episode again from its own."""
    sums = chunks.aggregate(_sweep, found.profiles(), lambda a, b: (a[0] + b[0], a[1] + b[1]))
    assert sums is not None
    is_kept = sums[0].voices >= _MIN_VOICES
    evidence = sums[0].take(is_kept)
    steady = Trial(sums[1][is_kept], evidence.ticks, found.archive).steady()
    return replace(found.take(is_kept), evidence=evidence, steady=steady)


def _matches(message: tuple[Wording, FloatArray, Archive], chunk: Chunk) -> sparse.csr_array:
    wording, voices, archive = message
    tweets = evidential(chunk, archive)
    return matches(tweets, wording.pairs(tweets.terms), voices, archive)


def _sweep(profiles: Profiles, chunk: Chunk) -> tuple[Evidence, sparse.csr_array]:
    archive, tweets = profiles.archive, evidential(chunk, profiles.archive)
    pairs = list(profiles.wording.pairs(tweets.terms))
    episode = profiles.place(tweets, pairs).event
    rows = np.flatnonzero(episode >= 0)
    evidence = Evidence.of(tweets, rows, episode[rows], profiles.size, archive.ticks)
    return evidence, matches(tweets, pairs, profiles.size, archive)


def evidential(chunk: Chunk, archive: Archive) -> Chunk:
    """The tweets that count towards an episode: dated, and neither retweets nor repeats."""
    return chunk.take(chunk.is_fresh & (archive.ticks.index(chunk.second) >= 0))
