"""What each event's own tweets say: how many, by whom, when, where and in which words."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from mmfa_spark.features.chunks import WEIGHT_UNIT, Chunk, as_units, tally
from mmfa_spark.model.blocks import FloatArray, IntArray
from mmfa_spark.model.solver import Sums, add_sums

if TYPE_CHECKING:
    from mmfa_spark.features.instances import Instances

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


def measure(instances: Instances, members: Sequence[IntArray]) -> tuple[list[Activity], Activity]:
    """The activity of each event, given by its hashtags' rows, and of the posts in none."""
    events = np.repeat(np.arange(len(members)), [len(rows) for rows in members])
    shape = (len(instances.hashtags.names), len(members))
    owners = instances.posts.context.broadcast(tally(np.concatenate(members), events, 1, shape))
    bins = len(instances.volume)
    nothing: Sums = {}
    try:
        tallies = instances.posts.map(lambda chunk: _tallies(chunk, owners.value, bins))
        sums = tallies.treeAggregate(nothing, add_sums, add_sums)
    finally:
        owners.destroy()
    *found, rest = (_activity(sums, event) for event in range(len(members) + 1))
    return found, rest


def _tallies(chunk: Chunk, owners: sparse.csr_array, bins: int) -> Sums:
    """Tables with a row for each event, and a last one for the posts in none."""
    owned = chunk.hashtags @ owners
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
        "timeline": tally(events, chunk.time_bin[posts], 1, (height, bins)),
        "voice_timeline": tally(events, chunk.time_bin[posts], share, (height, bins)),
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
