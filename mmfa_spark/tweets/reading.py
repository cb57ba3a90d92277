"""A first reader, for clean CSV and v1.1 JSON lines only."""

from dataclasses import dataclass
from typing import Any

from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as F

from mmfa_spark.errors import InputError
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.table import TWEET_SCHEMA


@dataclass
class Account:
    tweets: int
    with_point: int

    def to_json(self) -> dict[str, Any]:
        return {"tweets": self.tweets, "with_point": self.with_point, "with_box": 0, "skipped": {}}

    def to_text(self) -> str:
        return f"{self.tweets:,} tweets"


@dataclass
class Reading:
    tweets: DataFrame
    account: Account

    def __enter__(self) -> "Reading":
        return self

    def __exit__(self, *_: object) -> None:
        self.tweets.unpersist()


def tweets_from_frame(frame: DataFrame, options: ReadOptions | None = None) -> DataFrame:
    return frame.select(*[F.col(f.name).cast(f.dataType) for f in TWEET_SCHEMA])


def read_tweets(spark: SparkSession, paths: Any, options: ReadOptions | None = None) -> Reading:
    reader = spark.read.option("recursiveFileLookup", True)
    if isinstance(paths, DataFrame):
        raw = paths
    elif ".csv" in str(paths[0]):
        schema = (
            "id string, created_at timestamp, author string, text string, lat double, lon double"
        )
        raw = reader.csv([str(p) for p in paths], schema, header=True, multiLine=True, escape='"')
        raw = raw.withColumn("is_retweet", F.col("text").rlike(r"^RT @\w+:"))
    else:
        schema = "id_str string, created_at string, user struct<id_str:string>, text string, coordinates struct<coordinates:array<double>>, retweeted_status struct<id_str:string>"
        raw = reader.json([str(p) for p in paths], schema).selectExpr(
            "id_str id",
            "to_timestamp(substr(created_at, 5), 'MMM dd HH:mm:ss Z yyyy') created_at",
            "user.id_str author",
            "text",
            "coordinates.coordinates[1] lat",
            "coordinates.coordinates[0] lon",
            "retweeted_status is not null is_retweet",
        )
    text = F.expr("replace(replace(replace(text, '&lt;', '<'), '&gt;', '>'), '&amp;', '&')")
    tweets = tweets_from_frame(raw.where("text is not null").withColumn("text", text))
    tweets = tweets.repartition(spark.sparkContext.defaultParallelism).persist()
    account = Account(*tweets.agg(F.count("*"), F.count("lat")).collect()[0])
    if not account.tweets:
        raise InputError("No tweets were found.")
    return Reading(tweets, account)


def inspect(spark: SparkSession, paths: Any, options: ReadOptions) -> Account:
    with read_tweets(spark, paths, options) as reading:
        return reading.account


def ingest(spark: SparkSession, paths: Any, store: str, options: ReadOptions) -> Account:
    raise NotImplementedError
