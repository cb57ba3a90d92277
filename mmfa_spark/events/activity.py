"""What each event's own tweets say: how many, by whom, when, where and in which words."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from mmfa_spark.features.instances import Instances
from mmfa_spark.features.posts import WEIGHT_UNIT, as_units, numbered
from mmfa_spark.model.blocks import FloatArray, IntArray

# Geotags leave Spark only as counts on this grid, about 5 km wide.
CELL_DEGREES = 0.05
_ROWS, _COLUMNS = round(180 / CELL_DEGREES), round(360 / CELL_DEGREES)
_NO_EVENT = -1
# The tallies. In _BUSY the key is a number of posts, and the value how many voices made so many.
_BUSY, _AUTHORS, _CELL, _TWEETS, _VOICES, _WORD = range(6)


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
    events: dict[str, list[int]] = {}
    for number, rows in enumerate(members):
        for row in rows:
            events.setdefault(instances.hashtags.names[row], []).append(number)
    tallies: list[dict[int, Any]] = [{} for _ in range(len(members) + 1)]
    for event, kind, *lists in _tallies(
        instances, _posts_by_event(instances.posts, events)
    ).collect():
        tallies[event][kind] = [np.fromstring(text, np.int64, sep=" ") for text in lists]
    *found, rest = (_activity(instances, tally) for tally in tallies)
    return found, rest


def _posts_by_event(posts: DataFrame, events: dict[str, list[int]]) -> DataFrame:
    """Each post once for each of its events."""
    lines = [f"{tag}\t{number}" for tag, numbers in events.items() for number in numbers]
    parts = F.split("line", "\t")
    owners = numbered(posts.sparkSession, lines, "_", "line").select(
        parts[0].alias("hashtag"), parts[1].cast("int").alias("event")
    )
    kept = F.first(F.struct("has_author", "second", "lat", "lon", "words"))
    # Sharing out by voice first lets one shuffle serve this grouping and the windows after it.
    return (
        posts.repartition("voice")
        .withColumn("hashtag", F.explode("hashtags"))
        .join(owners, "hashtag", "left")
        .groupBy("voice", "post")
        .agg(F.collect_set("event").alias("events"), kept.alias("kept"))
        .select(F.explode_outer("events").alias("event"), "post", "voice", "kept.*")
        .fillna({"event": _NO_EVENT})
    )


def _tallies(instances: Instances, posts: DataFrame) -> DataFrame:
    """For each event and kind of tally, its keys and its values, each list as one string."""
    by_voice = Window.partitionBy("voice", "event").orderBy(F.col("lat").isNull(), "post")
    whole = by_voice.rowsBetween(Window.unboundedPreceding, Window.unboundedFollowing)
    posts = posts.withColumns(
        {"is_first": F.row_number().over(by_voice) == 1, "posts": F.count("*").over(whole)}
    )
    no_word = F.lit(None).cast("string")
    once, share = F.when(F.col("is_first"), F.lit(1)), as_units(1 / F.col("posts"))

    def tally(kind: int, key: Column, value: Column, word: Column = no_word) -> Column:
        key, value = key.cast("long").alias("key"), value.cast("long").alias("value")
        return F.struct(F.lit(kind).alias("kind"), key, word.alias("word"), value)

    row = F.least(F.floor((F.col("lat") + 90) / CELL_DEGREES), F.lit(_ROWS - 1))
    column = F.floor((F.col("lon") + 180) / CELL_DEGREES) % _COLUMNS
    tallies = [
        tally(_BUSY, F.col("posts"), once),
        tally(_AUTHORS, F.when(F.col("has_author"), F.lit(0)), once),
        tally(_CELL, row * _COLUMNS + column, once),
    ]
    if instances.bins:
        index = instances.bins.index(F.col("second"))
        tallies += [tally(_TWEETS, index, F.lit(1)), tally(_VOICES, index, share)]
    words = F.transform("words", lambda word: tally(_WORD, F.lit(None), share, word))
    dictionary = numbered(posts.sparkSession, instances.words, "number", "word")
    return (
        posts.select("event", F.inline(F.concat(F.array(*tallies), words)))
        .join(dictionary, "word", "left")
        .select("event", "kind", F.coalesce("key", "number").alias("key"), "value")
        .dropna()
        .groupBy("event", "kind", "key")
        .agg(F.sum("value").alias("value"))
        .groupBy("event", "kind")
        .agg(*(F.concat_ws(" ", F.collect_list(F.col(c).cast("string"))) for c in ("key", "value")))
    )


def _activity(instances: Instances, tallies: dict[int, list[IntArray]]) -> Activity:
    def sorted_tally(kind: int) -> tuple[IntArray, IntArray]:
        keys, values = tallies.get(kind, [np.zeros(0, int)] * 2)
        order = np.argsort(keys)
        return keys[order], values[order]

    def dense(kind: int, size: int) -> FloatArray:
        return np.bincount(*sorted_tally(kind), minlength=size).astype(float)

    bins = instances.bins.count if instances.bins else 0
    posts, voices = sorted_tally(_BUSY)
    cells, cell_voices = sorted_tally(_CELL)
    centres = (np.column_stack(np.divmod(cells, _COLUMNS)) + 0.5) * CELL_DEGREES - (90, 180)
    return Activity(
        tweets=int(posts @ voices),
        authors=int(sorted_tally(_AUTHORS)[1].sum()),
        voices=int(voices.sum()),
        busiest=np.repeat(posts, np.minimum(voices, 3))[::-1][:3],
        timeline=dense(_TWEETS, bins).astype(int),
        voice_timeline=dense(_VOICES, bins) / WEIGHT_UNIT,
        cells=centres,
        cell_voices=cell_voices,
        words=dense(_WORD, len(instances.words)) / WEIGHT_UNIT,
    )
