"""Posts: the tweets that have hashtags, each said once."""

from pyspark.sql import DataFrame
from pyspark.sql import functions as F

from mmfa_spark.features.text import with_tokens
from mmfa_spark.tweets.hashtags import has_hash_sign
from mmfa_spark.tweets.table import REAL_ID_LENGTH

# Different people do write the same two words, so such a text repeats only within one account.
_THREE_WORDS = "%\n%\n%"


def distinct_posts(tweets: DataFrame) -> DataFrame:
    """One row for each different text with a hashtag sign: the earliest, retweets last.

    Columns: post (a key), voice (the author's key, or the post's if it has none), has_author,
    second (since 1970), lat, lon, hashtags, words, and how many rows (`rows`) and
    different ids (`copies`) it stands for. A voice's posts lie together, geotagged ones first.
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
    occasion = F.xxhash64("id", "author", F.coalesce(F.col("second").cast("string"), "text"))
    identity = (
        F.when(F.col("id").isNull(), F.xxhash64(*signed.columns))
        .when(F.length("id") < REAL_ID_LENGTH, occasion)
        .otherwise(F.xxhash64("id"))
    )
    by_id = signed.groupBy(identity.alias("identity")).agg(
        F.max(fullest).alias("kept"), F.count("*").alias("rows")
    )
    tokens = with_tokens(by_id.select("identity", "kept.*", "rows"))

    speaker = F.coalesce("author", F.col("identity").cast("string"))
    is_short = ~F.col("words").like(_THREE_WORDS) & ~F.col("is_retweet")
    first = F.struct(
        "is_retweet",
        F.col("second").isNull().alias("undated"),
        "second",
        F.xxhash64(speaker).alias("voice"),
        F.col("author").isNotNull().alias("has_author"),
        "lat",
        "lon",
        "hashtags",
        "words",
    )
    return (
        tokens.groupBy(F.xxhash64("hashtags", "words", F.when(is_short, speaker)).alias("post"))
        .agg(F.min(first).alias("kept"), F.sum("rows").alias("rows"), F.count("*").alias("copies"))
        .select("post", "kept.*", "rows", "copies")
        .drop("is_retweet", "undated")
        .repartition("voice")
        .sortWithinPartitions("voice", F.col("lat").isNull(), "post")
    )
