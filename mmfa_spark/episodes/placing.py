"""Placing each tweet in the episode with the highest posterior, or in the chatter."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.archive import REACH, SLOT, Archive
from mmfa_spark.episodes.areas import Areas
from mmfa_spark.episodes.evidence import Evidence, Tweets
from mmfa_spark.episodes.keywords import keyword_pairs
from mmfa_spark.episodes.profiles import Pairs, Timing, Wording
from mmfa_spark.episodes.rows import best_of
from mmfa_spark.model import sphere
from mmfa_spark.model.blocks import FloatArray, IntArray

# An episode is over once it is due fewer tweets than this in a reach, whatever a tweet says.
_OVER = 1e-4


class Placed(NamedTuple):
    """For each tweet: its event or −1, the posterior probability of that, and the nats by which
    the event predicts its terms better than the archive does."""

    event: IntArray
    probability: FloatArray
    typicality: FloatArray

    @classmethod
    def nowhere(cls, tweets: int) -> Placed:
        return cls(np.full(tweets, -1), np.zeros(tweets), np.zeros(tweets))


@dataclass(frozen=True)
class Profiles:
    """keywords: shape (terms, episodes). size: each episode's accounts.

    steady: the share of the archive that has its words at any time. Where the episode itself is
    less than that, such a tweet is more likely about the standing topic.
    """

    wording: Wording
    keywords: sparse.csr_array
    timing: Timing
    areas: Areas
    size: FloatArray
    steady: FloatArray
    archive: Archive

    @classmethod
    def of(
        cls,
        evidence: Evidence,
        keywords: sparse.csr_array,
        steady: FloatArray,
        archive: Archive,
        usual: FloatArray,
    ) -> Profiles:
        by_term = sparse.csr_array(keywords.T)
        models = Wording.of(evidence.terms, usual), by_term, Timing.of(evidence.ticks)
        return cls(*models, Areas.of(evidence.cells, archive), evidence.voices, steady, archive)

    def place(self, tweets: Tweets, pairs: Pairs | None = None, *, undated: bool = False) -> Placed:
        """By their wording, or else by a keyword. pairs: those of `wording`, if they are at hand.

        undated: a tweet with no time in the archive's span is placed too, by its words and place.
        """
        placed = Placed.nowhere(len(tweets.second))
        self._settle(placed, tweets, pairs or self.wording.pairs(tweets.terms), undated)
        if self.keywords.nnz:
            rest = np.flatnonzero(placed.event < 0)
            rows, episode, nats = keyword_pairs(tweets.terms[rest], self.keywords)
            self._settle(placed, tweets, (rest[rows], episode, nats), undated)
        return placed

    def _settle(self, placed: Placed, tweets: Tweets, pairs: Pairs, undated: bool) -> None:
        archive, (rows, episode, nats) = self.archive, pairs
        ticks, seconds = archive.ticks, tweets.second[rows]
        # A new tweet may come after the archive, which is then taken to go on as it ended.
        tick = np.nan_to_num((seconds - ticks.start) // ticks.seconds).astype(int)
        near = tick.clip(*np.flatnonzero(archive.volume)[[0, -1]])
        volume = archive.between(near - SLOT, near + SLOT + 1) / (2 * SLOT + 1)
        # The prior is the episode's share of the archive at that time.
        rate = self.size[episode] * self.timing.at(episode, tick) * ~np.isnan(seconds)
        prior = rate / np.maximum(volume, rate + 1e-12)
        prior *= (prior > self.steady[episode]) & (rate * REACH > _OVER)
        if undated:
            overall = np.minimum(self.size[episode] / archive.tweets, 1)
            prior = np.where(np.isnan(seconds) | (tick != near), np.maximum(prior, overall), prior)
        kept = prior > 0
        rows, episode, nats = rows[kept], episode[kept], nats[kept]
        odds = nats + np.log(prior[kept])
        located = np.flatnonzero(~np.isnan(tweets.lat[rows]))
        points = sphere.unit_vectors(tweets.lat[rows[located]], tweets.lon[rows[located]])
        odds[located] += self.areas.gain(episode[located], points)

        best = best_of(rows, odds, episode)
        run = np.cumsum(np.diff(rows, prepend=-1) > 0) - 1
        rivals = np.bincount(run, np.exp(odds - odds[best][run]), len(best))
        won = odds[best] > 0
        best, taken = best[won], rows[best[won]]
        placed.event[taken], placed.typicality[taken] = episode[best], nats[best]
        placed.probability[taken] = 1 / (rivals[won] + np.exp(-odds[best]))
