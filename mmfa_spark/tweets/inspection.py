"""A look at the input before a long run."""

from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from mmfa_spark.tweets.account import Account
from mmfa_spark.tweets.hashtags import has_hash_sign, hashtags_in
from mmfa_spark.tweets.listing import Paths
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.reading import read_tweets

_TOP = 10


@dataclass(frozen=True)
class Inspection:
    """The account of a reading, and its hashtags in lower case, retweets and repeats included."""

    account: Account
    with_hashtag: int
    hashtags: int
    # The number of tweets with each of the commonest hashtags.
    top_hashtags: dict[str, int]

    def to_json(self) -> dict[str, Any]:
        return self.account.to_json() | {
            "with_hashtag": self.with_hashtag,
            "hashtags": self.hashtags,
            "top_hashtags": self.top_hashtags,
        }

    def to_text(self) -> str:
        top = ", ".join(f"#{hashtag} {count:,}" for hashtag, count in self.top_hashtags.items())
        counts = f"{self.hashtags:,} different ones, in {self.with_hashtag:,} tweets"
        return self.account.to_text({"Hashtags": counts, "Commonest": top or "none"})


def inspect(
    spark: SparkSession, paths: Paths | DataFrame, options: ReadOptions | None = None
) -> Inspection:
    """Read the input as a run would, and say what is in it."""
    with read_tweets(spark, paths, options) as reading:
        text = F.col("text")
        hashtags = F.array_distinct(F.transform(hashtags_in(text), lambda tag: F.lower(tag)))
        counts = (
            reading.tweets.where(has_hash_sign(text))
            .select(F.posexplode(hashtags).alias("position", "hashtag"))
            .groupBy("hashtag")
            .agg(F.count("*").alias("tweets"), F.count_if(F.col("position") == 0).alias("firsts"))
            .persist()
        )
        try:
            distinct, tweets = counts.agg(F.count("*"), F.sum("firsts")).collect()[0]
            top = counts.orderBy(F.desc("tweets"), "hashtag").take(_TOP)
        finally:
            counts.unpersist()
    return Inspection(reading.account, tweets or 0, distinct, {r.hashtag: r.tweets for r in top})
