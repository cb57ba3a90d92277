"""Generated hashtags and tweets of any size, for scale.py."""

from dataclasses import dataclass

import numpy as np
from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F
from scipy import sparse

from mmfa_spark.features.packing import block_count
from mmfa_spark.model.blocks import Block
from mmfa_spark.model.sphere import normalised

RARE_HASHTAGS = 1_000_000


@dataclass(frozen=True)
class Size:
    hashtags: int = 13_000
    words: int = 67_000
    events: int = 10

    @property
    def blocks(self) -> int:
        return block_count(self.hashtags)

    def block(self, number: int) -> Block:
        """Zipf words, half of them from an event's own ranking; M_i from 10 to 400,000, by Zipf
        too. Every other hashtag mixes two events, so that vertices give no easy way out."""
        rng, shared = np.random.default_rng(number), np.random.default_rng(0)
        rows = np.arange(number, self.hashtags, self.blocks)
        lengths = np.maximum(10 * 40_000 ** (1 - np.log1p(rows) / np.log(self.hashtags)), 10)
        owner = np.repeat(np.arange(len(rows)), lengths.astype(int))
        first = rng.integers(self.events, size=len(rows))
        second = np.where(
            rng.random(len(rows)) < 0.5, first, rng.integers(self.events, size=len(rows))
        )
        event = np.where(rng.random(len(owner)) < 0.5, first[owner], second[owner])
        rank = (self.words ** rng.random(len(owner))).astype(int) - 1
        shift = shared.integers(self.words, size=self.events)[event] * (
            rng.random(len(owner)) < 0.5
        )
        ones, shape = np.ones(len(owner), np.float32), (len(rows), self.words)
        counts = sparse.csr_array((ones, (owner, (rank + shift) % self.words)), shape)
        places, tweets = normalised(shared.normal(size=(self.events, 3))), lengths / 5
        geo_sum = 0.99 * tweets[:, None] * (places[first] + places[second]) / 2
        return Block(rows, {"text": counts}, geo_sum, tweets, tweets)


def tweets(spark: SparkSession, count: int) -> DataFrame:
    """One hashtag is in 20% of them, and 5,000 of ten events in another 15%. A million more are
    used once each, four to a tweet. Each tweet has ten Zipf words, half of them its event's."""
    number = F.col("id")

    def uniform(salt: int) -> Column:
        return F.pmod(F.xxhash64(number, F.lit(salt)), F.lit(2**30)) / 2**30

    def zipf(prefix: Column, kinds: int, salt: int) -> Column:
        return F.concat(prefix, F.floor(F.pow(F.lit(kinds), uniform(salt))).cast("string"))

    event = F.floor(uniform(0) * 10)
    own = F.concat(F.lit("e"), event.cast("string"), F.lit("x"))
    words = [zipf(F.lit("w"), 30_000, n) for n in range(1, 6)] + [
        zipf(own, 3000, n) for n in range(6, 11)
    ]
    stride = count * 4 // RARE_HASHTAGS
    rare = [F.concat(F.lit(f"#{letter}"), number.cast("string")) for letter in "abcd"]
    hashtags = [
        F.when(uniform(11) < 0.2, F.lit("#everywhere")),
        F.when(uniform(11) > 0.85, zipf(F.concat(F.lit("#t"), own), 500, 12)),
        F.when(number % stride == 0, F.concat_ws(" ", *rare)),
    ]
    is_located = uniform(13) < 0.05
    return spark.range(count, numPartitions=max(4, count // 250_000)).select(
        (number + 10**12).cast("string").alias("id"),
        F.timestamp_seconds(1_406_851_200 + F.floor((event + uniform(14)) * 3 * 86_400)).alias(
            "created_at"
        ),
        zipf(F.lit("u"), count, 15).alias("author"),
        F.concat_ws(" ", *words, *hashtags).alias("text"),
        F.when(is_located, event * 10 - 40 + uniform(16)).alias("lat"),
        F.when(is_located, event * 30 - 150 + uniform(17)).alias("lon"),
        F.lit(False).alias("is_retweet"),
    )
