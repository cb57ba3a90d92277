"""A look at the input before a long run."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.compute as pc

from mmfa_spark.features.hashtags import respelled
from mmfa_spark.features.tokens import hashtags_of
from mmfa_spark.runtime.runner import Runner
from mmfa_spark.tweets.account import Account
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.reading import read_tweets
from mmfa_spark.tweets.sources.listing import Paths
from mmfa_spark.tweets.table import count_of

if TYPE_CHECKING:
    from pyspark.sql import DataFrame

_TOP = 10
# The tweets that have a hashtag, and the tweets of each.
_Counts = tuple[int, Counter[str]]


@dataclass(frozen=True)
class Inspection:
    """The account of a reading, and its folded hashtags, retweets and repeats included."""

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
    runner: Runner, paths: Paths | DataFrame, options: ReadOptions | None = None
) -> Inspection:
    """Read the input as a run would, and say what is in it."""
    reading = read_tweets(runner, paths, options)
    with runner.stage("Counting hashtags"):
        tweets, counts = reading.tweets.aggregate(_count, None, _add) or (0, Counter())
    reading.release()
    spelled = respelled(counts)
    top = sorted(spelled.items(), key=lambda item: (-item[1], item[0]))[:_TOP]
    return Inspection(reading.account, tweets, len(spelled), dict(top))


def _count(_: None, tweets: pa.Table) -> _Counts:
    hashtags = hashtags_of(tweets["text"].combine_chunks())
    names, counts = pc.value_counts(hashtags.flatten()).flatten()
    with_hashtag = count_of(pc.greater(hashtags.value_lengths(), 0))
    return with_hashtag, Counter(dict(zip(names.to_pylist(), counts.to_pylist(), strict=True)))


def _add(left: _Counts, right: _Counts) -> _Counts:
    left[1].update(right[1])
    return left[0] + right[0], left[1]
