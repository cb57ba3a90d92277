"""Hashtag instances: each hashtag's words, times and geotags, as an RDD of sparse blocks."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass

from pyspark import RDD, StorageLevel
from pyspark.sql import Column, DataFrame, Window
from pyspark.sql import functions as F

from mmfa_spark.errors import InputError
from mmfa_spark.features.filters import (
    Funnel,
    Hashtags,
    select_hashtags,
    select_words,
    survey_posts,
)
from mmfa_spark.features.packing import GEO_UNIT, Layout, pack_blocks
from mmfa_spark.features.posts import as_units, distinct_posts, numbered
from mmfa_spark.features.stop_words import universal_stop_words
from mmfa_spark.features.time_bins import TimeBins
from mmfa_spark.model.blocks import Block
from mmfa_spark.settings import Settings

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Instances:
    """blocks and posts are persisted until the context that made them is left.

    modalities: those asked for that the tweets have.
    volume: the number of posts in each time bin.
    """

    hashtags: Hashtags
    words: list[str]
    bins: TimeBins | None
    volume: list[int]
    modalities: tuple[str, ...]
    blocks: RDD[Block]
    posts: DataFrame


@contextmanager
def hashtag_instances(tweets: DataFrame, settings: Settings, funnel: Funnel) -> Iterator[Instances]:
    """Build the instances from a tweet table, noting each filter's count in `funnel`."""
    spark = tweets.sparkSession
    if settings.geotagged_only:
        tweets = tweets.where(F.col("lat").isNotNull())
        remedy = "Leave out --geotagged-only."
        funnel.record("tweets", "after --geotagged-only", tweets.count(), remedy)
    with ExitStack() as cleanup:
        signed = distinct_posts(tweets).persist()
        cleanup.callback(signed.unpersist)
        posts = signed.where(F.size("hashtags") > 0)
        bins, volume = survey_posts(posts, funnel)
        hashtags = select_hashtags(posts, settings, funnel)
        modalities = _available(settings, hashtags, bins)

        uses = _weighted_uses(posts, numbered(spark, hashtags.names, "row", "hashtag"))
        sums = _sums(uses, bins if "time" in modalities else None, modalities).persist()
        cleanup.callback(sums.unpersist)
        is_word = F.col("word").isNotNull()
        words = select_words(sums.where(is_word), settings, funnel) if "text" in modalities else []
        log.info("%s hashtags and %s words", f"{len(hashtags.names):,}", f"{len(words):,}")

        layout = Layout(len(hashtags.names), len(words), bins.count if bins else 0, modalities)
        dictionary = numbered(spark, words, "number", "word")
        entries = sums.join(dictionary, "word", "left").select(
            "row", F.coalesce("slot", F.col("number") + layout.first_word).alias("slot"), "units"
        )
        partitions = settings.partitions or spark.sparkContext.defaultParallelism
        blocks = pack_blocks(entries.where(F.col("slot").isNotNull()), layout, partitions)
        blocks.persist(StorageLevel.MEMORY_AND_DISK)
        cleanup.callback(blocks.unpersist)
        yield Instances(hashtags, words, bins, volume, modalities, blocks, posts)


def _available(settings: Settings, hashtags: Hashtags, bins: TimeBins | None) -> tuple[str, ...]:
    has = {"text": True, "geo": hashtags.geotags.any(), "time": bins and bins.count > 1}
    modalities = tuple(name for name in settings.modalities if has[name])
    if not modalities:
        raise InputError(
            f"--modalities {','.join(settings.modalities)} leaves nothing to fit: these tweets "
            "have no geotags, or no spread of times. Add text."
        )
    return modalities


def _weighted_uses(posts: DataFrame, rows: DataFrame) -> DataFrame:
    """A row for each post and kept hashtag. An account's posts on a hashtag share one vote,
    and a post that lists many hashtags says less about each."""
    repeats = F.count("*").over(Window.partitionBy("row", "voice"))
    return (
        posts.withColumn("hashtag", F.explode("hashtags"))
        .join(rows, "hashtag")
        .withColumn("weight", 1 / (repeats * F.sqrt(F.size("hashtags"))))
    )


def _sums(uses: DataFrame, bins: TimeBins | None, modalities: tuple[str, ...]) -> DataFrame:
    """Each hashtag's summed `units` for each `word`, and for each `slot` of the other evidence."""
    weight, no_word = F.col("weight"), F.lit(None).cast("string")

    def entry(slot: Column, value: Column) -> Column:
        return F.struct(slot.alias("slot"), value.alias("units"))

    others = [entry(F.lit(Layout.SUPPORT), as_units(weight))]
    if "geo" in modalities:
        lat, lon = F.radians("lat"), F.radians("lon")
        parts = (F.cos(lat) * F.cos(lon), F.cos(lat) * F.sin(lon), F.sin(lat), lat * 0 + 1)
        for slot, part in enumerate(parts, Layout.GEO):
            others.append(entry(F.lit(slot), as_units(weight * part, GEO_UNIT)))
    if bins:
        others.append(entry(bins.index(F.col("second")) + Layout.FIRST_BIN, as_units(weight)))
    entries = uses.select("row", no_word.alias("word"), F.inline(F.array(*others))).dropna(
        subset=["slot", "units"]
    )
    if "text" in modalities:
        bag = F.array_union("words", "hashtags")
        words = uses.select(
            "row", "hashtag", as_units(weight).alias("units"), F.explode(bag).alias("word")
        )
        is_wanted = (F.col("word") != F.col("hashtag")) & ~F.col("word").isin(
            universal_stop_words()
        )
        no_slot = F.lit(None).cast("int").alias("slot")
        entries = entries.unionByName(
            words.where(is_wanted).select("row", "word", no_slot, "units")
        )
    return entries.groupBy("row", "word", "slot").agg(F.sum("units").alias("units"))
