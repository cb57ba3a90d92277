"""What each event's own tweets say: how many, by whom, when, where and in which words."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from mmfa_spark.features.chunks import WEIGHT_UNIT, as_units, tally
from mmfa_spark.features.time_bins import TimeBins, bins_of
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.model.solver import Sums, add_sums
from mmfa_spark.runtime.runner import Batches
from mmfa_spark.stories.outline import STORY, Outline, lineage
from mmfa_spark.stories.sorting import Sorted

# Geotags leave Spark only as counts on this grid, about 5 km wide.
CELL_DEGREES = 0.05
_ROWS, _COLUMNS = round(180 / CELL_DEGREES), round(360 / CELL_DEGREES)
_MOST_POSTS = 2**31 - 1


@dataclass(frozen=True)
class Activity:
    """An event's distinct tweets. All but `tweets` and `timeline` count each account once.

    voices: accounts, where a tweet without an author counts as one.
    busiest: the tweets of each of the three most active accounts.
    cells: centres of grid cells as (lat, lon), shape (cells, 2); cell_voices: accounts in each.
    """

    tweets: int
    authors: int
    voices: int
    busiest: IntArray
    timeline: IntArray
    voice_timeline: FloatArray
    cells: FloatArray
    cell_voices: IntArray
    words: FloatArray


def measure(
    tweets: Batches[Sorted], outline: Outline, bins: TimeBins | None
) -> tuple[list[Activity], Activity]:
    """The activity of each event, and of the posts in none.

    A story has the posts that were placed in it or below it, and all those with its hashtags.
    """
    members = [
        rows if node.level == STORY else rows[:0]
        for node, rows in zip(outline.nodes, outline.members, strict=True)
    ]
    events = np.repeat(np.arange(len(members)), [len(rows) for rows in members])
    rows = np.concatenate([events[:0], *members])
    owners = tally(rows, events, 1, (len(outline.event), len(members)))
    message = (owners, lineage(outline.parents), bins, outline.episodes is not None)
    sums = tweets.aggregate(_tallies, message, add_sums)
    assert sums is not None
    *found, rest = (_activity(sums, event) for event in range(len(members) + 1))
    return found, rest


def _tallies(
    message: tuple[sparse.csr_array, sparse.csr_array, TimeBins | None, bool], tweets: Sorted
) -> Sums:
    """Tables with a row for each event, and a last one for the posts in none."""
    owners, above, time_bins, has_episodes = message
    chunk = tweets.chunk
    kept = np.flatnonzero(chunk.is_fresh if has_episodes else chunk.is_first & (chunk.listed > 0))
    # A voice's geotagged posts come first, so that one of those stands for it.
    kept = kept[np.lexsort((chunk.identity[kept], np.isnan(chunk.lat[kept])))]
    chunk, bins = chunk.take(kept), time_bins.count if time_bins else 0
    time_bin = bins_of(chunk.second, time_bins)
    placed = tally(np.arange(len(kept)), tweets.placed.event[kept], 1, (len(kept), above.shape[0]))
    owned = chunk.hashtags @ owners + placed @ above
    unowned = sparse.csr_array((np.diff(owned.indptr) == 0)[:, None])
    posts, events = sparse.hstack([owned, unowned], format="csr").nonzero()
    counts, is_first = chunk.shares(posts, events)
    share = as_units(1 / counts)

    row = np.minimum((chunk.lat + 90) // CELL_DEGREES, _ROWS - 1)
    cell = np.nan_to_num(row * _COLUMNS + (chunk.lon + 180) // CELL_DEGREES % _COLUMNS, nan=-1)
    height = owners.shape[1] + 1

    def once_a_voice(keys: IntArray, width: int) -> sparse.csr_array:
        return tally(events[is_first], keys[is_first], 1, (height, width))

    return {
        "voices_by_posts": once_a_voice(counts, _MOST_POSTS),
        "authors": once_a_voice(chunk.has_author[posts] - 1, 1),
        "cells": once_a_voice(cell.astype(int)[posts], _ROWS * _COLUMNS),
        "timeline": tally(events, time_bin[posts], 1, (height, bins)),
        "voice_timeline": tally(events, time_bin[posts], share, (height, bins)),
        "words": tally(events, posts, share, (height, len(chunk.voice))) @ chunk.words,
    }


def _activity(sums: Sums, event: int) -> Activity:
    def entries(name: str) -> tuple[IntArray, IntArray]:
        table = sums[name]
        span = slice(*table.indptr[event : event + 2])
        order = np.argsort(table.indices[span])
        return table.indices[span][order], table.data[span][order]

    def dense(name: str) -> FloatArray:
        return np.bincount(*entries(name), minlength=sums[name].shape[1]).astype(float)

    posts, voices = entries("voices_by_posts")
    cells, cell_voices = entries("cells")
    return Activity(
        tweets=int(posts @ voices),
        authors=int(dense("authors").sum()),
        voices=int(voices.sum()),
        busiest=np.repeat(posts, np.minimum(voices, 3))[::-1][:3],
        timeline=dense("timeline").astype(int),
        voice_timeline=dense("voice_timeline") / WEIGHT_UNIT,
        cells=(np.column_stack(np.divmod(cells, _COLUMNS)) + 0.5) * CELL_DEGREES - (90, 180),
        cell_voices=cell_voices,
        words=dense("words") / WEIGHT_UNIT,
    )
