"""The tweet table with how each tweet was located, and the accounting of one in Spark itself."""

from pyspark.sql import Column, DataFrame
from pyspark.sql import functions as F
from pyspark.sql.types import LongType, StringType, StructField, StructType

from mmfa_spark.tweets.decode import tally as why
from mmfa_spark.tweets.decode.rows import BOX, POINT, RETWEET
from mmfa_spark.tweets.decode.tally import Tally
from mmfa_spark.tweets.options import ReadOptions
from mmfa_spark.tweets.table import TWEET_SCHEMA

# "point", "box" (even one too large to give a location) or null.
LOCATED_SCHEMA = StructType([*TWEET_SCHEMA, StructField("geotag", StringType())])
# What decoding yields. Times cross as numbers, which no time zone can shift.
ROW_SCHEMA = StructType(
    [
        *(StructField(f.name, LongType()) if f.name == "created_at" else f for f in LOCATED_SCHEMA),
        StructField("tally", StringType()),
    ]
)


def typed(rows: DataFrame) -> DataFrame:
    """From `ROW_SCHEMA` to `LOCATED_SCHEMA`."""
    time = "timestamp_seconds(created_at) AS created_at"
    return rows.selectExpr(
        *(time if name == "created_at" else name for name in LOCATED_SCHEMA.names)
    )


def in_window(options: ReadOptions) -> Column:
    since, until = options.window
    wanted = F.lit(True)
    if since is not None:
        wanted &= F.col("created_at") >= F.timestamp_seconds(F.lit(since))
    if until is not None:
        wanted &= F.col("created_at") < F.timestamp_seconds(F.lit(until))
    return wanted


def _has_text() -> Column:
    return F.coalesce(F.trim("text") != "", F.lit(False))


def _in_range() -> Column:
    return F.col("lat").between(-90, 90) & F.col("lon").between(-180, 180)


def _at_zero() -> Column:
    return (F.col("lat") == 0) & (F.col("lon") == 0)


def _is_retweet() -> Column:
    return F.coalesce("is_retweet", F.col("text").rlike(RETWEET.pattern))


def tidied(frame: DataFrame) -> DataFrame:
    """A user's table of `TWEET_SCHEMA`, held to that table's promises."""
    usable = _in_range() & ~_at_zero()
    return frame.where(_has_text()).select(
        "id",
        "created_at",
        "author",
        "text",
        F.when(usable, F.col("lat")).alias("lat"),
        F.when(usable, F.col("lon")).alias("lon"),
        _is_retweet().alias("is_retweet"),
        F.when(usable, POINT).alias("geotag"),
    )


def tally_of_store(tweets: DataFrame) -> Tally:
    return _tally(tweets, F.lit(True), "store", {}, {})


def tally_of_table(frame: DataFrame, options: ReadOptions) -> Tally:
    """The account of `tidied(frame)` within the window, in one pass."""
    wanted = in_window(options)
    kept, usable = _has_text() & wanted, _in_range() & ~_at_zero()
    skipped = {
        why.NO_TEXT: ~_has_text(),
        why.OUTSIDE_WINDOW: _has_text() & ~wanted,
        why.UNDATED: _has_text() & wanted.isNull(),
    }
    flaws = {
        why.OUT_OF_RANGE: kept & ~_in_range() & ~(F.isnan("lat") & F.isnan("lon")),
        why.ZERO_ZERO: kept & _at_zero(),
        why.UNREADABLE_POINT: kept & (F.col("lat").isNull() != F.col("lon").isNull()),
    }
    frame = frame.withColumns({"geotag": F.when(usable, POINT), "is_retweet": _is_retweet()})
    return _tally(frame, kept, "DataFrame", skipped, flaws)


def _tally(
    frame: DataFrame,
    kept: Column,
    layout: str,
    skipped: dict[str, Column],
    flaws: dict[str, Column],
) -> Tally:
    is_point = kept & (F.col("geotag") == POINT)
    counted = {
        "tweets": kept,
        "retweets": kept & F.col("is_retweet"),
        "with_point": is_point,
        "with_box": kept & (F.col("geotag") == BOX),
        "with_location": kept & F.col("geotag").isNotNull() & F.col("lat").isNotNull(),
        "with_time": kept & F.col("created_at").isNotNull(),
    }
    ranges = {
        ("south", "north"): F.when(is_point, F.col("lat")),
        ("west", "east"): F.when(is_point, F.col("lon")),
        ("first", "last"): F.when(kept, F.unix_seconds("created_at")),
    }
    totals = frame.agg(
        *(F.count_if(test).alias(name) for name, test in (counted | skipped | flaws).items()),
        *(F.min(value).alias(low) for (low, _), value in ranges.items()),
        *(F.max(value).alias(high) for (_, high), value in ranges.items()),
    ).collect()[0]
    names = [*counted, *(name for ends in ranges for name in ends)]
    tally = Tally(**{name: totals[name] for name in names if totals[name] is not None})
    tally.skipped.update({reason: totals[reason] for reason in skipped if totals[reason]})
    tally.flaws.update({flaw: totals[flaw] for flaw in flaws if totals[flaw]})
    if tally.tweets:
        tally.layouts[layout] = tally.tweets
    return tally
