"""What the tweets of each episode say, as sums that add up in any order."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Protocol

import numpy as np
from scipy import sparse

from mmfa_spark.episodes.archive import CELLS, cell_of
from mmfa_spark.episodes.rows import leading, unit_rows
from mmfa_spark.features.chunks import as_units, shares, tally
from mmfa_spark.features.time_bins import TimeBins
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray, row_totals
from mmfa_spark.runtime.stored import sparse_from, sparse_to
from mmfa_spark.runtime.tables import Keys, mixed

# Votes are summed as whole numbers, in these units.
UNIT = 720
# The words of a larger episode are those of a sample of about this many of its tweets.
HEARD = 2000
# Episodes are compared by this many of their terms.
_CENTROID_TERMS = 60
# No term counts as rarer than one in 8,000 tweets: rarer ones are mostly slips.
_RAREST = 9.0


class Tweets(Protocol):
    """The part of a `Chunk` that evidence is made of."""

    @property
    def identity(self) -> Keys: ...
    @property
    def voice(self) -> IntArray: ...
    @property
    def second(self) -> FloatArray: ...
    @property
    def lat(self) -> FloatArray: ...
    @property
    def lon(self) -> FloatArray: ...
    @property
    def terms(self) -> sparse.csr_array: ...


@dataclass(frozen=True)
class Evidence:
    """A row for each episode: the votes for each term, tick and cell. An account's tweets in an
    episode share one vote, of UNIT."""

    terms: sparse.csr_array
    ticks: sparse.csr_array
    cells: sparse.csr_array

    @classmethod
    def of(
        cls, tweets: Tweets, rows: IntArray, episode: IntArray, sizes: FloatArray, ticks: TimeBins
    ) -> Evidence:
        """rows, episode: pairs of a dated tweet and an episode that it is in.

        sizes: about how many tweets each episode has in the whole archive.
        """
        count = len(sizes)
        votes = np.maximum(as_units(1 / shares(tweets.voice[rows], episode)[0], UNIT), 1)
        heard = np.where(lot(tweets.identity[rows]) * sizes[episode] < HEARD, rows, -1)
        return cls(
            tally(episode, heard, votes, (count, len(tweets.voice))) @ tweets.terms,
            tally(episode, ticks.index(tweets.second[rows]), votes, (count, ticks.count)),
            tally(episode, cell_of(tweets.lat[rows], tweets.lon[rows]), votes, (count, CELLS)),
        )

    @classmethod
    def stacked(cls, parts: Sequence[Evidence]) -> Evidence:
        columns = zip(*(part._tables for part in parts), strict=True)
        return cls(*(sparse.csr_array(sparse.vstack(tables, format="csr")) for tables in columns))

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, Any], name: str) -> Evidence:
        return cls(*(sparse_from(f"{name}.{field.name}", arrays) for field in fields(cls)))

    def to_arrays(self, name: str) -> dict[str, Any]:
        tables = (sparse_to(f"{name}.{f.name}", getattr(self, f.name)) for f in fields(self))
        return {key: value for table in tables for key, value in table.items()}

    def __post_init__(self) -> None:
        # However it was summed, it is then the same to the bit.
        for table in self._tables:
            table.sort_indices()

    def __len__(self) -> int:
        return self.ticks.shape[0]

    def __add__(self, other: Evidence) -> Evidence:
        return Evidence(*(a + b for a, b in zip(self._tables, other._tables, strict=True)))

    @property
    def _tables(self) -> tuple[sparse.csr_array, ...]:
        return self.terms, self.ticks, self.cells

    @property
    def voices(self) -> FloatArray:
        return np.round(row_totals(self.ticks) / UNIT, 1)

    def take(self, which: IntArray | BoolArray) -> Evidence:
        return Evidence(*(table[which] for table in self._tables))

    def pooled(self, groups: IntArray) -> Evidence:
        """A row for each group of episodes."""
        pools = tally(groups, np.arange(len(self)), 1, (groups.max(initial=-1) + 1, len(self)))
        return Evidence(*(pools @ table for table in self._tables))

    def centroids(self, weights: FloatArray) -> sparse.csr_array:
        """Unit vectors of each episode's leading terms. One account's own terms count half."""
        counts = self.terms / UNIT
        counts.data = np.maximum(counts.data - 0.5, 0)
        kept = leading(counts, _CENTROID_TERMS, counts.data * weights[counts.indices])
        return unit_rows(kept, weights)


def rarity(usual: FloatArray, least: float = 0.5) -> FloatArray:
    """Each term's weight in a cosine: its inverse document frequency, for tweets of ten terms."""
    return np.clip(-np.log(10 * usual), least, _RAREST)


def lot(identity: Keys) -> FloatArray:
    """A number from 0 to 1 for each tweet, as if at random, and the same in every run."""
    return mixed(identity) / 2.0**64
