"""Posts as arrays, a chunk at a time.

Counting every hashtag with every word is a sparse product here. As rows of a DataFrame it is an
explosion of hashtags times words, and several times slower.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse

from mmfa_spark.features.time_bins import TimeBins
from mmfa_spark.model.blocks import BoolArray, FloatArray, IntArray

# Weights are summed as integers, in these units, so that the order of summation cannot matter.
WEIGHT_UNIT = 2**20
COLUMNS = ("voice", "has_author", "second", "lat", "lon", "hashtags", "words")
_CHUNK_POSTS = 25_000


@dataclass(frozen=True)
class Chunk:
    """Some posts, among them all those of each of their voices.

    voice: numbered from 0 within the chunk. time_bin: −1 for none. lat, lon: NaN for none.
    listed: how many hashtags the post has, kept or not.
    hashtags: 1 under each kept hashtag. words, tag_words: 1 under each word of the dictionary
    that is in the post's prose, or is one of its hashtags.
    """

    voice: IntArray
    has_author: BoolArray
    time_bin: IntArray
    lat: FloatArray
    lon: FloatArray
    listed: IntArray
    hashtags: sparse.csr_array
    words: sparse.csr_array
    tag_words: sparse.csr_array

    def shares(self, posts: IntArray, groups: IntArray) -> tuple[IntArray, BoolArray]:
        """For pairs of a post and a group that it is in: how many posts its voice has in that
        group, and whether this is the first of them."""
        keys = self.voice[posts].astype(np.int64) << 32 | groups
        _, first, which, counts = np.unique(
            keys, return_index=True, return_inverse=True, return_counts=True
        )
        return counts[which], first[which] == np.arange(len(keys))


@dataclass(frozen=True)
class Encoder:
    """hashtags, words: the position of each one that is kept."""

    hashtags: Mapping[str, int]
    words: Mapping[str, int]
    bins: TimeBins | None

    def chunks(self, rows: Iterable[Sequence[Any]]) -> Iterator[Chunk]:
        """rows: posts with the fields of COLUMNS, sorted by voice."""
        waiting: list[Sequence[Any]] = []
        for _, posts in groupby(rows, key=lambda row: row[0]):
            waiting.extend(posts)
            if len(waiting) >= _CHUNK_POSTS:
                yield self._chunk(waiting)
                waiting = []
        if waiting:
            yield self._chunk(waiting)

    def _chunk(self, rows: list[Sequence[Any]]) -> Chunk:
        voice, has_author, second, lat, lon, hashtags, words = zip(*rows, strict=True)
        seconds = np.array(second, float)
        return Chunk(
            np.unique(voice, return_inverse=True)[1],
            np.array(has_author),
            self.bins.index(seconds) if self.bins else np.full(len(rows), -1),
            np.array(lat, float),
            np.array(lon, float),
            np.array([text.count("\n") + 1 for text in hashtags]),
            _indicators(hashtags, self.hashtags),
            _indicators(words, self.words),
            _indicators(hashtags, self.words),
        )


def _indicators(texts: Sequence[str], positions: Mapping[str, int]) -> sparse.csr_array:
    """A row for each text, with a 1 for each of its lines that has a position."""
    columns = np.array([positions.get(line, -1) for line in "\n".join(texts).split("\n")], np.int32)
    rows = np.repeat(np.arange(len(texts), dtype=np.int32), [t.count("\n") + 1 for t in texts])
    known = columns >= 0
    ones = np.ones(np.count_nonzero(known), np.int8)
    return sparse.csr_array((ones, (rows[known], columns[known])), (len(texts), len(positions)))


def as_units(weights: FloatArray, unit: int = WEIGHT_UNIT) -> IntArray:
    return np.rint(weights * unit).astype(np.int64)


def tally(
    rows: IntArray, columns: IntArray, values: Any, shape: tuple[int, int]
) -> sparse.csr_array:
    """The values summed by row and column; those with a negative column are left out."""
    kept = columns >= 0
    values = np.broadcast_to(values, rows.shape)[kept].astype(np.int64)
    return sparse.csr_array((values, (rows[kept], columns[kept])), shape)
