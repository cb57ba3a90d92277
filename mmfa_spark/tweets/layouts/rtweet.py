"""The CSV of R's rtweet."""

from mmfa_spark.tweets.layouts.layout import Table

TABLE = Table("rtweet", "statusid screenname")
