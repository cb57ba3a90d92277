"""Giving each tweet its episode, or failing that its story."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from scipy import sparse

from mmfa_spark.episodes.placing import Placed, Profiles
from mmfa_spark.episodes.rows import best_of, rows_of
from mmfa_spark.episodes.search import Episodes
from mmfa_spark.features.chunks import Chunk, Encoder
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.runtime.runner import Batches, Shared
from mmfa_spark.stories.outline import Outline, roots
from mmfa_spark.stories.saved import SavedModel
from mmfa_spark.stories.surges import Surges


@dataclass(frozen=True)
class Sorted:
    """Some tweets as a table of `marked_posts` and as arrays, row for row, and where each went."""

    posts: pa.Table
    chunk: Chunk
    placed: Placed


@dataclass(frozen=True)
class Sorter:
    """Events are given by their positions.

    votes: each dominant hashtag's weight under its story, shape (hashtags, events).
    episodes, tops: the profiles of the episodes and of the top events that have or are any, each
    with the event of each of their rows. surges: of those top events.
    """

    votes: sparse.csr_array
    episodes: tuple[Profiles, IntArray] | None = None
    tops: tuple[Profiles, IntArray] | None = None
    surges: Surges | None = None

    @classmethod
    def of(
        cls,
        parents: Sequence[int | None],
        event: IntArray,
        weight: FloatArray,
        episodes: Episodes | None,
        episode_events: IntArray,
    ) -> Sorter:
        """event, weight: of each hashtag; −1 where it is dominant nowhere."""
        rows = np.flatnonzero((event >= 0) & ~np.isin(event, episode_events))
        votes = sparse.csr_array((weight[rows], (rows, event[rows])), (len(event), len(parents)))
        if not episodes:
            return cls(votes)
        tops, top = np.unique(roots(parents)[episode_events], return_inverse=True)
        pooled, is_lone = episodes.evidence.pooled(top), np.isin(tops, episode_events)
        # A dated tweet has been tried in a lone episode already.
        steady, no_keywords = np.where(is_lone, np.inf, 0.0), sparse.csr_array(pooled.terms.shape)
        profiles = Profiles.of(pooled, no_keywords, steady, episodes.archive, episodes.usual)
        surges = Surges.of(sparse.csr_array(pooled.ticks * ~is_lone[:, None]), episodes.archive)
        return cls(votes, (episodes.profiles(), episode_events), (profiles, tops), surges)

    @classmethod
    def for_outline(cls, outline: Outline) -> Sorter:
        event = np.where(outline.dominant, outline.event, -1)
        return cls.of(
            outline.parents, event, outline.weight, outline.episodes, outline.episode_nodes
        )

    @classmethod
    def for_model(cls, model: SavedModel, event: IntArray, weight: FloatArray) -> Sorter:
        """event, weight: of each hashtag of the tweets to come; the id 0 for none."""
        episodes = model.positions(model.episode_ids)
        return cls.of(model.parents, model.positions(event), weight, model.episodes, episodes)

    def sort(self, encoder: Encoder, posts: pa.Table) -> Sorted:
        chunk = encoder.chunk(posts)
        return Sorted(posts, chunk, self.place(chunk))

    def place(self, chunk: Chunk) -> Placed:
        """By its words in an episode; else in a story, by its words, its hashtags or its hour."""
        placed = Placed.nowhere(len(chunk))

        def settle(rows: IntArray, found: Placed, events: IntArray) -> None:
            won = found.event >= 0
            placed.event[rows[won]] = events[found.event[won]]
            placed.probability[rows[won]] = found.probability[won]
            placed.typicality[rows[won]] = found.typicality[won]

        if self.episodes and self.tops:
            settle(np.arange(len(chunk)), self.episodes[0].place(chunk), self.episodes[1])
            rest = np.flatnonzero(placed.event < 0)
            settle(rest, self.tops[0].place(chunk.take(rest), undated=True), self.tops[1])
        rest = np.flatnonzero(placed.event < 0)
        votes = chunk.hashtags[rest] @ self.votes
        rows = rows_of(votes)
        best = best_of(rows, votes.data, votes.indices)
        share = votes.data[best] / np.maximum(np.bincount(rows, votes.data)[rows[best]], 1)
        found = Placed(votes.indices[best], share, votes.data[best])
        settle(rest[rows[best]], found, np.arange(votes.shape[1]))
        if self.surges and self.tops:
            rest = np.flatnonzero(placed.event < 0)
            settle(rest, self.surges.place(chunk.second[rest]), self.tops[1])
        return placed


def tweet_ids(
    ids: IntArray, parents: Sequence[int | None], episode_ids: IntArray
) -> tuple[IntArray, IntArray]:
    """For a tweet in each of these events: the id of its episode or 0, and of its top event."""
    return ids * np.isin(ids, episode_ids), ids[roots(parents)]


def sorted_tweets(
    posts: Batches[pa.Table], encoder: Shared[Encoder], sorter: Sorter
) -> Batches[Sorted]:
    shared = posts.runner.broadcast(sorter)
    return posts.map(lambda table: shared.value.sort(encoder.value, table)).persist()
