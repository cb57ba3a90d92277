"""Archives in any layout, read into one table of tweets."""

from mmfa_spark.tweets.account import Account
from mmfa_spark.tweets.ingesting import Ingestion, ingest
from mmfa_spark.tweets.inspection import Inspection, inspect
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.reading import Reading, read_tweets
from mmfa_spark.tweets.table import TWEET_SCHEMA

__all__ = [
    "TWEET_SCHEMA",
    "Account",
    "Ingestion",
    "Inspection",
    "ReadOptions",
    "Reading",
    "ingest",
    "inspect",
    "read_tweets",
]
