"""Hashtag instances: each hashtag's words, times and geotags, as an RDD of sparse blocks."""

import logging
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from operator import add

import numpy as np
from pyspark import RDD, StorageLevel
from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from mmfa_spark.errors import InputError
from mmfa_spark.features.chunks import COLUMNS, Chunk, Encoder
from mmfa_spark.features.filters import (
    Funnel,
    Hashtags,
    select_hashtags,
    select_words,
    survey_posts,
)
from mmfa_spark.features.packing import Packer
from mmfa_spark.features.posts import distinct_posts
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
    posts: RDD[Chunk]


@contextmanager
def hashtag_instances(tweets: DataFrame, settings: Settings, funnel: Funnel) -> Iterator[Instances]:
    """Build the instances from a tweet table, noting each filter's count in `funnel`."""
    context = tweets.sparkSession.sparkContext
    if settings.geotagged_only:
        tweets = tweets.where(F.col("lat").isNotNull())
        remedy = "Leave out --geotagged-only."
        funnel.record("tweets", "after --geotagged-only", tweets.count(), remedy)
    with ExitStack() as cleanup:
        signed = distinct_posts(tweets).persist()
        cleanup.callback(signed.unpersist)
        posts = signed.where(F.col("hashtags") != "")
        bins, volume = survey_posts(posts, funnel)
        hashtags = select_hashtags(posts, settings, funnel)
        modalities = _available(settings, hashtags, bins)
        words = select_words(posts, settings, funnel) if "text" in modalities else []
        log.info("%s hashtags and %s words", f"{len(hashtags.names):,}", f"{len(words):,}")

        dictionary = _positions(words)
        encoder = context.broadcast(Encoder(_positions(hashtags.names), dictionary, bins))
        cleanup.callback(encoder.destroy)
        chunks = posts.select(*COLUMNS).rdd.mapPartitions(lambda rows: encoder.value.chunks(rows))
        cleanup.callback(chunks.persist(StorageLevel.MEMORY_AND_DISK).unpersist)

        own_words = np.array([dictionary.get(name, -1) for name in hashtags.names], np.int32)
        packer = Packer(own_words, bins.count if bins else 0, modalities)
        partitions = min(settings.partitions or context.defaultParallelism, packer.blocks)
        blocks = (
            chunks.flatMap(packer.partial_sums)
            .reduceByKey(add, partitions, partitionFunc=int)
            .mapPartitions(lambda sums: (packer.block(*pair) for pair in sorted(sums)))
        )
        cleanup.callback(blocks.persist(StorageLevel.MEMORY_AND_DISK).unpersist)
        yield Instances(hashtags, words, bins, volume, modalities, blocks, chunks)


def _positions(names: list[str]) -> dict[str, int]:
    return {name: at for at, name in enumerate(names)}


def _available(settings: Settings, hashtags: Hashtags, bins: TimeBins | None) -> tuple[str, ...]:
    has = {"text": True, "geo": hashtags.geotags.any(), "time": bins and bins.count > 1}
    modalities = tuple(name for name in settings.modalities if has[name])
    if not modalities:
        raise InputError(
            f"--modalities {','.join(settings.modalities)} leaves nothing to fit: these tweets "
            "have no geotags, or no spread of times. Add text."
        )
    return modalities
