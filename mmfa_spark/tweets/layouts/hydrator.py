"""Hydrator's CSV."""

from mmfa_spark.tweets.layouts.layout import Table

TABLE = Table("Hydrator", "tweeturl userscreenname retweetscreenname", lat_first=False)
