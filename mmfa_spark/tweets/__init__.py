"""Archives in any layout, read into one table of tweets."""

from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.reading import (
    Account,
    Reading,
    ingest,
    inspect,
    read_tweets,
    tweets_from_frame,
)
from mmfa_spark.tweets.table import TWEET_SCHEMA

__all__ = [
    "TWEET_SCHEMA",
    "Account",
    "ReadOptions",
    "Reading",
    "ingest",
    "inspect",
    "read_tweets",
    "tweets_from_frame",
]
