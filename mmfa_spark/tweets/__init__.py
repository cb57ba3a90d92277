"""Archives in any layout, read into one table of tweets. `reading` is the way in."""

from mmfa_spark.tweets.options import ReadOptions

__all__ = ["ReadOptions"]
