"""Posts: the tweets that have hashtags, each said once."""

from collections.abc import Sequence

from pyspark.sql import Column, DataFrame, SparkSession
from pyspark.sql import functions as F

from mmfa_spark.features.text import with_tokens
from mmfa_spark.tweets.hashtags import has_hash_sign

# Weights are summed as integers, in these units, so that the order of summation cannot matter.
WEIGHT_UNIT = 2**20
# Different people do write the same two words, so such a text repeats only within one account.
_SHORT_TEXT = 3


def distinct_posts(tweets: DataFrame) -> DataFrame:
    """One row for each different text with a hashtag sign: the earliest, retweets last.

    Columns: post (a key), voice (the author's key, or the post's if it has none), has_author,
    second (since 1970), lat, lon, hashtags, words (each once), and how many rows (`rows`) and
    different ids (`copies`) it stands for.
    """
    signed = tweets.where(has_hash_sign(F.col("text"))).select(
        "id",
        F.coalesce("is_retweet", F.lit(False)).alias("is_retweet"),
        F.unix_seconds("created_at").alias("second"),
        "author",
        "lat",
        "lon",
        "text",
    )
    # Of two rows with one id, the fuller wins: one may be cut short, or lack the geotag.
    fullest = F.struct(F.length("text"), F.col("lat").isNotNull(), *signed.columns[1:])
    identity = F.coalesce("id", F.xxhash64(*signed.columns).cast("string"))
    by_id = signed.groupBy(identity.alias("identity")).agg(
        F.max(fullest).alias("kept"), F.count("*").alias("rows")
    )
    tokens = with_tokens(by_id.select("identity", "kept.*", "rows"))

    speaker = F.coalesce("author", "identity")
    is_short = (F.size("words") < _SHORT_TEXT) & ~F.col("is_retweet")
    first = F.struct(
        "is_retweet",
        F.col("second").isNull().alias("undated"),
        "second",
        F.xxhash64(speaker).alias("voice"),
        F.col("author").isNotNull().alias("has_author"),
        "lat",
        "lon",
        "hashtags",
        F.array_distinct("words").alias("words"),
    )
    return (
        tokens.groupBy(F.xxhash64("hashtags", "words", F.when(is_short, speaker)).alias("post"))
        .agg(F.min(first).alias("kept"), F.sum("rows").alias("rows"), F.count("*").alias("copies"))
        .select("post", "kept.*", "rows", "copies")
        .drop("is_retweet", "undated")
    )


def as_units(weight: Column, unit: int = WEIGHT_UNIT) -> Column:
    return F.floor(weight * unit + 0.5)


def numbered(spark: SparkSession, names: Sequence[str], number: str, name: str) -> DataFrame:
    """A broadcast table of names, which hold no line breaks, and their positions."""
    # One literal reaches the JVM far sooner than a list of rows does.
    parts = F.split(F.lit("\n".join(names)), "\n")
    return F.broadcast(
        spark.range(1, numPartitions=1).select(F.posexplode(parts).alias(number, name))
    )
