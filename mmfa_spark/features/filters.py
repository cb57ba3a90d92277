"""Which posts, hashtags and words are kept, and the count that each filter leaves."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from pyspark.sql import Column, DataFrame, Observation
from pyspark.sql import functions as F

from mmfa_spark.errors import InputError
from mmfa_spark.features.stop_words import stop_words_among
from mmfa_spark.features.text import lines
from mmfa_spark.features.time_bins import TimeBins, choose_bins
from mmfa_spark.model.blocks import IntArray
from mmfa_spark.settings import Settings

# Stop words are known only once counted, so this many words are fetched beyond the limit.
_SPARE_WORDS = 5000


@dataclass
class Funnel:
    """The count left after each filter, in order."""

    steps: list[dict[str, str | int]] = field(default_factory=list)

    def record(self, unit: str, step: str, left: int, remedy: str | None = None) -> None:
        """Note a count. With a remedy, a count of zero is an error."""
        if remedy and not left:
            so_far = "; ".join(f"{s['left']:,} {s['unit']} {s['step']}" for s in self.steps)
            raise InputError(f"No {unit} are left {step}. Before that: {so_far}. {remedy}")
        self.steps.append({"unit": unit, "step": step, "left": int(left)})


@dataclass(frozen=True)
class Hashtags:
    """The hashtags kept, those with most voices first, and their counts.

    voices: authors, where a post without one counts as an author of its own.
    """

    names: list[str]
    tweets: IntArray
    authors: IntArray
    voices: IntArray
    geotags: IntArray


def survey_posts(posts: DataFrame, funnel: Funnel) -> tuple[TimeBins | None, list[int]]:
    """Count the posts and what they stand for; give the time bins and the posts in each."""
    hours = (
        posts.groupBy(F.floor(F.col("second") / 3600).alias("hour"))
        .agg(F.sum("rows"), F.sum("copies"), F.count("*"), F.min("second"), F.max("second"))
        .collect()
    )
    rows, copies, count = (sum(hour[column] for hour in hours) for column in (1, 2, 3))
    funnel.record("tweets", "with a hashtag", rows, "Events are made of hashtags: add input.")
    funnel.record("tweets", "after repeated ids", copies)
    funnel.record("tweets", "after retweets and repeated texts", count)
    dated = np.array(sorted(tuple(hour) for hour in hours if hour[0] is not None)).reshape(-1, 6)
    counts, firsts, lasts = dated.T[3:]
    bins = choose_bins(firsts, lasts, counts)
    if bins is None:
        return None, []
    if bins.seconds < 3600:
        minutes = posts.groupBy((F.floor(F.col("second") / 60) * 60).alias("minute")).count()
        firsts, counts = np.array(minutes.dropna().collect()).T
    index = bins.index(firsts)
    inside = index >= 0
    return bins, np.bincount(index[inside], counts[inside], bins.count).astype(int).tolist()


def select_hashtags(posts: DataFrame, settings: Settings, funnel: Funnel) -> Hashtags:
    """Apply the filters on hashtags."""
    uses = posts.select(
        F.explode(lines(F.col("hashtags"))).alias("hashtag"), "voice", "has_author", "lat", "lon"
    )
    counts = (
        uses.groupBy("hashtag", "voice", "has_author")
        .agg(F.count("*").alias("tweets"), F.count("lat").alias("geotags"))
        .groupBy("hashtag")
        .agg(
            F.sum("tweets").alias("tweets"),
            F.count_if("has_author").alias("authors"),
            F.count("*").alias("voices"),
            F.sum("geotags").alias("geotags"),
        )
    )
    limits = {"tweets": settings.min_tweets, "authors": settings.min_authors}
    tests = {"tweets": F.col("tweets"), "authors": F.col("voices")}
    if settings.min_locations:
        spots = uses.groupBy("hashtag").agg(F.count_distinct("lat", "lon").alias("locations"))
        counts = counts.join(spots, "hashtag")
        limits["locations"], tests["locations"] = settings.min_locations, F.col("locations")
    passed: list[Column] = [F.lit(True)]
    for name, least in limits.items():
        passed.append(passed[-1] & (tests[name] >= least))

    order = [F.desc("voices"), F.desc("tweets"), F.asc("hashtag")]
    kept, left = _top(counts, passed, order, settings.max_hashtags)
    funnel.record("hashtags", "in those tweets", left[0])
    for (name, least), count in zip(limits.items(), left[1:], strict=True):
        remedy = f"Lower --min-{name} or add input."
        funnel.record("hashtags", f"after --min-{name} {least}", count, remedy)
    funnel.record("hashtags", f"after --max-hashtags {settings.max_hashtags}", len(kept))
    names, *columns = list(zip(*kept, strict=True))[:5]
    return Hashtags(list(names), *map(np.array, columns))


def select_words(posts: DataFrame, settings: Settings, funnel: Funnel) -> list[str]:
    """The dictionary, commonest word first. Hashtags are words in each other's bags."""
    tokens = F.array_distinct(lines(F.concat_ws("\n", "words", "hashtags")))
    counts = posts.select(F.explode(tokens).alias("word")).groupBy("word").count()
    least, most = settings.min_word_tweets, settings.max_words
    passed = [F.lit(True), F.col("count") >= least]
    fetched, left = _top(counts, passed, [F.desc("count"), F.asc("word")], most + _SPARE_WORDS)
    funnel.record("words", "in those tweets", left[0])
    remedy = "Lower --min-word-tweets or add input."
    funnel.record("words", f"after --min-word-tweets {least}", left[1], remedy)
    stop_words = stop_words_among(dict(fetched))
    words = [word for word, _ in fetched if word not in stop_words][:most]
    remedy = "Leave text out of --modalities, or add input."
    funnel.record("words", f"after stop words and --max-words {most}", len(words), remedy)
    return words


def _top(
    table: DataFrame, tests: list[Column], order: list[Column], most: int
) -> tuple[list[Any], list[int]]:
    """In one pass: the first rows that pass the last test, and how many pass each test."""
    passing = Observation()
    counted = table.observe(passing, *(F.count_if(t).alias(str(at)) for at, t in enumerate(tests)))
    rows = counted.where(tests[-1]).orderBy(*order).limit(most).collect()
    counts = passing.get
    return rows, [counts[str(at)] for at in range(len(tests))]
